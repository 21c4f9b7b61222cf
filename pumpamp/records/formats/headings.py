"""The name and unit of each column of a text file."""

import re
from dataclasses import dataclass

from pumpamp.records.formats.dialect import NUMBER
from pumpamp.records.formats.labels import (
    as_unit,
    is_counter_name,
    is_time_name,
    key_of,
    seconds_per,
    split_label,
)
from pumpamp.records.formats.layout import Layout, Row
from pumpamp.records.formats.preamble import Preamble
from pumpamp.records.formats.stated import is_about_time, is_quantity

_NO_UNIT = ("", "-", "value", "none", "unit", "units")


@dataclass
class Heading:
    """What is known of a column. Its name is "" if the file gives none."""

    name: str = ""
    unit: str | None = None

    def is_time(self) -> bool:
        """Whether the column holds the time or counts the samples."""
        counts = is_counter_name(self.name) or is_counter_name(self.unit or "")
        return is_time_name(self.name, surely=True) or bool(seconds_per(self.unit)) or counts


def read_headings(layout: Layout) -> dict[int, Heading]:
    """The headings by cell, including those of columns that are named but hold no numbers."""
    names, units = _heading_rows(layout)
    cells = {*layout.numeric, *(index for index, cell in enumerate(names.cells) if cell)}
    over = any("/" in cell and is_time_name(split_label(cell)[0]) for cell in names.cells)
    return {
        index: _heading(names.at(index), units.at(index), over)
        for index in sorted(cells)
        if index in layout.numeric or not is_about_time(names.at(index).partition("=")[0])
    }


def complete(headings: list[Heading], preamble: Preamble) -> None:
    """Take from a scope's settings the names and units that the headings lack."""
    channels = [heading for heading in headings if not heading.is_time()]
    names, units = preamble.names, preamble.units
    if channels == headings and not channels[0].name and len(channels) - 1 in (len(units), len(names)):
        channels.pop(0)  # They are one short, so the first column is no channel.
    if len(units) >= len(channels):
        for heading, unit in zip(channels, units, strict=False):
            heading.unit = heading.unit or unit
    if len(names) == len(channels):
        for heading, name in zip(channels, names, strict=True):
            heading.name = heading.name or name


def _heading_rows(layout: Layout) -> tuple[Row, Row]:
    """The row of names and the row of units. One that is missing is empty."""
    missing = Row(0, [])
    above = _without_keyed_rows(layout)
    rows = [row for row in above if _spans_table(row, layout.numeric)]
    named_above = len(above) > 1 and above[-2] in rows
    if above and _holds_units(above[-1], layout.numeric, named_above):
        return (above[-2] if named_above else missing), above[-1]
    return next((row for row in reversed(rows) if not _is_name_and_value(row, above)), missing), missing


def _without_keyed_rows(layout: Layout) -> list[Row]:
    """Some files name the channels first, and then list each one's settings, with the keys in column 1."""
    rows = layout.above
    if sum(bool(row.cells[0]) for row in rows) > 3 and 0 not in (*layout.numeric, *layout.text):
        return [row for row in rows if not row.cells[0]]
    keys = [key_of(row.cells[0]) for row in rows]
    return rows[: keys.index("revision")] if "revision" in keys and "xinc" in keys else rows


def _is_name_and_value(row: Row, above: list[Row]) -> bool:
    """Such as "Range (ms),20", or "Site,Hall 2" among settings. "Time,1" and "Tacho,1V" are headings."""
    name, value, *more = *filter(None, row.cells), "", ""
    if any(more) or not value:
        return False
    if row is not above[-1] and any(other.is_setting() for other in above):
        return split_label(name)[1] is None or is_quantity(value)
    numbered = re.fullmatch(r"\d[a-z]", value, re.I) or (
        len(value) == 1 and is_time_name(split_label(name)[0])
    )
    return is_quantity(value) and not (numbered or is_quantity(name))


def _spans_table(row: Row, numeric: tuple[int, ...]) -> bool:
    cells = [row.at(index) for index in numeric]
    if row.is_setting() or any(NUMBER.fullmatch(cell) and not cell.isdigit() for cell in cells):
        return False
    is_title = len(cells) > 1 and not any(row.cells[1:])
    return 2 * sum(map(bool, cells)) >= len(cells) and not is_title


def _holds_units(row: Row, numeric: tuple[int, ...], named_above: bool) -> bool:
    cells = [cell for index in numeric if (cell := row.at(index))]
    if not cells or row.is_setting() or any(is_time_name(split_label(cell)[0]) for cell in cells):
        return False
    of_time = any(
        seconds_per(as_unit(cell)) or (named_above and key_of(cell) in ("sequence", "counter"))
        for cell in cells
    )
    all_units = all(as_unit(cell) is not None or cell.casefold() in _NO_UNIT for cell in cells)
    return of_time or (named_above and all_units)


def _heading(label: str, unit_cell: str, over: bool) -> Heading:
    name, unit = (
        (label, None)
        if re.match(r"[^(\[]*= *[-+]?\d", label)
        else split_label(label.lstrip("#% "), over=over)
    )
    if unit_cell.casefold() in _NO_UNIT:
        return Heading(name, unit)
    stated = as_unit(unit_cell)
    if stated is None and not label:  # "Second,CH1"
        return Heading(*split_label(unit_cell))
    return Heading(name, unit or (unit_cell if stated is None else stated) or None)
