"""The record type: a Dataset with the coordinate `time` in seconds and a variable for each channel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Channels:
    """Which variable of a record plays which part."""

    displacement: tuple[str, ...]
    tacho: str
    pump: str | None = None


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
