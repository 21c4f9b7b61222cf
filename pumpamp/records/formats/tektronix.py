"""The Tektronix layout with no headings: for each channel, three columns of settings, time and value."""

from pumpamp.records.formats.headings import Heading
from pumpamp.records.formats.labels import key_of
from pumpamp.records.formats.layout import Layout, Row
from pumpamp.records.formats.preamble import Preamble, read_preamble


def settings_beside(rows: list[Row]) -> tuple[Layout, dict[int, Heading], Preamble] | None:
    """The table, its headings and its settings, or None if the file is not laid out this way."""
    for start, row in enumerate(rows):
        if blocks := [index for index in range(len(row.cells) - 4) if _begins_block(row, index)]:
            return _describe(rows[:start], rows[start:], blocks)
    return None


def _begins_block(row: Row, index: int) -> bool:
    """Where the settings stand above the table, this row goes on with more lengths or with none."""
    if key_of(row.cells[index]) != "recordlength" or key_of(row.cells[index + 3]) == "recordlength":
        return False
    numbers = row.numbers()
    return index + 2 not in numbers and (index + 3 in numbers or index + 4 in numbers)


def _describe(
    above: list[Row], table: list[Row], blocks: list[int]
) -> tuple[Layout, dict[int, Heading], Preamble]:
    headings = {}
    for block in blocks:
        preamble = read_preamble([Row(row.line, row.cells[block : block + 3] or [""]) for row in table[:50]])
        headings[block + 3] = Heading("time")
        headings[block + 4] = Heading("".join(preamble.names[:1]), "".join(preamble.units[:1]) or None)
    text = tuple(cell for cell in range(max(len(row.cells) for row in table)) if cell not in headings)
    return Layout(above, table, tuple(headings), text, beside=True), headings, preamble
