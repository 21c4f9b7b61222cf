"""Order tracking: the 1× vectors of a run-up or a coast-down, against speed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError
from pumpamp.records.demodulate import range_warnings
from pumpamp.records.lines import Averaged, fit_lines
from pumpamp.records.phasors import Edge
from pumpamp.records.record import Channels, samples_of, time_of
from pumpamp.records.tacho import Marks, tacho_warnings
from pumpamp.records.tacho_channel import fraction_warnings, marks_of

_FEWEST_TURNS, _LONGEST_GAP_TURNS = 2, 3
_SPEED_STEP, _STEPS_IN_TIME, _MOST_POINTS = 0.005, 50, 400
_VALUES_A_TURN = 24
_HARMONICS = np.array([[2], [3]])


@dataclass(frozen=True, eq=False)
class Track:
    """The 1× line of each displacement channel over a few turns at a time, in the order of time."""

    time: Floats
    """The middle of each point's turns, in seconds."""
    seconds: Floats
    """How long each point's turns took."""
    spin_hz: Floats
    one_x: Complexes
    """Point × channel, zero to peak: x = Re(X e^{iθr}), where θr is 0 at the tacho pulse."""
    noise: Floats
    """Point × channel: the rms of each vector's complex error."""
    channels: tuple[str, ...]
    units: tuple[str | None, ...]
    warnings: tuple[str, ...] = ()
    edge: Edge = "rising"
    zeros: int = 1
    """How many places on the rotor θr = 0 could be."""
    name: str = ""
    """Of its file or its run, for a legend."""

    def less(self, runout: Complexes) -> Self:
        """The track with a slow-roll vector taken from each channel."""
        return replace(self, one_x=self.one_x - runout)

    @property
    def ramp(self) -> Floats:
        """How fast the speed rises at each point, in Hz a second."""
        return np.gradient(self.spin_hz, self.time) if len(self.time) > 1 else np.zeros(1)

    def passes(self) -> list[Self]:
        """The stretches in which the speed only rises or only falls."""
        ends = pairwise(_turning_points(self.spin_hz))
        return [self._points(slice(first, last + 1)) for first, last in ends]

    def at(self, hz: Floats) -> tuple[Complexes, Floats]:
        """The mean vector of each channel over these speeds, and its rms error. For one of `passes`.

        The same speeds weigh the same however fast they were passed, so runs can be compared.
        """
        order = np.argsort(self.spin_hz)
        place = np.interp(hz, self.spin_hz[order], np.arange(len(order)))
        weights = np.maximum(1 - np.abs(place[:, None] - np.arange(len(order))), 0).mean(axis=0)
        return weights @ self.one_x[order], np.sqrt(weights**2 @ self.noise[order] ** 2)

    def _points(self, part: slice) -> Self:
        names = ("time", "seconds", "spin_hz", "one_x", "noise")
        return replace(self, **{name: getattr(self, name)[part] for name in names})


def order_track(record: xr.Dataset, channels: Channels, *, edge: Edge | None = None) -> Track:
    """The 1× vectors of a record whose speed changes, at steps of about 0.5 % in speed.

    Each point is the least-squares fit of x = Re((X + X't) e^{iθr}) over whole turns, beside an offset and
    the 2× and 3× lines. θr comes from the tacho, so the change of speed within a point smears nothing.
    """
    time = time_of(record)
    signals = [samples_of(record, name) for name in channels.displacement]
    marks = marks_of(record, channels, edge)
    if not (windows := list(_windows(marks))):
        raise InputError(f"The tacho channel {channels.tacho!r} misses too many pulses to follow the rotor.")
    one_x, noise = zip(*(_point(time, signals, *window) for window in windows), strict=True)
    starts, ends = np.array([own.time[[0, -1]] for own, _ in windows]).T
    return Track(
        time=(starts + ends) / 2,
        seconds=ends - starts,
        spin_hz=np.array([1 / own.period for own, _ in windows]),
        one_x=np.array(one_x),
        noise=np.array(noise),
        channels=tuple(channels.displacement),
        units=tuple(record[name].attrs.get("units") for name in channels.displacement),
        warnings=(
            *tacho_warnings(marks),
            *range_warnings(signals, channels.displacement),
            *fraction_warnings(time, signals, marks),
        ),
        edge=marks.edge,
        zeros=marks.zeros,
    )


def _windows(marks: Marks) -> Iterator[tuple[Marks, Marks]]:
    """Each point's marks, and those with their neighbours. Points are closer where the speed changes."""
    smooth = uniform_filter1d(np.log(marks.speeds), max(3, len(marks.time) // 200), mode="nearest")
    steps = np.abs(np.diff(smooth, prepend=smooth[0])) / _SPEED_STEP
    steps += _STEPS_IN_TIME * np.diff(marks.time) / (marks.time[-1] - marks.time[0])
    progress = np.append(0, np.cumsum(steps)) / max(1, steps.sum() / _MOST_POINTS)
    dropouts = np.flatnonzero(np.diff(marks.turn) > _LONGEST_GAP_TURNS)
    for start, end in zip([0, *(dropouts + 1)], [*dropouts, len(marks.time) - 1], strict=True):
        first = start
        while end - first >= _FEWEST_TURNS:
            last = max(first + _FEWEST_TURNS, int(np.searchsorted(progress, progress[first] + 1)))
            last = last if end - last >= _FEWEST_TURNS else end
            yield marks.between(first, last), marks.between(max(start, first - 2), min(end, last + 2))
            first = last


def _point(time: Floats, signals: Sequence[Floats], marks: Marks, around: Marks) -> tuple[Complexes, Floats]:
    first, last = np.searchsorted(time, marks.time[[0, -1]])
    data = Averaged.of(
        time[first:last], [each[first:last] for each in signals], _VALUES_A_TURN / marks.period
    )
    angle = around.angle(data.time)
    resolved = 2.5 * _HARMONICS[:, 0] < marks.period / data.step
    lines = fit_lines(data, angle[None], _HARMONICS[resolved] * angle)
    return lines.phasor[0], np.hypot(lines.noise, marks.angle_error * np.abs(lines.phasor[0]))


def _turning_points(hz: Floats) -> list[int]:
    """The ends, and where the speed turns back by more than it would wander."""
    found, extreme, sense = [0], 0, 0.0
    for index, speed in enumerate(hz.tolist()):
        change = math.log(speed / hz[extreme])
        if sense * change > 0:
            extreme = index
        elif abs(change) > 0.03:
            found += [extreme] * bool(sense)
            extreme, sense = index, math.copysign(1, change)
    return [*found, len(hz) - 1]
