"""The time that a bench lives by."""

import time
from typing import Protocol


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
