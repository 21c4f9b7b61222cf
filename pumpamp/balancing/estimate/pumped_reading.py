"""What gliding and stepped captures share: the pumped mode's shape, and the plain line under the pumps."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.grouping import Group, lines_of
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.records.phasors import Phasors

_LARGEST_FEEDBACK = 0.1
"""The pumps add about Δk/2 of the amplified line to the 1× line."""


class PumpedReading(ABC):
    """One choice of sensors, coils and resonance, in every run that has it."""

    def __init__(self, number: int, group: Group) -> None:
        self.number, self.group = number, group
        self.runs = [index for index, captures in enumerate(group) if captures]
        """Those that have it, counted from 0."""
        self.captures = [group[index] for index in self.runs]
        self.response_hz = float(np.median([line.response_hz for run in group for line in lines_of(run)]))
        amplified = [np.array([line.amplified for line in lines_of(run)]) for run in self.captures]
        self.channel_noise = np.vstack([noise_of(run) for run in self.captures]).mean(axis=0)
        self.shape, self.weights = _shape(np.vstack(amplified), self.channel_noise)
        self.z = [each @ self.weights for each in amplified]
        """Of each capture, at the mode's largest sensor."""
        self.feedback = self._fit_feedback()

    @abstractmethod
    def readings(self) -> Readings:
        """A number for each of `runs` that is linear in the sensed 1× line."""

    @property
    @abstractmethod
    def peak_per_reading(self) -> float:
        """The settled amplitude at the best φb, for a reading of size 1."""

    def faults(self) -> Iterator[str]:
        """What makes the readings untrustworthy."""
        yield from ()

    def doubts(self) -> Iterator[str]:
        """What only widens their errors."""
        yield from ()

    def unpumped(self, run: int) -> list[Phasors]:
        """A run's captures with the 1× line R0 that they would have unpumped. Pumped, it is R0 + κZ."""
        zs = dict(zip(self.runs, self.z, strict=True)).get(run, ())
        pairs = zip(self.group[run], zs, strict=True)
        return [replace(each, one_x=each.one_x - self.feedback * z, pumped=None) for each, z in pairs]

    def _fit_feedback(self) -> Complexes:
        """κ of each channel, from how X follows Z within each run. It shrinks to 0 where Z barely changes."""
        z = np.concatenate([each - each.mean() for each in self.z])
        lines = [np.array([each.one_x for each in run]) for run in self.captures]
        x = np.vstack([each - each.mean(axis=0) for each in lines])
        return np.asarray(z.conj() @ x / (np.vdot(z, z) + (self.channel_noise / _LARGEST_FEEDBACK) ** 2))


def noise_of(captures: Sequence[Phasors]) -> Floats:
    """Capture × channel, and never 0, so that it can weigh."""
    floor = 1e-9 * np.abs([capture.one_x for capture in captures]).max() or 1e-30
    return np.asarray(np.maximum([capture.noise for capture in captures], floor))


def _shape(amplified: Complexes, noise: Floats) -> tuple[Complexes, Complexes]:
    """The mode's shape, 1 at its largest sensor, and the least noisy weights that read that sensor."""
    shape = np.linalg.svd(amplified / noise, full_matrices=False)[2][0] * noise
    shape /= shape[np.abs(shape).argmax()]
    weights = shape.conj() / noise**2
    return shape, weights / (weights @ shape)
