"""Checking that a record's time runs on without a gap."""

from collections.abc import Callable

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.errors import InputError

_JITTER = 0.5
"""How far a step may be from the usual one, as a part of it. A missing sample doubles a step."""
_PIECE = 50_000  # steps that stay in the processor's cache


def steady_time(time: Floats, where: Callable[[int], str], notes: list[str]) -> Floats:
    """`time` as it is, or evenly spaced if it only stutters for being written with too few digits."""
    stride = 1 + (len(time) - 1) // 10_000
    usual = float(np.quantile(time[1::stride] - time[:-1:stride], 0.5, method="lower"))
    low, high = usual * (1 - _JITTER), usual * (1 + _JITTER)
    pieces = (np.diff(time[first : first + _PIECE + 1]) for first in range(0, len(time) - 1, _PIECE))
    if usual > 0 and all(low <= piece.min() and piece.max() <= high for piece in pieces):
        return time
    steps = np.diff(time)
    odd = (steps <= 0) | ((usual > 0) & ((steps < low) | (steps > high)))
    if odd.sum() >= max(5, len(steps) / 100) and steps.min() >= 0 and (even := _unrounded(time)) is not None:
        notes.append("The time has too few digits to tell samples apart, so they were spaced evenly.")
        return even
    index = int(odd.argmax()) + 1
    step = steps[index - 1]
    fault = "has a gap" if step > high > 0 else "goes back" if step < 0 else "stalls"
    raise InputError(
        f"The time {fault} at {where(index)}: it goes from {time[index - 1]:.9g} to {time[index]:.9g}, "
        f"where the usual step is {usual:.6g}. Cut the file there, or set `sample_rate_hz` if no sample is "
        "missing or out of order."
    )


def _unrounded(time: Floats) -> Floats | None:
    """The straight line through `time`, if rounding explains every departure from it."""
    quantum = _last_digit(time[:: 1 + len(time) // 10_000])
    if time[-1] - time[0] <= 20 * quantum:
        return None
    count = np.arange(len(time)) - (len(time) - 1) / 2
    line: Floats = time.mean() + count * (count @ time / (count @ count))
    return line if np.abs(time - line).max() <= 0.75 * quantum else None


def _last_digit(values: Floats) -> float:
    """What the last written digit of the largest value is worth, or 0 if there are many digits."""
    for digits in range(1, 9):
        if all(float(f"{value:.{digits}g}") == value for value in values):
            return float(10 ** (np.floor(np.log10(np.abs(values).max() or 1.0)) - digits + 1))
    return 0.0
