"""Everything that is said about a result, as numbers. The JSON, the text, the report and the CSV share it."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pumpamp.balancing.correct.corrections import Corrections, corrections_for
from pumpamp.balancing.correct.grade import Grade
from pumpamp.balancing.correct.modal import ModalImbalance, modal_imbalances
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import counted
from pumpamp.balancing.correct.run_up import run_up
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.masses import as_masses, degrees_of
from pumpamp.records.critical import CriticalSpeed, critical_speeds

UNFINISHED = "This job is not finished: its check run did not end. Resume it before you rely on the result."
_NOTABLE_ROUNDING = 0.05
_CONVENTIONS = {
    "with": "Angles run from the zero mark, in the direction of rotation.",
    "against": "Angles run from the zero mark, against the direction of rotation.",
    None: "Angles run from the same mark, and in the same direction, as those of the trial masses.",
}
_MISSED = {
    "expected": "With these corrections the rotor will not meet the balance grade.",
    "check_run": "In the last check run the rotor did not meet the balance grade.",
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

    def phase(self, reading: complex) -> float:
        """A reading's phase in degrees: a lag if the user's readings are, and else a lead."""
        return degrees_of(reading.conjugate() if self.lag else reading)

    @property
    def lag(self) -> bool:
        return bool(self.result.coefficients and self.result.coefficients.lag)

    @property
    def grades(self) -> dict[str, Grade]:
        """The grade "initial", "expected" after correcting, and in the "check_run", where each is known."""
        if (tolerance := self.corrections.tolerance) is None:
            return {}
        states = {
            "initial": self.result.estimate,
            "expected": self.corrections.left,
            "check_run": self.result.residual,
        }
        withhold = bool(self.doubts)
        return {name: tolerance.grade(state, withhold=withhold) for name, state in states.items() if state}

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why no grade can be "met"."""
        return (*([] if self.result.finished else [UNFINISHED]), *self.result.left_out)

    @property
    def modal(self) -> list[tuple[ModalImbalance, Vector, Vector | None]]:
        """Each mode's imbalance, as people read it at first and in the last check run."""
        machine, residual = self.result.machine, self.result.residual
        if not (machine and machine.modes):
            return []
        first = modal_imbalances(machine.rotor, self.result.estimate)
        checked = (
            map(self._as_vector, modal_imbalances(machine.rotor, residual))
            if residual
            else [None] * len(first)
        )
        return list(zip(first, map(self._as_vector, first), checked, strict=True))

    def _as_vector(self, modal: ModalImbalance) -> Vector:
        u95 = modal.u95 if modal.u95 is not None and math.isfinite(modal.u95) else None
        return Vector(modal.plane, abs(modal.imbalance), self.shown(degrees_of(modal.imbalance)), u95)

    @property
    def run_up(self) -> xr.Dataset | None:
        """The predicted vibration, where there is a model of the rotor.

        Nothing has checked a step after the last check run, so `after` is the worse with it or without.
        """
        result, left = self.result, self.corrections.left
        if not (result.machine and result.machine.modes and left):
            return None
        curves = run_up(result.machine.rotor, result.estimate, left)
        if result.residual:
            checked = run_up(result.machine.rotor, result.estimate, result.residual)
            curves["after"] = curves.after.where(curves.after > checked.after, checked.after)
        return curves

    @property
    def peaks(self) -> list[Peak]:
        if (curves := self.run_up) is None:
            return []
        worst = curves.sel(speed=curves.critical_speeds_hz, method="nearest").max("station")
        rows = zip(worst.speed.values, worst.before.values, worst.after.values, strict=True)
        return [Peak(mode, *map(float, row)) for mode, row in enumerate(rows, 1)]

    @property
    def seen_critical_speeds(self) -> list[CriticalSpeed]:
        """Those that the job's first run-up or coast-down went through."""
        return critical_speeds(self.result.tracks[0]) if self.result.tracks else []

    @property
    def warnings(self) -> list[str]:
        """The result's own, and those that the corrections add."""
        plan = self.corrections
        capped = [
            f"Plane {plane} is at its cap of {plan.planes[plane - 1].max_grams:g} g, so imbalance remains."
            for plane in plan.now.capped
        ]
        missed = [
            _MISSED[state] for state, grade in self.grades.items() if state in _MISSED and grade.met is False
        ]
        unfinished = [] if self.result.finished else [UNFINISHED]
        return [*unfinished, *self.result.warnings, *capped, *self._coarse_scale(), *missed]

    def _coarse_scale(self) -> list[str]:
        """Where rounding spoils a correction that is worth making, and the grade has no room for that."""
        plan, u95 = self.corrections, self.result.estimate.u95
        lost, whole = np.abs(plan.first.rounding), float(np.linalg.norm(plan.first.exact))
        harmless = np.maximum(
            0 if u95 is None else u95, 0 if plan.permissible is None else plan.permissible / 2
        )
        if np.linalg.norm(lost) <= _NOTABLE_ROUNDING * whole or np.all(lost <= harmless):
            return []
        return [
            f"Rounding to the scale's {plan.weighing.scale_g:g} g changes the corrections by "
            f"{np.linalg.norm(lost) / whole:.0%}. Use a finer scale and give its step, or a smaller radius."
        ]


def findings_of(result: BalanceResult, options: CorrectionOptions) -> Findings:
    return Findings(result, options, corrections_for(result, options))
