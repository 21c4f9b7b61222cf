"""Universal files: each time response in a data set 58 or 58b is a channel."""

import os
from pathlib import Path
from typing import Any

import pyuff

from pumpamp.errors import InputError
from pumpamp.records.formats.labels import seconds_per
from pumpamp.records.formats.raw import Column, Raw, check_size, library_errors
from pumpamp.records.read_settings import ReadSettings

_GENERAL, _TIME_RESPONSE = 0, 1
_TIME_AXIS = 17
_REAL_TYPES = (2, 4)
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read the time responses, and pass over geometry and spectra."""
    _check_whole(path)
    with library_errors("UFF"):
        file = pyuff.UFF(str(path))
        functions = [index for index, kind in enumerate(file.get_set_types()) if kind == 58]
        headers = {index: file.read_sets(index, header_only=True) for index in functions}
        headers = {index: header for index, header in headers.items() if _is_time_response(header)}
        if not headers:
            raise InputError("This universal file has no time response in a data set 58.")
        check_size(len(headers), sum(header["num_pts"] for header in headers.values()))
        titles = [header["id1"] for header in headers.values()]
        return Raw("UFF", [_column(file.read_sets(index), titles, settings) for index in headers])


def _check_whole(path: Path) -> None:
    with path.open("rb") as file:
        file.seek(-min(200, path.stat().st_size), os.SEEK_END)
        if not file.read().rstrip(b" \r\n\x1a\0").endswith(b"    -1"):
            raise InputError("This universal file is cut short: its last data set does not end in -1.")


def _is_time_response(header: dict[str, Any]) -> bool:
    against_time = header["abscissa_spec_data_type"] == _TIME_AXIS
    in_time = header["func_type"] == _TIME_RESPONSE or (header["func_type"] == _GENERAL and against_time)
    return bool(in_time and header["ord_data_type"] in _REAL_TYPES)


def _column(function: dict[str, Any], titles: list[str], settings: ReadSettings) -> Column:
    name, count = _text(function["id1"]), function["num_pts"]
    if not name or titles.count(function["id1"]) > 1:
        name = f"{name} {_point(function)}".strip()
    if len(function["data"]) < count:
        raise InputError(f"{name!r} is cut short: it has {len(function['data']):,} of {count:,} samples.")
    unit = settings.time_unit or _text(function["abscissa_axis_units_lab"]) or "s"  # the format's own unit
    if not (seconds := seconds_per(unit)):
        raise InputError(f"The time of {name!r} is in {unit!r}, which is not known. Set `time_unit`.")
    # The last row may be padded with zeros.
    samples, time = function["data"][:count], function["x"][:count] * seconds
    return Column(name, _text(function["ordinate_axis_units_lab"]) or None, samples, time)


def _point(function: dict[str, Any]) -> str:
    """The measuring point and direction, such as "12+Z"."""
    direction = function["rsp_dir"]
    axis = ("-" if direction < 0 else "+") + _DIRECTIONS[abs(direction)] if direction else ""
    return f"{_text(function['rsp_ent_name']) or function['rsp_node']}{axis}"


def _text(field: str) -> str:
    return "" if field.strip().upper() == "NONE" else field.strip()
