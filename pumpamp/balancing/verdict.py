"""Whether the amplified estimate can be trusted, and what to give where it cannot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.evidence import ModeEvidence
from pumpamp.balancing.result import Estimate

SURE = 0.01
"""An estimate is sure enough to stand in for another if its circles are within this part of the imbalance."""

_NOTABLE_LAG = 0.005
_POOR_CIRCLE = 0.02
_NOTABLE_GAP = 0.005


@dataclass(frozen=True, eq=False)
class Verdict:
    """The amplified estimate, checked against the plain one."""

    amplified: Estimate
    """With circles widened where the plain estimate shows them to be too small."""
    doubts: tuple[str, ...]
    use_plain: bool
    refuse: bool


def judge(
    amplified: Estimate, plain: Estimate | None, modes: Sequence[ModeEvidence], scale: float
) -> Verdict:
    """Weigh the two estimates. Errors count as parts of `scale`, the size of the imbalance."""
    faults, blemishes = list(speed_doubts(modes)), list(_circle_doubts(modes))
    own = _radii(amplified)
    if plain is not None:
        gap, both = np.abs(amplified.imbalance - plain.imbalance), np.hypot(own, _radii(plain))
        if np.linalg.norm(np.maximum(gap - _radii(plain), 0)) > _NOTABLE_GAP * scale:
            (faults if np.any(gap > 2 * both) else blemishes).append(
                f"The amplified and the plain estimate differ by {100 * np.linalg.norm(gap) / scale:.1f} %. "
                "Noise in the feedback loop, too short a wait, too large a response or a shift of the natural "
                "frequency between runs can do that."
            )
        amplified = Estimate(amplified.imbalance, np.where(gap > both, np.hypot(gap, _radii(plain)), own))
    spread, plain_spread = _spread(amplified, scale), _spread(plain, scale)
    doubts = (*faults, *blemishes)
    refuse = bool(faults) and min(spread, plain_spread) > SURE
    return Verdict(amplified, doubts, bool(doubts) and plain_spread < spread, refuse)


def speed_doubts(modes: Sequence[ModeEvidence]) -> Iterator[str]:
    """Says so if the rotor did not keep step with the pumps."""
    lag = max(float(mode.lag().max()) for mode in modes)
    if lag > _NOTABLE_LAG:
        yield (
            "The spin speed wandered against the pumps, so Δ drifted and the amplified response lagged by up "
            f"to about {100 * lag:.1f} %. Lock the motor to the generator's clock, or lower the gain."
        )


def _circle_doubts(modes: Sequence[ModeEvidence]) -> Iterator[str]:
    for mode in modes:
        if not mode.spare_phases:
            yield f"Mode {mode.mode} has 2 phases a sweep, so nothing checks its circle. Take 4."
        elif (scatter := mode.scatter()) > _POOR_CIRCLE:
            yield (
                f"Mode {mode.mode} has a poor circle: its captures lie {100 * scatter:.1f} % off it. "
                "Wait longer for each to settle, or lower the gain."
            )


def _radii(estimate: Estimate) -> Floats:
    return np.full(len(estimate.imbalance), np.inf) if estimate.u95 is None else estimate.u95


def _spread(estimate: Estimate | None, scale: float) -> float:
    return np.inf if estimate is None else float(np.linalg.norm(_radii(estimate))) / scale
