"""Which of a file's columns hold the time.

A name is never enough. A column is the time only if it also runs upward like one, and it gets a unit only
from its heading, from the header, or from stepping by the interval that the header states.
"""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpamp.arrays import Floats
from pumpamp.records.formats.labels import as_unit, is_counter_name, is_time_name, seconds_per
from pumpamp.records.formats.raw import Column, Even, Raw
from pumpamp.records.read_settings import ReadSettings

_AXIS = re.compile(r"x(.?axis)?|horizontal|source", re.IGNORECASE)


def name_unmarked_time(raw: Raw, settings: ReadSettings) -> None:
    """Call those columns "time" that have no name or count the samples, if the rest of the file shows it."""
    for column in raw.columns:
        if not column.name and seconds_per(column.unit):
            column.name = "time"
    clock = raw.stated.clock
    first = next((column for column in raw.columns if clock and _is_counter(column)), raw.columns[0])
    if len(raw.columns) < 2 or any(map(_is_marked, raw.columns)) or not _rises(first.samples):
        return
    bare = not first.name and not first.unit
    chosen = (settings.time or "").casefold() == (first.name.casefold() or "1")
    if clock and (bare or _is_counter(first)) and _step(first.samples) == 1 and not chosen:
        offset = 0 if raw.stated.has_start else np.nanmin(first.samples)
        seconds = clock.start + clock.interval * (first.samples.astype(float) - offset)
        first.name, first.unit = "time", settings.time_unit or "s"
        first.samples = seconds / (seconds_per(first.unit) or 1)
        raw.notes += raw.stated.doubts
    elif (
        bare
        and not chosen
        and (_unit_by_step(first, clock) or (_unit_is_given(raw, settings) and _is_even(first.samples)))
    ):
        first.name = "time"


def time_columns(raw: Raw, settings: ReadSettings) -> list[Column]:
    """The columns of time, of which some scopes write one for each channel. None if a clock serves."""
    clock, columns = raw.stated.clock, [column for column in raw.columns if not column.stamps]
    named = list(filter(_is_marked, columns))
    timed = [column for column in named if seconds_per(column.unit)]
    if any(isinstance(column.clock, np.ndarray) for column in columns):
        return []
    if timed or (not clock and any(column.clock for column in columns)):
        return timed
    pace = Even(0, 1 / settings.sample_rate_hz) if settings.sample_rate_hz else clock
    named = [c for c in named if not pace or is_time_name(c.name, surely=True) or _unit_by_step(c, pace)]
    stamps = next((column for column in raw.columns if column.stamps and _rises(column.samples)), None)
    for column in named:
        column.unit = column.unit or _unit_by_header(column, raw, settings)
    if named and (seconds_per(settings.time_unit or named[0].unit) or not stamps):
        return [column for column in named if column.unit == named[0].unit]
    if stamps and (settings.sample_rate_hz or not clock or _outranks(stamps, clock, raw)):
        return [stamps]
    return _by_unit_alone(columns, pace, raw) or [c for c in raw.columns if c.stamps and not clock][:1]


def why_no_time(raw: Raw) -> str:
    """What to tell the user of a file that has neither a column of time nor a clock."""
    names = ", ".join(repr(column.name) for column in raw.columns[:12])
    first = raw.columns[0]
    hints = [
        f"{column.name!r} does not run upward as a time does."
        for column in raw.columns[:12]
        if is_time_name(column.name) and not _rises(column.samples)
    ]
    if first.name == "1" and _is_even(first.samples):
        hints.append("The first rises evenly: if it is the time, `time_unit` alone is enough.")
    problem = f"None of its columns ({names}) is marked as time, and it states no sample rate."
    advice = "Set `sample_rate_hz`, or `time` or `time_step` with `time_unit`. `columns` names the columns."
    return " ".join([problem, advice, *hints, *raw.stated.doubts, *raw.notes])


def _is_marked(column: Column) -> bool:
    """Whether a column is named as the time and behaves as one. "T (°C)" is not, even as it warms up."""
    unit = column.unit or ""
    if column.stamps or not is_time_name(column.name):
        return False
    if is_time_name(column.name, surely=True):
        return _rises(column.samples)
    return (bool(seconds_per(unit)) or as_unit(unit) is None) and _is_even(column.samples)


def _is_counter(column: Column) -> bool:
    named = is_counter_name(column.name) or is_counter_name(column.unit or "")
    return named and _step(column.samples) == 1


