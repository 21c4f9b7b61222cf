"""What the procedure tells those who watch it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from pumpamp.balancing.result import Glide


@dataclass(frozen=True)
class Stage:
    """One part of a job."""

    name: str
    about: str
    seconds: float
    """Of rig time, roughly, without the time that a person takes."""


@dataclass(frozen=True)
class Point:
    """One settled capture of a stepped sweep."""

    run: str
    mode: int
    delta: float
    z: complex
    """The amplified line at the mode's largest sensor, in µm."""


@dataclass(frozen=True)
class Progress:
    """Where a job stands."""

    stage: str
    """One of "Identify", "Tune", "Initial run", "Slow roll", "Trial run 1", ... and "Check run" in turn."""
    detail: str
    fraction: float
    """Of the whole job, from 0 to 1."""
    rig_seconds: float
    point: Point | None = None
    seconds_left: float = 0.0
    """Of rig time, roughly."""
    fit_so_far: Callable[[], Glide | None] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def glide(self) -> Glide | None:
        """During a glide, the motion so far with a fit over it. It is computed when first asked for."""
        return self.fit_so_far() if self.fit_so_far else None


class Reporter:
    """Turns a place within a stage into the `Progress` of the whole job."""

    def __init__(
        self,
        stages: Sequence[Stage],
        rig_seconds: Callable[[], float],
        listener: Callable[[Progress], None] | None,
    ) -> None:
        self.stages, self.stage = stages, stages[0].name
        self._rig_seconds, self._listener = rig_seconds, listener
        self._detail, self._fraction, self._left = "", 0.0, 0.0

    def step(self, detail: str, part: float) -> None:
        """A step begins, with `part` of the stage done."""
        self._detail = detail
        self.advance(part)

    def advance(
        self, part: float, point: Point | None = None, glide: Callable[[], Glide | None] | None = None
    ) -> None:
        """Report the time, and what has been measured."""
        place = [stage.name for stage in self.stages].index(self.stage)
        seconds = [stage.seconds for stage in self.stages]
        left = sum(seconds[place:]) - min(part, 1.0) * seconds[place]
        self._fraction = max(self._fraction, 1 - left / sum(seconds))
        if self._listener:
            now = self._rig_seconds()
            self._listener(Progress(self.stage, self._detail, self._fraction, now, point, left, glide))
