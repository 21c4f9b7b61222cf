"""Stopping every open bench on Ctrl-C, on a request to terminate, and when the interpreter exits."""

import atexit
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any, Protocol

_CAUSES = {"SIGINT": "Ctrl-C", "SIGTERM": "SIGTERM", "SIGBREAK": "Ctrl-Break", "SIGHUP": "SIGHUP"}


class Stoppable(Protocol):
    def interrupt(self, reason: str) -> None:
        """Begin a stop, and return at once."""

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
        benches = list(_open)
        for bench in benches:
            bench.interrupt(self.cause)
        if self.before:
            self.before(number, frame)
        elif benches:
            raise SystemExit(128 + number)
        else:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)


@atexit.register
def _close_all() -> None:
    for bench in list(_open):
        bench.close()
