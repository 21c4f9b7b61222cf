"""From a file's columns to a record: the settings and checks that every format shares."""

import numpy as np
import xarray as xr

from pumpamp.errors import InputError
from pumpamp.records.formats.labels import is_time_name, split_label
from pumpamp.records.formats.raw import BITS, Column, Raw, check_size, find
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.record import make_record
from pumpamp.records.time_columns import name_unmarked_time, time_columns
from pumpamp.records.timebase import finite, record_time


def assemble(raw: Raw, settings: ReadSettings) -> xr.Dataset:
    """Name the columns, tell time from channels, check every sample and build the record."""
    check_size(len(raw.columns), sum(len(column.samples) for column in raw.columns))
    _drop_empty_columns(raw)
    name_unmarked_time(raw, settings)
    _name_columns(raw.columns, settings)
    chosen = settings.time or settings.time_step
    setting = "time" if settings.time else "time_step"
    timing = [_column(raw.columns, chosen, setting)] if chosen else time_columns(raw, settings)
    channels = _channels(raw, timing, settings)
    if settings.sample_rate_hz:
        timing = []
    _check_lengths(channels + timing)
    _trim_empty_ends(raw, channels, timing)
    for column in timing + channels:
        column.samples = finite(column.name, column.samples, raw)
    time = record_time(raw, channels, timing, settings)
    attrs = {"format": raw.format, **({"notes": " ".join(raw.notes)} if raw.notes else {})}
    return make_record(time, {column.name: (column.samples, column.unit) for column in channels}, attrs)


def _drop_empty_columns(raw: Raw) -> None:
    empty = [c for c in raw.columns if np.isnan(c.samples[:1]).all() and np.isnan(c.samples).all()]
    raw.notes += [f"Column {column.name!r} is empty and was left out." for column in empty]
    raw.columns = [column for column in raw.columns if column not in empty]
    if not raw.columns:
        raise InputError("It holds no samples.")


def _name_columns(columns: list[Column], settings: ReadSettings) -> None:
    if settings.columns:
        plain = [column for column in columns if not column.stamps and column.unit != BITS]
        named = plain if len(settings.columns) == len(plain) else columns
        if len(settings.columns) != len(named):
            raise InputError(f"`columns` has {len(settings.columns)} names for {len(columns)} columns.")
        for column, label in zip(named, settings.columns, strict=True):
            column.name, unit = split_label(label)
            column.unit = unit or column.unit
    taken = set()
    for number, column in enumerate((c for c in columns if not (c.stamps or is_time_name(c.name))), 1):
        column.name = column.name or str(number)
        while column.name in taken:
            column.name += f" #{number}"
        taken.add(column.name)
    for name, unit in settings.units.items():
        _column(columns, name, "units").unit = unit


def _column(columns: list[Column], name: str, setting: str) -> Column:
    """The column of this name, which may be given as its whole heading."""
    names = [column.name for column in columns]
    bare = split_label(name, over=True)[0] or "time"
    return columns[find(names, bare if name not in names and bare in names else name, setting)]


def _channels(raw: Raw, timing: list[Column], settings: ReadSettings) -> list[Column]:
    channels = [c for c in raw.columns if (settings.time_step or c not in timing) and not c.stamps]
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
