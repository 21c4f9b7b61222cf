"""Where the table of numbers lies in a text file, judged from the file's first lines."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from pumpamp.errors import InputError
from pumpamp.records.formats.dialect import NUMBER

_KEYS = re.compile(
    r"(horizontal|vertical|sample|sampling|probe|record|trigger|waveform)"
    r"(units?|scale|offset|position|delay|interval|period|rate|atten(uation)?|length|point|time|type)|"
    r"[xy](inc|org|units?)|(model|serial)(number)?|(firmware|software)version|labels?|points|zeroindex"
)
_SPOILT_NUMBER = re.compile(rf"\(?{NUMBER.pattern} ?[^\W\d]*[-)%]?")
_NO_VALUE = re.compile(
    r"|n/?a|nan|null|none|[-+]?(inf|infinity|∞)|#.*[!?]|#n/a|-+|.*\d[.,]\d+", re.IGNORECASE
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
        """Whether the row begins with the name of one of an instrument's settings."""
        return bool(re.match(r"[^\d:]+:", self.cells[0]) or _KEYS.fullmatch(key_of(self.cells[0])))


@dataclass(frozen=True)
class Layout:
    """The rows above the table, its first rows, and what its columns hold."""

    above: list[Row]
    table: list[Row]
    numeric: tuple[int, ...]
    text: tuple[int, ...]


def key_of(cell: str) -> str:
    """A setting's name without case, blanks or punctuation."""
    return re.sub(r"[^a-z0-9]", "", cell.casefold())


def find_layout(rows: list[Row]) -> Layout:
    """Tell the table from the titles, settings and headings above it."""
    shape = _usual_shape(rows)
    start = _first_run(rows, shape)
    while start and _is_spoilt_data(rows[start - 1], shape):
        start -= 1
    table = rows[start:]
    numeric, text = [], []
    for index in range(max(len(row.cells) for row in table)):
        cells = [cell for row in table if (cell := row.at(index))]
        if index in shape or 2 * sum(bool(_SPOILT_NUMBER.fullmatch(cell)) for cell in cells) > len(cells):
            numeric.append(index)
        elif cells:
            text.append(index)
    return Layout(rows[:start], table, tuple(numeric), tuple(text))


def _usual_shape(rows: list[Row]) -> tuple[int, ...]:
    """Which cells hold numbers in most rows. Rows that begin with a word count only if all do."""
    shapes = [(row, shape) for row in rows[-100:] if (shape := row.numbers()) and not row.is_setting()]
    if not shapes:
        raise InputError("It has no rows of numbers, so it is not a recording, or its export failed.")
    plain = [shape for row, shape in shapes if not any(row.cells[: shape[0]])]
    counts = Counter(plain or [shape for _, shape in shapes])
    return max(counts, key=lambda shape: (counts[shape], len(shape)))


def _first_run(rows: list[Row], shape: tuple[int, ...]) -> int:
    """The first full row that is not a lone number among the titles."""
    full = [index for index, row in enumerate(rows) if _is_full(row, shape)]
    for index in full:
        if all(_is_spoilt_data(row, shape) for row in rows[index + 1 : index + 3]):
            return index
    return full[0]


def _is_full(row: Row, shape: tuple[int, ...]) -> bool:
    return all(NUMBER.fullmatch(row.at(index)) for index in shape) and not row.is_setting()


def _is_spoilt_data(row: Row, shape: tuple[int, ...]) -> bool:
    """Whether a row belongs to the table, even if with bad cells. "x-axis,1,2" is a heading."""
    cells = [row.at(index) for index in shape]
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    words = [cell for cell in cells if cell not in numbers and not _NO_VALUE.fullmatch(cell)]
    if row.is_setting() or not any(cells):
        return False
    if words:
        return any(not re.fullmatch(r"[0-9]{1,2}", number) for number in numbers)
    return len(row.cells) > shape[-1] and (bool(numbers) or len(shape) == 1)
