"""One solution, on as many tones as a tolerance needs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.solvers.harmonic.equation import Equation
from pumpamp.solvers.harmonic.lapack import Pivots
from pumpamp.solvers.harmonic.newton import assess, correct
from pumpamp.solvers.harmonic.tones import AMPLIFIED, LENGTH, Tones

MAX_TONES = 200
FIXED_SIGMA = np.eye(1, LENGTH, LENGTH - 1)[0]
"""The normal of the planes of constant σ."""

_SAFETY = 2.0  # the estimate sees only the fringe, and each of its tones alone
_LAST_STEP = 3e-4  # tangents come from the Jacobian before Newton's last step


@dataclass(frozen=True, eq=False)
class Solution:
    """A steady state, with what its last Newton step has left to reuse."""

    state: Floats
    tones: Tones
    error: float
    orientation: int
    """The sign of the bordered Jacobian's determinant. At fixed σ, a saddle has −1."""
    factors: Floats
    pivots: Pivots
    adjoints: Floats
    worth: Floats

    @cached_property
    def amplified(self) -> complex:
        """a0 e^{−iψ0} / 2."""
        return complex(self.state[AMPLIFIED], self.state[AMPLIFIED + 1])

    @property
    def sigma(self) -> float:
        return float(self.state[-1])

    def lean_tones(self, tolerance: float) -> Tones:
        """The tones to start a neighbour from: less the idle ones, if there are many."""
        kept = self.tones.layout.kept
        idle = self.worth < 0.01 * tolerance / kept
        return (
            self.tones.changed(idle, False) if np.count_nonzero(idle[:kept]) > 2 + kept // 6 else self.tones
        )


def solve(
    equation: Equation,
    start: Floats,
    tones: Tones,
    tolerance: float,
    *,
    normal: Floats = FIXED_SIGMA,
    steps: int = 25,
    held: int = 0,
    every_tone: bool = False,
) -> Solution | None:
    """Newton's method from `start`, adding tones until the error is within tolerance. None if it diverges.

    The error is that of the amplified and 1× tones, or with `every_tone` also the largest tone left out.
    """
    while True:
        unknowns, layout = tones.unknowns, tones.layout
        state = start[unknowns]
        orientation, factors, pivots, series = correct(
            equation, layout, state, normal[unknowns], min(10 * tolerance, _LAST_STEP), steps, held
        )
        if not orientation:
            return None
        start, held = np.zeros(LENGTH), 0
        start[unknowns] = state
        worth, amplitudes, adjoints = assess(equation, layout, state, factors, pivots, series)
        if every_tone and amplitudes.any():
            worth += amplitudes / amplitudes.max()
        error = _SAFETY * float(worth[layout.kept :].sum())
        if not math.isfinite(error):
            return None
        if error <= tolerance or layout.kept >= MAX_TONES * (1 + every_tone) or tones.exhausted:
            return Solution(start, tones, error, orientation, factors, pivots, adjoints, worth)
        tones = _enlarged(tones, worth, tolerance)


def _enlarged(tones: Tones, worth: Floats, tolerance: float) -> Tones:
    """Take in the fringe's best tones, leaving room in the tolerance for the next point's needs."""
    kept = tones.layout.kept
    ranked = np.sort(worth[kept:])
    spared = max(int(np.searchsorted(ranked.cumsum(), 0.1 * tolerance)), len(ranked) - kept)
    return tones.changed(worth >= ranked[spared], True)