def _unit_is_given(raw: Raw, settings: ReadSettings) -> bool:
    """Whether the user or the header gives a unit for a time, and nothing else says where that time is."""
    chosen = settings.time or settings.time_step or settings.sample_rate_hz
    clocked = any(column.clock is not None or column.stamps for column in raw.columns)
    return bool(settings.time_unit or raw.stated.unit) and not (chosen or clocked)


def _unit_by_header(column: Column, raw: Raw, settings: ReadSettings) -> str | None:
    """The stated interval outranks the horizontal unit, which may be that of the screen."""
    unit = _unit_by_step(column, raw.stated.clock)
    if unit and not (settings.time_unit or settings.sample_rate_hz):
        raw.notes += raw.stated.doubts
        if unit not in ("s", raw.stated.unit):  # or else only every thousandth sample was exported
            raw.notes.append(f"{column.name!r} was taken to be in {unit}, which fits the stated sample rate.")
    return unit or raw.stated.unit


def _unit_by_step(column: Column, clock: Even | None) -> str | None:
    """The unit in which a column steps by the stated interval, or by half of it with two rows an instant."""
    steps = {unit: _step(column.samples) * (seconds_per(unit) or 0) for unit in ("s", "ms", "us", "ns")}
    return next((unit for unit, step in steps.items() if clock and 0.45 < step / clock.interval < 1.1), None)


def _by_unit_alone(columns: list[Column], clock: Even | None, raw: Raw) -> list[Column]:
    """A rising column in a unit of time under an unknown name. It might also be a period that grows."""
    for column in columns:
        if not (seconds := seconds_per(column.unit)) or not _rises(column.samples):
            continue
        fits = clock and math.isclose(_step(column.samples) * seconds, clock.interval, rel_tol=0.1)
        if fits or _AXIS.fullmatch(column.name) or (is_time_name(column.name) and not clock):
            return [column]
        if not clock or (column is columns[0] and _is_even(column.samples)):
            raw.notes.append(
                f"{column.name!r} was taken for the time, in {column.unit}. Set `time` to confirm."
            )
            return [column]
    return []


def _outranks(stamps: Column, clock: Even, raw: Raw) -> bool:
    """Whether stamps are fine enough to follow the stated interval. Coarse ones can only cast doubt on it."""
    steps = np.diff(stamps.samples)
    if np.mean(np.isclose(steps, clock.interval, rtol=0.02, atol=0)) > 0.9:
        return True
    span, stated = np.nansum(steps), clock.interval * len(steps)
    if np.isnan(steps).any() or abs(span - stated) > 0.002 * stated + np.median(steps[steps > 0]):
        raw.notes.append(
            f"The stated sample rate, which was used, makes it {stated:.6g} s long. But {stamps.name!r} "
            f"spans {span:.6g} s or lacks a stamp. Set `time` to that name to find the line."
        )
    return False


def _overview(samples: NDArray[Any]) -> tuple[Floats, Floats]:
    """Some twenty of the samples with their places, an even number of rows apart."""
    stride = 2 * (len(samples) // 40) or 1
    places = np.arange(0.0, len(samples), stride)
    values = samples[::stride].astype(float)
    return places[np.isfinite(values)], values[np.isfinite(values)]


def _step(samples: NDArray[Any]) -> float:
    places, values = _overview(samples)
    return float(np.median(np.diff(values) / np.diff(places))) if len(values) > 1 else 0.0


def _falls(samples: NDArray[Any]) -> int:
    """How often the first samples go back. An overview alone can alias a vibration into a slope."""
    return int(np.sum(np.diff(samples[:2000].astype(float)) < 0))


def _rises(samples: NDArray[Any]) -> bool:
    """Whether a column runs upward. It may still stall or jump, which is then an error in the time."""
    steps = np.diff(_overview(samples)[1])
    upward = np.sum(steps > 0) > 2 * np.sum(steps < 0)
    return bool(upward and _falls(samples) <= 1 + min(len(samples), 2000) // 20)


def _is_even(samples: NDArray[Any]) -> bool:
    """Whether a column rises along a straight line, and never goes back."""
    places, values = _overview(samples)
    if len(values) < 2 or values[-1] <= values[0] or _falls(samples):
        return False
    line = np.interp(places, places[[0, -1]], values[[0, -1]])
    return bool(np.abs(values - line).max() <= (0.02 + 1 / len(samples)) * (values[-1] - values[0]))
