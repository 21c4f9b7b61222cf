"""A table of plain text, which the console, the report and the dashboard each lay out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

NONE = "-"


@dataclass(frozen=True)
class Section:
    """A table with a title, and the sentences that go under it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    verbatim: bool = False
    """The rows are lines of a file, to be copied."""

    def without_empty_columns(self) -> Self:
        used = [index for index in range(len(self.header)) if any(row[index] != NONE for row in self.rows)]
        header, *rows = ([row[index] for index in used] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows)
