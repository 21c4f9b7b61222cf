"""The rotor's angle, from a tacho. `pulses` says where in a pulse the angle is 0."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.records.beat import Indices, count_beats, reference_pulses
from pumpamp.records.phasors import Edge
from pumpamp.records.pulses import Levels, Pulses, find_pulses, levelled, middle_of

_NEGLIGIBLE_TURNS = 2e-5
_COARSE_ANGLE = 0.005
_LEAST_ON_THE_BEAT = 0.7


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
    missed: int = 0
    zeros: int = 1
    """How many places on the rotor the zero could be: over 1 where a turn's pulses are all alike."""

    @property
    def period(self) -> float:
        """Seconds a turn, on average."""
        return float((self.time[-1] - self.time[0]) / (self.turn[-1] - self.turn[0]))

    @property
    def speeds(self) -> Floats:
        """From each mark to the next, in Hz."""
        return np.asarray(np.diff(self.turn) / np.diff(self.time))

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
        return [self.between(first, last) for first, last in pairwise(ends)]

    def between(self, first: int, last: int) -> "Marks":
        """The marks from one index to another, both included."""
        return replace(self, time=self.time[first : last + 1], turn=self.turn[first : last + 1])

    def angle(self, time: Floats) -> Floats:
        """θr in radians, by the smoothest curve that passes the marks within their jitter."""
        allowed = 1.5 * self.jitter / self.period + _NEGLIGIBLE_TURNS
        curve = next(curve for curve in self._curves() if np.std(curve(self.time) - self.turn) <= allowed)
        return math.tau * curve(time)

    def _curves(self) -> Iterator[Callable[[Floats], Floats]]:
        """From a constant speed to a spline through every mark."""
        for degree in range(1, min(4, len(self.time) - 1)):
            yield _polynomial(self.time, self.turn, degree)
        from scipy.interpolate import make_interp_spline, make_lsq_spline  # slow to import, and seldom needed

        spans = 2
        while 3 * spans < len(self.time):
            knots = self.time[np.linspace(0, len(self.time) - 1, spans + 1).astype(int)]
            yield make_lsq_spline(self.time, self.turn, np.pad(knots, 3, mode="edge"))
            spans *= 2
        yield make_interp_spline(self.time, self.turn, bc_type="natural")


