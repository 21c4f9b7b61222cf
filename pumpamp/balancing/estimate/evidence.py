"""Captures reduced to one reading a run, with the variance that their noise and their scatter give it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.circle import circle_weights, fit_circle
from pumpamp.balancing.estimate.grouping import Group, lines_of
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.result import Sweep
from pumpamp.records.phasors import Phasors, Pumped

_TYPICAL_FEEDBACK = 0.035
"""|k| for a pump b of 6 %."""
_NONLINEARITY = 5e-5
"""The relative error of c1 that no circle shows, as found on the simulated rig at a gain of 10."""


class ModeEvidence:
    """One mode's sweeps in every run."""

    def __init__(self, mode: int, group: Group) -> None:
        self.mode, self._group = mode, group
        self._delta = [np.array([line.delta for line in lines_of(run)]) for run in group]
        self._amplified = [np.array([line.amplified for line in lines_of(run)]) for run in group]
        self.channel_noise = np.vstack([_noise_of(run) for run in group]).mean(axis=0)
        self.shape, self._filter = _shape(np.vstack(self._amplified), self.channel_noise)
        self._z = [amplified @ self._filter for amplified in self._amplified]
        self._feedback = self._fit_feedback()
        self.sweeps = [
            Sweep(number, mode, delta, z, *fit_circle(delta, z))
            for number, (delta, z) in enumerate(zip(self._delta, self._z, strict=True), 1)
        ]

    @property
    def spare_phases(self) -> int:
        """How many captures there are beyond the two that each circle needs."""
        return sum(len(delta) - 2 for delta in self._delta)

    def amplified(self) -> Readings:
        """c1 of each run. c2 is left out: at a high gain it repeats the errors of c1."""
        noise = [_noise_of(run) ** 2 @ np.abs(self._filter[:, None]) ** 2 for run in self._group]
        # The amplifier favours one quadrature, so a misfit counts for one degree of freedom, not two.
        centres = _reduce(self._group, [z[:, None] for z in self._z], noise, self._delta, dof_each=1)
        return _with_relative_error(centres, np.hypot(self.lag(), _NONLINEARITY))

    def plain(self) -> Readings:
        """The unpumped 1× line R0 of each channel. A pumped record's is R0 + kZ, settled or not."""
        pairs = zip(self._group, self._amplified, strict=True)
        lines = [_one_x(run) - self._feedback * amplified for run, amplified in pairs]
        return _reduce(
            self._group, lines, [_noise_of(run) ** 2 for run in self._group], self._delta, dof_each=2
        )

    def lag(self) -> Floats:
        """For each run, the relative error of c1 from frequencies that strayed from the job's mean.

        An offset in rad/s turns the response by that offset times the amplifier's time constant.
        """
        runs = [lines_of(run) for run in self._group]
        usual_hz = float(np.median([line.response_hz for run in runs for line in run]))
        offsets = [np.array([_offsets(line, usual_hz) for line in run]) for run in runs]
        mean = np.vstack(offsets).mean(axis=0)
        strays = np.array([np.mean(np.sum((offset - mean) ** 2, axis=1)) for offset in offsets])
        blur = np.array([np.mean([line.drift_error**2 for line in run]) for run in runs])
        return np.asarray(self._time_constant() * np.sqrt(np.maximum(0, strays - blur)))

    def scatter(self) -> float:
        """The rms distance of the captures from their circles, beyond noise, over their rms size."""
        misfit = sum(np.sum(np.abs(s.z - s.c1 - s.c2 * np.exp(1j * s.delta)) ** 2) for s in self.sweeps)
        noise = np.sum(np.abs(self._filter * self.channel_noise) ** 2)
        excess = misfit / max(1, self.spare_phases) - 4 * noise
        return math.sqrt(excess / np.mean(np.abs(np.concatenate(self._z)) ** 2)) if excess > 0 else 0.0

    def _fit_feedback(self) -> complex:
        """k, from how X follows Z within each run. It shrinks to 0 where Z barely changes."""
        z = np.vstack([z - z.mean(axis=0) for z in self._amplified]) / self.channel_noise
        x = np.vstack([_one_x(run) - _one_x(run).mean(axis=0) for run in self._group]) / self.channel_noise
        return complex(np.vdot(z, x) / (np.vdot(z, z) + (3 * _TYPICAL_FEEDBACK) ** -2))

    def _time_constant(self) -> float:
        """Roughly, in seconds: the slow flow has a gain of εγb·ωτ/4, and |k| is a little over εγb/2."""
        peaks = np.array([abs(sweep.c1) + abs(sweep.c2) for sweep in self.sweeps])
        unpumped = np.linalg.norm(self.plain().values @ self._filter)
        gain = float(np.linalg.norm(peaks) / unpumped) if unpumped else 0.0
        omega = math.tau * lines_of(self._group[0])[0].response_hz
        return 2 * gain / (max(abs(self._feedback), _TYPICAL_FEEDBACK / 3) * omega)


