"""The time that a bench lives by."""

import math
import time
from collections.abc import Callable
from typing import Protocol

_SLICE_S = 0.1


class Clock(Protocol):
    """Rig time. A virtual rig brings its own, so that waiting for it takes no wall time."""

    def now(self) -> float:
        """Seconds from any fixed origin."""

    def sleep(self, seconds: float) -> None:
        """Let this much rig time pass."""


class WallClock:
    """The clock of a real rig."""

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class BenchClock:
    """Rig time since connecting. It sleeps in slices, and calls `keep_watch` after each."""

    def __init__(self, clock: Clock, keep_watch: Callable[[], None]) -> None:
        self._clock, self._origin, self._keep_watch = clock, clock.now(), keep_watch

    def now(self) -> float:
        return self._clock.now() - self._origin

    def sleep(self, seconds: float) -> None:
        slices = max(math.ceil(seconds / _SLICE_S), 1)
        for _ in range(slices):
            if seconds > 0:
                self._clock.sleep(seconds / slices)
            self._keep_watch()
