"""Everything that is said about a result, as numbers. The JSON, the text, the report and the CSV share it."""

import math
from dataclasses import dataclass

import xarray as xr

from pumpamp.balancing.correct.corrections import Corrections, corrections_for
from pumpamp.balancing.correct.grade import Grade, grade_reached
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import counted
from pumpamp.balancing.correct.run_up import run_up
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.masses import as_masses

_CONVENTIONS = {
    "with": "Angles run from the zero mark, in the direction of rotation.",
    "against": "Angles run from the zero mark, against the direction of rotation.",
    None: "Angles run from the same mark, and in the same direction, as those of the trial masses.",
}
_MISSED = {
    "expected": "With these corrections the rotor will not meet the balance grade.",
    "check_run": "In the check run the rotor did not meet the balance grade.",
}


@dataclass(frozen=True)
class Vector:
    """One plane's imbalance in the result's unit, with its angle in the direction that was asked for."""

    plane: int
    amount: float
    angle_deg: float
    u95: float | None


@dataclass(frozen=True)
class Peak:
    """The largest 1× amplitude of any station at one critical speed."""

    mode: int
    hz: float
    before_um: float
    after_um: float

    @property
    def reduction_db(self) -> float | None:
        return 20 * math.log10(self.before_um / self.after_um) if self.before_um and self.after_um else None


@dataclass(frozen=True, eq=False)
class Findings:
    """A result, its corrections, and what follows from them."""

    result: BalanceResult
    options: CorrectionOptions
    corrections: Corrections

    @property
    def convention(self) -> str:
        """The zero and the direction of every angle, as a sentence."""
        return _CONVENTIONS[self.corrections.angles]

    def vectors(self, estimate: Estimate | None) -> list[Vector]:
        """An estimate as people read it; nothing for no estimate."""
        if estimate is None:
            return []
        radii = [math.nan] * len(estimate.imbalance) if estimate.u95 is None else estimate.u95.tolist()
        return [
            Vector(mass.plane, mass.g_mm, self.shown(mass.angle_deg), u95 if math.isfinite(u95) else None)
            for mass, u95 in zip(as_masses(estimate.imbalance), radii, strict=True)
        ]

    def shown(self, degrees: float) -> float:
        """An angle with the rotation, in the direction that was asked for."""
        return counted(degrees, self.corrections.angles)

    @property
    def grades(self) -> dict[str, Grade]:
        """The grade "initial", "expected" after correcting, and in the "check_run", where each is known."""
        service, limits = self.corrections.service, self.corrections.permissible
        if service is None or limits is None:
            return {}
        states = {
            "initial": self.result.estimate,
            "expected": self.corrections.left,
            "check_run": self.result.residual,
        }
        return {name: grade_reached(state, service, limits) for name, state in states.items() if state}

    @property
    def run_up(self) -> xr.Dataset | None:
        """The predicted vibration, where there is a model of the rotor."""
        machine, left = self.result.machine, self.corrections.left
        return run_up(machine.rotor, self.result.estimate, left) if machine and left else None

    @property
    def peaks(self) -> list[Peak]:
        if (curves := self.run_up) is None:
            return []
        worst = curves.sel(speed=curves.critical_speeds_hz, method="nearest").max("station")
        rows = zip(worst.speed.values, worst.before.values, worst.after.values, strict=True)
        return [Peak(mode, *map(float, row)) for mode, row in enumerate(rows, 1)]

    @property
    def warnings(self) -> list[str]:
        """The result's own, and those that the corrections add."""
        plan = self.corrections
        capped = [
            f"Plane {plane} is at its cap of {plan.planes[plane - 1].max_grams:g} g, so imbalance remains."
            for plane in plan.capped
        ]
        missed = [
            _MISSED[state] for state, grade in self.grades.items() if state in _MISSED and grade.met is False
        ]
        return [*self.result.warnings, *capped, *missed]


def findings_of(result: BalanceResult, options: CorrectionOptions) -> Findings:
    return Findings(result, options, corrections_for(result, options))
