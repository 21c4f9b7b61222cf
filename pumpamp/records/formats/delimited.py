"""CSV and other tables in text, as scopes export them and spreadsheets save them again."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from pumpamp.errors import InputError
from pumpamp.files.text import mend_legacy, open_text
from pumpamp.records.formats.cells import Block, Grid, read_cells, read_whole
from pumpamp.records.formats.dialect import NUMBER, Dialect, find_decimal, find_separator
from pumpamp.records.formats.headings import COUNTER, Heading, complete, read_headings
from pumpamp.records.formats.labels import is_time_name, seconds_per
from pumpamp.records.formats.layout import Layout, Row, find_layout, key_of
from pumpamp.records.formats.preamble import Preamble, read_preamble
from pumpamp.records.formats.raw import Column, Raw, check_size
from pumpamp.records.formats.tektronix import settings_beside
from pumpamp.records.read_settings import ReadSettings

_HEAD_LINES = 400
_LONGEST_LINE = 100_000
_BLOCK_CHARACTERS = 2_000_000


def read(path: Path, settings: ReadSettings) -> Raw:
    """Work out the layout from the first lines, then parse the table."""
    with open_text(path, settings.encoding) as file:
        head = _read_head(file)
        separator = settings.separator or find_separator(head)
        layout, headings, preamble = _describe(head, separator, settings)
        grid = _grid(layout, headings, separator, settings)
        first_line = layout.table[0].line
        rows = _estimate_rows(path, file.encoding, head[first_line - 1 :])
        check_size(len(grid.numeric), rows * len(grid.numeric))
        cells = read_whole(path, first_line, grid) if file.encoding.startswith("utf-8") else None
        cells = cells or read_cells(_blocks(file, head, first_line, layout, grid), grid, rows + rows // 10)
    pairs = zip(grid.numeric, cells.columns, strict=True)
    columns = [Column(headings[cell].name, headings[cell].unit, samples) for cell, samples in pairs]
    _apply_clock(columns, preamble)
    notes = [
        f"Column {h.name!r} holds text and was left out." for i, h in headings.items() if i in layout.text
    ]
    notes += _encoding_notes(head, columns) + length_notes(preamble.number("recordlength", "points"), columns)
    return Raw("text", columns, cells.where, notes)


def length_notes(stated: float | None, columns: list[Column]) -> list[str]:
    """A note if there are fewer rows than the header says. People cut exports down, so it is no error."""
    rows = len(columns[0].samples)
    if stated and rows < stated:
        return [f"The header says {stated:,.0f} samples, but there are {rows:,}. It may have been cut short."]
    return []


def _read_head(file: TextIO) -> list[str]:
    head: list[str] = []
    filled = 0
    while filled < _HEAD_LINES and len(head) < 100 * _HEAD_LINES and (line := file.readline(_LONGEST_LINE)):
        if len(line) == _LONGEST_LINE:
            raise InputError(
                f"Line {len(head) + 1} is longer than the limit of {_LONGEST_LINE:,} characters. "
                "A recording has a row for each sample."
            )
        head.append(line)
        filled += bool(line.strip())
    return head


def _describe(
    head: list[str], separator: str, settings: ReadSettings
) -> tuple[Layout, dict[int, Heading], Preamble]:
    rows = [Row(line, Dialect(separator).split(mend_legacy(text))) for line, text in enumerate(head, 1)]
    rows = [row for row in rows if any(row.cells)]
    check_size(len(rows[-1].numbers()) if rows else 0, 0)
    if described := settings_beside(rows):
        return described
    layout = find_layout(rows)
    headings, preamble = read_headings(layout), read_preamble(layout.above)
    if not settings.columns:
        _check_widths(layout, headings)
    width = max(len(row.cells) for row in layout.table)
    headings = {cell: heading for cell, heading in headings.items() if cell < width}
    complete([headings[cell] for cell in layout.numeric], preamble)
    return layout, headings, preamble


def _check_widths(layout: Layout, headings: dict[int, Heading]) -> None:
    """Refuse headings that do not line up with the numbers: a channel would get another's name."""
    named = [cell for cell, heading in headings.items() if heading.name]
    row = max(layout.table, key=lambda row: len(row.cells))
    too_many = named and named[-1] >= len(row.cells)
    too_few = named and all(len(above.cells) <= layout.numeric[-1] for above in layout.above)
    if too_many or too_few:
        raise InputError(
            f"The headings name {len(named)} columns, but line {row.line} has {sum(map(bool, row.cells))}. "
            "Check `separator` and `decimal`, or name them all with `columns`."
        )


