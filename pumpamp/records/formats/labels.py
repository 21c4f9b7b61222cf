"""Names and units as the head of a column spells them."""

import re

_SECONDS = {
    "s|secs?|seconds?|sek|sekunden?": 1.0,
    "ms|msec|milliseconds?": 1e-3,
    "[uµμ]s|[uµμ]sec|microseconds?": 1e-6,
    "ns|nsec|nanoseconds?": 1e-9,
    "ps|picoseconds?": 1e-12,
    "min|minutes?": 60.0,
}
_TIME_UNIT = "|".join(_SECONDS)
_TIME_NAME = re.compile(
    r"t|(elapsed |relative |rel\. )?time( ?stamps?| ?tags?)?|x_value|\w+_time|zeit|temps|tiempo|tempo|tijd",
    re.IGNORECASE,
)
_SYMBOL = (
    r"(?:[pnuµμmckg]?(?:v|a|w|m|g|n|nm|s|pa|hz|bar|ohm|Ω|rad|t|j|l)(?:rms|pk|pp)?|db\w*|°[cf]?|deg\w*|[cfk%-]|"
    r"(?:milli|micro)?(?:volt(?:age)?|amp(?:ere)?|watt|newton|met(?:er|re)|pascal)s?|"
    rf"microns?|mils?|in|inch|ips|lbf?|psi|rpm|hertz|counts?|lsb|a\.u\.|1(?=/)|{_TIME_UNIT})(?:\^?-?[23]|[²³])?"
)
_UNIT = re.compile(rf"{_SYMBOL}(?: ?[/*·. ] ?{_SYMBOL}){{0,3}}", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_TIME_WITH_UNIT = re.compile(rf"({_TIME_NAME.pattern})(?: in |[ _/,]+)(?P<unit>{_TIME_UNIT})", re.IGNORECASE)
_RIGOL_CHANNEL = re.compile(r"(CH\d)([VAW])", re.IGNORECASE)
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")


def seconds_per(unit: str | None) -> float | None:
    """The length of a unit of time, or None for any other text."""
    for spellings, seconds in _SECONDS.items():
        if re.fullmatch(spellings, unit or "", re.IGNORECASE):
            return seconds
    return None


def is_time_name(name: str) -> bool:
    """Whether a column of this name holds the time."""
    return bool(_TIME_NAME.fullmatch(name))


def as_unit(cell: str) -> str | None:
    """The unit in a cell that holds nothing else: "(mV)" or "Volt"."""
    cell = cell.translate(_WIDE_BRACKETS)
    if (match := _BRACKETED.fullmatch(cell)) and not match[1]:
        return (match[2] or match[3] or "").strip()
    return cell if _UNIT.fullmatch(cell) else None


def split_label(label: str) -> tuple[str, str | None]:
    """The name and unit in "x1 (um)", "x1 [um]", "time_ms" or "CH1V". "Probe (left)" is all name."""
    label = label.translate(_WIDE_BRACKETS).strip()
    if match := _BRACKETED.fullmatch(label):
        unit = (match[2] or match[3] or "").strip()
        if match[2] or _UNIT.fullmatch(unit):
            return match[1], unit
    if match := _TIME_WITH_UNIT.fullmatch(label):
        return match[1], match["unit"]
    if match := _RIGOL_CHANNEL.fullmatch(label):
        return match[1], match[2]
    return label, None
