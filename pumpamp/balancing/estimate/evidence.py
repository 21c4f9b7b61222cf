"""The amplified and the plain readings of every run, as if all had been taken at exactly one speed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.gliding import Gliding, glides_in
from pumpamp.balancing.estimate.grouping import by_setting
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.estimate.pumped_reading import Model, PumpedReading
from pumpamp.balancing.estimate.stepped import Stepped
from pumpamp.balancing.estimate.vectors import vectors_of
from pumpamp.balancing.result import Run, Runout
from pumpamp.model.rotor import Rotor
from pumpamp.records.phasors import Phasors

Estimator = Literal["glide", "circle", "paper"]

_INFERRED = 4.0
"""A reading that is inferred from the plain line gets this factor on its variance, not to count twice."""
_BEYOND_CHANCE = -math.log(0.02)  # of a complex error's square, over its mean
_UNMEASURED = 0.1
"""The part of the response that is taken to come from modes that nobody has measured, which go as f²."""


@dataclass(frozen=True, eq=False)
class ModalScaling:
    """How the response to imbalance changes with speed: each mode's as f²/(fn² − f²), and the rest as f²."""

    shapes: Complexes | Floats
    """Sensor × mode."""
    natural_hz: Floats

    @classmethod
    def of(cls, rotor: Rotor) -> "ModalScaling":
        return cls(rotor.shapes[:, : rotor.n_sensors], rotor.frequencies_hz[: rotor.n_sensors])

    def __call__(self, from_hz: float, to_hz: float) -> Complexes:
        """Sensor × sensor."""
        beyond_square = (self.natural_hz**2 - from_hz**2) / (self.natural_hz**2 - to_hz**2) - 1
        modal = (self.shapes * beyond_square) @ np.linalg.pinv(self.shapes, rcond=0.05)
        return np.asarray((to_hz / from_hz) ** 2 * (np.eye(len(modal)) + modal), complex)

    def gyroscopic(self, splits_hz: Sequence[float], spin_hz: float) -> float:
        """The part by which whirl may change how far the response is from f².

        A gyroscopic term gΩ splits a mode by g times the speed, and a 1× force then meets 1 − g of its mass.
        """
        beyond_square = spin_hz**2 / np.abs(self.natural_hz**2 - spin_hz**2)
        return float(np.average(splits_hz[: len(beyond_square)], weights=beyond_square)) / spin_hz

    def runout(self, fast: Complexes, fast_hz: float, slow: Complexes, slow_hz: float) -> Complexes:
        """c, from the 1× lines c + x and c + Sx of one state of the rotor at two speeds."""
        scaling = self(fast_hz, slow_hz)
        return np.asarray(np.linalg.solve(np.eye(len(fast)) - scaling, slow - scaling @ fast), complex)


