"""What the procedure asks of the corrections: where masses can go, which to fit next, and when to stop."""

from collections.abc import Iterable, Sequence

from pumpamp.balancing.correct.corrections import corrections_for
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import made_up
from pumpamp.balancing.result import BalanceResult
from pumpamp.model.machine import Machine, Plane
from pumpamp.model.masses import Mass


def effective_planes(machine: Machine, options: CorrectionOptions) -> tuple[Plane, ...]:
    """The radii, holes and caps for trial masses and corrections alike."""
    return options.planes(machine.planes, options.angles or "with")


def practical(
    masses: Iterable[Mass], planes: Sequence[Plane], options: CorrectionOptions
) -> tuple[Mass, ...]:
    """Trial masses in holes, rounded to the scale. One that would round to nothing is left unrounded."""
    scale_g, parts = options.weighing(planes).scale_g, []
    for mass in masses:
        plane = planes[mass.plane - 1]
        radius = plane.radius_mm or 0
        most = (plane.max_grams or 0) * radius or float("inf")
        parts += [*(made_up(mass, plane, scale_g * radius, most=most) or made_up(mass, plane))]
    return tuple(parts)


def next_round(result: BalanceResult, options: CorrectionOptions) -> tuple[Mass, ...]:
    """All the masses for the next check run. They are `result.fitted` where nothing is left to gain."""
    return corrections_for(result, options).now.total


def grade_met(result: BalanceResult, options: CorrectionOptions) -> bool | None:
    """Whether the last check run met the grade. None where there is no grade, check run or verdict."""
    tolerance = corrections_for(result, options).tolerance
    if tolerance is None or result.residual is None:
        return None
    return tolerance.grade(result.residual, withhold=bool(result.left_out)).met
