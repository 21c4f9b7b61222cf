"""A record's time: built from its columns or clocks, and checked to run on without a gap."""

from collections.abc import Callable

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.records.formats.labels import seconds_per
from pumpamp.records.formats.raw import BITS, Column, Even, Raw
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.time_columns import why_no_time

_JITTER = 0.5
"""How far a step may be from the usual one, as a part of it. A missing sample doubles a step."""
_PIECE = 50_000  # steps that stay in the processor's cache


def record_time(raw: Raw, channels: list[Column], timing: list[Column], settings: ReadSettings) -> Floats:
    """The time in seconds. Channels with two rows for each instant are left with one."""
    if settings.sample_rate_hz:
        time, seconds = np.arange(len(channels[0].samples)) / settings.sample_rate_hz, 1.0
    elif timing:
        seconds = _seconds_per(timing[0], settings)
        times = [(c.name, _scaled(c.samples, _seconds_per(c, settings) / seconds)) for c in timing]
        time = _shared(times, raw, "Set `time` to the one that holds for all channels.")
        time = np.cumsum(time) - time[0] if settings.time_step else _join_peaks(time, channels, raw)
    else:
        time, seconds = _clock_time(channels, raw), 1.0
    return _scaled(steady_time(finite("time", time, raw), raw.where, raw.notes), seconds)


def finite(name: str, samples: Floats, raw: Raw) -> Floats:
    """The samples as doubles, once they are known to be at least two, with none missing or infinite."""
    samples = np.ascontiguousarray(samples, dtype=float)
    good = np.isfinite(samples)
    if not good.all():
        index = int(good.argmin())
        fault = "has no value" if np.isnan(samples[index]) else "is infinite"
        raise InputError(f"At {raw.where(index)}, {name!r} {fault}.")
    if len(samples) < 2:
        raise InputError("It has fewer than two samples.")
    return samples


def _scaled(time: Floats, factor: float) -> Floats:
    return time if factor == 1 else time * factor


def _seconds_per(column: Column, settings: ReadSettings) -> float:
    if seconds := 1.0 if column.stamps else seconds_per(settings.time_unit or column.unit):
        return seconds
    stated = f"is in {column.unit!r}, which is not a known unit of time" if column.unit else "has no unit"
    raise InputError(f'Column {column.name!r} {stated}. Set `time_unit` to "s", "ms", "us", "ns" or "min".')


def _clock_time(channels: list[Column], raw: Raw) -> Floats:
    count = len(channels[0].samples)
    times = {}
    for column in channels:
        clock = raw.stated.clock if column.clock is None else column.clock
        if clock is None:
            raise InputError(why_no_time(raw))
        key = clock if isinstance(clock, Even) else id(clock)
        if key not in times:
            time = _even_time(clock, count) if isinstance(clock, Even) else clock
            if time.shape != (count,):
                raise InputError(f"{column.name!r} has {count:,} samples, but its time has {time.size:,}.")
            times[key] = (column.name, finite("time", time, raw))
    raw.notes += raw.stated.doubts
    return _shared(list(times.values()), raw, "Set `keep` to channels that were recorded together.")


def _even_time(clock: Even, count: int) -> Floats:
    time = np.arange(count, dtype=float)
    time *= clock.interval
    time += clock.start
    return time


def _shared(times: list[tuple[str, Floats]], raw: Raw, advice: str) -> Floats:
    """The one time axis of several. A channel sampled at other moments would show a false phase."""
    name, time = times[0]
    tolerance = abs(time[-1] - time[0]) / len(time) / 100
    for other_name, other in times[1:]:
        apart = np.abs(other - time) > tolerance
        if apart.any():
            index = int(apart.argmax())
            raise InputError(
                f"At {raw.where(index)}, the time is {time[index]:.9g} for {name!r} but {other[index]:.9g} "
                f"for {other_name!r}. {advice}"
            )
    return time


def _join_peaks(time: Floats, channels: list[Column], raw: Raw) -> Floats:
    """Peak detection writes each instant twice, with its lowest and highest value. Take their middle.

    Rounding also pairs the times if it leaves one digit too few, but it does not put each pair in order.
    """
    start = int(time[0] != time[1])
    first, second = slice(start, len(time) - 1, 2), slice(start + 1, None, 2)
    if len(time) < 8 or time[start] != time[start + 1] or not np.array_equal(time[first], time[second]):
        return time
    instants, where = time[first].copy(), raw.where
    rises = (column.samples[second] - column.samples[first] for column in channels if column.unit != BITS)
    ordered = all(rise.min() >= 0 or rise.max() <= 0 for rise in rises)
    step = np.median(np.diff(instants))
    if step <= 0 or not (ordered or step > 1.5 * _last_digit(instants[:: 1 + len(instants) // 10_000])):
        return time
    for column in channels:
        pair = column.samples[first], column.samples[second]
        column.samples = np.maximum(*pair) if column.unit == BITS else (pair[0] + pair[1]) / 2
    raw.notes.append("Each instant has two rows, as peak detection writes them. Their middle was taken.")
    raw.where = lambda index: where(start + 2 * index)
    return instants


def steady_time(time: Floats, where: Callable[[int], str], notes: list[str]) -> Floats:
    """`time` as it is, or evenly spaced if it only stutters for being written with too few digits."""
    stride = 1 + (len(time) - 1) // 10_000
    usual = float(np.quantile(time[1::stride] - time[:-1:stride], 0.5, method="lower"))
    low, high = usual * (1 - _JITTER), usual * (1 + _JITTER)
    pieces = (np.diff(time[first : first + _PIECE + 1]) for first in range(0, len(time) - 1, _PIECE))
    if usual > 0 and all(low <= piece.min() and piece.max() <= high for piece in pieces):
        return time
    steps = np.diff(time)
    odd = (steps <= 0) | ((usual > 0) & ((steps < low) | (steps > high)))
    if odd.sum() >= max(5, len(steps) / 100) and steps.min() >= 0 and (even := _unrounded(time)) is not None:
        notes.append("The time has too few digits to tell samples apart, so they were spaced evenly.")
        return even
    index = int(odd.argmax()) + 1
    step = steps[index - 1]
    fault = "has a gap" if step > high > 0 else "goes back" if step < 0 else "stalls"
    raise InputError(
        f"The time {fault} at {where(index)}: it goes from {time[index - 1]:.9g} to {time[index]:.9g}, "
        f"where the usual step is {usual:.6g}. Cut the file there, or set `sample_rate_hz` if no sample is "
        "missing or out of order."
    )


def _unrounded(time: Floats) -> Floats | None:
    """The straight line through `time`, if rounding explains every departure from it."""
    quantum = _last_digit(time[:: 1 + len(time) // 10_000])
    if time[-1] - time[0] <= 20 * quantum:
        return None
    count = np.arange(len(time)) - (len(time) - 1) / 2
    line: Floats = time.mean() + count * (count @ time / (count @ count))
    return line if np.abs(time - line).max() <= 0.75 * quantum else None


def _last_digit(values: Floats) -> float:
    """What the last written digit of the largest value is worth, or 0 if there are many digits."""
    for digits in range(1, 9):
        if all(float(f"{value:.{digits}g}") == value for value in values):
            return float(10 ** (np.floor(np.log10(np.abs(values).max() or 1.0)) - digits + 1))
    return 0.0
