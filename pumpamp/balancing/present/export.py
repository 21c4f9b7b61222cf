"""A result as one table, for a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import Placement
from pumpamp.balancing.present.findings import Findings, findings_of
from pumpamp.balancing.present.instructions import instructions, instructions_now, verdict
from pumpamp.balancing.present.tables import SIMULATED
from pumpamp.balancing.result import BalanceResult

_COLUMNS = ("quantity", "plane", "amount", "unit", "angle_deg", "u95", "grams", "radius_mm", "hole", "note")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(result: BalanceResult, options: CorrectionOptions = DEFAULTS, *, simulated: bool = False) -> str:
    """The verdict, masses, estimates and warnings as rows, after the mark by which Excel knows UTF-8."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for row in _rows(findings_of(result, options), simulated):
        writer.writerow({column: _cell(value) for column, value in row.items()})
    return "\ufeff" + text.getvalue()


def _rows(findings: Findings, simulated: bool) -> Iterator[dict[str, Any]]:
    result, unit = findings.result, findings.result.unit
    plan = findings.corrections
    yield {"quantity": "verdict", "note": verdict(findings)}
    steps: list[tuple[str, Placement]] = [(part.action, part) for part in plan.placements]
    if plan.further:
        steps[:0] = [
            *(("take_off_now", part) for part in plan.placed(plan.further.off)),
            *((f"{part.action}_now", part) for part in plan.placed(plan.further.new)),
        ]
    for quantity, part in steps:
        fields = {name: getattr(part, name) for name in _COLUMNS if hasattr(part, name)}
        yield {"quantity": quantity, "unit": unit, **fields}
    estimates = {
        "imbalance": result.estimate,
        "amplified": result.amplified,
        "plain": result.plain,
        "from_model": result.from_model,
        "residual": result.residual,
    }
    for quantity, estimate in estimates.items():
        for vector in findings.vectors(estimate):
            yield {"quantity": quantity, "unit": unit, **asdict(vector)}
    for modal, vector, _ in findings.modal:
        yield {"quantity": "modal_imbalance", "unit": unit, "note": f"mode {modal.mode}", **asdict(vector)}
    for each in result.runout:
        sizes = {"amount": abs(each.vector), "angle_deg": findings.phase(each.vector), "u95": each.u95}
        yield {"quantity": "runout", "unit": each.unit, "note": each.sensor, **sizes}
    if result.coefficients:
        for label, row in zip(result.coefficients.readings, result.coefficients.matrix, strict=True):
            about = {
                "quantity": "influence",
                "unit": f"{label.unit or 'reading'} per {unit}",
                "note": str(label),
            }
            for plane, value in enumerate(row, 1):
                yield {"plane": plane, "amount": abs(value), "angle_deg": findings.phase(value), **about}
    yield from ({"quantity": "left_out", "note": note} for note in result.left_out)
    notes = [
        findings.convention,
        *instructions_now(findings),
        *instructions(findings),
        *[SIMULATED] * simulated,
    ]
    yield from ({"quantity": "note", "note": note} for note in notes)
    yield from ({"quantity": "warning", "note": warning} for warning in findings.warnings)


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return f"{value:.6g}" if isinstance(value, float) else value
