"""What the procedure tells those who watch it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import takewhile


@dataclass(frozen=True)
class Point:
    """One settled capture of a sweep."""

    run: str
    mode: int
    delta: float
    z: complex
    """The amplified line at the mode's largest station, in µm."""


@dataclass(frozen=True)
class Progress:
    """Where a job stands."""

    stage: str
    """One of "Identify", "Tune", "Initial run", "Trial run 1", ... and "Check run" in turn."""
    detail: str
    fraction: float
    """Of the whole job, from 0 to 1."""
    rig_seconds: float
    point: Point | None = None


class Reporter:
    """Turns a place within a stage into the `Progress` of the whole job."""

    def __init__(
        self,
        stages: Mapping[str, float],
        rig_seconds: Callable[[], float],
        listener: Callable[[Progress], None] | None,
    ) -> None:
        """`stages` gives each stage's share of the time, in order."""
        self._shares = {name: share / sum(stages.values()) for name, share in stages.items()}
        self._rig_seconds, self._listener = rig_seconds, listener
        self._detail, self._fraction = "", 0.0
        self.stage = next(iter(stages))

    def step(self, detail: str, part: float) -> None:
        """A step begins, with `part` of the stage done."""
        before = takewhile(lambda name: name != self.stage, self._shares)
        fraction = sum(self._shares[name] for name in before) + part * self._shares[self.stage]
        self._detail, self._fraction = detail, min(max(self._fraction, fraction), 1.0)
        self.tell()

    def tell(self, point: Point | None = None) -> None:
        """Report the time, and a point if one has been measured."""
        if self._listener:
            self._listener(Progress(self.stage, self._detail, self._fraction, self._rig_seconds(), point))
