"""Slow work of which only the newest request matters."""

import threading
from collections.abc import Callable, Iterable

from pumpamp.dashboard.tab import Tab
from pumpamp.errors import Cancelled

Job = Callable[[threading.Event], Iterable[Callable[[], object]]]
"""Works in a thread until its event is set, and yields what the tab should do with each result."""


class Latest:
    """Runs one job at a time, after a pause. A newer job cancels it, and its results are then dropped."""

    def __init__(self, tab: Tab, pause_s: float = 0.0) -> None:
        self._tab, self.pause_s = tab, pause_s
        self._cancel = threading.Event()
        self._turn = threading.Lock()

    def start(self, job: Job) -> threading.Thread:
        self._cancel.set()
        self._cancel = threading.Event()
        thread = threading.Thread(target=self._work, args=(job, self.pause_s, self._cancel), daemon=True)
        thread.start()
        return thread

    def _work(self, job: Job, pause_s: float, cancel: threading.Event) -> None:
        def unless_stale(action: Callable[..., object], *args: object) -> None:
            # The tab runs this, so no newer job can start between the check and the action.
            if not cancel.is_set():
                action(*args)

        if cancel.wait(pause_s):
            return
        with self._turn:
            try:
                steps = iter(job(cancel))
                while not (cancel.is_set() or self._tab.closed.is_set()) and (action := next(steps, None)):
                    self._tab.later(unless_stale, action)
            except Cancelled:
                return
            except Exception as error:
                self._tab.later(unless_stale, self._tab.show_error, error)
