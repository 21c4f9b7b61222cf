"""Every real root of a quintic in an interval, isolated by the roots of its derivatives."""

import math

from pumpamp.arrays import Floats
from pumpamp.solvers.compiled import helper

Quintic = tuple[float, float, float, float, float, float]
"""Coefficients, the constant first."""


@helper
def real_roots(p: Quintic, low: float, high: float, at_low: float, at_high: float, roots: Floats) -> int:
    """Write the places where p changes sign into `roots`, rising, and count them.

    The caller gives p's values at the two ends, so that adjoining intervals agree on the sign between them.
    """
    first = _derivative(p)
    second = _derivative(first)
    count = _quadratic_roots(_derivative(second), low, high, roots)
    for q, step in ((second, 3e-3), (first, 1e-4)):
        count = _between_turns(q, low, high, value(q, low), value(q, high), roots, count, step)
    return _between_turns(p, low, high, at_low, at_high, roots, count, 1e-6)


@helper
def value(p: Quintic, t: float) -> float:
    square = t * t
    return p[0] + p[1] * t + square * (p[2] + p[3] * t + square * (p[4] + p[5] * t))


@helper
def _derivative(p: Quintic) -> Quintic:
    return p[1], 2 * p[2], 3 * p[3], 4 * p[4], 5 * p[5], 0.0


@helper
def _quadratic_roots(p: Quintic, low: float, high: float, roots: Floats) -> int:
    discriminant, count = p[1] ** 2 - 4 * p[0] * p[2], 0
    if discriminant > 0:
        half = -(p[1] + math.copysign(math.sqrt(discriminant), p[1])) / 2
        one, other = half / p[2], p[0] / half
        for root in (min(one, other), max(one, other)):
            if low < root < high:
                roots[count] = root
                count += 1
    return count


@helper
def _between_turns(
    p: Quintic, low: float, high: float, at_low: float, at_high: float, roots: Floats, turns: int, step: float
) -> int:
    """Replace p's turning points in `roots` by its roots: at most one lies between each two."""
    count = 0
    for turn in range(turns + 1):
        end = roots[turn] if turn < turns else high
        at_end = value(p, end) if turn < turns else at_high
        if (at_low < 0) != (at_end < 0):
            start = low if abs(at_low) < abs(at_end) else end
            roots[count] = _refine(p, low, end, start, 1.0 if at_low < 0 else -1.0, step)
            count += 1
        low, at_low = end, at_end
    return count


@helper
def _refine(p: Quintic, low: float, high: float, t: float, rising: float, last_step: float) -> float:
    """Step to the root of the osculating parabola, which stays fast beside a double root; else bisect.

    Convergence is cubic, so a relative step of `last_step` leaves an error near its cube.
    """
    first = _derivative(p)
    second = _derivative(first)
    for _ in range(200):
        height, slope = rising * value(p, t), rising * value(first, t)
        if height == 0:
            break
        low, high = (t, high) if height < 0 else (low, t)
        discriminant = slope**2 - 2 * height * rising * value(second, t)
        step = -2 * height / (slope + math.sqrt(max(discriminant, 0.0)))
        t += step
        if abs(step) <= last_step * abs(t):
            break
        if not low < t < high:
            t = (low + high) / 2
    return t
