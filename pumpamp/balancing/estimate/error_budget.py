"""The errors of a set of complex readings, carried through linear sums to 95 % circles."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import fdtri

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.result import Weighing
from pumpamp.model.masses import Mass

MANY = 1e6
"""Degrees of freedom that stand for a variance known exactly."""


@dataclass(frozen=True, eq=False)
class Budget:
    """Each reading's own error, and errors that the readings share. Those are source × reading, as rms."""

    variance: Floats
    dof: Floats
    """The degrees of freedom behind each variance."""
    shared: Complexes | None = None
    """From complex sources, which point any way."""
    along: Complexes | None = None
    """From real sources, such as a mass's weight, which point one way."""
    either: Complexes | None = None
    """From real sources that may be one for all readings, or one for each. The worse is taken."""

    def __add__(self, other: Self) -> "Budget":
        variance = self.variance + other.variance
        parts = np.array([self.variance, other.variance])
        pairs = zip(self._sources(), other._sources(), strict=True)
        return Budget(
            variance, _effective_dof(parts.T, np.array([self.dof, other.dof]).T), *map(np.vstack, pairs)
        )

    def times(self, factors: Complexes) -> "Budget":
        """The budget once each reading is multiplied by its factor."""
        return Budget(
            self.variance * np.abs(factors) ** 2, self.dof, *(each * factors for each in self._sources())
        )

    def widened(self, ratio: float, dof: int) -> Self:
        """With each reading's own variance scaled by what a misfit of `dof` degrees of freedom showed."""
        return replace(self, variance=self.variance * ratio, dof=np.minimum(self.dof, dof))

    @property
    def unshared(self) -> Floats:
        """The variance that more readings may average out."""
        return np.asarray(self.variance + _power(self._sources()[2]))

    def radii(self, solver: Complexes | None = None) -> Floats:
        """The 95 % radius r of each of `solver @ readings`, or of each reading.

        With e the error, r² = E|e|²·F(ν, n; 0.95). By Satterthwaite's rule, n comes from the variances' own
        degrees of freedom, and ν = 2/(1 + |E e²|²/(E|e|²)²) runs from 2 for a round error to 1 for a line.
        """
        shared, along, either = self._sources()
        if solver is None:
            own, dof, apart = self.variance[:, None], self.dof[:, None], _power(either)
        else:
            own, dof = np.abs(solver) ** 2 * self.variance, self.dof
            apart = np.abs(solver) ** 2 @ _power(either)
            shared, along, either = (each @ solver.T for each in (shared, along, either))
        known = _power(shared) + _power(along) + np.maximum(_power(either), apart)
        total = own.sum(axis=1) + known
        lopsided = np.abs(np.sum(along**2, axis=0) + np.sum(either**2, axis=0)) / np.where(total, total, 1)
        freedom = _effective_dof(
            np.column_stack([own, known]),
            np.pad(np.broadcast_to(dof, own.shape), ((0, 0), (0, 1)), constant_values=MANY),
        )
        return np.asarray(np.sqrt(total * fdtri(2 / (1 + lopsided**2), freedom, 0.95)))

    def disagreement(
        self, values: Complexes, matrix: Complexes, used: NDArray[np.bool_]
    ) -> tuple[float, int]:
        """χ² over its degrees of freedom, and those, for the best fit of `matrix @ x` to the used values."""
        dof = 2 * (int(used.sum()) - matrix.shape[1])
        if not dof or not self.unshared[used].all():
            return 0.0, 0
        sigma = np.sqrt(self.unshared[used])
        basis = np.linalg.qr(matrix[used] / sigma[:, None])[0]
        shared, along, _ = self._sources()
        rows = np.vstack([values, along, shared / 2**0.5, 1j * shared / 2**0.5])[:, used] / sigma
        rows -= rows @ basis.conj() @ basis.T
        return _chi_squared(rows[0], rows[1:], 1.0) / dof, dof

    def _sources(self) -> list[Complexes]:
        none = np.zeros((0, len(self.variance)), complex)
        return [none if each is None else each for each in (self.shared, self.along, self.either)]


def mass_errors(
    runs: Sequence[Sequence[Mass]], slow_roll: Sequence[Mass], weighing: Weighing, planes: int
) -> Complexes:
    """Source × row × plane: the rms error that each mass's weight, and its angle, puts on the rotor.

    The rows are the runs and then the slow roll. A mass that stays on from one run to the next keeps its
    errors, and one that is fitted again gets new ones. The slow roll's are those of their first fitting.
    """
    fittings: list[tuple[Mass, list[int]]] = []
    for row, masses in enumerate(runs):
        fresh = Counter(masses)
        for mass, rows in fittings:
            if fresh[mass] and rows[-1] == row - 1:
                fresh[mass] -= 1
                rows.append(row)
        fittings += [(mass, [row]) for mass in fresh.elements()]
    carried = Counter(slow_roll)
    errors = np.zeros((len(fittings), 2, len(runs) + 1, planes), complex)
    for index, (mass, rows) in enumerate(fittings):
        carried[mass] -= 1
        for row in rows + [len(runs)] * (carried[mass] >= 0):
            errors[index, :, row, mass.plane - 1] = weighing.errors(mass)
    return errors.reshape(-1, len(runs) + 1, planes)


def scale_to_fit(misfit: Complexes, sources: Complexes, dof: int, chance: float) -> float | None:
    """The factor on the variances that brings χ² to `dof`, or None if χ²/dof is under `chance` already.

    `misfit` is in units of each value's rms error, as are the real `sources` that may explain some of it.
    """
    misfit, sources = misfit.ravel(), sources.reshape(len(sources), misfit.size)
    unexplained = _chi_squared(misfit, sources[:0], 1.0) / dof
    if _chi_squared(misfit, sources, 1.0) / dof < chance:
        return None
    if not sources.any():
        return unexplained
    return float(brentq(lambda scale: _chi_squared(misfit, sources, scale) - dof, 1e-3, 2 * unexplained))


def _chi_squared(misfit: Complexes, sources: Complexes, scale: float) -> float:
    """The least of 2|misfit − x·sources|²/scale + |x|² over real x."""
    values, rows = (
        np.ascontiguousarray(each * (2 / scale) ** 0.5, complex).view(float) for each in (misfit, sources)
    )
    design, wanted = np.vstack([rows.T, np.eye(len(rows))]), np.pad(values, (0, len(rows)))
    return float(np.sum((wanted - design @ np.linalg.lstsq(design, wanted)[0]) ** 2))


def _power(sources: Complexes) -> Floats:
    return np.asarray(np.sum(np.abs(sources) ** 2, axis=0))


def _effective_dof(parts: Floats, dof: Floats) -> Floats:
    """Of each row's sum of variances, by Welch and Satterthwaite: (Σv)²/Σ(v²/n)."""
    total = parts.sum(axis=1, keepdims=True)
    return np.asarray(
        1 / np.maximum(np.sum((parts / np.where(total, total, 1)) ** 2 / dof, axis=1), 1 / MANY)
    )
