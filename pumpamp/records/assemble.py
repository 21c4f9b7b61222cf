"""From a file's columns to a record: the settings and checks that every format shares."""

import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.records.formats.labels import is_time_name, seconds_per, split_label
from pumpamp.records.formats.raw import Column, Even, Raw, check_size, find
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.record import make_record
from pumpamp.records.timebase import steady_time


def assemble(raw: Raw, settings: ReadSettings) -> xr.Dataset:
    """Name the columns, tell time from channels, check every sample and build the record."""
    check_size(len(raw.columns), sum(len(column.samples) for column in raw.columns))
    _drop_empty_columns(raw)
    _name_columns(raw.columns, settings)
    timing = _timing_columns(raw.columns, settings)
    channels = _channels(raw.columns, timing, settings)
    if settings.sample_rate_hz:
        timing = []
    _check_lengths(channels + timing)
    _trim_empty_ends(raw, channels, timing)
    for column in timing + channels:
        column.samples = _finite(column.name, column.samples, raw)
    time = _time(raw, channels, timing, settings)
    attrs = {"format": raw.format, **({"notes": " ".join(raw.notes)} if raw.notes else {})}
    return make_record(time, {column.name: (column.samples, column.unit) for column in channels}, attrs)


def _drop_empty_columns(raw: Raw) -> None:
    empty = [c for c in raw.columns if np.isnan(c.samples[:1]).all() and np.isnan(c.samples).all()]
    raw.notes += [f"Column {column.name!r} is empty and was left out." for column in empty]
    raw.columns = [column for column in raw.columns if column not in empty]


def _name_columns(columns: list[Column], settings: ReadSettings) -> None:
    if settings.columns:
        if len(settings.columns) != len(columns):
            raise InputError(f"`columns` has {len(settings.columns)} names for {len(columns)} columns.")
        for column, label in zip(columns, settings.columns, strict=True):
            column.name, unit = split_label(label)
            column.unit = unit or column.unit
    taken = set()
    for number, column in enumerate((column for column in columns if not is_time_name(column.name)), 1):
        column.name = column.name or str(number)
        while column.name in taken:
            column.name += f" #{number}"
        taken.add(column.name)
    for name, unit in settings.units.items():
        _column(columns, name, "units").unit = unit


def _column(columns: list[Column], name: str, setting: str) -> Column:
    return columns[find([column.name for column in columns], name, setting)]


def _timing_columns(columns: list[Column], settings: ReadSettings) -> list[Column]:
    """The columns that hold the time or its step. Some scopes write one for each channel."""
    if settings.time_step:
        return [_column(columns, settings.time_step, "time_step")]
    if settings.time:
        return [_column(columns, settings.time, "time")]
    named = [column for column in columns if is_time_name(column.name)]
    timed = [column for column in named if seconds_per(column.unit)]
    if any(isinstance(column.clock, np.ndarray) for column in columns):
        return []
    if any(column.clock for column in columns):
        return timed
    return timed or [c for c in columns if seconds_per(c.unit) and _rises(c.samples)][:1] or named[:1]