def _grid(layout: Layout, headings: dict[int, Heading], separator: str, settings: ReadSettings) -> Grid:
    numeric = tuple(cell for cell in headings if cell not in layout.text)
    cells = ((row.line, row.at(cell)) for row in layout.table for cell in numeric)
    dialect = Dialect(separator, find_decimal(cells, separator, settings))
    width = max(numeric[-1] + 1, *(len(row.cells) for row in layout.table))
    return Grid(dialect, numeric, layout.text, width, lenient=bool(settings.keep))


def _estimate_rows(path: Path, encoding: str, lines: list[str]) -> int:
    return path.stat().st_size * len(lines) // len("".join(lines).encode(encoding, "replace"))


def _blocks(file: TextIO, head: list[str], line: int, layout: Layout, grid: Grid) -> Iterator[Block]:
    text = "".join(head[line - 1 :]) + file.read(_BLOCK_CHARACTERS)
    while text:
        text += file.readline(_LONGEST_LINE)
        if not text.endswith("\n"):
            _check_last_line(text.rpartition("\n")[2], line + text.count("\n"), layout, grid)
            text += "\n"
        yield Block(line, text)
        # Several times faster than str.count, on the one thread that all the parsers wait for.
        line += int(np.count_nonzero(np.frombuffer(text.encode("ascii", "replace"), np.uint8) == ord("\n")))
        text = file.read(_BLOCK_CHARACTERS)


def _check_last_line(text: str, line: int, layout: Layout, grid: Grid) -> None:
    """Refuse a file that stops inside a row, as far as missing cells or digits betray it."""
    if len(text) >= _LONGEST_LINE:
        raise InputError(f"Line {line} is longer than the limit of {_LONGEST_LINE:,} characters.")
    cells, last = grid.dialect.split(text), max(layout.numeric)
    if not any(map(NUMBER.match, cells)) or len(cells) > last + 1:
        return
    others = [row.at(last) for row in layout.table if row.line != line]
    digits = [len(cell.partition(grid.dialect.decimal)[2]) for cell in (Row(line, cells).at(last), *others)]
    if len(cells) <= last or (len(others) >= 20 and digits[0] < min(digits[1:]) == max(digits[1:])):
        raise InputError(f"It is cut short in line {line}. Delete that line to read the rest.")


def _apply_clock(columns: list[Column], preamble: Preamble) -> None:
    """Use the stated start, interval and time unit where the columns do not speak for themselves."""
    clock = preamble.clock
    for column in columns:
        if clock and key_of(column.unit or "") == COUNTER:
            column.samples *= clock.interval
            column.samples += clock.start
            column.name, column.unit = "time", "s"
        elif is_time_name(column.name) and not column.unit:
            column.unit = _unit_by_interval(column, clock.interval) if clock else None
            column.unit = column.unit or preamble.time_unit
        elif seconds_per(column.unit) and not column.name:
            column.name = "time"
    if not any(is_time_name(column.name) or seconds_per(column.unit) for column in columns):
        for column in columns:
            column.clock = clock


def _unit_by_interval(column: Column, interval: float) -> str | None:
    """The unit in which the column steps by the stated interval. A horizontal unit may be the screen's."""
    step = (column.samples[-1] - column.samples[0]) / max(len(column.samples) - 1, 1)
    units = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
    return next((unit for unit, size in units.items() if np.isclose(step * size, interval, 0.1, 0)), None)


def _encoding_notes(head: list[str], columns: list[Column]) -> list[str]:
    """A note if a name rests on the guess that the file is Western European."""
    text = "".join(head)
    guessed = set(mend_legacy(text)) - set(text) - set("µ°²³·")
    names = [column.name for column in columns if guessed & set(column.name + (column.unit or ""))]
    return [f"It is not UTF-8. If {names[0]!r} is misspelt, set `encoding`."] if names else []
