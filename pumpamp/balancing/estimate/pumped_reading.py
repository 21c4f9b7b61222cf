"""What gliding and stepped captures share: the pumped mode's shape, and the plain line under the pumps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.grouping import Group, lines_of
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.bench.pumped_mode import PumpedMode
from pumpamp.records.phasors import Phasors

Model = Callable[[float], PumpedMode]
"""What is predicted of a reading at a spin speed."""


class PumpedReading(ABC):
    """One choice of sensors, coils and resonance, in every run that has it."""

    _largest_feedback = (0.1, 0.003)
    """κ is about Δk/2, and κ′ about its square."""

    def __init__(self, number: int, group: Group, model: Model | None = None) -> None:
        """A `model` gives the small terms that other poles add, and that differ from one speed to another."""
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
        speeds = [float(np.mean([each.spin_hz for each in run])) for run in self.captures]
        self.models = [model(hz) for hz in speeds] if model else []
        """For each of `runs`."""
        self._unpumped, self.feedback = self._without_pumps(speeds)
        for place, predicted in enumerate(self.models):
            through = predicted.through @ np.mean(
                [each.one_x for each in self.unpumped(self.runs[place])], axis=0
            )
            self.z[place] = self.z[place] - through @ self.weights

    @abstractmethod
    def readings(self) -> Readings:
        """A number for each of `runs` that is linear in the sensed 1× line."""

    @property
    @abstractmethod
    def peak_per_reading(self) -> float:
        """The settled amplitude at the best φb, for a reading of size 1."""

    def has_moved(self, run: int) -> bool:
        """Whether the resonance was elsewhere in that run, as it is on a whirling rotor at another speed."""
        return False

    def faults(self) -> Iterator[str]:
        """What makes the readings untrustworthy."""
        yield from ()

    def doubts(self) -> Iterator[str]:
        """What only widens their errors."""
        yield from ()

    def unpumped(self, run: int) -> list[Phasors]:
        """A run's captures, with the 1× line that they would have had unpumped."""
        lines = dict(zip(self.runs, self._unpumped, strict=True)).get(run, ())
        return [replace(each, one_x=x, pumped=None) for each, x in zip(self.group[run], lines, strict=True)]

    @property
    def scales(self) -> Complexes:
        """Each run's reading of the same 1× line, over the first's: pump b's effect changes with speed."""
        directs = np.array(
            [model.direct @ self.shape for model in self.models] or np.ones(len(self.runs)), complex
        )
        return np.asarray(directs / directs[0])

    def _without_pumps(self, speeds: Sequence[float]) -> tuple[list[Complexes], Complexes]:
        """Each capture's unpumped line X, and each channel's κ, from (1 + D) X + κZ + κ′Z̄e^{iΔ}.

        What a model does not give of κ and κ′ comes from how the line follows Z within each run, and is taken
        to grow with the speed as a lone mode's flexibility does. It shrinks to 0 where Z barely changes.
        """
        unit, lines, passed, known, loads = np.eye(len(self.shape)), [], [], [], []
        for run, z, hz, model in zip_longest(self.captures, self.z, speeds, self.models):
            both = np.column_stack([z, z.conj() * np.exp([1j * line.delta for line in lines_of(run)])])
            known.append(self._brought_down(model) if model else np.zeros((2, len(unit))))
            lines.append(np.array([each.one_x for each in run]) - both @ known[-1])
            passed.append(both / (1 - (hz / self.response_hz) ** 2))
            loads.append(unit + model.loading if model else unit)
        z, x = (np.vstack([each - each.mean(axis=0) for each in part]) for part in (passed, lines))
        priors = np.eye(2) * (self.channel_noise[:, None] / self._largest_feedback)[..., None] ** 2
        fitted = np.linalg.solve(z.conj().T @ z + priors, (x.T @ z.conj())[..., None])[..., 0].T
        parts = zip(lines, passed, loads, strict=True)
        return [(x - z @ fitted) @ np.linalg.inv(load).T for x, z, load in parts], known[0][0] + fitted[0]

    def _brought_down(self, model: PumpedMode) -> Complexes:
        """κ and κ′ by channel, for the Z that is measured rather than for the pole's own."""
        own, conjugate = model.shape @ self.weights, model.conjugate @ self.weights
        return np.asarray(
            np.linalg.solve(
                [[own, conjugate.conjugate()], [conjugate, own.conjugate()]], model.brought_down.T
            ),
            complex,
        )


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
