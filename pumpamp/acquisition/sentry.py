"""Keeping the guard fed with captures while whoever switched the coils on is busy with something else."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Sentry:
    """While on duty, calls `look` whenever nobody has had a turn at the bench for `patience_s`.

    `look` says whether there is still anything to watch.
    """

    def __init__(self, look: Callable[[], bool], patience_s: float) -> None:
        self._look, self._patience_s = look, patience_s
        self._lock, self._last_turn = threading.RLock(), 0.0
        self._relieved: threading.Event | None = None
        self._failure: Exception | None = None

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Have the bench to oneself."""
        with self._lock:
            failure, self._failure = self._failure, None
            if failure:
                raise failure
            try:
                yield
            finally:
                self._last_turn = time.monotonic()

    def post(self) -> None:
        """Go on duty. Call it during a turn."""
        if self._relieved is None or self._relieved.is_set():
            self._relieved = threading.Event()
            threading.Thread(target=self._watch, args=(self._relieved,), name="sentry", daemon=True).start()

    def relieve(self) -> None:
        """Go off duty. Any thread may call it, at any time."""
        if self._relieved:
            self._relieved.set()

    def leave_word(self, failure: Exception) -> None:
        """Have a failure on duty raised at the next `turn`."""
        if self._relieved and not self._relieved.is_set():
            self._failure = failure

    def _watch(self, relieved: threading.Event) -> None:
        while not relieved.wait(self._time_left()):
            with self._lock:
                if relieved.is_set() or self._time_left():
                    continue
                if not self._look():
                    relieved.set()
                self._last_turn = time.monotonic()

    def _time_left(self) -> float:
        return max(self._last_turn + self._patience_s - time.monotonic(), 0.0)
