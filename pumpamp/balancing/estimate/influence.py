"""Influence coefficients by weighted least squares, and the 95 % circle of what they give.

With runout c, coefficients a, the rotor's own imbalance U and the masses m_n on it, reading j is

    in run n           y_nj = c_j + a_j·(U + m_n)
    at the slow roll   s_j  = c_j + ρ_j a_j·(U + m_s)

Each reading's runs give its own c_j, t_j = a_j·U and a_j, as linear sums of its y and s. All readings
together then give U from a·U = t. The same sums carry the errors of y, s and m through to U.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtri

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.correct.optimise import dependent_planes
from pumpamp.balancing.estimate.error_budget import MANY, Budget, mass_errors, scale_to_fit
from pumpamp.balancing.result import Estimate, Influence, Weighing
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass, by_plane

_SMALLEST_EFFECT = 0.15
_SMALLEST_EFFECT_IN_NOISE = 10
_EXACT = Weighing(0, 0, 0)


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
        """The readings of all `parts`, whose errors must be independent."""
        variances = [part.variance for part in parts if part.variance is not None]
        return cls(
            np.hstack([part.values for part in parts]),
            np.hstack(variances) if len(variances) == len(parts) else None,
            np.hstack([part.freedom for part in parts]),
        )

    @property
    def freedom(self) -> Floats:
        return np.full(self.values.shape[1], MANY) if self.dof is None else np.minimum(self.dof, MANY)

    def of_runs(self, runs: slice) -> Self:
        return replace(
            self, values=self.values[runs], variance=None if self.variance is None else self.variance[runs]
        )


@dataclass(frozen=True, eq=False)
class SlowRoll:
    """What each reading is at a speed so low that it is mostly runout: s = c + ρ a·(U + m)."""

    readings: Readings
    """One row. With no variance, it is taken to be as precise as the runs."""
    share: ArrayLike = 0.0
    """ρ, the part of the response to imbalance that is still there: one for all readings, or one for each."""
    share_doubt: ArrayLike = 0.0
    """The rms error of ρ."""
    masses: Sequence[Mass] = ()
    shared_errors: Complexes | None = None
    """Source × reading: rms errors, beside the variance, that come from one source and so do not average."""

    def __post_init__(self) -> None:
        if np.any(np.abs(1 - np.asarray(self.share)) < 0.05):
            raise InputError(
                "The slow roll holds over 95 % of the response at the balancing speed, so it cannot tell "
                "runout from imbalance. Take it at a lower speed."
            )

    @property
    def shares(self) -> Complexes:
        return np.broadcast_to(np.asarray(self.share, complex), self.readings.values.shape[1])


class Calibration:
    """The runout, the coefficients and the imbalance that a job's runs give.

    With no `slow_roll` the runout is taken as zero, and with no `weighing` the masses as exact. `weights`
    multiply each reading, on top of the weight that its precision gives it. With `complete`, imbalance in the
    planes should explain every reading, so readings that disagree beyond their errors widen the circles.
    """

    estimate: Estimate
    influence: Influence
    """Weighted, and free of runout."""
    coefficients: Complexes
    """a, reading × plane, in the readings' own units."""
    disagreement: float
    """How far the readings are from a·U, over what their errors explain: about 1, or 0 with none to spare."""

    def __init__(
        self,
        masses: Sequence[Sequence[Mass]],
        readings: Readings,
        *,
        slow_roll: SlowRoll | None = None,
        weighing: Weighing | None = None,
        weights: ArrayLike | None = None,
        complete: bool = False,
    ) -> None:
        added = added_masses(masses)
        self._take(masses, readings, added.shape[1], slow_roll, weights)
        self._spans = np.abs(added[:, None] - added).max(axis=(0, 1))
        design = np.column_stack([np.ones(len(masses)), added])
        precision = (self._variance.min(axis=0) / self._variance).T ** 0.5
        sums = np.linalg.pinv(precision[..., None] * design) * precision[:, None]  # reading × term × run
        fitted = np.einsum("jtr,rj->jt", sums, readings.values)
        self.coefficients = fitted[:, 1:]
        self._check_effects(np.abs(readings.values).max(axis=0))
        self._slips = self._mass_errors(weighing or _EXACT)
        self._allow_for(np.eye(len(masses)) - design @ sums, readings.values)
        self._finish(fitted[:, 0], sums, complete)

    @classmethod
    def from_coefficients(
        cls,
        coefficients: Complexes,
        run: Readings,
        masses: Sequence[Mass] = (),
        *,
        slow_roll: SlowRoll | None = None,
        weights: ArrayLike | None = None,
    ) -> Self:
        """From one run and known coefficients, reading × plane. The circles take those as exact."""
        self, (count, planes) = cls.__new__(cls), coefficients.shape
        if count != run.values.shape[1]:
            raise InputError(f"influence has {count} row(s), but needs {run.values.shape[1]}: one a reading.")
        self._take([masses], run, planes, slow_roll, weights)
        self.coefficients, self._spans = coefficients.astype(complex), np.zeros(planes)
        if np.linalg.matrix_rank(self._weights[:, None] * coefficients, rtol=1e-9) < planes:
            raise InputError("The influence coefficients do not tell the planes apart. Leave a plane out.")
        self._slips = self._mass_errors(_EXACT)
        sums = np.broadcast_to(np.eye(planes + 1, 1, dtype=complex), (count, planes + 1, 1))
        self._finish(run.values[0] - coefficients @ by_plane(masses, planes), sums, complete=False)
        return self

    @property
    def runout(self) -> Estimate | None:
        """c of each reading, with its 95 % circle. None with no slow roll."""
        if not self._rolled:
            return None
        budget = self._budget(self._sums[:, 0])
        return Estimate(self._runout, budget.radii() if self._known else None)

    def measure(
        self, run: Readings, slow_roll: SlowRoll | None = None, masses: Sequence[Mass] = ()
    ) -> Estimate:
        """All the imbalance X on the rotor in one further run, its `masses` included: y = c + a·X.

        A fresh `slow_roll` replaces the job's runout: y − s = a·X − ρ a·(X − m + m_s). Only then do `masses`
        matter. The errors of the trial masses reach X through a, so they shrink with X.
        """
        own = Budget(self._variance_of(run), run.freedom if run.variance is not None else self._dof)
        if slow_roll is None:
            return self._solve(run.values[0] - self._runout, -self._sums[:, 0], own)[0]
        planes, rest = len(self._spans), 1 - self._checked(slow_roll).shares
        change = np.outer(slow_roll.shares, by_plane(slow_roll.masses, planes) - by_plane(masses, planes))
        change /= rest[:, None]
        target = (run.values[0] - slow_roll.readings.values[0]) / rest + (self.coefficients * change).sum(1)
        response = target + self.coefficients @ (
            by_plane(slow_roll.masses, planes) - by_plane(masses, planes)
        )
        own = (own + self._slow_roll_errors(slow_roll, response)).times(1 / rest)
        return self._solve(target, np.einsum("jp,jpr->jr", change, self._sums[:, 2:]), own)[0]

    def warnings(self) -> Iterator[str]:
        """Trial masses that were too small, and planes that act alike."""
        matrix, initial = self.influence.matrix, self.influence.initial
        effects = self.coefficients * self._spans / np.sqrt(self._variance.mean(axis=0))[:, None]
        in_noise = np.linalg.norm(effects[self._weights > 0], axis=0)
        for index in np.flatnonzero(self._spans):
            change = np.linalg.norm(matrix[:, index]) * self._spans[index]
            if self._known and in_noise[index] < _SMALLEST_EFFECT_IN_NOISE:
                effect = f"only {in_noise[index]:.1f} times their scatter"
            elif change < _SMALLEST_EFFECT * np.linalg.norm(initial):
                effect = f"only {100 * change / np.linalg.norm(initial):.1f} %"
            else:
                continue
            yield f"The trial mass in plane {index + 1} is too small: it moved the readings by {effect}."
        for plane in dependent_planes(matrix):
            yield (
                f"Plane {plane} is not independent: the other planes have nearly the same effect, so small "
                "errors become large opposing masses. Leave it out, or add a sensor or a mode."
            )

    def _take(
        self,
        masses: Sequence[Sequence[Mass]],
        readings: Readings,
        planes: int,
        slow_roll: SlowRoll | None,
        weights: ArrayLike | None,
    ) -> None:
        count = readings.values.shape[1]
        self._weights = np.ones(count) if weights is None else np.asarray(weights, float)
        if self._weights.shape != (count,) or not np.all(np.isfinite(self._weights) & (self._weights >= 0)):
            raise InputError(
                f"weights is {self._weights}, but needs {count} numbers from 0 up: one a reading."
            )
        if (used := np.count_nonzero(self._weights)) < planes:
            raise InputError(f"{planes} planes need at least {planes} readings a run, but there are {used}.")
        self._known, self._dof = readings.variance is not None, readings.freedom
        self._variance = np.ones(readings.values.shape) if readings.variance is None else readings.variance
        no_runout = SlowRoll(Readings(np.zeros((1, count), complex), np.zeros((1, count))))
        self._masses, self._rolled = masses, slow_roll is not None
        self._slow_roll = self._checked(slow_roll or no_runout)

    def _checked(self, slow_roll: SlowRoll) -> SlowRoll:
        if (given := slow_roll.readings.values.shape[1]) != len(self._weights):
            raise InputError(f"The slow roll has {given} readings, but each run has {len(self._weights)}.")
        return slow_roll

    def _check_effects(self, sizes: Floats) -> None:
        relative = self.coefficients * self._spans / np.where(sizes > 0, sizes, 1)[:, None]
        relative = relative[self._weights > 0]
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

    def _mass_errors(self, weighing: Weighing) -> Complexes:
        """Source × reading × row: what each error of a mass adds to y, and in the last row to s."""
        errors = mass_errors(self._masses, self._slow_roll.masses, weighing, len(self._spans))
        slips: Complexes = np.einsum("jp,krp->kjr", self.coefficients, errors)
        slips[..., -1] *= self._slow_roll.shares
        return slips

    def _allow_for(self, leftover: Complexes, values: Complexes) -> None:
        """With more runs than unknowns, the misfit shows errors that no single run can.

        `leftover` turns each reading's values into its misfit. What the weighing explains is not counted
        again, unless the readings' precision is unknown, so that the two cannot be told apart.
        """
        spare_runs = len(values) - len(self._spans) - 1
        if not spare_runs:
            return
        whitened = leftover / np.sqrt(self._variance.T)[..., None]
        misfit = np.einsum("jnr,rj->jn", whitened, values)
        slips = np.einsum("jnr,kjr->kjn", whitened, self._slips[: None if self._known else 0, :, :-1])
        dof = 2 * spare_runs * values.shape[1]
        chance = fdtri(dof, self._dof.min(), 0.95) if self._known else 0.0
        if (scale := scale_to_fit(misfit, slips, dof, chance)) is not None:
            self._variance = self._variance * max(scale, 1e-24)
            self._dof, self._known = np.full(len(self._dof), 2.0 * spare_runs), True

    def _finish(self, bare: Complexes, sums: Complexes, complete: bool) -> None:
        """From b = c + t, the reading with no masses: t = (b − s + ρ a·m_s)/(1 − ρ), and c = b − t."""
        roll, sums = self._slow_roll, np.pad(sums, ((0, 0), (0, 0), (0, 1))).astype(complex)
        share, carried = roll.shares, by_plane(roll.masses, len(self._spans))
        response = (bare - roll.readings.values[0] + share * (self.coefficients @ carried)) / (1 - share)
        to_response = sums[:, 0] + share[:, None] * (carried @ sums[:, 1:])
        to_response[:, -1] = -1
        to_response /= (1 - share)[:, None]
        self._runout, self._complete = bare - response, complete
        self._sums = np.concatenate(
            [(sums[:, 0] - to_response)[:, None], to_response[:, None], sums[:, 1:]], 1
        )
        self._of_slow_roll = self._slow_roll_errors(roll, response + self.coefficients @ carried)
        nothing = Budget(np.zeros(len(bare)), self._dof)
        self.estimate, weights, self.disagreement = self._solve(response, to_response, nothing)
        self.influence = Influence(weights[:, None] * self.coefficients, weights * response)

    def _variance_of(self, run: Readings) -> Floats:
        """A single run's own variance, or else the mean of the job's."""
        return np.asarray(self._variance.mean(axis=0) if run.variance is None else run.variance[0])

    def _slow_roll_errors(self, roll: SlowRoll, response: Complexes) -> Budget:
        """The errors of s. An error δρ counts as one of δρ·a·(U + m_s), which is `response`."""
        dof = self._dof if roll.readings.variance is None else roll.readings.freedom
        return Budget(
            self._variance_of(roll.readings),
            dof,
            shared=roll.shared_errors,
            either=np.asarray(roll.share_doubt) * response[None],
        )

    def _budget(self, sums: Complexes) -> Budget:
        """The errors of each reading's sum of its y and s, whose factors are `sums`: reading × row."""
        variance = np.sum(np.abs(sums[:, :-1]) ** 2 * self._variance.T, axis=1)
        of_runs = Budget(variance, self._dof, along=np.einsum("jr,kjr->kj", sums, self._slips))
        return of_runs + self._of_slow_roll.times(sums[:, -1])

    def _solve(self, target: Complexes, sums: Complexes, own: Budget) -> tuple[Estimate, Floats, float]:
        """The X with a·X = target, its weights, and the readings' disagreement.

        `target` has the errors `own`, and through `sums` those of the job's runs. The errors of a·X grow with
        X, so the weights are iterated. Errors that all readings share take no part in them.
        """
        variance = self._variance.mean(axis=0)
        for _ in range(3):
            weights = self._weights * np.sqrt(variance.min() / variance)
            solver = np.linalg.pinv(weights[:, None] * self.coefficients) * weights
            imbalance = solver @ target
            budget = own + self._budget(sums - imbalance @ self._sums[:, 2:])
            variance = np.maximum(budget.unshared, 1e-30 * self._variance.mean(axis=0))
        if not self._known:
            return Estimate(imbalance), weights, 0.0
        used = self._weights > 0
        ratio, dof = budget.disagreement(target, self.coefficients, used)
        if self._complete and dof and ratio > fdtri(dof, budget.dof[used].min(), 0.95):
            budget = budget.widened(ratio, dof)
        return Estimate(imbalance, budget.radii(solver)), weights, float(np.sqrt(ratio))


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
