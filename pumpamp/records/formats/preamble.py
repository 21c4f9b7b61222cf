"""The settings that a scope writes above or beside its samples."""

import re
from dataclasses import dataclass, field

from pumpamp.records.formats.dialect import to_number
from pumpamp.records.formats.labels import seconds_per
from pumpamp.records.formats.layout import Row, key_of
from pumpamp.records.formats.raw import Even

_TAGGED = re.compile(r"(\w+): *([^\s:]*)")


@dataclass(frozen=True)
class Preamble:
    """Each setting's values, usually one for each channel."""

    values: dict[str, list[str]] = field(default_factory=dict)
    tags: list[str] = field(default_factory=list)
    """The channels that Siglent's values name, as in "CH1:0.50"."""

    def get(self, *keys: str) -> list[str]:
        """The values of the first of these settings that is there."""
        return next((self.values[key] for key in keys if self.values.get(key)), [])

    def number(self, *keys: str) -> float | None:
        """The first value of a setting, if it is a number."""
        return next(map(to_number, self.get(*keys)), None)

    @property
    def time_unit(self) -> str | None:
        """The horizontal unit, if it is one of time."""
        return next(filter(seconds_per, self.get("horizontalunits", "horizontalunit", "xunits")), None)

    @property
    def units(self) -> list[str]:
        """The vertical units."""
        return self.get("verticalunits", "verticalunit", "yunits")

    @property
    def clock(self) -> Even | None:
        """The stated start and interval, which scopes give in seconds."""
        if self.get("horizontalunits", "xunits") and not self.time_unit:
            return None
        interval = self.number("sampleinterval", "xinc", "tinc", "increment")
        return Even(self.number("xorg", "t0", "start") or 0.0, interval) if interval else None


def read_preamble(rows: list[Row]) -> Preamble:
    """Collect settings written as "Key,value,...", as "Key: value" or as "key = value"."""
    preamble = Preamble()
    for row in rows:
        for cell in row.cells:
            if match := re.fullmatch(r"(t0|tInc) *= *(\S+)", cell, re.IGNORECASE):
                preamble.values[match[1].casefold()] = [match[2]]
        name, _, inline = row.cells[0].partition(":")
        key = key_of(name)
        cells = [cell for cell in (inline.strip(), *row.cells[1:]) if cell and key_of(cell) != key]
        tagged = [pair for cell in cells for pair in _TAGGED.findall(cell)]
        preamble.values.setdefault(key, [value for _, value in tagged] or cells)
        if key == "verticalscale":
            preamble.tags[:] = [tag for tag, _ in tagged]
    _add_rigol_clock(rows, preamble)
    return preamble


def _add_rigol_clock(rows: list[Row], preamble: Preamble) -> None:
    """Rigol heads two columns Start and Increment, and puts their values in the row of units."""
    if len(rows) >= 2:
        for index, cell in enumerate(rows[-2].cells):
            if key_of(cell) in ("start", "increment"):
                preamble.values[key_of(cell)] = [rows[-1].at(index)]
