"""Stopping every open bench on Ctrl-C or Ctrl-Z, on a request to terminate, and at exit."""

import atexit
import os
import signal
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any, Protocol

from pumpamp.instruments.stopping import in_thread

_CAUSES = {
    "SIGINT": "Ctrl-C",
    "SIGTSTP": "Ctrl-Z",
    "SIGBREAK": "Ctrl-Break",
    "SIGQUIT": "SIGQUIT",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "SIGHUP",
}


class Stoppable(Protocol):
    def interrupt(self, reason: str) -> threading.Event:
        """Begin a stop, and return at once. The event is set when the stop is complete."""

    def close(self) -> None: ...


_open: set[Stoppable] = set()


def install_stop_handlers() -> None:
    """Make signals stop every open bench, and then do what they did before.

    Python allows this only in the main thread, where a new bench does it itself. A program that makes its
    benches in other threads calls this first. A signal that the process ignores stays ignored.
    """
    for name, cause in _CAUSES.items():
        if (number := getattr(signal, name, None)) is not None:
            before = signal.getsignal(number)
            if before is not signal.SIG_IGN and not isinstance(before, _Handler):
                signal.signal(number, _Handler(cause, before if callable(before) else None))


def watch(bench: Stoppable) -> None:
    """Hold on to a bench until `release`, so that it is stopped even if its owner forgets it."""
    _open.add(bench)
    if threading.current_thread() is threading.main_thread():
        install_stop_handlers()


def release(bench: Stoppable) -> None:
    _open.discard(bench)


@dataclass(frozen=True)
class _Handler:
    cause: str
    before: Callable[[int, FrameType | None], Any] | None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        # The interrupted code may hold a link, so waiting for the stop here would wait for ever.
        stops = [bench.interrupt(self.cause) for bench in list(_open)]
        if self.cause == _CAUSES["SIGTSTP"] and (stops or not self.before):
            in_thread(lambda: _suspend_after(stops))
        elif self.before:
            self.before(number, frame)
        elif stops:
            raise SystemExit(128 + number)
        else:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)


def _suspend_after(stops: list[threading.Event]) -> None:
    for stop in stops:
        stop.wait()
    if sys.platform != "win32":
        os.kill(os.getpid(), signal.SIGSTOP)


@atexit.register
def _close_all() -> None:
    for bench in list(_open):
        bench.close()
