"""A result's influence coefficients, as the lines of a job file."""

import json

from pumpamp.balancing.result import BalanceResult


def job_lines(result: BalanceResult) -> list[str]:
    """TOML to put at the top of a later job on the same machine, which then needs no trial run."""
    if not (known := result.coefficients):
        return []
    lines = [f'influence_per = "{result.unit.replace("·", "_")}"']
    if len(units := {label.unit for label in known.readings}) == 1 and (unit := units.pop()):
        lines.append(f"influence_unit = {json.dumps(unit, ensure_ascii=False)}")
    lines += [f'phase = "{"lag" if known.lag else "lead"}"', "influence = ["]
    for label, row in zip(known.readings, known.typed(), strict=True):
        lines.append(f"  {json.dumps(row)},  # {''.join(filter(str.isprintable, str(label)))}")
    lines.append("]")
    if speeds := dict.fromkeys(f"{60 * each.spin_hz:.6g}" for each in known.readings if each.spin_hz):
        lines += ["[speeds]", f"rpm = [{', '.join(speeds)}]"]
    return lines