def unpumped_readings(group: Group) -> Readings:
    """The mean 1× line of each run's unpumped captures."""
    lines, noise = [_one_x(run) for run in group], [_noise_of(run) ** 2 for run in group]
    return _reduce(group, lines, noise, [None] * len(group), dof_each=2)


def modal_part(one_x: Complexes, mode: ModeEvidence, modes: Sequence[ModeEvidence]) -> Complexes:
    """One mode's share of the 1× lines (run × channel), at its largest station, by the measured shapes."""
    shapes = [mode.shape / mode.channel_noise]
    for other in modes:
        wider = np.array([*shapes, other.shape / mode.channel_noise])
        if np.linalg.matrix_rank(wider / np.linalg.norm(wider, axis=1, keepdims=True), rtol=0.05) == len(
            wider
        ):
            shapes = list(wider)
    return np.asarray((one_x / mode.channel_noise) @ np.linalg.pinv(np.array(shapes))[:, 0])


def _offsets(line: Pumped, usual_hz: float) -> tuple[float, float]:
    """How far θa/2 runs ahead of θb + θr, and of its usual rate, in rad/s.

    Pump a is the fainter tone, and a coarse recorder blurs its frequency by more than white noise would. A
    generator does not wander, so a change within that blur is taken to be none.
    """
    retuned = math.tau * (line.response_hz - usual_hz)
    if abs(retuned) < 4 * line.drift_error:
        return line.drift / 2 - retuned, 0.0
    return line.drift / 2, retuned


def _one_x(captures: Sequence[Phasors]) -> Complexes:
    return np.array([capture.one_x for capture in captures])


def _noise_of(captures: Sequence[Phasors]) -> Floats:
    """Capture × channel, and never 0, so that it can weigh."""
    floor = 1e-9 * np.abs(_one_x(captures)).max() or 1e-30
    return np.asarray(np.maximum([capture.noise for capture in captures], floor))


def _shape(amplified: Complexes, noise: Floats) -> tuple[Complexes, Complexes]:
    """The mode's shape, 1 at its largest station, and the least noisy weights that read that station."""
    shape = np.linalg.svd(amplified / noise, full_matrices=False)[2][0] * noise
    shape /= shape[np.abs(shape).argmax()]
    weights = shape.conj() / noise**2
    return shape, weights / (weights @ shape)


def _reduce(
    group: Group,
    values: Sequence[Complexes],
    noise: Sequence[Floats],
    deltas: Sequence[Floats | None],
    dof_each: int,
) -> Readings:
    """Each run's centre: of a circle where there are phases Δ, else the mean.

    Scatter beyond the noise is pooled over the runs and added to it. Few captures make that part uncertain.
    """
    centres, known, passed, excess, spare = [], [], [], 0.0, 0
    for run, value, variance, delta in zip(group, values, noise, deltas, strict=True):
        if delta is None:
            weights, basis = np.full((1, len(run)), 1 / len(run), complex), np.ones((len(run), 1), complex)
        else:
            weights, basis = circle_weights(delta), np.column_stack([np.ones(len(run)), np.exp(1j * delta)])
        centres.append(weights[0] @ value)
        variance = variance + np.outer([each.angle_error for each in run], np.abs(centres[-1])) ** 2
        known.append(np.abs(weights[0]) ** 2 @ variance)
        passed.append(np.sum(np.abs(weights[0]) ** 2))
        left = len(run) - len(weights)
        excess += np.sum(np.abs(value - basis @ weights @ value) ** 2, axis=0) - left * variance.mean(axis=0)
        spare += left
    added = np.outer(passed, np.maximum(excess, 0) / max(1, spare))
    share = added.sum(axis=0) / np.sum(known + added, axis=0)
    readings = Readings(
        np.array(centres), known + added, dof_each * max(1, spare) / np.maximum(share, 1e-3) ** 2
    )
    speeds = np.array([np.mean([each.spin_hz for each in run]) for run in group])
    return _with_relative_error(readings, 2 * (speeds / speeds.mean() - 1))  # the force goes as speed squared


def _with_relative_error(readings: Readings, errors: Floats) -> Readings:
    return replace(readings, variance=readings.variance + np.abs(errors[:, None] * readings.values) ** 2)
