"""How a text file separates its cells and writes its numbers."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass

from pumpamp.errors import InputError
from pumpamp.records.read_settings import ReadSettings

NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+−]?[0-9]+)?")
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_ONE_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_WORD_AND_UNIT = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')
_PADDING = " \t\n\xa0\ufeff\x1a"


@dataclass(frozen=True)
class Dialect:
    """The separator " " stands for any run of blanks."""

    separator: str
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """A line's cells, without quotes or padding."""
        if self.separator == " ":
            return _split_at_blanks(line.strip(_PADDING))
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip(_PADDING) for cell in cells]

    def number(self, cell: str) -> float | None:
        """A cell's value, or None if it is not a number with this decimal mark."""
        other_mark = "," if self.decimal == "." else "."
        return None if other_mark in cell else to_number(cell)


def to_number(cell: str) -> float | None:
    """A cell's value, with either decimal mark."""
    return float(cell.replace(",", ".").replace("−", "-")) if NUMBER.fullmatch(cell) else None


def find_separator(lines: list[str]) -> str:
    """The separator that cuts the last of these lines most cleanly into numbers."""
    sample = [line for line in lines if line.strip()][-30:]
    if all(map(_ONE_NUMBER.fullmatch, sample[-10:])) and re.search(r"(?m)^-0,|,0\d", "".join(sample)):
        return "\t"  # One column with decimal commas: no whole number is written as -0 or 05.

    def score(separator: str) -> float:
        cut = [line for line in sample if separator in line and not (separator == " " and "\t" in line)]
        rows = [row for row in map(Dialect(separator).split, cut) if any(map(NUMBER.fullmatch, row))]
        cells = [cell for row in rows for cell in row if cell]
        return sum(bool(NUMBER.fullmatch(cell)) for cell in cells) ** 2 / max(len(cells), 1)

    return max("\t;|, ", key=score)


def find_decimal(cells: Iterable[tuple[int, str]], separator: str, settings: ReadSettings) -> str:
    """The decimal mark of these cells, each given with its line."""
    if settings.decimal:
        return settings.decimal
    numbers = [(line, cell) for line, cell in cells if NUMBER.fullmatch(cell)]
    mark = max(".,", key=lambda mark: sum(mark in cell for _, cell in numbers))
    marked = [(line, cell) for line, cell in numbers if mark in cell]
    may_group = mark == "," or separator == ";"
    if marked and may_group and all(GROUPED.fullmatch(cell) for _, cell in marked):
        line, cell = marked[0]
        raise InputError(
            f"In line {line}, the {mark!r} of {cell} may mark decimals or thousands. "
            f'Set `decimal` to "{mark}", or save the file without thousands marks.'
        )
    return mark


def _split_at_blanks(line: str) -> list[str]:
    line = re.sub(r"^[#%]\s+", "", line)  # how NumPy and MATLAB mark the headings
    if not NUMBER.match(line) and "  " in line:  # aligned headings, which may hold single blanks
        return [cell.strip('"') for cell in re.split(r"\s{2,}", line)]
    return [cell.strip('"') for cell in _WORD_AND_UNIT.findall(line)]
