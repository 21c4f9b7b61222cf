"""The rotor's angle, from one tacho pulse a turn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline, make_lsq_spline

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.records.phasors import Edge

_HYSTERESIS = (0.35, 0.65)
_OFF_BEAT_TURNS = 0.1
_NEGLIGIBLE_TURNS = 2e-5
_COARSE_ANGLE = 0.005


@dataclass(frozen=True, eq=False)
class Marks:
    """When the zero mark passed."""

    time: Floats
    turn: Floats
    """Whole turns since the first mark. A missing pulse leaves a gap."""
    edge: Edge
    jitter: float
    """The rms error of each time, in seconds."""
    stepped: bool
    """Whether edges jump between two samples, so that their errors may all be alike."""
    strays: int
    """Pulses that were off the beat, and were left out."""

    @property
    def period(self) -> float:
        """Seconds a turn."""
        return float((self.time[-1] - self.time[0]) / (self.turn[-1] - self.turn[0]))

    @property
    def angle_error(self) -> float:
        """The standard error of the mean angle, in radians."""
        samples_a_turn = self.period / (self.jitter * math.sqrt(12)) if self.stepped else 0.5
        swept = abs(samples_a_turn - round(samples_a_turn)) * len(self.time)  # across the sampling grid
        independent = min(max(1.0, swept**2), len(self.time))
        return math.tau * self.jitter / self.period / math.sqrt(independent)

    @property
    def speed_error(self) -> float:
        """The standard error of the mean speed, in rad/s."""
        return self.angle_error * math.sqrt(12) / float(self.time[-1] - self.time[0])

    def pieces(self, turns: int) -> list["Marks"]:
        """Consecutive parts of at most about `turns`, each starting at the mark where the last one ends."""
        count = math.ceil(len(self.time) / turns)
        ends = np.linspace(0, len(self.time) - 1, count + 1).astype(int)
        parts = (slice(first, last + 1) for first, last in pairwise(ends))
        return [replace(self, time=self.time[part], turn=self.turn[part]) for part in parts]

    def angle(self, time: Floats) -> Floats:
        """θr in radians, by the smoothest curve that passes the marks within their jitter."""
        allowed = 1.5 * self.jitter / self.period + _NEGLIGIBLE_TURNS
        curve = next(curve for curve in self._curves() if np.std(curve(self.time) - self.turn) <= allowed)
        return math.tau * curve(time)

    def _curves(self) -> Iterator[Callable[[Floats], Floats]]:
        """From a constant speed to a spline through every mark."""
        for degree in range(1, min(4, len(self.time) - 1)):
            yield np.polynomial.Polynomial.fit(self.time, self.turn, degree)
        spans = 2
        while 3 * spans < len(self.time):
            knots = self.time[np.linspace(0, len(self.time) - 1, spans + 1).astype(int)]
            yield make_lsq_spline(self.time, self.turn, np.pad(knots, 3, mode="edge"))
            spans *= 2
        yield make_interp_spline(self.time, self.turn, bc_type="natural")


def find_marks(time: Floats, signal: Floats, name: str, edge: Edge | None = None) -> Marks:
    """The start of each short pulse. `edge` settles a signal that is high for about half of each turn."""
    sample = signal[:: max(1, len(signal) // 50_000)]
    try:
        return _marks(time, signal, (float(signal.min()), float(signal.max())), name, edge)
    except InputError:  # a spike may have been taken for the pulses' height
        low, high = np.quantile(sample, [0.005, 0.995])
        return _marks(time, signal, (low, high), name, edge)


def tacho_warnings(marks: Marks, seconds: float) -> Iterator[str]:
    """What is wrong with the pulses, or with the speed, in a record of this length."""
    unseen = max(0, int(seconds / marks.period - marks.turn[-1]) - 2)
    if missing := int(marks.turn[-1]) + 1 - len(marks.turn) + unseen:
        yield f"The tacho missed {missing} of its pulses. Check the sensor's gap and trigger level."
    if marks.strays:
        yield f"The tacho gave {marks.strays} stray pulse(s), which were left out."
    if marks.stepped and marks.angle_error > _COARSE_ANGLE:
        yield (
            "The tacho's edges fall between samples, which hides a small wander of speed and blurs phases "
            f"by {math.degrees(marks.angle_error):.1f}°. Sample faster."
        )
    periods = np.diff(marks.time) / np.diff(marks.turn) / marks.period
    blur = 8 * marks.jitter / marks.period if marks.stepped else 0.0
    if (uneven := np.abs(np.diff(periods)).max()) > 0.01 + blur:
        yield f"The tacho pulses are uneven: one turn differs from the next by {100 * uneven:.1f} %."
    thirds = [part.mean() for part in np.array_split(periods, min(3, len(periods)))]
    if (drift := np.ptp(thirds)) > 0.002 + 3 * blur / len(periods):
        yield f"The speed drifts by {100 * drift:.2f} % within a record."


def _marks(time: Floats, signal: Floats, span: tuple[float, float], name: str, edge: Edge | None) -> Marks:
    crossings, rises, stepped = _crossings(time, signal, *span)
    if len(crossings) < 6:
        raise InputError(
            f"The tacho channel {name!r} has {len(crossings) // 2} pulse(s), but at least 3 are needed. "
            "Check the channel and that the rotor turns, or record for longer."
        )
    lengths = np.diff(crossings)
    high, low = np.median(lengths[rises[:-1]]), np.median(lengths[~rises[:-1]])
    edge = _leading_edge(float(high / (high + low)), edge)
    leading = rises == (edge == "rising")
    kept, turn = _on_the_beat(crossings[leading], name)
    if stepped:
        jitter = float(time[-1] - time[0]) / (len(time) - 1) / math.sqrt(12)
    else:  # a pulse's width barely feels the speed, so its changes show how well two edges are timed
        jitter = float(np.median(np.abs(np.diff(lengths[leading[:-1]])))) / (2 * 0.6745)
    return Marks(kept, turn, edge, jitter, stepped, strays=int(leading.sum()) - len(kept))


def _crossings(time: Floats, signal: Floats, low: float, high: float) -> tuple[Floats, np.ndarray, bool]:
    """The time of each passage through both thresholds, whether it rises, and whether most are steps."""
    lower, upper = (low + part * (high - low) for part in _HYSTERESIS)
    state = (signal > upper).view(np.int8) - (signal < lower).view(np.int8)
    changes = np.flatnonzero(state[1:] != state[:-1])
    firsts, lasts = np.append(0, changes + 1), np.append(changes, len(state) - 1)
    outside = state[firsts] != 0
    firsts, lasts = firsts[outside], lasts[outside]
    flips = np.flatnonzero(np.diff(state[firsts]))
    left, reached = lasts[flips], firsts[flips + 1]
    rises = state[reached] > 0

    def passes(before: np.ndarray, level: Floats) -> Floats:
        part = (level - signal[before]) / (signal[before + 1] - signal[before])
        return np.asarray(time[before] + part * (time[before + 1] - time[before]))

    start = passes(left, np.where(rises, lower, upper))
    end = passes(reached - 1, np.where(rises, upper, lower))
    steps = np.abs(signal[left + 1] - signal[left]) > 0.75 * (high - low)
    return (start + end) / 2, rises, bool(2 * steps.sum() > len(steps))


def _leading_edge(duty: float, preferred: Edge | None) -> Edge:
    if preferred and 0.25 < duty < 0.75:
        return preferred
    return "falling" if duty > 0.6 else "rising"  # not at 0.5, where every square wave would be a toss-up


def _on_the_beat(times: Floats, name: str) -> tuple[Floats, Floats]:
    """The pulses that come a whole number of turns apart, and the turn of each."""
    gaps = np.diff(times)
    period = float(np.quantile(gaps, 0.5, method="higher"))
    regular = np.abs(gaps / period - 1) < _OFF_BEAT_TURNS
    if regular.all():
        return times, np.arange(len(times), dtype=float)
    first = int(regular.argmax())
    kept, turn = [times[first]], [0]
    for time in times[first + 1 :]:
        turns = (time - kept[-1]) / period
        if round(turns) and abs(turns - round(turns)) < _OFF_BEAT_TURNS:
            period *= (turns / round(turns)) ** 0.5
            kept.append(time)
            turn.append(turn[-1] + round(turns))
    if len(kept) < max(3, 0.7 * len(times), 0.7 * turn[-1]):
        raise InputError(
            f"The tacho channel {name!r} does not give one pulse a turn: its pulses are from "
            f"{1e3 * gaps.min():.3g} to {1e3 * gaps.max():.3g} ms apart. Check the channel and the sensor."
        )
    return np.array(kept), np.array(turn, dtype=float)
