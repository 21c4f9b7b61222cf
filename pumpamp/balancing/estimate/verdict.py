"""How far the amplified readings can be trusted beside the plain ones, and what to tell the user."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.balancing.estimate.gliding import Gliding
from pumpamp.balancing.estimate.one_x import capture_warnings
from pumpamp.balancing.estimate.pumped_reading import PumpedReading
from pumpamp.balancing.result import Estimate, Run
from pumpamp.errors import InputError
from pumpamp.records.phasors import Phasors

_SURE, _SURE_IN_GLIDES = 0.01, 0.03
"""After a fault, an estimate is given only if its circles are within this part of the imbalance. Glides are
short and take every capture, so their scatter is wider, and better known, than that of a few settled ones."""
_NOTABLE_GAP = 0.005
_BEYOND_CHANCE = 1.8  # times a 95 % radius: about one honest estimate in 10,000 is further off
_SETTLED = 0.01
"""Of the job's largest amplified line. A smaller change within a record does no harm."""
_UNSETTLED = ("has not settled",)
_UNSTEADY = (*_UNSETTLED, "Δ drifts", "speed drifts")


class NoAnswer(InputError):
    """The records themselves are at fault, so only new ones can give the imbalance."""


@dataclass(frozen=True)
class Verdict:
    """The amplified estimate, checked against the plain one."""

    widening: float
    """The factor on the amplified readings' variance that brings the two into agreement."""
    faults: tuple[str, ...]
    doubts: tuple[str, ...]
    sure: float

    @property
    def warnings(self) -> tuple[str, ...]:
        """One cause gets one warning: a fault explains the doubts that follow from it."""
        return self.faults[:1] or self.doubts

    def require_an_answer(self, estimate: Estimate, scale: float) -> None:
        """Raise `NoAnswer` if there is a fault, and even the weighted `estimate` is unsure."""
        if self.faults and (estimate.u95 is None or np.linalg.norm(estimate.u95) > self.sure * scale):
            raise NoAnswer(
                f"The imbalance cannot be given. {self.faults[0]} The plain 1× estimate is not sure to "
                f"{100 * self.sure:g} % either; longer records or larger trial masses would help it."
            )


def judge(
    amplified: Estimate, plain: Estimate | None, pumped: Sequence[PumpedReading], scale: float
) -> Verdict:
    """The circles must leave out what both estimates share. `scale` is the size of the imbalance."""
    faults = [fault for reading in pumped for fault in reading.faults()]
    doubts = tuple(doubt for reading in pumped for doubt in reading.doubts())
    sure = _SURE_IN_GLIDES if isinstance(pumped[0], Gliding) else _SURE
    if plain is None or plain.u95 is None or amplified.u95 is None:
        return Verdict(1.0, tuple(faults), doubts, sure)
    gap = np.abs(amplified.imbalance - plain.imbalance)
    if np.all(gap <= _BEYOND_CHANCE * np.hypot(amplified.u95, plain.u95)):
        return Verdict(1.0, tuple(faults), doubts, sure)
    if np.linalg.norm(np.maximum(gap - plain.u95, 0)) > _NOTABLE_GAP * scale:
        faults.append(
            f"The amplified and the plain estimate differ by {100 * np.linalg.norm(gap) / scale:.1f} "
            "%, so the amplified one is not trusted. The loop's gain has changed, or the response "
            "was too large to be linear: lower the gain, or take the trial runs again. If it is a sensor's "
            "scale that has changed, the plain estimate is wrong too."
        )
    return Verdict(float(np.max(2 * gap / amplified.u95)) ** 2, tuple(faults), doubts, sure)


def record_warnings(runs: Sequence[Run], pumped: Sequence[PumpedReading]) -> Iterator[str]:
    """Each kind of fault in the records once, but for unsteadiness that is harmless or is already told."""
    told = any(isinstance(reading, Gliding) or list(reading.faults()) for reading in pumped)
    size = min((float(np.abs(np.hstack(reading.z)).max()) for reading in pumped), default=0.0)

    def kept(capture: Phasors) -> Phasors:
        line = capture.pumped
        settled = (
            line and line.rate is not None and np.abs(line.rate).max() * capture.seconds < _SETTLED * size
        )
        harmless = _UNSTEADY if told else _UNSETTLED if settled else ()
        warnings = (each for each in capture.warnings if not any(words in each for words in harmless))
        return replace(capture, warnings=tuple(warnings))

    return capture_warnings([[kept(each) for each in run.captures] for run in runs])
