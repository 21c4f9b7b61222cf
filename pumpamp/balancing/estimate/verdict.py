"""Whether the amplified estimate can be trusted, and what to give where it cannot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.estimate.evidence import ModeEvidence
from pumpamp.balancing.result import Estimate
from pumpamp.errors import InputError

_SURE = 0.01
"""An estimate is sure enough to stand in for another if its circles are within this part of the imbalance."""

_NOTABLE_LAG = 0.005
_POOR_CIRCLE = 0.02
_NOTABLE_GAP = 0.005
_BEYOND_CHANCE = 1.8  # times a 95 % radius: about one honest estimate in 10,000 is further off


@dataclass(frozen=True, eq=False)
class Verdict:
    """The amplified estimate, checked against the plain one."""

    amplified: Estimate
    """With circles widened where the plain estimate shows them to be too small."""
    doubts: tuple[str, ...]
    use_plain: bool
    refuse: bool

    @property
    def warnings(self) -> tuple[str, ...]:
        stand_in = "The plain 1× estimate is given, as it is the surer."
        return (stand_in, *self.doubts) if self.use_plain else self.doubts

    def require_an_answer(self) -> None:
        """Raise `InputError` if the amplified estimate is faulty and the plain one cannot stand in."""
        if self.refuse:
            raise InputError(
                f"The imbalance cannot be given. {' '.join(self.doubts)} The plain 1× estimate is not sure "
                f"to {100 * _SURE:g} % either; longer records or larger trial masses would help it."
            )


def judge(
    amplified: Estimate, plain: Estimate | None, modes: Sequence[ModeEvidence], scale: float
) -> Verdict:
    """Weigh the two estimates. Errors count as parts of `scale`, the size of the imbalance."""
    faults, blemishes = list(speed_doubts(modes)), list(_circle_doubts(modes))
    plain_spread = _spread(plain, scale)
    plain_is_surer = plain_spread < _spread(amplified, scale)
    if plain is not None:
        gap, own = np.abs(amplified.imbalance - plain.imbalance), _radii(amplified)
        apart = gap / np.hypot(own, _radii(plain))
        refuted = apart > (1 if plain_is_surer else _BEYOND_CHANCE)
        notable = np.linalg.norm(np.maximum(gap - _radii(plain), 0)) > _NOTABLE_GAP * scale
        if notable and (plain_is_surer or refuted.any()):
            (faults if apart.max() > _BEYOND_CHANCE else blemishes).append(_disagreement(gap / scale))
        amplified = Estimate(amplified.imbalance, np.where(refuted, np.hypot(gap, _radii(plain)), own))
    spread, doubts = _spread(amplified, scale), (*faults, *blemishes)
    if not doubts and plain_is_surer and spread > _SURE:
        doubts = (f"The amplified estimate is sure only to {100 * spread:.1f} %.",)
    use_plain = bool(doubts) and (plain_is_surer or plain_spread < min(spread, _SURE))
    return Verdict(amplified, doubts, use_plain, refuse=bool(faults) and min(spread, plain_spread) > _SURE)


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


def _disagreement(gap: Floats) -> str:
    return (
        f"The amplified and the plain estimate differ by {100 * np.linalg.norm(gap):.1f} %. Noise in the "
        "feedback loop, too short a wait, too large a response or a natural frequency that shifted between "
        "runs can do that."
    )


def _radii(estimate: Estimate) -> Floats:
    return np.full(len(estimate.imbalance), np.inf) if estimate.u95 is None else estimate.u95


def _spread(estimate: Estimate | None, scale: float) -> float:
    return np.inf if estimate is None else float(np.linalg.norm(_radii(estimate))) / scale
