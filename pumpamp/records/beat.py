"""Counting a tacho's pulses while the speed changes and pulses go missing or stray."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pumpamp.arrays import Floats
from pumpamp.records.pulses import Pulses, middle_of

Indices = NDArray[np.intp]

_OFF_BEAT = 0.1
"""How far a pulse may come from its expected time, as a share of the interval."""
_FURTHEST_OFF_BEAT = 0.25
_MOST_MISSING_TEETH = 2


def count_beats(times: Floats, blur: float) -> tuple[Indices, Floats]:
    """Which pulses come a whole number of intervals apart, and that number from the first of them.

    The longest stretch in which each interval is like the last is trusted. From there the count goes on both
    ways, with the speed and the acceleration of the last few pulses. Sampling may have moved each
    pulse by `blur` seconds against the next.
    """
    gaps = np.diff(times)
    longer = np.maximum(gaps[1:], gaps[:-1])
    smooth = np.abs(np.diff(gaps)) < np.minimum(_OFF_BEAT + blur / longer, _FURTHEST_OFF_BEAT) * longer
    if smooth.all():
        return np.arange(len(times)), np.arange(len(times), dtype=float)
    first, last = _longest_stretch(smooth, gaps)
    beats = {index: index - first for index in range(first, last + 1)}
    beats |= dict(_onwards(times, first, last, blur))
    end = len(times) - 1
    for index, beat in _onwards(-times[::-1], end - last, end - first, blur):
        beats[end - index] = last - first - beat
    kept = np.array(sorted(beats))
    return kept, np.array([beats[index] - beats[kept[0]] for index in kept], float)


def reference_pulses(pulses: Pulses, heights: Floats, per_turn: int, step: float) -> Indices | None:
    """The one pulse of each turn that stands out from its neighbours, or None if all are alike.

    It follows a gap, or is wider, narrower or taller. `step` is the sampling interval, which limits what
    can be told apart.
    """
    gaps, blur = np.diff(pulses.time, prepend=np.nan), step * (1.5 if pulses.stepped else 0.5)
    resolved = middle_of(pulses.width[:-1]) > 3 * step
    with np.errstate(invalid="ignore"):
        traits = [
            (_excess(gaps) > 0.25 * gaps + blur, _MOST_MISSING_TEETH),
            (_excess(pulses.width) > 0.15 * pulses.width + blur, 0),
            (-_excess(pulses.width) > 0.15 * pulses.width + blur, 0),
            (resolved & (_excess(heights) > 0.15 * heights), 0),
            (_excess(gaps) > 0.02 * gaps + blur, 0),
        ]
    for stands_out, missing_teeth in traits:
        found = np.flatnonzero(stands_out)
        apart = np.diff(found)
        usual = round(middle_of(apart.astype(float)))
        fits = max(2, per_turn - missing_teeth) <= usual <= per_turn
        if fits and np.sum(apart == usual) >= max(2, 0.7 * (len(gaps) / usual - 3)):
            return found
    return None


def _excess(values: Floats) -> Floats:
    """Each value less the geometric mean of its neighbours, which a change of speed leaves near 0."""
    padded = np.pad(values, 1, constant_values=np.nan)
    return np.asarray(values - np.sqrt(padded[:-2] * padded[2:]))


def _longest_stretch(smooth: NDArray[np.bool_], gaps: Floats) -> tuple[int, int]:
    """Its first and last pulse. Where no two intervals are alike, those of the middle-sized interval."""
    if not smooth.any():
        first = int(np.argsort(gaps)[len(gaps) // 2])
        return first, first + 1
    starts, ends = np.flatnonzero(np.diff(smooth, prepend=False, append=False)).reshape(-1, 2).T
    longest = np.argmax(ends - starts)
    return int(starts[longest]), int(ends[longest]) + 1


def _onwards(times: Floats, first: int, last: int, blur: float) -> Iterator[tuple[int, int]]:
    """The index and the count of each pulse after `last` that keeps the beat of those from `first`."""
    seconds: list[float] = times.tolist()
    kept = [(seconds[index], index - first) for index in range(max(first, last - 6), last + 1)]
    for index in range(last + 1, len(seconds)):
        beats, rate = _expected(kept, seconds[index])
        on_time = abs(beats - round(beats)) < min(_OFF_BEAT + blur * rate, _FURTHEST_OFF_BEAT)
        if round(beats) > 0 and (on_time or _resumes(seconds[index : index + 4], rate)):
            kept.append((seconds[index], kept[-1][1] + round(beats)))
            yield index, kept[-1][1]


def _expected(kept: list[tuple[float, int]], time: float) -> tuple[float, float]:
    """The intervals from the last kept pulse to `time` at a constant acceleration, and their last rate."""
    reach = min(3, (len(kept) - 1) // 2)
    (t1, n1), (t2, n2) = kept[-1 - max(reach, 1)], kept[-1]
    rate, curve = (n2 - n1) / (t2 - t1), 0.0
    if reach:
        t0, n0 = kept[-1 - 2 * reach]
        curve = (rate - (n1 - n0) / (t1 - t0)) / (t2 - t0)
    return (time - t2) * (rate + curve * (time - t1)), rate


def _resumes(times: list[float], rate: float) -> bool:
    """Whether pulses go on evenly from here at about the old rate, as after a dropout or a jolt."""
    gaps = np.diff(times)
    return len(gaps) == 3 and bool(np.ptp(gaps) < 2 * _OFF_BEAT * gaps[0] and 0.7 < gaps[0] * rate < 1.4)
