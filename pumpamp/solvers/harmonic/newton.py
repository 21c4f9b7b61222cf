"""Newton's method on one truncation, and the error that the truncation leaves."""

import math

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.solvers.compiled import helper, kernel
from pumpamp.solvers.harmonic.equation import (
    Equation,
    dynamic_stiffness,
    fill_jacobian,
    fill_residual,
    frequency,
    stiffnesses,
    times,
)
from pumpamp.solvers.harmonic.lapack import Pivots, factorise, substitute
from pumpamp.solvers.harmonic.tones import AMPLIFIED, SPIN, Layout


@kernel
def correct(
    equation: Equation, tones: Layout, state: Floats, normal: Floats, tolerance: float, steps: int, held: int
) -> tuple[int, Floats, Pivots, Complexes]:
    """Move `state` to a solution, within the plane through it that has this normal.

    The first `held` steps keep the amplified tone and σ, and let the other tones catch up with them. Returns
    the sign of the bordered Jacobian's determinant (0 on failure), its factors, and the stiffness series.
    """
    size = len(state)
    matrix, pivots, step = np.empty((size, size)), np.empty(size, np.int32), np.empty((1, size))
    floor = 1e-6 * _magnitude(state, AMPLIFIED)
    for count in range(held + steps):
        series = stiffnesses(equation, tones, state)
        fill_residual(equation, tones, state, series[0], step[0])
        fill_jacobian(equation, tones, state, series[1], matrix)
        for j in range(size):
            matrix[-1, j] = normal[j]
        step[0, -1] = 0
        for row in (AMPLIFIED, AMPLIFIED + 1, size - 1):
            for j in range(size if count < held else 0):
                matrix[row, j], step[0, row] = j == row, 0
        sign = factorise(matrix, pivots)
        substitute(matrix, pivots, step, False)
        moved = 0.0
        for j in range(size):
            state[j] -= step[0, j]
            moved += step[0, j] ** 2 if j < size - 1 else 0
        if not math.isfinite(moved):
            break
        scale = _magnitude(state, AMPLIFIED) + 1e-2 * _magnitude(state, SPIN) + floor
        if count >= held and math.sqrt(moved) <= tolerance * scale and abs(step[0, -1]) <= 10 * tolerance:
            return sign, matrix, pivots, series
    return 0, matrix, pivots, series


@kernel
def assess(
    equation: Equation, tones: Layout, state: Floats, factors: Floats, pivots: Pivots, series: Complexes
) -> tuple[Floats, Floats, Floats]:
    """What each tone, kept or in the fringe, is worth; its amplitude; and the adjoint solutions.

    Adjoint i says how a force at any tone moves result i: the amplified tone's two parts, the 1× tone's, and
    σ. A tone's worth is the relative change of those, and of the amplified tone's own compliance, that
    leaving it out causes. That is of second order in its amplitude, so few tones are enough.
    """
    size, count = len(state), len(tones.code)
    adjoints = np.zeros((5, size))
    for i in range(5):
        adjoints[i, AMPLIFIED + i if i < 4 else size - 1] = 1
    substitute(factors, pivots, adjoints, True)
    a, r = _magnitude(state, AMPLIFIED), _magnitude(state, SPIN)
    per_a, per_r = 1 / (a + 1e-9 * r + 1e-300), 1 / (r + 1e-6 * a + 1e-300)
    compliance = _magnitude(adjoints[0], AMPLIFIED) + _magnitude(adjoints[1], AMPLIFIED)
    worth, amplitudes, pull = np.empty(count), np.empty(count), np.empty(5)
    for tone in range(count):
        own = dynamic_stiffness(equation, frequency(equation, tones, tone, state[-1]), tone)
        stiffness = _norm(own + series[1, tones.reach].real)
        if tone < tones.kept:
            amplitudes[tone] = _magnitude(state, 2 * tone)
        else:
            amplitudes[tone] = _norm(times(series[0], tones, state, tone)) / stiffness
        for i in range(5):
            if tone < tones.kept:
                pull[i] = _magnitude(adjoints[i], 2 * tone)
            else:
                pull[i] = _norm(times(series[1], tones, adjoints[i], tone)) / stiffness
        on_a, on_r = max(pull[0], pull[1]), max(pull[2], pull[3])
        by_state = amplitudes[tone] * (on_a * per_a + on_r * per_r + pull[4])
        worth[tone] = stiffness * (by_state + on_a**2 / compliance)
    return worth, amplitudes, adjoints


@kernel
def tangent_of(factors: Floats, pivots: Pivots) -> Floats:
    """The direction in which the curve of solutions crosses the plane, on the side of its normal."""
    direction = np.zeros((1, len(factors)))
    direction[0, -1] = 1
    substitute(factors, pivots, direction, False)
    return np.asarray(direction[0])


@helper
def _magnitude(state: Floats, at: int) -> float:
    return math.sqrt(state[at] ** 2 + state[at + 1] ** 2)


@helper
def _norm(z: complex) -> float:
    return math.sqrt(z.real**2 + z.imag**2)
