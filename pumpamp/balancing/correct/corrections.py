"""From an estimate of imbalance to what should be done to the rotor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.correct.grade import permissible
from pumpamp.balancing.correct.optimise import Cap, best_masses, dependent_planes
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import Angles, Placement, per_gram, place, split
from pumpamp.balancing.result import BalanceResult, Estimate, Influence
from pumpamp.errors import InputError
from pumpamp.model.machine import Plane, Service
from pumpamp.model.masses import Mass, as_masses, by_plane

DEFAULTS = CorrectionOptions()


@dataclass(frozen=True, eq=False)
class Corrections:
    """What to do to the rotor, and what that should leave."""

    masses: tuple[Mass, ...]
    """To add, one for each plane, with angles that run with the rotation."""
    placements: tuple[Placement, ...]
    """The same as a fitter needs them."""
    kept: tuple[Mass, ...]
    """Trial masses that stay on."""
    dropped: tuple[int, ...]
    """Planes that get no correction."""
    capped: tuple[int, ...]
    """Planes whose correction is held at their cap."""
    left: Estimate | None
    """The imbalance expected afterwards, built on any check run. None where only a check run could tell."""
    vibration_left: float
    """The largest reading expected afterwards, over the largest at first."""
    planes: tuple[Plane, ...]
    service: Service | None
    permissible: Floats | None
    """The residual that each plane may keep, in g·mm."""
    angles: Angles | None
    """How angles are shown. None where typed readings did not say which way theirs run."""
    unit: str

    def grams(self, mass: Mass) -> float | None:
        """What `mass` weighs at its plane's radius, if that is known."""
        radius = per_gram(self.planes[mass.plane - 1], self.unit)
        return mass.g_mm / radius if radius else None

    @property
    def hole_masses(self) -> tuple[Mass, ...]:
        """`masses`, split over the holes."""
        return tuple(
            part for mass in self.masses if mass.g_mm for part in split(mass, self.planes[mass.plane - 1])
        )


def corrections_for(result: BalanceResult, options: CorrectionOptions = DEFAULTS) -> Corrections:
    """The corrections that leave the least vibration, within `options` and the planes' caps."""
    angles = _angles(result, options)
    planes = _planes(result, options, angles)
    service = _service(result, options)
    influence = _influence(result, options)
    kept = result.masses[-1] if options.trials_left_on and result.masses else ()
    on_rotor = by_plane(kept, len(planes))
    dropped = _dropped(influence, options)
    caps = [_cap(number, plane, kept, result.unit, options) for number, plane in enumerate(planes, 1)]
    added = _solve(influence, on_rotor, caps, dropped, options)
    masses = as_masses(added)
    after = np.abs(influence.initial + influence.matrix @ (on_rotor + added)).max()
    return Corrections(
        masses=masses,
        placements=place(masses, planes, remove=options.remove, angles=angles, unit=result.unit),
        kept=kept,
        dropped=dropped,
        capped=tuple(
            number
            for number, (mass, cap) in enumerate(zip(added, caps, strict=True), 1)
            if cap and number not in dropped and cap.load(mass).max() >= cap.size * (1 - 1e-6)
        ),
        left=_left(result, on_rotor + added),
        vibration_left=float(after / (np.abs(influence.initial).max() or 1)),
        planes=planes,
        service=service,
        permissible=permissible(service, len(planes), options.centre_of_mass) if service else None,
        angles=angles,
        unit=result.unit,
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


def _service(result: BalanceResult, options: CorrectionOptions) -> Service | None:
    service = options.service(result.service or (result.machine.service if result.machine else None))
    if service and result.unit == "g":
        raise InputError("The balance grade needs g·mm. Give each trial mass its radius_mm.")
    return service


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


def _cap(
    number: int, plane: Plane, kept: Sequence[Mass], unit: str, options: CorrectionOptions
) -> Cap | None:
    if plane.max_grams is None:
        return None
    if (radius := per_gram(plane, unit)) is None:
        raise InputError(f"Plane {number} has a cap of {plane.max_grams:g} g, so it needs a radius too.")
    taken = 0 if options.remove else sum(mass.g_mm for mass in kept if mass.plane == number)
    first = plane.first_hole_deg + 180 * options.remove
    holes = np.radians(first + np.arange(plane.holes) * 360 / plane.holes) if plane.holes else None
    return Cap(max(plane.max_grams * radius - taken, 0), holes)


def _solve(
    influence: Influence,
    on_rotor: Complexes,
    caps: Sequence[Cap | None],
    dropped: tuple[int, ...],
    options: CorrectionOptions,
) -> Complexes:
    added = np.zeros(len(caps), complex)
    used = [index for index, cap in enumerate(caps) if index + 1 not in dropped and (not cap or cap.size)]
    if used:
        readings = influence.initial + influence.matrix @ on_rotor
        added[used] = best_masses(
            influence.matrix[:, used], readings, [caps[i] for i in used], options.objective
        )
    return added


def _left(result: BalanceResult, carried: Complexes) -> Estimate | None:
    known, change = result.estimate, carried
    if result.residual:
        known, change = result.residual, carried - by_plane(result.fitted, len(carried))
    left = known.imbalance + change
    left[np.abs(left) <= 1e-9 * np.abs(result.estimate.imbalance).max()] = 0
    return None if known.u95 is None and not left.any() else Estimate(left, known.u95)
