"""Columns that hold numbers in another notation: time stamps, logic words and truth values."""

import re
from collections.abc import Callable

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.records.formats.dialect import NUMBER
from pumpamp.records.formats.raw import BITS, Column

Decoder = Callable[[str], float]

_STAMP = re.compile(
    r"(?<![\d:])(?:(\d+):|(?=\d+:\d\d[.,]))(\d\d?):(\d\d?)(?:[.,:](\d+))?(?: ?([AaPp])\.?[Mm])?"
)
CODED = re.compile(rf"{_STAMP.pattern}|^0[xX][0-9a-fA-F]+$")
"""A cell that is plainly a value, though not a decimal number."""
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,13}|[0-9a-f]{1,13}h?", re.IGNORECASE)
_LINES = re.compile(r"\bD\d+\W+D?\d", re.IGNORECASE)
_TRUTH = ("false", "true")


def decoder_for(cells: list[str], label: str) -> Decoder | None:
    """How to read a column that begins with these cells, unless it holds decimal numbers or text."""
    cells = list(filter(None, cells))
    for decoder, fits in ((_time_of_day, _STAMP.search), (_truth, lambda cell: cell.lower() in _TRUTH)):
        if 2 * sum(bool(fits(cell)) for cell in cells) > len(cells):
            return decoder
    words = list(filter(_HEXADECIMAL.fullmatch, cells))
    if 2 * len(words) <= len(cells):
        return None
    if _LINES.search(label) and all(re.fullmatch("([01]{8})+", word) for word in words):
        return _binary
    # Without its prefix, a word is known by its heading, or by letters among digits of a fixed width.
    logic, even = _LINES.search(label), {len(word) for word in words} in ({2}, {4})
    letters, padded = not all(map(NUMBER.fullmatch, words)), even and any(word[0] == "0" for word in words)
    marked = re.search(r"\bhex", label, re.IGNORECASE) or any(
        re.match("0x|.*h", word.lower()) for word in words
    )
    return _word if marked or (letters and padded) or (logic and (letters or padded)) else None


def decoded_column(name: str, unit: str | None, samples: Floats, decoder: Decoder | None) -> Column:
    """The column that a decoder has read. Stamps count from the first, and run on through midnight."""
    if decoder is not _time_of_day:
        return Column(name, BITS if decoder in (_word, _binary) else unit, samples)
    known = np.isfinite(samples)
    days = np.cumsum(np.diff(samples[known], prepend=0) < -43_200)
    samples[known] = np.round(samples[known] - samples[known][:1] + 86_400 * days, 9)
    return Column(name or "time", "s", samples, stamps=True)


def _time_of_day(cell: str) -> float:
    """The date is passed over: its order of day and month is unknown, and a jump in it shows in the time."""
    if not (match := _STAMP.search(cell)):
        return np.nan
    hours, minutes, seconds, fraction, half = match.groups("0")
    hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half in "Pp")
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction}")


def _word(cell: str) -> float:
    if not _HEXADECIMAL.fullmatch(cell.strip()):
        raise ValueError(cell)
    return int(cell.strip().rstrip("hH"), 16)


def _binary(cell: str) -> float:
    return int(cell, 2)


def _truth(cell: str) -> float:
    return _TRUTH.index(cell.strip().lower())
