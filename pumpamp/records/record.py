"""The record type: a Dataset with the coordinate `time` in seconds and a variable for each channel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pumpamp.arrays import Floats
from pumpamp.errors import InputError, suggest


@dataclass(frozen=True)
class Channels:
    """Which variable of a record plays which part."""

    displacement: tuple[str, ...]
    tacho: str
    pump: str | None = None
    pulses_per_turn: int = 1
    """Of the tacho. With several, the one that is wider, narrower, taller or follows a gap is the zero."""
    tacho_bit: int | None = None
    """Which bit is the tacho, counted from 0, where its channel is a scope's logic word."""

    def __post_init__(self) -> None:
        for name, least in (("pulses_per_turn", 1), ("tacho_bit", 0)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | np.integer) and value >= least):
                raise InputError(f"{name} is {value!r}, but must be a whole number of at least {least}.")


def bench_channels(stations: int) -> Channels:
    """The names that a bench gives its channels."""
    return Channels(tuple(f"x{station}" for station in range(1, stations + 1)), "tacho", "pump")


def make_record(
    time: ArrayLike,
    channels: Mapping[str, tuple[ArrayLike, str | None]],
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """A record from each channel's samples and unit. A channel of unknown unit has no `units` attribute."""
    variables = {
        name: ("time", samples, {"units": unit} if unit else {}) for name, (samples, unit) in channels.items()
    }
    return xr.Dataset(variables, coords={"time": ("time", time, {"units": "s"})}, attrs=attrs)


def time_of(record: xr.Dataset) -> Floats:
    """The record's time, once it is clear that it can be demodulated."""
    time = np.asarray(record.variables["time"].values, float)
    if len(time) < 32:
        raise InputError(f"The record has {len(time)} samples, but at least 32 are needed.")
    if not (time[-1] > time[0] and (time[1:] >= time[:-1]).all()):
        raise InputError("The record's time must rise from each sample to the next.")
    return time


def samples_of(record: xr.Dataset, name: str) -> Floats:
    """A channel's samples, all of them numbers."""
    if name not in record.data_vars:
        raise InputError(f"The record has no channel {name!r}. {suggest(name, map(str, record.data_vars))}")
    samples = np.asarray(record.variables[name].values, float)
    if not np.isfinite(samples.sum()):
        first = np.argmin(np.isfinite(samples))
        raise InputError(f"Sample {first + 1} of the channel {name!r} is {samples[first]}, not a number.")
    return samples
