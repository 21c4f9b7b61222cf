"""A result as JSON for programs, and as text for people."""

import math
import textwrap
from dataclasses import asdict
from typing import Any

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import Placement
from pumpamp.balancing.present.findings import Findings, findings_of
from pumpamp.balancing.present.tables import SIMULATED, Section, sections
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.masses import by_plane

_WIDTH = 100


def as_json(result: BalanceResult, options: CorrectionOptions = DEFAULTS) -> dict[str, Any]:
    """Plain data with no NaN: what is not known is None.

    Every `g_mm` is a number in `unit`. That is "g" where trial masses had no radius, as if it were 1 mm.
    """
    findings = findings_of(result, options)
    fitted = Estimate(by_plane(result.fitted, len(result.estimate.imbalance)))
    summary = {
        "version": 1,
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
        "fitted": _vectors(findings, fitted if result.fitted else None),
        "residual": _vectors(findings, result.residual),
        "dropped_planes": list(findings.corrections.dropped),
        "trials_left_on": bool(findings.corrections.kept),
        "grade": _grade(findings),
        "critical_speeds": [asdict(peak) | {"reduction_db": peak.reduction_db} for peak in findings.peaks],
        "identification": list(result.identification),
        "warnings": findings.warnings,
    }
    return {key: _strict(value) for key, value in summary.items()}


def report_text(
    result: BalanceResult, options: CorrectionOptions = DEFAULTS, *, simulated: bool = False
) -> str:
    """The corrections, the evidence for them and the warnings, for a console."""
    findings = findings_of(result, options)
    blocks = [SIMULATED] * simulated + [_block(section) for section in sections(findings)]
    if findings.warnings:
        blocks.append("\n".join(["WARNINGS", *(_wrapped(text, "  ! ") for text in findings.warnings)]))
    return "\n\n".join(blocks)


def _vectors(findings: Findings, estimate: Estimate | None) -> list[dict[str, Any]] | None:
    return [
        {"plane": each.plane, "g_mm": each.amount, "angle_deg": each.angle_deg, "u95_g_mm": each.u95}
        for each in findings.vectors(estimate)
    ] or None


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
            "holes": [_hole(part) for part in plan.placements if part.plane == mass.plane and part.hole],
        }
        for mass, plane in zip(plan.masses, plan.planes, strict=True)
    ]


def _hole(part: Placement) -> dict[str, Any]:
    return {"hole": part.hole, "g_mm": part.amount, "grams": part.grams, "angle_deg": part.angle_deg}


def _grade(findings: Findings) -> dict[str, Any] | None:
    service, limits = findings.corrections.service, findings.corrections.permissible
    if service is None or limits is None:
        return None
    reached = {state: {"mm_s": grade.mm_s, "met": grade.met} for state, grade in findings.grades.items()}
    return {"required_mm_s": service.grade, "permissible_g_mm": limits.tolist(), **reached}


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
