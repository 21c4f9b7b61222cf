"""Names and units as the head of a column spells them."""

import re

_SECONDS = {
    "s|secs?|seconds?|sek|sekunden?": 1.0,
    "ms|msec|milliseconds?": 1e-3,
    "[uµμ]s|[uµμ]sec|microseconds?": 1e-6,
    "ns|nsec|nanoseconds?": 1e-9,
    "ps|picoseconds?": 1e-12,
    "min|minutes?": 60.0,
    "h|hours?": 3600.0,
}
TIME_UNIT = "|".join(_SECONDS)
_TIME_WORD = (
    r"(?:elapsed|relative|rel\.)?[ _]?time(?:[ _]?(?:stamps?|tags?|axis|vector))?|x_value|"
    r"zeit|temps|tiempo|tempo|tijd|tid|aika|czas|čas|zaman|время|时间|時間|시간"
)
_TIME_NAME = rf"{_TIME_WORD}|t\d?|\w+[ _]time|time(?:[ _-].+?|\d+)"
_SYMBOL = (
    r"(?:[pnuµμmckg]?(?:v|a|w|m|g|n|nm|s|pa|hz|bar|ohm|Ω|rad|t|j|l)(?:rms|pk|pp)?|db\w*|°[cf]?|deg\w*|[cfk%-]|"
    r"(?:milli|micro)?(?:volt(?:age)?|amp(?:ere)?|watt|newton|met(?:er|re)|pascal)s?|"
    rf"microns?|mils?|in|inch|ips|lbf?|psi|rpm|hertz|counts?|lsb|a\.u\.|1(?=/)|{TIME_UNIT})(?<!\bh)(?:\^?-?[23]|[²³])?"
)
_UNIT = re.compile(rf"{_SYMBOL}(?: ?[/*·. ] ?{_SYMBOL}){{0,3}}", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)(?: in|/)?\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_TIME_WITH_UNIT = re.compile(rf"({_TIME_NAME})(?: in |[ _/,-]+|(?<=time)(?!s$))({TIME_UNIT})", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"(.*?)(?:(?:^| )in | / |, )({_UNIT.pattern})", re.IGNORECASE)
_OVER_UNIT = re.compile(rf"(.+?)/(?!(?:{TIME_UNIT})$)({_UNIT.pattern})", re.IGNORECASE)
_CHANNEL_WITH_UNIT = re.compile(r"(CH\d)([VAW])", re.IGNORECASE)
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")


def seconds_per(unit: str | None) -> float | None:
    """The length of a unit of time, or None for any other text."""
    for spellings, seconds in _SECONDS.items():
        if re.fullmatch(spellings, unit or "", re.IGNORECASE):
            return seconds
    return None


def is_time_name(name: str, *, surely: bool = False) -> bool:
    """Whether the time might have this name. `surely` leaves out "T" and "fan_time", which channels have."""
    return bool(re.fullmatch(_TIME_WORD if surely else _TIME_NAME, name, re.IGNORECASE))


def is_counter_name(name: str) -> bool:
    """Whether a column that counts the samples might have this name."""
    return bool(
        re.fullmatch(
            r"index|idx|i|n|n[or]|sequence|counter|(sample|point|scan)s?(n[or]|number|index)?", key_of(name)
        )
    )


def key_of(name: str) -> str:
    """A setting's name without case, blanks or punctuation."""
    return re.sub(r"""[-\s_.:#%/*()\[\]"']""", "", name.casefold())


def as_unit(cell: str) -> str | None:
    """The unit in a cell that holds nothing else: "(mV)" or "Volt"."""
    cell = cell.translate(_WIDE_BRACKETS)
    if (match := _BRACKETED.fullmatch(cell)) and not match[1]:
        return (match[2] or match[3] or "").strip()
    return cell if _UNIT.fullmatch(cell) else None


def split_label(label: str, *, over: bool = False) -> tuple[str, str | None]:
    """The name and unit in "x1 (um)", "x1 [um]", "C1 in V", "C1 / V", "time_ms" or "CH1V".

    "Probe (left)" is all name. So is "Bearing/V", which may mean vertical, unless `over`.
    """
    label = label.translate(_WIDE_BRACKETS).strip()
    if match := _BRACKETED.fullmatch(label):
        unit = (match[2] or match[3] or "").strip()
        if (match[2] and not unit.isdigit()) or _UNIT.fullmatch(unit):
            return match[1].strip(), unit
    for form in (_TIME_WITH_UNIT, _WITH_UNIT, _CHANNEL_WITH_UNIT, *[_OVER_UNIT] * over):
        if match := form.fullmatch(label):
            return match[1].strip(), match[2]
    return label, None
