"""Switching everything off, whatever fails on the way."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

from pumpamp.instruments.drivers.instrument import Source
from pumpamp.instruments.manual import Manual

_HEAD_START_S = 0.5
_ATTEMPTS = 2
_TIMEOUTS_PER_ATTEMPT = 4  # a busy link, reconnecting, and the replies


def mute_all(sources: Sequence[Source | Manual], timeout_s: float) -> tuple[str, ...]:
    """Mute the sources in order, and say which could not be confirmed off, and why.

    Each has a thread of its own, so one that is silent, or busy with another thread's query, holds the next
    back only briefly. A failure drops the link, so the second attempt is on a new one.
    """
    problems = {source: f"{_role(source)}: no answer" for source in sources}

    def mute(source: Source | Manual) -> None:
        for _ in range(_ATTEMPTS):
            try:
                source.mute()
            except Exception as error:
                text = str(error).rstrip(".")
                problems[source] = text if text.startswith(_role(source)) else f"{_role(source)}: {text}"
            else:
                problems[source] = ""
                return

    finished = []
    for source in sources:
        finished.append(in_thread(partial(mute, source), daemon=True))
        finished[-1].wait(_HEAD_START_S)
    deadline = time.monotonic() + _ATTEMPTS * _TIMEOUTS_PER_ATTEMPT * timeout_s
    for each in finished:
        each.wait(max(deadline - time.monotonic(), 0))
    return tuple(problem for problem in problems.values() if problem)


def in_thread(work: Callable[[], object], *, daemon: bool = False) -> threading.Event:
    """Do `work` beyond the reach of Ctrl-C, which goes to the main thread. The event is set when it ends."""
    finished = threading.Event()

    def run() -> None:
        try:
            work()
        finally:
            finished.set()

    try:
        threading.Thread(target=run, name="pumpamp-stop", daemon=daemon).start()
    except RuntimeError:  # an interpreter that is exiting may refuse a new thread
        run()
    return finished


def wait_out(finished: threading.Event) -> BaseException | None:
    """Wait through Ctrl-C and SIGTERM, and return the first of them, for the caller to raise afterwards."""
    interruption = None
    while True:
        try:
            finished.wait()
        except (KeyboardInterrupt, SystemExit) as caught:
            interruption = interruption or caught
        else:
            return interruption


def _role(source: Source | Manual) -> str:
    return source.role if isinstance(source, Manual) else source.link.role
