"""The combination tones of each steady state, by harmonic balance."""

import math
import warnings
from collections.abc import Iterable

import numpy as np
import xarray as xr

from pumpamp.errors import ValidityWarning
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.feedback import Form
from pumpamp.model.masses import Mass
from pumpamp.model.rotor import Rotor
from pumpamp.solvers.grid import Grid
from pumpamp.solvers.harmonic.adaptive import Solution, solve
from pumpamp.solvers.harmonic.states import lines_of, tabulated
from pumpamp.solvers.harmonic.tones import ALWAYS, LENGTH, M, N
from pumpamp.solvers.modal import other_modes
from pumpamp.solvers.result import as_dataset
from pumpamp.solvers.steady import check_settings
from pumpamp.solvers.validity import doubts


def combination_tones(
    amp: Amplifier,
    *,
    tolerance: float = 1e-6,
    rotor: Rotor | None = None,
    mode: int = 1,
    imbalance: Iterable[Mass] = (),
    form: Form = "decoupled",
    warn: bool = True,
) -> xr.Dataset:
    """Each steady state of the full equation, as x = Σ amplitude·cos(frequency·τ − lag).

    `amplitude` and `lag` run over `branch` and `tone`, in the order of `frequency` = |m·Ωa/2 + n·Ωr|. Here
    `error` also covers the tones left out, relative to the largest.
    """
    grid = Grid(amp)
    others = other_modes(amp, rotor, mode, imbalance, form)
    check_settings("harmonic_balance", tolerance)
    (line,) = lines_of(grid, others, tolerance, None)
    solutions: list[Solution] = []
    for _, found in line.solutions():
        full = solve(line.equation, found.state, found.tones, tolerance, every_tone=True)
        line.search.missed |= full is None
        solutions += [] if full is None else [full]
    solutions.sort(key=lambda solution: abs(solution.amplified))
    variables = tabulated(grid, others, [list(map(line.row, solutions))], line.search.missed, tolerance)
    if warn and (texts := doubts(grid, others, variables, "harmonic_balance")):
        warnings.warn(" ".join(texts), ValidityWarning, stacklevel=2)
    result = as_dataset(grid, others, variables, method="harmonic_balance", tolerance=tolerance)
    return result.assign(_tones(amp, solutions))


def _tones(amp: Amplifier, solutions: list[Solution]) -> xr.Dataset:
    states = np.array([solution.state for solution in solutions] or [np.full(LENGTH, math.nan)])
    phasors = 2 * (states[:, :-1:2] + 1j * states[:, 1::2])
    present = (np.abs(phasors) > 0).any(axis=0) | (np.arange(len(M)) < ALWAYS)
    m, n, phasors = M[present], N[present], phasors[:, present]
    frequency = m * amp.omega_a / 2 + n * amp.omega_r
    sign = np.where(frequency < 0, -1, 1)
    return xr.Dataset(
        {
            "amplitude": (("branch", "tone"), np.abs(phasors)),
            "lag": (("branch", "tone"), -sign * np.angle(phasors), {"units": "rad"}),
        },
        {"m": ("tone", sign * m), "n": ("tone", sign * n), "frequency": ("tone", sign * frequency)},
    ).sortby("frequency")
