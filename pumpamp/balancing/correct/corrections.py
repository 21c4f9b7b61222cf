"""From an estimate of imbalance to what should be done to the rotor."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.correct.fitting import Fitter, Fitting
from pumpamp.balancing.correct.grade import Tolerance, tolerance
from pumpamp.balancing.correct.optimise import dependent_planes
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import Angles, Placement, per_gram, place
from pumpamp.balancing.estimate.error_budget import Budget, mass_errors
from pumpamp.balancing.result import BalanceResult, Estimate, Influence, Weighing
from pumpamp.errors import InputError
from pumpamp.model.machine import Plane, Service
from pumpamp.model.masses import Mass, as_masses, by_plane

DEFAULTS = CorrectionOptions()


@dataclass(frozen=True, eq=False)
class Corrections:
    """What to do to the rotor, and what that should leave."""

    first: Fitting
    """For the rotor in its initial state, with any trial masses that stay on."""
    further: Fitting | None
    """For the rotor as the last check run found it."""
    dropped: tuple[int, ...]
    """Planes that get no correction."""
    left: Estimate | None
    """The imbalance expected after `now`. Its circles include the weighing and placing of the new masses.
    None where only a check run could tell."""
    vibration_left: float
    """The largest reading expected after `masses`, over the largest at first."""
    planes: tuple[Plane, ...]
    tolerance: Tolerance | None
    angles: Angles | None
    """How angles are shown. None where typed readings did not say which way theirs run."""
    unit: str
    weighing: Weighing

    @property
    def masses(self) -> tuple[Mass, ...]:
        """To add to the initial state, one for each plane, unrounded. Angles run with the rotation."""
        return as_masses(self.first.exact)

    @property
    def placements(self) -> tuple[Placement, ...]:
        """The same as a fitter needs them: in holes, and rounded to the scale."""
        return self.placed(self.first.new)

    @property
    def now(self) -> Fitting:
        """What to do next."""
        return self.further or self.first

    @property
    def kept(self) -> tuple[Mass, ...]:
        """Trial masses that stay on."""
        return self.first.stay

    @property
    def capped(self) -> tuple[int, ...]:
        """Planes whose correction is held at their cap."""
        return self.first.capped

    @property
    def service(self) -> Service | None:
        return self.tolerance.service if self.tolerance else None

    @property
    def permissible(self) -> Floats | None:
        """The residual that each plane may keep, in g·mm."""
        return self.tolerance.by_plane if self.tolerance else None

    def grams(self, mass: Mass) -> float | None:
        """What `mass` weighs at its plane's radius, if that is known."""
        radius = per_gram(self.planes[mass.plane - 1], self.unit)
        return mass.g_mm / radius if radius else None

    def placed(self, masses: Sequence[Mass], *, remove: bool = False) -> tuple[Placement, ...]:
        """`masses` in this job's holes, grams and angles."""
        return place(
            masses,
            self.planes,
            remove=remove,
            angles=self.angles,
            unit=self.unit,
            scale_g=self.weighing.scale_g,
        )


def corrections_for(result: BalanceResult, options: CorrectionOptions = DEFAULTS) -> Corrections:
    """The corrections that leave the least vibration, within `options` and the planes' caps."""
    angles = _angles(result, options)
    planes = _planes(result, options, angles)
    allowed = _tolerance(result, options)
    influence = _influence(result, options)
    weighing = options.weighing(planes, result.unit, result.weighing)
    fitter = Fitter(influence.matrix, planes, weighing, options, _dropped(influence, options))
    kept = result.masses[-1] if options.trials_left_on and result.masses else ()
    first, further = fitter.correct(influence.initial, kept, trials=kept), None
    if result.residual:
        bare = result.residual.imbalance - by_plane(result.fitted, len(planes))
        readings = influence.initial + influence.matrix @ (bare - result.estimate.imbalance)
        further = fitter.refine(readings, result.fitted, result.residual.u95, trials=kept)
    after = influence.initial + influence.matrix @ (by_plane(kept, len(planes)) + first.exact)
    return Corrections(
        first=first,
        further=further,
        dropped=fitter.dropped,
        left=_left(result, further or first, weighing),
        vibration_left=float(np.abs(after).max() / (np.abs(influence.initial).max() or 1)),
        planes=planes,
        tolerance=allowed,
        angles=angles,
        unit=result.unit,
        weighing=weighing,
    )


def _angles(result: BalanceResult, options: CorrectionOptions) -> Angles | None:
    if options.angles and not result.angles:
        raise InputError(
            f"Angles cannot be shown {options.angles} the rotation, because the job does not say which way "
            'its own run. Give it angles = "with" or angles = "against".'
        )
    return options.angles or result.angles


def _planes(result: BalanceResult, options: CorrectionOptions, angles: Angles | None) -> tuple[Plane, ...]:
    if result.unit == "g" and options.radius_mm:
        raise InputError(
            "The trial masses are grams with no radius, so the corrections hold only at the radius where "
            "they sat. To move them, give each trial mass its radius_mm."
        )
    known = result.planes or (result.machine.planes if result.machine else ())
    return options.planes(known or [Plane()] * len(result.estimate.imbalance), angles)


def _tolerance(result: BalanceResult, options: CorrectionOptions) -> Tolerance | None:
    service = options.service(result.service or (result.machine.service if result.machine else None))
    if service and result.unit == "g":
        raise InputError("The balance grade needs g·mm. Give each trial mass its radius_mm.")
    return tolerance(service, len(result.estimate.imbalance), options.places(service)) if service else None


def _influence(result: BalanceResult, options: CorrectionOptions) -> Influence:
    """The readings to minimise. For least squares they are shifted so that the estimate cancels exactly."""
    imbalance = result.estimate.imbalance
    if result.influence and options.objective == "min_max":
        return result.influence
    if not result.influence:
        return Influence(np.eye(len(imbalance), dtype=complex), imbalance)
    matrix, initial = result.influence.matrix, result.influence.initial
    return Influence(matrix, initial + matrix @ (imbalance - np.linalg.lstsq(matrix, initial)[0]))


def _dropped(influence: Influence, options: CorrectionOptions) -> tuple[int, ...]:
    planes = range(1, influence.matrix.shape[1] + 1)
    used = [plane for plane in planes if plane not in options.drop_planes]
    if not used:
        raise InputError(f"drop_planes is {list(options.drop_planes)}, which leaves no plane to correct.")
    if options.drop_dependent:
        dependent = dependent_planes(influence.matrix[:, np.array(used) - 1])
        used = [plane for number, plane in enumerate(used, 1) if number not in dependent]
    return tuple(plane for plane in planes if plane not in used)


def _left(result: BalanceResult, fitting: Fitting, weighing: Weighing) -> Estimate | None:
    """What was last measured, plus the masses that have changed since, each with its own errors."""
    known, measured_with = (result.residual, result.fitted) if result.residual else (result.estimate, ())
    planes, before, after = len(known.imbalance), Counter(measured_with), Counter(fitting.total)
    left: Complexes = known.imbalance + by_plane(fitting.total, planes) - by_plane(measured_with, planes)
    if known.u95 is None:
        unrounded = left + fitting.rounding
        cancelled = np.abs(unrounded).max() <= 1e-9 * np.abs(result.estimate.imbalance).max()
        return None if cancelled else Estimate(left)
    changed = list(((after - before) + (before - after)).elements())
    errors = mass_errors([changed], (), weighing, planes)[:, 0]
    return Estimate(
        left, np.hypot(known.u95, Budget(np.zeros(planes), np.ones(planes), along=errors).radii())
    )
