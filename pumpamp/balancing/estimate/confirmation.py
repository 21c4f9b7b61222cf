"""The first check run as a test of the estimate's circles, which take the user's word for the weighing.

With the corrections m on, the run should find U + m. It differs by the errors of U, of making and fitting m,
and of its own reading. Their sum of squares, each plane's over its variance, is χ² with 2 degrees a plane.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtri, fdtri

from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.masses import by_plane

_U95_SQUARED = -math.log(0.05)
"""A 95 % radius squared, over the mean square error."""


def confirmed(result: BalanceResult) -> BalanceResult:
    """`result`, with its circles as wide as the check run shows that they must be."""
    found, left = result.estimate, result.residual
    if left is None or left.u95 is None or found.u95 is None or result.weighing is None:
        return result
    variance, planes = (found.u95**2 + left.u95**2) / _U95_SQUARED, len(found.imbalance)
    for mass in result.fitted:
        variance[mass.plane - 1] += sum(abs(error) ** 2 for error in result.weighing.errors(mass))
    gap = left.imbalance - found.imbalance - by_plane(result.fitted, planes)
    squares, dof = 2 * float(np.sum(np.abs(gap) ** 2 / variance)), 2 * planes
    if squares <= chdtri(dof, 0.05):
        return result
    extra = found.u95**2 * (squares / dof * fdtri(2, dof, 0.95) / _U95_SQUARED - 1)

    def widened(estimate: Estimate | None) -> Estimate | None:
        return (
            estimate
            if estimate is None or estimate.u95 is None
            else replace(estimate, u95=np.sqrt(estimate.u95**2 + extra))
        )

    warning = (
        f"The check run is {math.sqrt(squares / dof):.1f} times further from what was expected than "
        "the masses' stated errors explain, so the circles of the initial imbalance are widened. "
        "Check that each mass was fitted as told, or state larger errors with --weighing-percent and "
        "--placing-deg."
    )
    return replace(
        result,
        estimate=widened(found) or found,
        amplified=widened(result.amplified),
        plain=widened(result.plain),
        warnings=(*result.warnings, *[warning] * bool(squares > chdtri(dof, 0.001))),
    )
