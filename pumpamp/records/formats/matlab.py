"""MATLAB files: loose vectors, a matrix, or the structs of dSPACE, Simulink and scopes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pumpamp.errors import InputError
from pumpamp.records.formats.dspace import capture_columns, is_capture, listed
from pumpamp.records.formats.labels import is_time_name, seconds_per, split_label
from pumpamp.records.formats.raw import Column, Even, Raw, check_size, find, library_errors, pick
from pumpamp.records.formats.workspace import load_workspace
from pumpamp.records.read_settings import ReadSettings

# The names of start and interval, in seconds, in the exports of PicoScope, Keysight and Tektronix.
_CLOCKS = (("Tstart", "Tinterval"), ("XOrg", "XInc"), ("", "sampleInterval"))


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read the variable asked for, or else all that belong to one recording."""
    variables = load_workspace(path)
    if settings.variable:
        name = list(variables)[find(list(variables), settings.variable, "variable")]
        variables = {key: value for key, value in variables.items() if key == name or _is_scalar(value)}
    with library_errors("MATLAB"):
        return Raw("MATLAB", _columns(variables, settings))


def _columns(variables: dict[str, Any], settings: ReadSettings) -> list[Column]:
    """The recording in a workspace or in a struct's fields."""
    if is_capture(variables):
        return capture_columns(variables, settings)
    if "signals" in variables and isinstance(variables.get("time"), np.ndarray):
        return _simulink_columns(variables)
    arrays = {name: value for name, value in variables.items() if _is_series(value)}
    structs = {name: value for name, value in variables.items() if _holds_series(value)}
    if structs and all("XInc" in struct and "Data" in struct for struct in structs.values()):
        return [replace(_array_columns(struct)[0], name=name) for name, struct in structs.items()]
    matrices = [name for name, array in arrays.items() if array.ndim == 2]
    if not structs and len(matrices) <= 1:
        return _array_columns(variables)
    name = pick([(name, name) for name in (*structs, *matrices)], None, "variable")
    return _columns(structs[name], settings) if name in structs else _array_columns({name: arrays[name]})


def _array_columns(variables: dict[str, Any]) -> list[Column]:
    clock = _clock(variables)
    unit = variables.get("YUnits") or variables.get("verticalUnits")
    columns = []
    for label, array in variables.items():
        if _is_series(array):
            name, own_unit = split_label(label)
            if is_time_name(name):
                columns.append(Column(name, own_unit or variables.get("horizontalUnits"), array.ravel()))
            else:
                vectors = _vectors(array)
                columns += [Column(name if array.ndim == 1 else "", unit, v, clock) for v in vectors]
    if not columns:
        raise InputError("It holds no array of real numbers. Save a table or a timeseries as plain arrays.")
    return columns


def _simulink_columns(log: dict[str, Any]) -> list[Column]:
    """Simulink's "structure with time", whose time is in seconds."""
    time = log["time"].astype(float)
    return [
        Column(signal.get("label") or "", None, vector, time)
        for signal in listed(log["signals"])
        for vector in _vectors(signal["values"])
    ]


def _clock(variables: dict[str, Any]) -> Even | None:
    if not seconds_per(variables.get("XUnits") or variables.get("horizontalUnits") or "s"):
        return None
    for start, interval in _CLOCKS:
        if _is_scalar(variables.get(interval)):
            return Even(float(variables.get(start, 0)), float(variables[interval]))
    return None


def _vectors(array: Any) -> list[Any]:
    """The channels of a vector or matrix. Time runs along the longer side."""
    if array.ndim == 1:
        return [array]
    check_size(min(array.shape), array.size)
    return list(array.T if array.shape[0] >= array.shape[1] else array)


def _is_scalar(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0


def _is_series(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim in (1, 2)


def _holds_series(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    return is_capture(value) or any(_is_series(item) or _holds_series(item) for item in value.values())
