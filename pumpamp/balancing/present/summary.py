"""A result as JSON for programs, and as text for people."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import Placement
from pumpamp.balancing.present.coefficients import job_lines
from pumpamp.balancing.present.findings import Findings, Vector, findings_of
from pumpamp.balancing.present.tables import SIMULATED, Section, sections, verdict
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.masses import Mass, by_plane

_WIDTH = 100


def as_json(result: BalanceResult, options: CorrectionOptions = DEFAULTS) -> dict[str, Any]:
    """Plain data with no NaN: what is not known is None.

    Every `g_mm` is a number in `unit`. That is "g" where trial masses had no radius, as if it were 1 mm.
    """
    findings = findings_of(result, options)
    plan = findings.corrections
    summary = {
        "version": 1,
        "verdict": verdict(findings),
        "finished": result.finished,
        "fit": _placements(plan.placements),
        "fit_now": _placements(plan.placed(plan.further.new)) if plan.further else None,
        "take_off_now": _placements(plan.placed(plan.further.off)) if plan.further else None,
        "imbalance": _vectors(findings, result.estimate),
        "corrections": _corrections(findings),
        "gain": list(result.gain),
        "rig_seconds": result.rig_seconds,
        "unit": result.unit.replace("·", "_"),
        "angles": findings.corrections.angles,
        "method": result.method,
        "amplified": _vectors(findings, result.amplified),
        "plain": _vectors(findings, result.plain),
        "from_model": _vectors(findings, result.from_model),
        "fitted": _totals(findings, result.fitted),
        "residual": _vectors(findings, result.residual),
        "checks": [
            {"fitted": _totals(findings, check.fitted), "residual": _vectors(findings, check.residual)}
            for check in result.rounds
        ],
        "runout": _runout(findings),
        "left_out": list(result.left_out),
        "weighing": {
            "scale_g": plan.weighing.scale_g,
            "percent": 100 * plan.weighing.relative,
            "placing_deg": plan.weighing.angle_deg,
        },
        "influence": _influence(result),
        "dropped_planes": list(findings.corrections.dropped),
        "trials_left_on": bool(findings.corrections.kept),
        "grade": _grade(findings),
        "critical_speeds": [asdict(peak) | {"reduction_db": peak.reduction_db} for peak in findings.peaks],
        "modal_imbalance": [
            {"mode": each.mode, "hz": each.hz, **_vector(first), "residual": checked and _vector(checked)}
            for each, first, checked in findings.modal
        ],
        "measured_critical_speeds": [
            {"hz": each.hz, "damping_ratio": each.damping_ratio, "channels": list(each.channels)}
            for each in findings.seen_critical_speeds
        ],
        "identification": list(result.identification),
        "warnings": findings.warnings,
    }
    return {key: _strict(value) for key, value in summary.items()}


def report_text(
    result: BalanceResult, options: CorrectionOptions = DEFAULTS, *, simulated: bool = False
) -> str:
    """The verdict, the corrections, the evidence for them and the warnings, for a console."""
    findings = findings_of(result, options)
    blocks = [*[SIMULATED] * simulated, _wrapped(verdict(findings), ""), *map(_block, sections(findings))]
    if findings.warnings:
        blocks.append("\n".join(["WARNINGS", *(_wrapped(text, "  ! ") for text in findings.warnings)]))
    return "\n\n".join(blocks)


def _vectors(findings: Findings, estimate: Estimate | None) -> list[dict[str, Any]] | None:
    return [_vector(each) for each in findings.vectors(estimate)] or None


def _vector(each: Vector) -> dict[str, Any]:
    return {"plane": each.plane, "g_mm": each.amount, "angle_deg": each.angle_deg, "u95_g_mm": each.u95}


def _totals(findings: Findings, masses: Sequence[Mass]) -> list[dict[str, Any]] | None:
    return _vectors(
        findings, Estimate(by_plane(masses, len(findings.corrections.planes))) if masses else None
    )


def _placements(parts: Sequence[Placement]) -> list[dict[str, Any]]:
    return [
        {"plane": part.plane, "action": part.action, **_hole(part), "radius_mm": part.radius_mm}
        for part in parts
    ]


def _runout(findings: Findings) -> list[dict[str, Any]]:
    return [
        {
            "sensor": each.sensor,
            "amplitude": abs(each.vector),
            "phase_deg": findings.phase(each.vector),
            "u95": each.u95,
            "unit": each.unit,
            "spin_hz": each.spin_hz,
        }
        for each in findings.result.runout
    ]


def _influence(result: BalanceResult) -> dict[str, Any] | None:
    if not (known := result.coefficients):
        return None
    return {
        "rows": known.typed(),
        "per": result.unit.replace("·", "_"),
        "phase": "lag" if known.lag else "lead",
        "readings": [asdict(label) for label in known.readings],
        "job_file": "\n".join([*job_lines(result), ""]),
    }


def _corrections(findings: Findings) -> list[dict[str, Any]]:
    plan, remove = findings.corrections, findings.options.remove
    return [
        {
            "plane": mass.plane,
            "g_mm": mass.g_mm,
            "angle_deg": findings.shown(mass.angle_deg + 180 * remove),
            "action": "remove" if remove else "add",
            "grams": plan.grams(mass),
            "radius_mm": plane.radius_mm,
            "holes": [_hole(part) for part in plan.placed([mass], remove=remove) if part.hole],
        }
        for mass, plane in zip(plan.masses, plan.planes, strict=True)
    ]


def _hole(part: Placement) -> dict[str, Any]:
    return {"hole": part.hole, "g_mm": part.amount, "grams": part.grams, "angle_deg": part.angle_deg}


def _grade(findings: Findings) -> dict[str, Any] | None:
    if (tolerance := findings.corrections.tolerance) is None:
        return None
    reached = {state: {"mm_s": grade.mm_s, "met": grade.met} for state, grade in findings.grades.items()}
    return {
        "required_mm_s": tolerance.service.grade,
        "permissible_g_mm": tolerance.by_plane.tolist(),
        "permissible_at_bearings_g_mm": None
        if tolerance.by_bearing is None
        else tolerance.by_bearing.tolist(),
        **reached,
        "withheld": list(findings.doubts),
        "assumptions": list(tolerance.assumptions),
    }


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_strict(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _block(section: Section) -> str:
    table = [section.header, *section.rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    notes = [_wrapped(note, "  ") for note in section.notes]
    return "\n".join([section.title, *lines, *notes])


def _wrapped(text: str, first: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=" " * len(first))
