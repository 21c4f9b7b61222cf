"""dSPACE ControlDesk's MATLAB export: a struct with the time axes in X and the signals in Y."""

from typing import Any

import numpy as np

from pumpamp.errors import InputError
from pumpamp.records.formats.labels import seconds_per
from pumpamp.records.formats.raw import Column, pick
from pumpamp.records.read_settings import ReadSettings


def is_capture(value: Any) -> bool:
    """Whether a MATLAB variable is laid out as ControlDesk does it."""
    if not isinstance(value, dict) or "X" not in value or "Y" not in value:
        return False
    return all(isinstance(item, dict) and "Data" in item for key in "XY" for item in listed(value[key]))


def capture_columns(capture: dict[str, Any], settings: ReadSettings) -> list[Column]:
    """The signals of one raster."""
    rasters = []
    for number, axis in enumerate(listed(capture["X"]), 1):
        signals = [
            y for y in listed(capture["Y"]) if y.get("XIndex", 1) == number and np.ndim(y["Data"]) == 1
        ]
        if signals:
            rasters.append((axis.get("Raster") or axis.get("Name") or str(number), (axis, signals)))
    axis, signals = pick(rasters, settings.group, "group")
    unit = settings.time_unit or axis.get("Unit") or "s"  # ControlDesk leaves its own unit unstated
    if not (seconds := seconds_per(unit)):
        raise InputError(f"Its time is in {unit!r}, which is not known. Set `time_unit`.")
    time = np.asarray(axis["Data"], float) * seconds
    names = [signal.get("Name") for signal in signals]
    return [Column(_name(y, names), y.get("Unit") or None, y["Data"], time) for y in signals]


def listed(value: Any) -> list[Any]:
    """A struct array as a list, even if it has one element."""
    return value if isinstance(value, list) else [value]


def _name(signal: dict[str, Any], names: list[str]) -> str:
    """The signal's name, with its block's path if several are called "Out1" or the like."""
    name = signal.get("Name") or ""
    return f"{signal['Path']}/{name}" if names.count(name) > 1 and signal.get("Path") else name
