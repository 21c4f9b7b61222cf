"""LabVIEW measurement files (LVM): a file header, then segments that may each have a header."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.files.text import mend_legacy, open_text
from pumpamp.records.formats.cells import Block, Cells, Grid, read_cells
from pumpamp.records.formats.delimited import length_notes
from pumpamp.records.formats.dialect import Dialect, to_number
from pumpamp.records.formats.layout import Row
from pumpamp.records.formats.raw import Column, Raw, check_size, pick
from pumpamp.records.read_settings import ReadSettings

_HEADER_LINE = re.compile(r'"?(?!nan|inf)[a-z*]', re.IGNORECASE)
_SEPARATOR = re.compile(r'"?separator"?([\t,;])', re.IGNORECASE)
_DELTA_X_ROUNDING = 5e-7  # it is written with six decimals


@dataclass(frozen=True, eq=False)
class _Segment:
    header: dict[str, Row]
    numeric: tuple[int, ...]
    cells: Cells

    def get(self, key: str, cell: int) -> str:
        return self.header[key].at(cell) if key in self.header else ""


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read one segment, or all of them if each carries on where the last one ended."""
    with open_text(path, settings.encoding) as file:
        segments = list(_segments(file, settings))
    if settings.group or not segments:
        segments = [pick([(str(n), s) for n, s in enumerate(segments, 1)], settings.group, "group")]
    parts = [_columns(segment) for segment in segments]
    columns = parts[0] if len(parts) == 1 else _join(parts, segments)
    cells = Cells([], [lines for segment in segments for lines in segment.cells.lines])
    return Raw(
        "LVM", columns, cells.where, length_notes(to_number(segments[-1].get("samples", 1)), parts[-1])
    )


def _segments(file: TextIO, settings: ReadSettings) -> Iterator[_Segment]:
    header: dict[str, Row] = {}
    separator: str = settings.separator or "\t"
    values = 0
    for in_header, lines in groupby(enumerate(file, 1), lambda line: bool(_HEADER_LINE.match(line[1]))):
        if in_header:
            for line, text in lines:
                if match := _SEPARATOR.match(text):
                    separator = settings.separator or match[1]
                row = Row(line, Dialect(separator).split(mend_legacy(text)))
                header[row.at(0).casefold()] = row
        elif "x_value" in header:
            grid = _grid(header, separator, settings)
            segment = _Segment(dict(header), grid.numeric, read_cells(_blocks(lines), grid))
            values += sum(map(len, segment.cells.columns))
            check_size(len(grid.numeric), values)
            if len(segment.cells.columns[0]):
                yield segment


def _grid(header: dict[str, Row], separator: str, settings: ReadSettings) -> Grid:
    names = [name.casefold() for name in header["x_value"].cells]
    numeric = tuple(index for index, name in enumerate(names) if name not in ("", "comment"))
    comment = numeric[-1] + 1
    stated = header.get("decimal_separator", Row(0, [])).at(1) or header.get("x0", Row(0, [])).at(1)
    decimal = settings.decimal or ("," if "," in stated else ".")
    return Grid(Dialect(separator, decimal), numeric, (comment,), comment + 1, lenient=bool(settings.keep))


def _blocks(lines: Iterable[tuple[int, str]]) -> Iterator[Block]:
    while batch := list(islice(lines, 50_000)):
        yield Block(batch[0][0], "".join(text for _, text in batch).removesuffix("\n") + "\n")


def _columns(segment: _Segment) -> list[Column]:
    """The channels, each timed by the X column to its left or else by its X0 and Delta_X."""
    columns, x = [], np.empty(0)
    for cell, samples in zip(segment.numeric, segment.cells.columns, strict=True):
        name = segment.get("x_value", cell)
        if name.casefold() == "x_value":
            x = samples
            continue
        dimension = segment.get("x_dimension", cell)
        if dimension.casefold() not in ("", "time"):
            raise InputError(f"Channel {name!r} is recorded against {dimension}, not against time.")
        clock = _stated_time(segment, cell, len(samples)) if np.isnan(x).all() else x
        columns.append(Column(name, segment.get("y_unit_label", cell) or None, samples, clock))
    if not columns:
        raise InputError(f"Line {segment.header['x_value'].line} names no channel.")
    return columns


def _stated_time(segment: _Segment, cell: int, count: int) -> Floats | None:
    interval = to_number(segment.get("delta_x", cell))
    return (to_number(segment.get("x0", cell)) or 0.0) + interval * np.arange(count) if interval else None


def _join(parts: list[list[Column]], segments: list[_Segment]) -> list[Column]:
    labels = [[(column.name, column.unit) for column in part] for part in parts]
    if any(other != labels[0] for other in labels):
        raise InputError(f"Its {len(parts)} segments hold different channels. Set `group` to one's number.")
    columns = []
    for pieces in zip(*parts, strict=True):
        samples = np.concatenate([piece.samples for piece in pieces])
        clocks = [piece.clock for piece in pieces if isinstance(piece.clock, np.ndarray)]
        timed = len(clocks) == len(pieces) and not np.isnan(samples).all()
        columns.append(
            Column(pieces[0].name, pieces[0].unit, samples, _join_time(clocks, segments) if timed else None)
        )
    return columns


def _join_time(clocks: list[Floats], segments: list[_Segment]) -> Floats:
    joined = [clocks[0]]
    for time, segment in zip(clocks[1:], segments[1:], strict=True):
        before = joined[-1]
        if time[0] <= before[0]:  # X0 starts anew, and only the time stamp moves on
            time = time + _seconds_between(segments[0], segment)
        if len(before) > 1:
            step = (before[-1] - before[0]) / (len(before) - 1)
            if not abs(time[0] - before[-1] - step) < step / 2 + len(before) * _DELTA_X_ROUNDING:
                raise InputError(
                    f"The segment at {segment.cells.where(0)} does not carry on from the one before. "
                    f"Set `group` to a segment's number, from 1 to {len(segments)}."
                )
            if abs(time[0] - before[-1] - step) > step / 100:
                joined[-1] = np.linspace(before[0], time[0], len(before), endpoint=False)
        joined.append(time)
    return np.concatenate(joined)


def _seconds_between(first: _Segment, second: _Segment) -> float:
    stamps = [
        f"{segment.get('date', 1).replace('/', '-')}T{segment.get('time', 1)}" for segment in (first, second)
    ]
    try:
        return (datetime.fromisoformat(stamps[1]) - datetime.fromisoformat(stamps[0])).total_seconds()
    except (ValueError, TypeError):
        return 0.0