def find_marks(
    time: Floats, signal: Floats, name: str, edge: Edge | None = None, *, pulses_per_turn: int = 1
) -> Marks:
    """One mark a turn, at any speed. `edge` settles a signal that could be read in two ways.

    Of several pulses a turn, the mark is the one that stands out. If none does it is the record's first,
    and `zeros` states the doubt.
    """
    with suppress(InputError):
        return _marks(time, signal, Levels.of(signal, spikes=2), name, edge, pulses_per_turn)
    with suppress(InputError):  # there may be more spikes than that
        levels = Levels(*np.quantile(signal[:: max(1, len(signal) // 50_000)], [0.005, 0.5, 0.995]))
        return _marks(time, signal, levels, name, edge, pulses_per_turn)
    return _marks(time, signal, Levels.of(signal), name, edge, pulses_per_turn)


def pulse_times(time: Floats, signal: Floats) -> Floats:
    """When each pulse came, however few or uneven they are. The caller must know a pulse from mere noise."""
    if len(signal) < 2 or not np.isfinite(signal.sum()):
        return np.empty(0)
    return find_pulses(time, signal, Levels.of(signal)).time


def tacho_warnings(marks: Marks) -> Iterator[str]:
    """What is wrong with the pulses. A change of speed is no fault of theirs."""
    if marks.missed:
        yield f"The tacho missed {marks.missed} of its pulses. Check the sensor's gap and trigger level."
    if marks.strays:
        yield f"The tacho gave {marks.strays} stray pulse(s), which were left out."
    if marks.zeros > 1:
        yield (
            f"The tacho's {marks.zeros} pulses a turn are alike, so phases are known only to a multiple of "
            f"{360 / marks.zeros:.3g}°. Make one mark wider, or leave only one."
        )
    if marks.stepped and marks.angle_error > _COARSE_ANGLE:
        yield (
            "The tacho's edges fall between samples, which hides a small wander of speed and blurs phases "
            f"by {math.degrees(marks.angle_error):.1f}°. Sample faster."
        )
    changes = np.diff(np.log(marks.speeds))
    zigzag = np.sqrt(np.maximum(-changes[1:] * changes[:-1], 0))
    if (uneven := zigzag.max(initial=0)) > 0.01 + _blur(marks):
        yield f"The tacho pulses are uneven: one turn differs from the next by {100 * uneven:.1f} %."


def speed_warnings(marks: Marks) -> Iterator[str]:
    """Says so if a record that should be at one speed is not."""
    if (change := speed_change(marks)) > 0.002:
        yield f"The speed drifts by {100 * change:.2f} % within a record."


def speed_change(marks: Marks) -> float:
    """How far the speeds of a record's thirds differ, over their mean. It is 0 if jitter explains it."""
    periods = 1 / (marks.speeds * marks.period)
    thirds = [part.mean() for part in np.array_split(periods, min(3, len(periods)))]
    change = float(max(thirds) - min(thirds))
    return change if change > 3 * _blur(marks) / len(periods) else 0.0


def _polynomial(x: Floats, y: Floats, degree: int) -> Callable[[Floats], Floats]:
    """By least squares, several times faster than `Polynomial.fit` for so few points."""
    middle, half = (x[-1] + x[0]) / 2, (x[-1] - x[0]) / 2
    powers = np.vander((x - middle) / half, degree + 1)
    factors = np.linalg.solve(powers.T @ powers, powers.T @ y)
    return lambda at: np.asarray(np.polyval(factors, (at - middle) / half))


def _blur(marks: Marks) -> float:
    """The most that sampling makes one turn differ from the next, as a share of the shortest."""
    return 8 * marks.jitter * float(marks.speeds.max()) if marks.stepped else 0.0


def _marks(
    time: Floats, signal: Floats, levels: Levels, name: str, edge: Edge | None, per_turn: int
) -> Marks:
    pulses = find_pulses(time, signal, levels, edge)
    if len(pulses.time) >= 8:
        stretches = int((time[-1] - time[0]) / (3 * middle_of(np.diff(pulses.time)) * per_turn))
        if (level := levelled(signal, stretches)) is not None:
            signal, levels = level, Levels.of(level, spikes=8)
            pulses = find_pulses(time, signal, levels, edge)
    _require(len(pulses.time), 3, name)
    step = float(time[-1] - time[0]) / (len(time) - 1)
    references = _references(time, signal, levels, pulses, per_turn, step)
    zeros = per_turn if references is None else 1
    chosen = np.arange(len(pulses.time)) if references is None else references
    kept, beat = _on_the_beat(pulses.time[chosen], step * pulses.stepped, name, per_turn)
    seen = (time[0], time[-1]) if per_turn == 1 else (pulses.time[2], pulses.time[-3])  # with neighbours
    strays, missed = int(kept[-1] - kept[0]) + 1 - len(kept), _missed(pulses.time[chosen[kept]], beat, *seen)
    _require(int(beat[-1]) + 1, 2 * zeros + 1, name)
    chosen, turn = chosen[kept][beat % zeros == 0], beat[beat % zeros == 0] / zeros
    _require(len(chosen), 3, name)
    jitter = step / math.sqrt(12) if pulses.stepped else _jitter(pulses.time[chosen], pulses.width[chosen])
    return Marks(pulses.time[chosen], turn, pulses.edge, jitter, pulses.stepped, strays, missed, zeros)


def _require(pulses: int, least: int, name: str) -> None:
    if pulses < least:
        raise InputError(
            f"The tacho channel {name!r} has {pulses} pulse(s), but at least {least} are needed. "
            "Check the channel and that the rotor turns, or record for longer."
        )


def _references(
    time: Floats, signal: Floats, levels: Levels, pulses: Pulses, per_turn: int, step: float
) -> Indices | None:
    """Which pulses mark a turn, or None if they cannot be told from the others."""
    if per_turn == 1:
        return np.arange(len(pulses.time))
    lowered = Levels(*(levels.rest + 0.3 * (level - levels.rest) for level in levels))
    if abs(len(find_pulses(time, signal, lowered, pulses.edge).time) / per_turn - len(pulses.time)) <= 1:
        return np.arange(len(pulses.time))  # the reference is so tall that it alone was found
    heights = np.maximum.reduceat(np.abs(signal - levels.rest), np.searchsorted(time, pulses.time))
    return reference_pulses(pulses, heights, per_turn, step)


def _on_the_beat(times: Floats, blur: float, name: str, per_turn: int) -> tuple[Indices, Floats]:
    kept, beat = count_beats(times, blur)
    if len(kept) < max(3, _LEAST_ON_THE_BEAT * len(times), _LEAST_ON_THE_BEAT * beat[-1]):
        gaps, wanted = 1e3 * np.diff(times), f"{per_turn} pulses" if per_turn > 1 else "one pulse"
        raise InputError(
            f"The tacho channel {name!r} does not give {wanted} a turn: its pulses come irregularly, from "
            f"{gaps.min():.3g} to {gaps.max():.3g} ms apart. Check the channel, "
            "the sensor and pulses_per_turn."
        )
    return kept, beat


def _missed(times: Floats, beat: Floats, start: float, end: float) -> int:
    """Between the pulses, and at an end of the record unless the rotor may have been at rest there."""
    gaps = np.diff(times) / np.diff(beat)
    ends = ((times[0] - start, gaps[0]), (end - times[-1], gaps[-1]))
    unseen = sum(max(0, int(silence / gap - 0.5)) for silence, gap in ends if gap < 2 * gaps.min())
    return int(beat[-1]) + 1 - len(beat) + unseen


def _jitter(times: Floats, widths: Floats) -> float:
    """A pulse's width barely feels a wander of speed, so its changes show how well two edges are timed.

    A pulse that ends slowly makes that too large, which the times themselves then show.
    """
    widths = widths[np.isfinite(widths)]
    if len(widths) < 8:
        return middle_of(np.abs(np.diff(widths))) / (0.6745 * 2)
    by_width = middle_of(np.abs(np.diff(widths, 2))) / (0.6745 * math.sqrt(12))
    return min(by_width, 2 * middle_of(np.abs(np.diff(times, 3))) / (0.6745 * math.sqrt(20)))
