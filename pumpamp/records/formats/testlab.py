"""Simcenter Testlab's MATLAB export: a struct for each block of signals that share a quantity.

The values are in SI units. A block's label only names the unit that Testlab showed them in.
"""

import re
from typing import Any

import numpy as np

from pumpamp.errors import InputError
from pumpamp.records.formats.arrays import Tree, vectors_of
from pumpamp.records.formats.dspace import listed
from pumpamp.records.formats.labels import seconds_per
from pumpamp.records.formats.raw import Column, Even, Raw

_LENGTH = "(?:[nuµμmc]?m|microns?|mils?|in|inch)"
_SI_UNITS = {
    rf"m?g|{_LENGTH}/s(\^?2|²)": "m/s^2",
    rf"ips|{_LENGTH}/s": "m/s",
    _LENGTH: "m",
    "[uµμmk]?V": "V",
    "[mk]?N|lbf": "N",
    "[mkM]?Pa|m?bar|psi": "Pa",
    "rpm|deg/s": "rad/s",
    "deg|°": "rad",
}


def is_block(value: Any) -> bool:
    """Whether a MATLAB variable is laid out as Testlab does it."""
    return isinstance(value, dict) and all(
        isinstance(value.get(key), dict) for key in ("x_values", "y_values")
    )


def block_columns(blocks: dict[str, Tree], raw: Raw) -> list[Column]:
    """The signals of all blocks that run against time."""
    columns = []
    for name, block in blocks.items():
        x, y = block["x_values"], block["y_values"]
        axis = x.get("quantity", {}).get("label") or "s"
        if not seconds_per(axis) or "increment" not in x or np.iscomplexobj(y["values"]):
            raw.notes.append(f"{name!r} is not sampled evenly in time, and was left out.")
            continue
        clock = Even(float(x.get("start_value", 0)), float(x["increment"]))
        vectors, unit = vectors_of(y["values"]), _unit(name, y.get("quantity", {}), raw)
        columns += [
            Column(each, unit, vector, clock)
            for each, vector in zip(_names(name, block, len(vectors)), vectors, strict=True)
        ]
    if not columns:
        raise InputError(f"It holds no time signal. {' '.join(raw.notes)}")
    return columns


def _names(name: str, block: Tree, count: int) -> list[str]:
    records = listed(block.get("function_record") or {})
    names = [each for record in records for each in listed(record.get("name")) if each]
    return names if len(names) == count else [name] if count == 1 else [""] * count


def _unit(name: str, quantity: Tree, raw: Raw) -> str | None:
    label: str | None = quantity.get("label")
    shown = quantity.get("unit_transformation", {})
    if not label or (shown.get("factor") == 1 and not shown.get("offset")):
        return label or None
    for labels, unit in _SI_UNITS.items():
        if re.fullmatch(labels, label):
            return unit
    raw.notes.append(f"{name!r} is in SI units, not in {label} as labelled, so it was given no unit.")
    return None
