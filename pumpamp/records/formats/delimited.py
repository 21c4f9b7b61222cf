"""CSV and other tables in text, as scopes export them and spreadsheets save them again."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from pumpamp.errors import InputError
from pumpamp.files.text import mend_legacy, open_text
from pumpamp.records.formats.cells import Block, Grid, read_cells, read_whole
from pumpamp.records.formats.codes import decoded_column, decoder_for
from pumpamp.records.formats.dialect import NUMBER, Dialect, find_decimal, find_separator
from pumpamp.records.formats.headings import Heading, complete, read_headings
from pumpamp.records.formats.layout import Layout, Row, find_layout
from pumpamp.records.formats.preamble import Preamble, read_preamble
from pumpamp.records.formats.raw import Column, Raw, check_size
from pumpamp.records.formats.stated import read_stated
from pumpamp.records.formats.tektronix import settings_beside
from pumpamp.records.read_settings import ReadSettings

_QUOTED = re.compile(r'(?<![^\n,;\t|])"[^"\n]*(?:\n[^"\n]*){0,3}"(?![^\n,;\t|])')
_HEAD_LINES = 400
_LONGEST_LINE = 100_000
_BLOCK_CHARACTERS = 2_000_000


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read a text file."""
    with open_text(path, settings.encoding) as file:
        return read_table(file, path.stat().st_size, settings, path if "utf-8" in file.encoding else None)


def read_table(file: TextIO, size: int, settings: ReadSettings, utf8_path: Path | None = None) -> Raw:
    """Work out the layout from the first lines, then parse the table. `size` is in bytes."""
    head = _read_head(file)
    separator = settings.separator or find_separator(head)
    layout, headings, preamble = _describe(head, separator, settings)
    grid = _grid(layout, headings, separator, settings)
    first_line = layout.table[0].line
    sample = head[first_line - 1 :]
    rows = size * len(sample) // len("".join(sample).encode(file.encoding, "replace"))
    check_size(len(grid.numeric), rows * len(grid.numeric))
    cells = read_whole(utf8_path, first_line, grid) if utf8_path else None
    cells = cells or read_cells(_blocks(file, head, first_line, layout, grid), grid, rows + rows // 10)
    columns = [
        decoded_column(headings[cell].name, headings[cell].unit, samples, grid.decoders.get(cell))
        for cell, samples in zip(grid.numeric, cells.columns, strict=True)
    ]
    notes = [
        f"Column {h.name!r} holds text and was left out." for i, h in headings.items() if i in grid.ignored
    ]
    notes += _encoding_notes(head, columns) + length_notes(preamble.length, columns)
    stated = read_stated(preamble.facts, grid.dialect.decimal, settings.time_unit)
    return Raw("text", columns, cells.where, notes, stated)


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
    rows = [Row(line, Dialect(separator).split(mend_legacy(text))) for line, text in _unwrapped(head)]
    rows = [row for row in rows if any(row.cells)]
    check_size(len(rows[-1].numbers()) if rows else 0, 0)
    if described := settings_beside(rows):
        return described
    layout = find_layout(rows)
    headings, preamble = read_headings(layout), read_preamble(layout.above, separator)
    if not settings.columns:
        _check_widths(layout, headings)
    width = max(len(row.cells) for row in layout.table)
    headings = {cell: heading for cell, heading in headings.items() if cell < width}
    complete([headings[cell] for cell in layout.numeric], preamble)
    return layout, headings, preamble


def _unwrapped(head: list[str]) -> Iterator[tuple[int, str]]:
    """The lines with their numbers. A quoted heading that a spreadsheet broke into lines is one again."""
    text, line = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), "".join(head)), 1
    for each in text.split("\n"):
        yield line, each.replace("\r", " ")
        line += 1 + each.count("\r")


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
    width = max(len(row.cells) for row in layout.table)
    labels = {cell: f"{heading.name} {heading.unit}" for cell, heading in headings.items()}
    found = {c: decoder_for([row.at(c) for row in layout.table], labels.get(c, "")) for c in range(width)}
    decoders = {
        cell: each for cell, each in found.items() if each and (cell in headings or not layout.beside)
    }
    headings |= {cell: Heading() for cell in decoders if cell not in headings}
    text = tuple(cell for cell in layout.text if cell not in decoders)
    numeric = tuple(sorted(cell for cell in headings if cell not in text))
    cells = ((row.line, row.at(cell)) for row in layout.table for cell in numeric)
    dialect = Dialect(separator, find_decimal(cells, separator, settings))
    return Grid(dialect, numeric, text, max(numeric[-1] + 1, width), bool(settings.keep), decoders)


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


def _encoding_notes(head: list[str], columns: list[Column]) -> list[str]:
    """A note if a name rests on the guess that the file is Western European."""
    text = "".join(head)
    guessed = set(mend_legacy(text)) - set(text) - set("µ°²³·")
    names = [column.name for column in columns if guessed & set(column.name + (column.unit or ""))]
    return [f"It is not UTF-8. If {names[0]!r} is misspelt, set `encoding`."] if names else []
