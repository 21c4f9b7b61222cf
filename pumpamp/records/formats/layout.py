"""Where the table of numbers lies in a text file, judged from the file's first lines."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from pumpamp.errors import InputError
from pumpamp.records.formats.codes import CODED
from pumpamp.records.formats.dialect import NUMBER
from pumpamp.records.formats.labels import is_time_name, key_of, split_label
from pumpamp.records.formats.stated import is_about_time, is_quantity

_KEYS = re.compile(
    r"(horizontal|vertical|sample|sampling|probe|record|trigger|waveform)"
    r"(units?|scale|offset|position|delay|interval|period|rate|atten(uation)?|length|point|time|type)|"
    r"[xy](inc|org|units?)|(model|serial)(number)?|(firmware|software)version|labels?|points|zeroindex"
)
_ASSIGNED = re.compile(r"[^=(\[]+=|[^\d:]+:(?!\S*:)")
_SPOILT_NUMBER = re.compile(rf"\(?([-+−]?(\d{{1,3}}[.,'\s](?=\d{{3}}\b))+)?{NUMBER.pattern} ?[^\W\d]*[-)%]?")
_NO_VALUE = re.compile(
    r"|n/?a|nan|null|none|[-+]?(inf|infinity|∞)|#.*[!?]|#n/a|-+|.*\d[.,．]\d+[-)]?|\(\d+\)|\d+-|[0-9a-f]{2}",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """A line that is not empty."""

    line: int
    cells: list[str]

    def at(self, index: int) -> str:
        """A cell, or "" beyond the end of the row."""
        return self.cells[index] if index < len(self.cells) else ""

    def numbers(self) -> tuple[int, ...]:
        """The cells that hold a number."""
        return tuple(index for index, cell in enumerate(self.cells) if NUMBER.fullmatch(cell))

    def is_setting(self) -> bool:
        """Whether the row begins with a name and its value, or with a name that only settings have."""
        first, second, *_ = *filter(None, self.cells), "", ""
        if _KEYS.fullmatch(key_of(first)):
            return True
        if not (_ASSIGNED.match(first) or (is_quantity(second) and is_about_time(first))):
            return False
        return not any(unit and is_time_name(name) for name, unit in map(split_label, self.cells[1:]))


@dataclass(frozen=True)
class Layout:
    """The rows above the table, its first rows, and what its columns hold."""

    above: list[Row]
    table: list[Row]
    numeric: tuple[int, ...]
    text: tuple[int, ...]
    beside: bool = False
    """Whether the columns of text hold settings."""


class _Shape(NamedTuple):
    """Which cells of the table's rows hold numbers, and which hold time stamps or logic words."""

    numbers: tuple[int, ...]
    coded: tuple[int, ...]

    def fits(self, row: Row) -> bool:
        """Whether a row has all of them."""
        full = all(NUMBER.fullmatch(row.at(index)) for index in self.numbers)
        return full and all(CODED.search(row.at(index)) for index in self.coded) and not row.is_setting()

    def may_fit(self, row: Row) -> bool:
        """Whether a row belongs to the table, even if with bad cells. "x-axis,1,2" is a heading."""
        cells = [row.at(index) for index in (*self.numbers, *self.coded)]
        numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
        valued = any(CODED.search(row.at(index)) for index in self.coded)
        if row.is_setting() or not any(cells):
            return False
        if any(cell not in numbers and not _NO_VALUE.fullmatch(cell) for cell in cells):
            return valued or any(not re.fullmatch(r"[0-9]{1,2}", number) for number in numbers)
        return len(row.cells) > self.numbers[-1] and (bool(numbers) or len(cells) == 1)


def find_layout(rows: list[Row]) -> Layout:
    """Tell the table from the titles, settings and headings above it."""
    shape = _usual_shape(rows)
    start = _table_start(rows, shape)
    table = rows[start:]
    numeric, text = [], []
    for index in range(max(len(row.cells) for row in table)):
        cells = [cell for row in table if (cell := row.at(index))]
        if index in shape.numbers or 2 * sum(bool(_SPOILT_NUMBER.fullmatch(cell)) for cell in cells) > len(
            cells
        ):
            numeric.append(index)
        elif cells:
            text.append(index)
    return Layout(rows[:start], table, tuple(numeric), tuple(text))


def _usual_shape(rows: list[Row]) -> _Shape:
    """Which cells hold numbers in most rows. Rows that begin with a word count only if all do."""
    shapes = [(row, shape) for row in rows[-100:] if (shape := row.numbers()) and not row.is_setting()]
    if not shapes:
        raise InputError("It has no rows of numbers, so it is not a recording, or its export failed.")
    plain = [shape for row, shape in shapes if not any(row.cells[: shape[0]])]
    counts = Counter(plain or [shape for _, shape in shapes])
    numbers = max(counts, key=lambda shape: (counts[shape], len(shape)))
    usual = [row for row, shape in shapes if shape == numbers]
    cells = enumerate(usual[len(usual) // 2].cells)
    return _Shape(numbers, tuple(index for index, cell in cells if CODED.search(cell)))


def _table_start(rows: list[Row], shape: _Shape) -> int:
    """The first full row that is not a lone number among the titles, or a spoilt one just above it."""
    full = [index for index, row in enumerate(rows) if shape.fits(row)]
    # Where a table leaves its first column empty, the rows with a key in it are settings.
    unkeyed = next((index for index in full if not rows[index].cells[0]), 0)
    if sum(not shape.may_fit(row) for row in rows[:unkeyed]) > 3 and not any(
        r.cells[0] for r in rows[unkeyed:]
    ):
        return unkeyed
    start = next((i for i in full if all(map(shape.may_fit, rows[i + 1 : i + 3]))), full[0])
    while start and shape.may_fit(rows[start - 1]):
        start -= 1
    return start
