"""The pulses in a tacho signal, whatever their polarity and shape.

| signal | a pulse's time is |
|---|---|
| a pulse from a resting level, up or down | half-way along its leading edge |
| the same through AC coupling: a spike, then an opposite one | half-way up the first spike |
| a square wave or a sine | half-way along the rising edge |
| a magnetic pickup's two opposite lobes | the crossing between them |
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from pumpamp.arrays import Floats
from pumpamp.records.phasors import Edge

_HYSTERESIS = (0.35, 0.65)
_STRETCHES = 64
_SCATTERED = np.arange(1, 512) * 0.6180339887498949 % 1
"""Places in a record, from 0 to 1, that keep step with no rotor."""


class Levels(NamedTuple):
    """A signal's extremes, and its median."""

    low: float
    rest: float
    high: float

    @classmethod
    def of(cls, signal: Floats, spikes: int = 0) -> Self:
        """The extremes leave out as many as `spikes` short stretches on each side."""
        lows, highs = _extremes(signal, _STRETCHES)
        sample, rank = np.sort(_sample(signal)), min(spikes, len(lows) - 1)
        return cls(np.sort(lows)[rank], sample[len(sample) // 2], np.sort(highs)[-1 - rank])

    @property
    def lesser_lobe(self) -> float:
        """The smaller swing from rest over the larger."""
        lesser, greater = sorted((self.high - self.rest, self.rest - self.low))
        return lesser / greater if greater > 0 else 0.0

    def towards(self, edge: Edge) -> tuple[float, float]:
        """The span of a pulse that leaves rest by `edge`, without most of its undershoot."""
        if edge == "rising":
            return max(self.low, self.rest - 0.1 * (self.high - self.rest)), self.high
        return self.low, min(self.high, self.rest + 0.1 * (self.rest - self.low))


@dataclass(frozen=True, eq=False)
class Pulses:
    """Every pulse of a record, strays included."""

    time: Floats
    width: Floats
    """In seconds. It is NaN where the record's end cuts a pulse short."""
    edge: Edge
    stepped: bool
    """Whether most edges jump between two samples."""


@dataclass(frozen=True, eq=False)
class _Passages:
    """Each passage of a signal from beyond one threshold to beyond the other. They rise and fall in turn."""

    rises: NDArray[np.bool_]
    start: Floats
    end: Floats
    first_step: Floats
    """How far the signal moved in the sample that left the first threshold."""
    last_step: Floats

    @property
    def middle(self) -> Floats:
        return (self.start + self.end) / 2

    def by_direction(self, values: Floats) -> tuple[float, float]:
        """The median of `values` over the passages that rise, and over those that fall."""
        rises = self.rises[: len(values)]
        return middle_of(values[rises]), middle_of(values[~rises])

    def duty(self, times: Floats) -> float:
        """The share of a period from a rise to the next fall."""
        high, low = self.by_direction(np.diff(times))
        return high / (high + low)


def find_pulses(time: Floats, signal: Floats, levels: Levels, preferred: Edge | None = None) -> Pulses:
    """The pulses between these levels. `preferred` settles a signal that could be read in two ways."""
    edge = None
    if levels.lesser_lobe > (0.25 if preferred == "centre" else 0.4):
        lobes = _passages(time, signal, (levels.low + levels.rest) / 2, (levels.high + levels.rest) / 2)
        if len(lobes.rises) >= 3:
            if _is_differentiated(lobes, _noise(signal), preferred):
                edge = _leading_edge(lobes.duty(lobes.end), preferred)
            elif (pickup := _between_lobes(lobes, levels, preferred)) is not None:
                return pickup
    low, high = levels.towards(edge) if edge else _span(signal, levels)
    passages = _passages(time, signal, *(low + part * (high - low) for part in _HYSTERESIS))
    if edge is None:
        duty = passages.duty(passages.middle) if len(passages.rises) >= 3 else _time_high(signal, low, high)
        edge = _leading_edge(duty, preferred)
    leading = passages.rises == (edge == "rising")
    widths = np.diff(passages.middle, append=np.nan)
    stepped = middle_of(passages.first_step[leading]) > 0.75 * (high - low)
    times = _half_way(time, signal, passages.start[leading], passages.end[leading], (low, high), edge)
    return Pulses(times, widths[leading], edge, stepped)


def levelled(signal: Floats, stretches: int) -> Floats | None:
    """The signal with a steady rest and height, or None if it has those already.

    A magnetic pickup's pulses grow with speed, and AC coupling lets the resting level wander. Each of the
    `stretches` should hold a few pulses.
    """
    if (stretches := min(stretches, _STRETCHES)) < 4:
        return None
    lows, highs = (median_filter(each, 3, mode="mirror") for each in _extremes(signal, stretches))
    swings = highs - lows
    if max(np.ptp(lows), np.ptp(highs)) <= 0.2 * swings.max():
        return None
    samples = np.array([_sample(part) for part in np.array_split(signal, stretches)])
    rests = np.median(samples, axis=1)
    if np.mean(np.abs(samples - rests[:, None]) < 0.1 * swings.max()) < 0.6:  # a square wave has no rest
        rests = (lows + highs) / 2
    pulsing = _pulsing(swings, floor=max(25 * _noise(signal), 0.02 * swings.max()))
    heights = np.maximum(highs - rests, rests - lows)[pulsing]
    middles, index = (np.arange(stretches) + 0.5) * len(signal) / stretches, np.arange(len(signal))
    level = signal - np.interp(index, middles, rests)
    level /= np.interp(index, middles[pulsing], heights)
    return np.asarray(level)


def middle_of(values: Floats) -> float:
    """The median, quickly for a few values, and 0 for none."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2 if len(values) else 0.0


def _sample(signal: Floats) -> Floats:
    return np.asarray(signal[(_SCATTERED * len(signal)).astype(int)])


def _noise(signal: Floats) -> float:
    """The usual change from one sample to the next."""
    return middle_of(np.abs(_sample(signal[1:]) - _sample(signal[:-1])))


def _extremes(signal: Floats, stretches: int) -> tuple[Floats, Floats]:
    starts = np.arange(stretches) * len(signal) // stretches
    return np.minimum.reduceat(signal, starts), np.maximum.reduceat(signal, starts)


def _pulsing(swings: Floats, floor: float) -> list[int]:
    """The stretches that hold pulses. Pulses fade gradually, so a sudden fall means that there are none."""
    strongest = int(swings.argmax())
    found = [strongest]
    for outwards in (range(strongest + 1, len(swings)), range(strongest - 1, -1, -1)):
        last = swings[strongest]
        for index in outwards:
            if swings[index] > max(0.4 * last, floor):
                found.append(index)
                last = swings[index]
    return sorted(found)


def _span(signal: Floats, levels: Levels) -> tuple[float, float]:
    if np.mean(np.abs(_sample(signal) - levels.rest) < 0.15 * (levels.high - levels.low)) < 0.6:
        return levels.low, levels.high
    return levels.towards("rising" if levels.high + levels.low > 2 * levels.rest else "falling")


def _time_high(signal: Floats, low: float, high: float) -> float:
    return float(np.mean(_sample(signal) > (low + high) / 2))


def _passages(time: Floats, signal: Floats, lower: float, upper: float) -> _Passages:
    state = (signal > upper).view(np.int8) - (signal < lower).view(np.int8)
    changes = np.flatnonzero(state[1:] != state[:-1])
    firsts, lasts = np.concatenate([[0], changes + 1]), np.concatenate([changes, [len(state) - 1]])
    outside = state[firsts] != 0
    firsts, lasts = firsts[outside], lasts[outside]
    flips = np.flatnonzero(np.diff(state[firsts]))
    left, reached = lasts[flips], firsts[flips + 1]
    rises = state[reached] > 0

    def passes(before: NDArray[np.intp], level: Floats) -> tuple[Floats, Floats]:
        step = signal[before + 1] - signal[before]
        return time[before] + (level - signal[before]) / step * (time[before + 1] - time[before]), abs(step)

    start, first_step = passes(left, np.where(rises, lower, upper))
    end, last_step = passes(reached - 1, np.where(rises, upper, lower))
    return _Passages(rises, start, end, first_step, last_step)


def _half_way(
    time: Floats, signal: Floats, start: Floats, end: Floats, span: tuple[float, float], edge: Edge
) -> Floats:
    """When edges pass half-way from their own foot to their own top.

    The record's extremes are not those: droop and overshoot move them with speed, and the zero must not move.
    """
    middle, rise = (start + end) / 2, (end - start) / (_HYSTERESIS[1] - _HYSTERESIS[0])
    if not len(middle):
        return middle
    reach = 0.6 * rise + (time[-1] - time[0]) / (len(time) - 1)
    sides = np.clip([middle - reach, middle + reach], time[0], time[-1])
    after = np.maximum(np.searchsorted(time, sides), 1)  # np.interp would copy a long record's time
    part = (time[after] - sides) / np.maximum(time[after] - time[after - 1], 1e-300)
    levels = (signal[after] + part * (signal[after - 1] - signal[after])).mean(axis=0)
    level = median_filter(levels, 15, mode="reflect") if len(levels) > 30 else middle_of(levels)
    above = (level - (span[0] + span[1]) / 2) / (span[1] - span[0])
    return np.asarray(middle + rise * np.clip(above if edge == "rising" else -above, -0.15, 0.15))


def _is_differentiated(lobes: _Passages, noise: float, preferred: Edge | None) -> bool:
    """AC coupling makes lobes that jump and then decay. A pickup's come as slowly as they go."""
    front, tail = (min(lobes.by_direction(steps)) for steps in (lobes.last_step, lobes.first_step))
    return front > max(tail, 2 * noise) * (2.5 if preferred is None else 4 if preferred == "centre" else 1.5)


def _between_lobes(lobes: _Passages, levels: Levels, preferred: Edge | None) -> Pulses | None:
    """None unless the lobes come in pairs, with a rest between one pair and the next."""
    rise, fall = lobes.by_direction(lobes.end - lobes.start)
    period = middle_of(lobes.end[2:] - lobes.end[:-2])
    if preferred in ("rising", "falling") and levels.lesser_lobe < 0.6:
        return None
    if abs(rise - fall) < {None: 0.15, "centre": 0.05}.get(preferred, 0.3) * period:
        return None
    quick = lobes.rises == (rise < fall)
    stepped = middle_of(lobes.first_step[quick]) > 0.75 * (levels.high - levels.low)
    return Pulses(lobes.middle[quick], (lobes.end - lobes.start)[quick], "centre", stepped)


def _leading_edge(duty: float, preferred: Edge | None) -> Edge:
    if preferred and preferred != "centre" and 0.25 < duty < 0.75:
        return preferred
    return "falling" if duty > 0.6 else "rising"  # not at 0.5, where every square wave would be a toss-up
