"""Influence coefficients by weighted least squares, and the 95 % circle of what they give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import fdtri

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.correct.optimise import dependent_planes
from pumpamp.balancing.result import Estimate, Influence
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass, by_plane

_SMALLEST_EFFECT = 0.15
_SMALLEST_EFFECT_IN_NOISE = 10
_MANY = 1e6


@dataclass(frozen=True, eq=False)
class Readings:
    """Complex numbers that are linear in the imbalance."""

    values: Complexes
    """Run × reading."""
    variance: Floats | None = None
    """The mean square of each value's complex error, where it is known."""
    dof: Floats | None = None
    """For each reading, the degrees of freedom behind its variance. Unlimited by default."""

    @classmethod
    def side_by_side(cls, parts: Sequence["Readings"]) -> Self:
        values, variance, dof = (
            np.hstack([getattr(part, name) for part in parts]) for name in cls.__match_args__
        )
        return cls(values, variance, dof)

    def of_runs(self, runs: slice) -> Self:
        return replace(
            self, values=self.values[runs], variance=None if self.variance is None else self.variance[runs]
        )


class Calibration:
    """Each reading as b + a·m, fitted over the runs, where m is what a run has in each plane."""

    def __init__(self, masses: Sequence[Sequence[Mass]], readings: Readings) -> None:
        self._added = added_masses(masses)
        planes, count = self._added.shape[1], readings.values.shape[1]
        if count < planes:
            raise InputError(f"{planes} planes need at least {planes} readings a run, but there are {count}.")
        design = np.column_stack([np.ones(len(masses)), self._added])
        self._variance = np.ones(readings.values.shape) if readings.variance is None else readings.variance
        self._dof = np.full(count, _MANY) if readings.dof is None else np.minimum(readings.dof, _MANY)
        self._known = readings.variance is not None
        weights = (self._variance.min(axis=0) / self._variance).T ** 0.5
        self._operator = (
            np.linalg.pinv(weights[..., None] * design) * weights[:, None]
        )  # reading × term × run
        fitted = np.einsum("jtr,rj->jt", self._operator, readings.values)
        self._initial, self._matrix = fitted[:, 0], fitted[:, 1:]
        self._allow_for(readings.values - design @ fitted.T, spare_runs=len(masses) - planes - 1)
        self._check_effects(np.abs(readings.values).max(axis=0))
        self.estimate, weights = self._solve(self._initial, share_of_initial=1, own_variance=0.0)
        self.influence = Influence(weights[:, None] * self._matrix, weights * self._initial)

    def measure(self, run: Readings) -> Estimate:
        """The imbalance that gave one further run's readings."""
        own = self._variance.mean(axis=0) if run.variance is None else run.variance[0]
        return self._solve(run.values[0], share_of_initial=0, own_variance=own)[0]

    def warnings(self) -> Iterator[str]:
        """Trial masses that were too small, and planes that act alike."""
        matrix, initial = self.influence.matrix, self.influence.initial
        in_noise = np.linalg.norm(self._effects() / np.sqrt(self._variance.mean(axis=0))[:, None], axis=0)
        for plane, change in enumerate(np.linalg.norm(matrix, axis=0) * self._spans(), 1):
            if self._known and in_noise[plane - 1] < _SMALLEST_EFFECT_IN_NOISE:
                effect = f"only {in_noise[plane - 1]:.1f} times their scatter"
            elif change < _SMALLEST_EFFECT * np.linalg.norm(initial):
                effect = f"only {100 * change / np.linalg.norm(initial):.1f} %"
            else:
                continue
            yield f"The trial mass in plane {plane} is too small: it moved the readings by {effect}."
        for plane in dependent_planes(matrix):
            yield (
                f"Plane {plane} is not independent: the other planes have nearly the same effect, so small "
                "errors become large opposing masses. Leave it out, or add a sensor or a mode."
            )

    def _spans(self) -> Floats:
        """The largest change of mass between two runs, in each plane."""
        return np.asarray(np.abs(self._added[:, None] - self._added).max(axis=(0, 1)))

    def _effects(self) -> Complexes:
        return np.asarray(self._matrix * self._spans())

    def _check_effects(self, sizes: Floats) -> None:
        relative = self._effects() / np.where(sizes > 0, sizes, 1)[:, None]
        for plane, effect in enumerate(np.linalg.norm(relative, axis=0), 1):
            if effect < 1e-6:
                raise InputError(
                    f"The trial mass in plane {plane} changed no reading. Check that run's data."
                )
        if np.linalg.matrix_rank(relative, rtol=1e-6) < relative.shape[1]:
            raise InputError(
                "The planes are not independent: their trial masses moved the readings in the same way. "
                "Check the runs and the sensors, or leave a plane out."
            )

    def _allow_for(self, misfit: Complexes, spare_runs: int) -> None:
        """With more runs than unknowns, the misfit shows errors that no single run can."""
        if not spare_runs:
            return
        dof = 2 * spare_runs * misfit.shape[1]
        ratio = 2 * float(np.sum(np.abs(misfit) ** 2 / self._variance)) / dof
        if not self._known or ratio > fdtri(dof, self._dof.min(), 0.95):
            self._variance = self._variance * max(ratio, 1e-24)
            self._dof, self._known = np.full(len(self._dof), 2.0 * spare_runs), True

    def _solve(
        self, target: Complexes, share_of_initial: int, own_variance: Floats | float
    ) -> tuple[Estimate, Floats]:
        """The U with a·U = target, and the weights. The errors of a·U grow with U, so they are iterated."""
        variance = self._variance.mean(axis=0)
        for _ in range(3):
            weights = np.sqrt(variance.min() / variance)
            solver = np.linalg.pinv(weights[:, None] * self._matrix) * weights
            imbalance = solver @ target
            shares = np.append(share_of_initial, -imbalance) @ self._operator
            variance = own_variance + np.sum(np.abs(shares) ** 2 * self._variance.T, axis=1)
        if not self._known:
            return Estimate(imbalance), weights
        parts = np.abs(solver) ** 2 * variance
        total = parts.sum(axis=1)
        dof = 1 / np.sum((parts / total[:, None]) ** 2 / self._dof, axis=1)  # Welch and Satterthwaite
        return Estimate(imbalance, np.sqrt(total * fdtri(2, dof, 0.95))), weights


def added_masses(masses: Sequence[Sequence[Mass]]) -> Complexes:
    """Run × plane, once it is clear that the runs try every plane apart from the others."""
    planes = max((mass.plane for run in masses for mass in run), default=0)
    if planes < 1:
        raise InputError("No run has a trial mass. Add a run with one in each plane that is to be corrected.")
    if len(masses) <= planes:
        raise InputError(f"A mass in plane {planes} takes {planes + 1} runs, but there are {len(masses)}.")
    added = np.array([by_plane(run, planes) for run in masses])
    changes = added[1:] - added[0]
    sizes = np.abs(changes).max(axis=0)
    for plane, size in enumerate(sizes, 1):
        if size <= 1e-9 * np.abs(added).max():
            raise InputError(f"The mass in plane {plane} is the same in every run. Add a trial run for it.")
    if np.linalg.matrix_rank(changes / sizes, rtol=1e-6) < planes:
        raise InputError("The trial masses always change together. Add a run that changes one plane alone.")
    return added
