"""The settings that an instrument writes above or beside its samples."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from pumpamp.records.formats.dialect import NUMBER, to_number
from pumpamp.records.formats.labels import key_of
from pumpamp.records.formats.layout import Row
from pumpamp.records.formats.stated import Fact, is_about_time, is_quantity

_TAG = re.compile(r"\b(CH\d+|C\d|Analog|Digital|Math\w*): *", re.IGNORECASE)
_FIELD_END = re.compile(r"[\t;|]|,(?!\d)|(?<!\d),|(?<=\d) +(?=\w+ ?[=:])")
_NAME_AND_VALUE = re.compile(r"([^:=]*?[^\W\d][^:=]*?)(?: *[:=] *| +(?=[-+]?\d)|$)(.*)")


@dataclass(frozen=True)
class Preamble:
    """The settings in their order. Most have a value for each channel."""

    facts: list[Fact]
    names: list[str]
    units: list[str]
    length: float | None


def read_preamble(rows: list[Row], separator: str = ",") -> Preamble:
    """Settings written as "Key,value,...", "Key: value" or "key = value", or as a key over a value."""
    lines = [(" " if separator == " " else "\t").join(" ".join(c.split()) for c in row.cells) for row in rows]
    facts = [fact for line in lines for fact in _facts_in(_TAG.sub("\t", line))]
    for upper, lower in pairwise(rows):
        pairs = zip(upper.cells, lower.cells, strict=False)
        facts += [(name, [value]) for name, value in pairs if NUMBER.fullmatch(value) and is_about_time(name)]
    if re.search(r"\bTrigTime\b", "".join(lines)):  # LeCroy names no unit, and always means seconds.
        facts.append(("time unit", ["s"]))

    def values(pattern: str) -> list[str]:
        return [value for name, each in facts if re.fullmatch(pattern, key_of(name)) for value in each]

    tags = [tag for line in lines if key_of(line).startswith("verticalscale") for tag in _TAG.findall(line)]
    length = next(map(to_number, values("recordlength|points")), None)
    return Preamble(facts, values("source|tracename") or tags, values("(vertical|y|v)units?"), length)


def _facts_in(line: str) -> Iterator[Fact]:
    """A new setting begins at a field that assigns a value, repeats the name, or is known as a name."""
    name, values = "", list[str]()
    for field in filter(None, (each.strip().lstrip(":= ") for each in _FIELD_END.split(line))):
        match = _NAME_AND_VALUE.fullmatch(field)
        begins = not name or field == name or re.search("[:=]", field) or is_about_time(field)
        if match and begins and not is_quantity(field):
            yield name, values
            name, values = match[1], []
            field = match[2]
        values += [field] * bool(field)
    yield name, values
