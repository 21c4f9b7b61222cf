"""The rows of numbers in a text file.

A file of plain numbers goes to pandas whole. Any other comes in blocks of whole lines: pandas parses a clean
block, and the rest are gone through cell by cell, which is slow but finds the line at fault.
"""

import io
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.files.text import mend_legacy
from pumpamp.records.formats.codes import Decoder
from pumpamp.records.formats.dialect import Dialect
from pumpamp.records.formats.raw import check_size

_THREADS = min(6, os.cpu_count() or 1)
_LARGEST_WHOLE_FILE = 1_000_000_000
"""In bytes. Read whole, a table briefly takes nearly three times its size; in blocks, hardly more."""


class Block(NamedTuple):
    """Whole lines of a file."""

    first_line: int
    text: str


@dataclass(frozen=True)
class Grid:
    """Which cells of a row to read. Cells are counted from 0."""

    dialect: Dialect
    numeric: tuple[int, ...]
    ignored: tuple[int, ...]
    """Cells that may hold anything. The rest must be empty."""
    width: int
    lenient: bool = False
    """Whether text in place of a number counts as an empty cell."""
    decoders: Mapping[int, Decoder] = field(default_factory=dict)
    """For those of the numeric cells that are not written as decimal numbers."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The numeric columns, with NaN for an empty cell and without the empty rows."""

    columns: list[Floats]
    lines: list[Sequence[int]]
    """For each block, the line of each row."""

    def where(self, index: int) -> str:
        """The line of a row."""
        return f"line {next(islice(chain.from_iterable(self.lines), index, None))}"


def read_whole(path: Path, first_line: int, grid: Grid) -> Cells | None:
    """The table of a UTF-8 file in one call of pandas. None unless it is all plain numbers."""
    plain = grid.numeric == tuple(range(grid.width)) and grid.dialect.decimal == "." and not grid.decoders
    if not plain or path.stat().st_size > _LARGEST_WHOLE_FILE:
        return None
    with path.open("rb") as file:
        for piece in iter(partial(file.read, 100_000), b""):
            if b"\0" in piece or b'"' in piece:
                return None
    if not piece.endswith(b"\n"):  # it may be cut short
        return None
    try:
        frame = pd.read_csv(
            path.resolve(),
            sep=_pattern(grid.dialect),
            skiprows=first_line - 1,
            header=None,
            dtype=float,
            na_filter=False,
            skip_blank_lines=False,
            compression=None,
        )
    except ValueError:
        return None
    if frame.shape[1] != grid.width:
        return None
    check_size(grid.width, frame.size)
    columns = [frame[cell].to_numpy() for cell in grid.numeric]
    for column in columns:
        column.flags.writeable = True  # the frame is ours, and goes no further
    return Cells(columns, [range(first_line, first_line + len(frame))])


def read_cells(blocks: Iterable[Block], grid: Grid, expected_rows: int = 0) -> Cells:
    """Parse the blocks into columns. Memory for `expected_rows` is set aside at once."""
    columns = [np.empty(expected_rows) for _ in grid.numeric]
    lines, rows = [], 0
    for values, numbers in _parse_all(blocks, grid):
        end = rows + len(numbers)
        check_size(len(columns), end * len(columns))
        for column, part in zip(columns, values, strict=True):
            if end > len(column):
                column.resize(end + end // 4, refcheck=False)
            column[rows:end] = part
        lines.append(numbers)
        rows = end
    for column in columns:
        column.resize(rows, refcheck=False)
    return Cells(columns, lines)


_Parsed = tuple[list[Floats], Sequence[int]]


def _parse_all(blocks: Iterable[Block], grid: Grid) -> Iterator[_Parsed]:
    """Parse in order, on several threads, holding only a few blocks at a time."""
    pending: deque[Future[_Parsed]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for block in blocks:
            pending.append(pool.submit(_parse, block, grid))
            if len(pending) > _THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _parse(block: Block, grid: Grid) -> _Parsed:
    return _parse_clean(block, grid) or _parse_by_cell(block, grid)


def _parse_clean(block: Block, grid: Grid) -> _Parsed | None:
    text, dialect, words = block.text, grid.dialect, {*grid.ignored, *grid.decoders}
    # pandas would pass over a NUL, a first row that is too long, and a decimal point among decimal commas.
    if "\0" in text or len(dialect.split(text[: text.find("\n")])) > grid.width:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode("ascii", "replace")),
            sep=_pattern(dialect),
            decimal=dialect.decimal,
            names=range(grid.width),
            dtype={cell: object if cell in words else float for cell in range(grid.width)},
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            low_memory=False,
        )
        values = [_decoded(frame[cell], grid.decoders.get(cell)) for cell in grid.numeric]
    except ValueError:
        return None
    stray = set(range(grid.width)) - {*grid.numeric, *grid.ignored}
    if any(frame[cell].notna().any() for cell in stray) or ('"' in text and len(frame) != text.count("\n")):
        return None
    if dialect.decimal == "," and text.count(".") > sum("".join(frame[c].dropna()).count(".") for c in words):
        return None
    lines = range(block.first_line, block.first_line + len(frame))
    if not np.isnan(values[0]).any():
        return values, lines
    filled = ~np.isnan(values).all(axis=0)
    return [column[filled] for column in values], (block.first_line + np.flatnonzero(filled)).data


def _decoded(cells: pd.Series, decoder: Decoder | None) -> Floats:
    values: Floats = (cells.map(decoder, na_action="ignore") if decoder else cells).to_numpy(float)
    return values


def _pattern(dialect: Dialect) -> str:
    return r"\s+" if dialect.separator == " " else dialect.separator


def _parse_by_cell(block: Block, grid: Grid) -> _Parsed:
    rows, lines = [], []
    known = {*grid.numeric, *grid.ignored}
    for line, text in enumerate(block.text.split("\n"), block.first_line):
        cells = dict(enumerate(grid.dialect.split(text)))
        if stray := [index for index, cell in cells.items() if cell and index not in known]:
            raise InputError(
                f"Line {line} has {_shown(cells[stray[0]])} in column {stray[0] + 1}, "
                "where the other rows have nothing."
            )
        if any(cells.get(index) for index in grid.numeric):
            rows.append([_value(cells.get(index, ""), line, index, grid) for index in grid.numeric])
            lines.append(line)
    return list(np.array(rows, float).reshape(len(rows), len(grid.numeric)).T), lines


def _value(cell: str, line: int, index: int, grid: Grid) -> float:
    with suppress(ValueError):
        if cell and (value := grid.decoders.get(index, grid.dialect.number)(cell)) is not None:
            return value
    if not cell or grid.lenient:
        return np.nan
    form = f" with {grid.dialect.decimal!r} as `decimal` mark, and no unit or thousands mark"
    form *= index not in grid.decoders and any(map(str.isdigit, cell[:2]))
    raise InputError(f"Line {line} has {_shown(cell)} in column {index + 1}, which is not a number{form}.")


def _shown(cell: str) -> str:
    return repr(mend_legacy(cell[:40]))
