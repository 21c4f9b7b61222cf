"""The motion that one coil's tone gives the resting rotor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import BenchError
from pumpamp.records.lines import Averaged, Lines, fit_lines
from pumpamp.records.record import bench_channels, samples_of, time_of

_VALUES_A_PERIOD = 16
_RATE_LEFT_BY_TAPER = 1 - 6 / math.pi**2
_CLEAR = 6
"""A line this many times the noise is real."""
_STEADY = 0.03


@dataclass(frozen=True, eq=False)
class Response:
    """Each array has an entry for each sensor, in µm for each commanded newton."""

    coil: int
    """From 1."""
    hz: float
    newtons: float
    compliance: Complexes
    noise: Floats
    change: Floats
    """By how much the compliance changed within the capture, beyond what noise explains."""

    @property
    def largest(self) -> float:
        return float(np.abs(self.compliance).max())

    @property
    def heard(self) -> list[bool]:
        """Whether each sensor saw the tone."""
        return list(np.abs(self.compliance) > _CLEAR * self.noise)

    @property
    def steady(self) -> bool:
        return bool(self.change.max() <= _STEADY * self.largest)


def response_in(
    record: xr.Dataset, coil: int, hz: float, quiet: Sequence[xr.Dataset], sensors: int
) -> Response:
    """The pump channel gives the force. What the `quiet` records show at `hz` counts as noise."""
    names = bench_channels(sensors).displacement
    lines = _line(record, [*names, "pump"], hz)
    if abs(lines.phasor[0, -1]) <= _CLEAR * lines.noise[-1]:
        raise BenchError(f"The pump channel carries no tone at {hz:g} Hz. Is its cable missing?")
    force = lines.phasor[0, -1] * np.atleast_1d(record.attrs["newtons_per_volt"])[coil - 1]
    background = np.sqrt(np.mean([np.abs(_line(each, names, hz).phasor[0]) ** 2 for each in quiet], axis=0))
    noise = np.maximum(lines.noise[:-1], background)
    change = np.abs(lines.rate[0, :-1]) * np.ptp(time_of(record)) - 2 * math.sqrt(12) * noise
    change, size = change.clip(0) / _RATE_LEFT_BY_TAPER, abs(force)
    return Response(coil, hz, size, lines.phasor[0, :-1] / force, noise / size, change / size)


def _line(record: xr.Dataset, names: Sequence[str], hz: float) -> Lines:
    """The record is tapered, because modes that are not yet known still ring from the tone before."""
    time = time_of(record)
    taper = 2 * np.hanning(len(time))
    tapered = [taper * (samples - samples.mean()) for samples in (samples_of(record, name) for name in names)]
    data = Averaged.of(time, tapered, _VALUES_A_PERIOD * hz)
    return fit_lines(data, math.tau * hz * data.centred[None])
