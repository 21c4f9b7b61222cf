"""The modes beyond the sensors, put into a result's circles by the user's model of the rotor."""

from dataclasses import replace

import numpy as np

from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.leakage import ASSUMPTION, leakage
from pumpamp.model.shaft import Shaft, Stations


def with_leakage(result: BalanceResult, shaft: Shaft, stations: Stations, spin_hz: float) -> BalanceResult:
    """A check run at the same speed is as blind to leakage as the job was, so its circles get it too."""
    radii = leakage(shaft, stations, spin_hz, result.estimate.imbalance).radius_g_mm

    def widened(estimate: Estimate) -> Estimate:
        return estimate if estimate.u95 is None else replace(estimate, u95=np.hypot(estimate.u95, radii))

    return replace(
        result,
        method=f"{result.method}. The circles include the model's higher modes, if {ASSUMPTION}",
        estimate=widened(result.estimate),
        amplified=result.amplified and widened(result.amplified),
        plain=result.plain and widened(result.plain),
        residual=result.residual and widened(result.residual),
        checks=tuple(replace(check, residual=widened(check.residual)) for check in result.checks),
    )
