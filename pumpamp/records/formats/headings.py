"""The name and unit of each column of a text file."""

import re
from dataclasses import dataclass

from pumpamp.records.formats.dialect import NUMBER
from pumpamp.records.formats.labels import as_unit, is_time_name, seconds_per, split_label
from pumpamp.records.formats.layout import Layout, Row, key_of
from pumpamp.records.formats.preamble import Preamble

COUNTER = "sequence"
"""What Rigol puts for the unit of a column that counts samples."""
_NO_UNIT = ("", "-", "value", "none")
_NO_COLUMN = re.compile(r"start|increment|t0 *=.*|tinc *=.*", re.IGNORECASE)


@dataclass
class Heading:
    """What is known of a column. Its name is "" if the file gives none."""

    name: str = ""
    unit: str | None = None

    def is_time(self) -> bool:
        """Whether the column holds the time or counts the samples."""
        return is_time_name(self.name) or bool(seconds_per(self.unit)) or key_of(self.unit or "") == COUNTER


def read_headings(layout: Layout) -> dict[int, Heading]:
    """The headings by cell, including those of columns that are named but hold no numbers."""
    names, units = _heading_rows(layout)
    cells = {*layout.numeric, *(index for index, cell in enumerate(names.cells) if cell)}
    return {
        index: _heading(names.at(index), units.at(index))
        for index in sorted(cells)
        if index in layout.numeric or not _NO_COLUMN.fullmatch(names.at(index))
    }


def complete(headings: list[Heading], preamble: Preamble) -> None:
    """Take from a scope's settings the names and units that the headings lack."""
    channels = [heading for heading in headings if not heading.is_time()]
    if len(channels) == len(preamble.units) + 1 and preamble.clock and not channels[0].name:
        channels.pop(0).name = "time"
    if len(preamble.units) >= len(channels):
        for heading, unit in zip(channels, preamble.units, strict=False):
            heading.unit = heading.unit or unit
    names = preamble.get("source") or preamble.tags
    if len(names) == len(channels):
        for heading, name in zip(channels, names, strict=True):
            heading.name = heading.name or name


def _heading_rows(layout: Layout) -> tuple[Row, Row]:
    """The row of names and the row of units. One that is missing is empty."""
    missing = Row(0, [])
    above = _without_infiniium_settings(layout.above)
    rows = [row for row in above if _spans_table(row, layout.numeric)]
    named_above = len(above) > 1 and above[-2] in rows
    if above and _holds_units(above[-1], layout.numeric, named_above):
        return (above[-2] if named_above else missing), above[-1]
    return (rows[-1] if rows else missing), missing


def _without_infiniium_settings(rows: list[Row]) -> list[Row]:
    """Keysight's Infiniium names the channels first, and puts its settings between them and the table."""
    keys = [key_of(row.cells[0]) for row in rows]
    return rows[: keys.index("revision")] if "revision" in keys and "xinc" in keys else rows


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
    of_time = any(seconds_per(as_unit(cell)) or key_of(cell) == COUNTER for cell in cells)
    all_units = all(as_unit(cell) is not None or cell.casefold() in _NO_UNIT for cell in cells)
    return of_time or (named_above and all_units)


def _heading(label: str, unit_cell: str) -> Heading:
    name, unit = split_label(label.lstrip("#% "))
    if unit_cell.casefold() in _NO_UNIT:
        return Heading(name, unit)
    stated = as_unit(unit_cell)
    if stated is None and not label and key_of(unit_cell) != COUNTER:  # "Second,CH1"
        return Heading(*split_label(unit_cell))
    return Heading(name, unit or (unit_cell if stated is None else stated) or None)
