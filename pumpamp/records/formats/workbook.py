"""Excel's .xlsx workbooks. A sheet is written out as text, so it is read by the same rules as a CSV file."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import openpyxl

from pumpamp.errors import InputError
from pumpamp.records.formats.delimited import read_table
from pumpamp.records.formats.dialect import NUMBER
from pumpamp.records.formats.raw import Raw, check_size, check_unpacked, library_errors, pick
from pumpamp.records.read_settings import ReadSettings

MAX_UNPACKED = 1_000_000_000
_MAX_HELD = 100_000_000
"""Bytes of the parts that openpyxl holds in memory, such as texts and styles. Sheets are streamed."""
_MAX_ROWS = 1_048_576
_TABLE_ROWS = 20


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read the sheet that `settings.group` names, or the only one that holds a table of numbers."""
    text = io.TextIOWrapper(io.BytesIO(), "utf-8", "replace", newline="\n")
    with path.open("rb") as file, library_errors("workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of charts and styles that it does not keep
        _check_size(ZipFile(file))
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            sheets = book.worksheets if settings.group else _with_tables(book.worksheets)
            sheet = pick([(sheet.title, sheet) for sheet in sheets], settings.group, "group")
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in _rows(sheet, settings.decimal or "."):
                writer.writerow(row)
                check_unpacked(text.buffer.tell(), MAX_UNPACKED)
    size = text.seek(0, io.SEEK_END)
    text.seek(0)
    raw = read_table(text, size, settings.model_copy(update={"separator": "\t"}))
    raw.format = "workbook"
    return raw


def _check_size(archive: ZipFile) -> None:
    parts = [part for part in archive.infolist() if "/media/" not in part.filename]
    check_unpacked(sum(part.file_size for part in parts), MAX_UNPACKED)
    check_unpacked(sum(part.file_size for part in parts if "/worksheets/" not in part.filename), _MAX_HELD)


def _with_tables(sheets: list[Any]) -> list[Any]:
    """A sheet of notes has a few numbers too, so those with a few count only if none has more."""
    counts = [sum(any(map(NUMBER.fullmatch, row)) for row in islice(_rows(s, "."), 400)) for s in sheets]
    enough = min(_TABLE_ROWS, max(counts, default=0))
    return [sheet for sheet, count in zip(sheets, counts, strict=True) if count >= enough][
        : None if enough else 1
    ]


def _rows(sheet: Any, decimal: str) -> Iterator[list[str]]:
    """Every row from the first on, so that a line's number is its row's."""
    sheet.reset_dimensions()  # Some programs state too few rows.
    width = values = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MAX_ROWS:
            raise InputError(f"Its sheet {sheet.title!r} goes beyond the limit of {_MAX_ROWS:,} rows.")
        cells = [_as_text(value, decimal) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        width, values = max(width, len(cells)), values + len(row)
        check_size(width, values)
        yield cells + [""] * (width - len(cells)) if cells else []


def _as_text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return f"{value!r}".replace(".", decimal)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).replace("\t", " ").splitlines())