class Evidence:
    """Rows follow `runs`. Of each slow roll, `rolls` gives the place, and that of a run with its masses."""

    def __init__(
        self,
        runs: Sequence[Run],
        rolls: dict[int, int],
        estimator: Estimator | None,
        rotor: Rotor | None,
        later: Sequence[int] = (),
        models: Sequence[Model] = (),
        splits_hz: Sequence[float] = (),
    ) -> None:
        groups = by_setting(runs, optional=list(rolls))
        given: Sequence[Model | None] = models if len(models) == len(groups) else [None] * len(groups)
        self.pumped: list[PumpedReading] = [
            Gliding(number, group, model, later)
            if estimator == "glide" or (estimator is None and glides_in(group))
            else Stepped(number, group, model)
            for number, (group, model) in enumerate(zip(groups, given, strict=True), 1)
        ]
        lines = [
            [each for reading in self.pumped for each in reading.unpumped(place)] or list(run.captures)
            for place, run in enumerate(runs)
        ]
        self._scaling = ModalScaling.of(rotor) if rotor else self._measured_scaling()
        self.speeds_hz = [float(np.mean([each.spin_hz for each in run])) for run in lines]
        self._spin_hz = self.speeds_hz[0]
        self._gyroscopic = self._scaling.gyroscopic(splits_hz, self._spin_hz) if splits_hz else 0.0
        self.shares = np.ones(len(runs))
        """What each row holds of the response to imbalance."""
        for place in rolls:
            scaling = self._scaling(self._spin_hz, self.speeds_hz[place])
            self.shares[place] = np.trace(scaling).real / len(scaling)
        self._means = np.array([np.mean([each.one_x for each in run], axis=0) for run in lines])
        self._rolls, self._responses = rolls, self._without_runout(rolls)
        exact = [[self._at_speed(each, place) for each in run] for place, run in enumerate(lines)]
        self.plain = vectors_of([run.masses for run in runs], [exact])
        self._usable = [self._usable_runs(reading) for reading in self.pumped]
        self.sensing = [self._sensing(*each) for each in zip(self.pumped, self._usable, strict=True)]
        """For each pumped reading, what it makes of each sensor's 1× line."""

    def amplified(self, readings: Sequence[Readings] | None = None) -> Readings:
        """The pumped `readings`, by default their own, with a row for every run.

        A row that a reading lacks, or a slow roll of its own that cannot be used, is inferred from the plain
        line.
        """
        given = readings or [reading.readings() for reading in self.pumped]
        plain, columns = self.plain.readings, []
        for reading, own, sensing, usable in zip(self.pumped, given, self.sensing, self._usable, strict=True):
            values, variance = plain.values @ sensing, None
            runs = np.array(reading.runs)[usable]
            moves = [self._move(run, np.mean([each.spin_hz for each in reading.group[run]])) for run in runs]
            values[runs] = (own.values[:, 0] / reading.scales)[usable] + np.array(moves) @ sensing
            if own.variance is not None and plain.variance is not None:
                variance = _INFERRED * plain.variance @ np.abs(sensing[:, None]) ** 2
                if not reading.models and len(runs) < len(sensing):  # the inference is a guess
                    variance += np.sum(np.abs(plain.values * sensing) ** 2, axis=1, keepdims=True)
                variance[runs] = own.variance[usable]
            columns.append(Readings(values[:, None], variance, own.dof))
        return Readings.side_by_side(columns)

    @property
    def gains(self) -> tuple[float, ...]:
        """Each reading's settled peak, over an unpumped 1× line of its mode's own shape."""
        pairs = zip(self.pumped, self.sensing, strict=True)
        return tuple(each.peak_per_reading * abs(complex(sensing @ each.shape)) for each, sensing in pairs)

    def runout(self, place: int) -> tuple[Runout, ...]:
        """Each sensor's c = (s − ρy)/(1 − ρ), from the slow roll at `place` and its run."""
        readings, share = self.plain.readings, self.shares[place]
        assert readings.variance is not None
        rows, factors = [place, self._rolls[place]], np.array([1, -share]) / (1 - share)
        spread = (
            factors**2 @ readings.variance[rows]
            + np.abs(self.share_doubt(place) * self._responses[place]) ** 2
        )
        found = zip(
            self.plain.sensors,
            factors @ readings.values[rows],
            np.sqrt(-math.log(0.05) * spread),
            strict=True,
        )
        return tuple(
            Runout(name, complex(c), float(u95), spin_hz=self.speeds_hz[place]) for name, c, u95 in found
        )

    def share_doubt(self, place: int) -> float:
        """The rms error of a share: a part of how far it is from f², for unmeasured modes and for whirl."""
        beyond_square = abs((self.speeds_hz[place] / self._spin_hz) ** 2 - float(self.shares[place]))
        return math.hypot(_UNMEASURED, self._gyroscopic) * beyond_square

    def _measured_scaling(self) -> ModalScaling:
        shapes = np.column_stack([reading.shape for reading in self.pumped])
        return ModalScaling(shapes, np.array([reading.response_hz for reading in self.pumped]))

    def _without_runout(self, rolls: dict[int, int]) -> Complexes:
        """Roughly, each row's response to imbalance at the first run's speed."""
        runout = np.zeros(self._means.shape[1], complex)
        for slow, fast in rolls.items():
            speeds = self.speeds_hz
            runout = self._scaling.runout(self._means[fast], speeds[fast], self._means[slow], speeds[slow])
        places = [rolls.get(place, place) for place in range(len(self._means))]
        return np.array(
            [self._scaling(self.speeds_hz[at], self._spin_hz) @ (self._means[at] - runout) for at in places]
        )

    def _move(self, place: int, spin_hz: float | np.floating) -> Complexes:
        """What takes a 1× line from its own speed to exactly its row's share of the response."""
        response = self._responses[place]
        return np.asarray(
            self.shares[place] * response - self._scaling(self._spin_hz, float(spin_hz)) @ response
        )

    def _at_speed(self, capture: Phasors, place: int) -> Phasors:
        return replace(
            capture, one_x=capture.one_x + self._move(place, capture.spin_hz), spin_hz=self._spin_hz
        )

    def _usable_runs(self, reading: PumpedReading) -> np.ndarray:
        """All but a slow roll in which the amplifier was another than in the runs.

        Its resonance may have moved. And pump b, being nearer to it, makes a large tone of a sensor's offset,
        which adds damping. Only the plain line shows that.
        """
        rolls = np.isin(reading.runs, list(self._rolls))
        unlike = np.array([reading.has_moved(run) for run in reading.runs])
        own, plain = reading.readings(), self.plain.readings
        if reading.models and own.variance is not None and plain.variance is not None:
            sensing = self._sensing(reading, ~rolls)
            gap = own.values[:, 0] / reading.scales - self._means[reading.runs] @ sensing
            variance = own.variance[:, 0] + plain.variance[reading.runs] @ np.abs(sensing) ** 2
            unlike |= np.abs(gap) ** 2 > _BEYOND_CHANCE * variance
        return np.asarray(~(rolls & unlike))

    def _sensing(self, reading: PumpedReading, usable: np.ndarray) -> Complexes:
        """A model leaves one factor to fit. Without one, it takes as many runs as sensors."""
        own = reading.readings()
        weights = np.ones((len(reading.runs), 1)) if own.variance is None else own.variance**-0.5
        weights = np.minimum(weights, np.median(weights)) * usable[:, None]
        known = reading.models[0].direct[:, None] if reading.models else np.eye(self._means.shape[1])
        factors = np.linalg.lstsq(weights * self._means[reading.runs] @ known, weights * own.values)[0]
        return np.asarray(known @ factors[:, 0])