def _rises(samples: Floats) -> bool:
    """Whether a column runs upward like time, unlike a step or a period."""
    sample = samples[:: 1 + len(samples) // 20].astype(float)
    steps = np.diff(sample[np.isfinite(sample)])
    return bool(2 * np.sum(steps > 0) > len(steps) + np.sum(steps < 0))


def _channels(columns: list[Column], timing: list[Column], settings: ReadSettings) -> list[Column]:
    channels = [column for column in columns if settings.time_step or column not in timing]
    if settings.keep:
        channels = list(dict.fromkeys(_column(channels, name, "keep") for name in settings.keep))
    if not channels:
        raise InputError("It has no channel of numbers besides the time.")
    taken = {"time"}
    for column in channels:
        while column.name in taken:
            column.name += "_"
        taken.add(column.name)
    return channels


def _check_lengths(columns: list[Column]) -> None:
    first = columns[0]
    for column in columns:
        if len(column.samples) != len(first.samples):
            raise InputError(
                f"{first.name!r} has {len(first.samples):,} samples, but {column.name!r} has "
                f"{len(column.samples):,}. Set `keep` to channels that were recorded together."
            )


def _trim_empty_ends(raw: Raw, channels: list[Column], timing: list[Column]) -> None:
    """Keysight writes the time of rows before and after the capture, with no samples."""
    if not timing or not np.isnan(channels[0].samples[[0, -1]]).any():
        return
    filled = np.flatnonzero(~np.logical_and.reduce([np.isnan(column.samples) for column in channels]))
    start, stop, where = int(filled[0]), int(filled[-1]) + 1, raw.where
    if start:
        raw.notes.append(f"The rows from {where(0)} to {where(start - 1)} are empty and were left out.")
    if stop < len(channels[0].samples):
        raw.notes.append(f"The rows from {where(stop)} on are empty and were left out.")
    for column in {*channels, *timing}:
        column.samples = column.samples[start:stop]
    raw.where = lambda index: where(index + start)


def _finite(name: str, samples: Floats, raw: Raw) -> Floats:
    samples = np.ascontiguousarray(samples, dtype=float)
    finite = np.isfinite(samples)
    if not finite.all():
        index = int(finite.argmin())
        fault = "has no value" if np.isnan(samples[index]) else "is infinite"
        raise InputError(f"At {raw.where(index)}, {name!r} {fault}.")
    if len(samples) < 2:
        raise InputError("It has fewer than two samples.")
    return samples


def _time(raw: Raw, channels: list[Column], timing: list[Column], settings: ReadSettings) -> Floats:
    count = len(channels[0].samples)
    if settings.sample_rate_hz:
        time, seconds = np.arange(count) / settings.sample_rate_hz, 1.0
    elif timing:
        seconds = _seconds_per(timing[0], settings)
        time = _shared([(column.name, column.samples) for column in timing], raw)
        if settings.time_step:
            time = np.cumsum(time) - time[0]
    else:
        time, seconds = _clock_time(channels, raw), 1.0
    time = steady_time(_finite("time", time, raw), raw.where, raw.notes)
    return time if seconds == 1 else time * seconds


def _seconds_per(column: Column, settings: ReadSettings) -> float:
    if seconds := seconds_per(settings.time_unit or column.unit):
        return seconds
    stated = f"is in {column.unit!r}, which is not a known unit of time" if column.unit else "has no unit"
    raise InputError(f'Column {column.name!r} {stated}. Set `time_unit` to "s", "ms", "us", "ns" or "min".')


def _clock_time(channels: list[Column], raw: Raw) -> Floats:
    count = len(channels[0].samples)
    times = {}
    for column in channels:
        clock = column.clock
        if clock is None:
            names = ", ".join(repr(column.name) for column in raw.columns[:12])
            raise InputError(
                f"None of its columns ({names}) is marked as time, and it states no sample rate. Set "
                "`sample_rate_hz`, or `time` or `time_step` with `time_unit`. `columns` names the columns."
                + "".join(f" {note}" for note in raw.notes)
            )
        key = clock if isinstance(clock, Even) else id(clock)
        if key not in times:
            time = clock.start + clock.interval * np.arange(count) if isinstance(clock, Even) else clock
            if time.shape != (count,):
                raise InputError(f"{column.name!r} has {count:,} samples, but its time has {time.size:,}.")
            times[key] = (column.name, _finite("time", time, raw))
    return _shared(list(times.values()), raw)


def _shared(times: list[tuple[str, Floats]], raw: Raw) -> Floats:
    """The one time axis of several. A channel sampled at other moments would show a false phase."""
    name, time = times[0]
    tolerance = abs(time[-1] - time[0]) / len(time) / 100
    for other_name, other in times[1:]:
        apart = np.abs(other - time) > tolerance
        if apart.any():
            index = int(apart.argmax())
            raise InputError(
                f"At {raw.where(index)}, the time is {time[index]:.9g} for {name!r} but {other[index]:.9g} "
                f"for {other_name!r}. Set `keep` to channels that were recorded together."
            )
    return time
