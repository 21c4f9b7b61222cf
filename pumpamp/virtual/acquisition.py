"""One single-shot record of a simulated scope, gathered piece by piece as time passes."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pumpamp.arrays import Floats


class Stage(Enum):
    ARMING = auto()
    FILLING = auto()
    """Gathering the samples before the trigger. No trigger counts yet."""
    WAITING = auto()
    TRIGGERED = auto()
    DONE = auto()


@dataclass(frozen=True)
class Edge:
    """A trigger on the input `row`."""

    row: int
    volts: float
    rising: bool

    def first_in(self, samples: Floats) -> int | None:
        """The index of the first sample past the level."""
        past = (samples[self.row] > self.volts) == self.rising
        crossings = np.flatnonzero(past[1:] & ~past[:-1])
        return int(crossings[0]) + 1 if len(crossings) else None


@dataclass(frozen=True)
class Mains:
    """A trigger on the power line, which comes once a period whatever the inputs carry."""

    hz: float = 50.0

    def first_after(self, time: float) -> float:
        return math.ceil(time * self.hz) / self.hz


class Acquisition:
    """`points` samples at `rate_hz`, of which `before` precede the trigger. Sampling begins at `start`."""

    def __init__(
        self, start: float, rate_hz: float, points: int, before: int, edge: Edge | Mains | None
    ) -> None:
        self.rate_hz, self.points, self.before = rate_hz, points, before
        self._start, self._edge = start, edge
        self._pieces: list[Floats] = []
        self._taken = 0
        self._trigger: int | None = None

    @property
    def stage(self) -> Stage:
        if self._trigger is not None:
            return Stage.DONE if self._taken >= self._end(self._trigger) else Stage.TRIGGERED
        if self._taken == 0:
            return Stage.ARMING
        return Stage.WAITING if self._taken > self.before else Stage.FILLING

    @property
    def stage_ends_at(self) -> float | None:
        """When the next stage begins, unless that depends on a trigger."""
        if self._trigger is not None:
            return self._time_of(self._end(self._trigger))
        return None if self.stage is Stage.WAITING else self._time_of(self.before + 1)

    @property
    def samples(self) -> Floats:
        """Input × sample, once done."""
        return np.concatenate(self._pieces, axis=1)[:, -self.points :]

    def force(self) -> None:
        """Trigger now, if a trigger is awaited."""
        if self.stage is Stage.WAITING:
            self._trigger = self._taken - 1

    def due(self, until: float) -> Floats:
        """The times of the samples that are still wanted up to `until`."""
        stop = math.floor((until - self._start) * self.rate_hz) + 1
        if self._trigger is not None:
            stop = min(stop, self._end(self._trigger))
        return self._start + np.arange(self._taken, stop, dtype=np.float64) / self.rate_hz

    def take(self, volts: Floats) -> None:
        """Receive the samples that were due, input × sample."""
        if self._trigger is None:
            self._trigger = self._find_trigger(volts)
        if self._trigger is not None:
            volts = volts[:, : self._end(self._trigger) - self._taken]
        self._pieces.append(volts)
        self._taken += volts.shape[1]
        while sum(piece.shape[1] for piece in self._pieces[1:]) >= self.points:
            del self._pieces[0]

    def _find_trigger(self, volts: Floats) -> int | None:
        if self._edge is None:
            return None
        if isinstance(self._edge, Mains):
            index = round((self._edge.first_after(self._time_of(self.before)) - self._start) * self.rate_hz)
            return index if index < self._taken + volts.shape[1] else None
        joined = np.concatenate([piece[:, -1:] for piece in self._pieces[-1:]] + [volts], axis=1)
        first = max(self._taken - 1, 0)
        skipped = max(self.before - first, 0)
        found = self._edge.first_in(joined[:, skipped:])
        return None if found is None else first + skipped + found

    def _end(self, trigger: int) -> int:
        return trigger - self.before + self.points

    def _time_of(self, index: int) -> float:
        return self._start + index / self.rate_hz
