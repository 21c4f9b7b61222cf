"""A result as one table, for a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.present.findings import Findings, findings_of
from pumpamp.balancing.present.tables import SIMULATED, instructions
from pumpamp.balancing.result import BalanceResult

_COLUMNS = ("quantity", "plane", "amount", "unit", "angle_deg", "u95", "grams", "radius_mm", "hole", "note")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(result: BalanceResult, options: CorrectionOptions = DEFAULTS, *, simulated: bool = False) -> str:
    """A row for each mass to fit, estimate and warning, after the mark by which Excel knows UTF-8."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for row in _rows(findings_of(result, options), simulated):
        writer.writerow({column: _cell(value) for column, value in row.items()})
    return "\ufeff" + text.getvalue()


def _rows(findings: Findings, simulated: bool) -> Iterator[dict[str, Any]]:
    result, unit = findings.result, findings.result.unit
    for part in findings.corrections.placements:
        fields = {name: getattr(part, name) for name in _COLUMNS if hasattr(part, name)}
        yield {"quantity": part.action, "unit": unit, **fields}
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
    notes = [*instructions(findings), *[SIMULATED] * simulated]
    yield from ({"quantity": "note", "note": note} for note in notes)
    yield from ({"quantity": "warning", "note": warning} for warning in findings.warnings)


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return f"{value:.6g}" if isinstance(value, float) else value
