"""What a file says about its time apart from its columns: in a header, a scalar or an attribute."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pumpamp.records.formats.dialect import GROUPED, NUMBER, to_number
from pumpamp.records.formats.labels import TIME_UNIT, key_of, seconds_per
from pumpamp.records.formats.raw import Even, Stated

Fact = tuple[str, Sequence[str]]
"""A setting's name and its values, as the file spells them."""

_RATE_UNIT = re.compile(r"([kmg]?)(?:hz|hertz|sps|(?:s|sa|samples?|scans|1)(?:per)?s(?:ec(?:ond)?)?)?")
_QUANTITY = re.compile(rf"({NUMBER.pattern}) ?[(\[]?([^\d\s.,()\[\]][^()\[\]]*)?[)\]]?")
_IN_SECONDS = "sampleinterval|xinc|tinc|tinterval|increment|wfincrement|xincrement"
"""Names that instruments give an interval which they always write in seconds."""
_INTERVAL = re.compile(
    rf"(?:{_IN_SECONDS}|dt|delta[tx]|xdelta|time(?:step|increment)|(?:h|time)resolution|(?:time)?interval|"
    rf"sampl(?:e|ing)(?:interval|period)|abtast(?:intervall|zeit))(?:in)?(?P<unit>{TIME_UNIT})?"
)
_RATE = re.compile(
    r"(?:fs|sr|fsamp(?:le)?|s(?:amp(?:le|ling)?)?(?:rate|freq|frequency)|(?:scan|acquisition)?rate|"
    rf"abtast(?:rate|frequenz)|samplespersec(?:ond)?|sampledat)(?:in)?(?P<unit>{_RATE_UNIT.pattern})"
)
_STARTS = ("xorg", "xorigin", "t0", "tstart", "hoffset", "wfstartoffset", "start")
_TIME_UNIT_KEY = re.compile(r"(horizontal|x|h|time)units?")


@dataclass(frozen=True)
class _Pace:
    seconds: float
    source: str
    doubt: str = ""


class _Quantity(NamedTuple):
    number: float
    unit: str


def is_about_time(name: str) -> bool:
    """Whether a setting of this name gives the start, the interval or the rate."""
    key = key_of(name)
    return key in _STARTS or bool(_INTERVAL.fullmatch(key) or _RATE.fullmatch(key))


def is_quantity(text: str) -> bool:
    """Whether this is a number, with or without a unit."""
    return bool(_QUANTITY.fullmatch(text))


def read_stated(facts: Iterable[Fact], decimal: str = ".", time_unit: str | None = None) -> Stated:
    """The clock in these settings. An interval outranks a rate, which may be that before decimation.

    Nothing is taken from settings that contradict each other, or from a number such as 25,600 whose mark is
    not the table's `decimal` one. `time_unit` is that of an interval which has none.
    """
    facts = [(name, values) for name, values in facts if values]
    axis = next((values[0] for name, values in facts if _TIME_UNIT_KEY.fullmatch(key_of(name))), None)
    if axis and not seconds_per(axis):
        return Stated(doubts=(f"Its horizontal unit is {axis!r}.",))
    intervals = list(_intervals(facts, decimal, time_unit or axis))
    rates = list(_rates(facts, decimal))
    paces = [pace for pace in intervals if not pace.doubt] or rates or intervals
    if not paces:
        return Stated(unit=axis)
    if not all(
        0 < p.seconds < math.inf and math.isclose(p.seconds, paces[0].seconds, rel_tol=1e-3) for p in paces
    ):
        sources = " and ".join(dict.fromkeys(pace.source for pace in paces))
        return Stated(unit=axis, doubts=(f"It says {sources}, which gives no one clear rate.",))
    pace, start = paces[0], _start(facts, decimal)
    others = [rate.source for rate in rates if not math.isclose(rate.seconds, pace.seconds, rel_tol=0.01)]
    pace = pace if others or not rates else rates[0]  # An interval is more often rounded than a rate.
    doubts = [pace.doubt, *(f"It says {pace.source}, which was used, but also {o}." for o in others[:1])]
    return Stated(Even(start or 0.0, pace.seconds), start is not None, axis, tuple(filter(None, doubts)))


def _intervals(facts: list[Fact], decimal: str, time_unit: str | None) -> Iterator[_Pace]:
    for name, values in facts:
        if match := _INTERVAL.fullmatch(key_of(name)):
            source = _shown(name, values)
            implied = match["unit"] or ("s" if re.fullmatch(_IN_SECONDS, match[0]) else time_unit)
            for number, unit in _quantities(values, decimal):
                if not (unit or implied):
                    yield _Pace(number, source, f"{source} was taken as seconds. If not, set `time_unit`.")
                elif seconds := seconds_per(unit or implied):
                    yield _Pace(number * seconds, source)


def _rates(facts: list[Fact], decimal: str) -> Iterator[_Pace]:
    for name, values in facts:
        if match := _RATE.fullmatch(key_of(name)):
            for number, unit in _quantities(values, decimal):
                if known := _RATE_UNIT.fullmatch(key_of(unit) or match["unit"]):
                    hertz = number * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[known[1]]
                    source, vague = _shown(name, values), match[0] == "rate" and not unit
                    doubt = f"{source} was taken as the sample rate in Hz." if vague else ""
                    yield _Pace(1 / hertz if hertz else math.nan, source, doubt)


def _start(facts: list[Fact], decimal: str) -> float | None:
    named = {key_of(name): values for name, values in facts}
    for key in _STARTS:
        for number, unit in _quantities(named.get(key, ()), decimal):
            if math.isfinite(number) and (seconds := seconds_per(unit or "s")):
                return number * seconds
    return None


def _quantities(values: Sequence[str], decimal: str) -> Iterator[_Quantity]:
    """The numbers that a setting begins with, one for each channel. An unclear one is NaN."""
    for value, after in zip(values, [*values[1:], ""], strict=False):
        match = _QUANTITY.fullmatch(value)
        if not match:
            return
        number = math.nan if GROUPED.fullmatch(match[1]) and decimal not in value else to_number(match[1])
        beside = after if seconds_per(after.strip("()[]")) or _RATE_UNIT.fullmatch(key_of(after)) else ""
        yield _Quantity(number or 0.0, (match[2] or beside).strip("()[] "))


def _shown(name: str, values: Sequence[str]) -> str:
    return repr(f"{name.strip('#% ')} = {', '.join(values)}"[:60])
