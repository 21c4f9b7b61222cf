"""Steady states of the full equation over a grid."""

import cmath
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.amplifier import Amplifier
from pumpamp.solvers.branches import in_branches
from pumpamp.solvers.grid import Grid, Points
from pumpamp.solvers.harmonic.adaptive import Solution
from pumpamp.solvers.harmonic.continuation import COARSE
from pumpamp.solvers.harmonic.equation import Equation, equation_of
from pumpamp.solvers.harmonic.floquet import decay_rate
from pumpamp.solvers.harmonic.search import Search
from pumpamp.solvers.harmonic.tones import SPIN
from pumpamp.solvers.modal import OtherModes
from pumpamp.solvers.result import STANDARD, Variables
from pumpamp.solvers.slow_flow import Flow, flow_at, slow_flow_states

Row = tuple[float, ...]

_COLUMNS = (*STANDARD, "error", "saddle", "highest_n")
_MAX_STATES = 60  # a bit each, in the sorting into branches
_SAME_FREQUENCY = 1e-6
_SURVEY = np.linspace(0, math.tau, 12, endpoint=False)


@dataclass(frozen=True)
class Line:
    """The points of a grid that differ only in σ."""

    points: list[int]
    values: dict[str, float]
    equation: Equation
    search: Search
    roots: Complexes

    def solutions(self, single: bool = False) -> Iterator[tuple[int, Solution]]:
        """Each state, with the number of its point in the grid."""
        return ((self.points[i], solution) for i, solution in self.search.solutions(self.roots, single))

    def row(self, solution: Solution) -> Row:
        """What is reported of a state, in the order of `_COLUMNS`."""
        a, r = solution.amplified, complex(solution.state[SPIN], solution.state[SPIN + 1])
        decay = decay_rate(self.equation, solution, self.search.tolerance)
        unit = cmath.rect(0.5, self.values["phi_r"])
        return (
            *(2 * abs(a), -cmath.phase(a) if a else 0.0, 2 * abs(r), -cmath.phase(r) if r else 0.0),
            *(decay > 0, decay, _slope(solution, unit), _slope(solution, 1j * self.values["force"] * unit)),
            *(solution.error, solution.orientation < 0, solution.tones.highest_n),
        )


def balanced_states(
    grid: Grid, others: OtherModes, tolerance: float, cancel: threading.Event | None
) -> Variables:
    """Every steady state at every point, in continuous branches, with its error and each point's flags."""
    phases = {"phi_a", "phi_b"} if others.mixing.any() else {"phi_a", "phi_b", "phi_r"}
    turns = math.prod(len(values) for name, values in grid.axes.items() if name in phases)
    survey = turns > 2 * len(_SURVEY) and "sigma" not in grid.axes
    is_single = cache(lambda values: _is_single_at_every_phase(Amplifier(**dict(values)), others, cancel))
    rows: list[list[Row]] = [[] for _ in range(grid.size)]
    missed = np.zeros(grid.size, bool)
    for line in lines_of(grid, others, tolerance, cancel):
        single = survey and is_single(tuple(item for item in line.values.items() if item[0] not in phases))
        for point, solution in line.solutions(single):
            rows[point].append(line.row(solution))
        missed[line.points] = line.search.missed
    return tabulated(grid, others, rows, missed, tolerance)


def lines_of(
    grid: Grid, others: OtherModes, tolerance: float, cancel: threading.Event | None
) -> Iterator[Line]:
    """The grid, a line at a time. Its σ must rise."""
    points, slow = grid.points(), slow_flow_states(grid)
    roots = np.asarray(slow["a0"] / 2 * np.exp(-1j * slow["psi0"]), complex)
    flows = flow_at(points._replace(sigma=np.zeros(grid.size)))
    lines = np.arange(grid.size).reshape(*grid.shape, 1)
    if "sigma" in grid.axes:
        lines = np.swapaxes(lines, list(grid.axes).index("sigma"), -1)
    for line in lines.reshape(-1, lines.shape[-1]):
        values = {name: float(column[line[0]]) for name, column in points._asdict().items()}
        equation, flow = equation_of(values, others), Flow(*list[Any](column[line[0]] for column in flows))
        search = Search(equation, flow, points.sigma[line], tolerance, cancel)
        yield Line(line.tolist(), values, equation, search, roots[line])


def tabulated(
    grid: Grid, others: OtherModes, rows: list[list[Row]], missed: NDArray[np.bool_], tolerance: float
) -> Variables:
    """Each point's rows as variables over point × branch, and the flags."""
    variables = _in_branches(rows, grid.shape)
    del variables["saddle"]
    variables["converged"] = ~missed & ~(variables["error"] > tolerance).any(axis=1)
    highest_n = np.nan_to_num(variables.pop("highest_n")).max(axis=1)
    variables["tones_coincide"] = _tones_coincide(grid.points(), highest_n)
    return others.limiting(variables)


def _is_single_at_every_phase(amp: Amplifier, others: OtherModes, cancel: threading.Event | None) -> bool:
    """Whether a few phases each have one state, far from any fold. The phases act only as φa − 2(φb + φr)."""
    return all(
        len(list(line.solutions())) == 1
        and not line.search.missed.any()
        and line.search.clearance() > 0.25 * max(amp.zeta, 0.1)
        for line in lines_of(Grid(amp, {"phi_a": _SURVEY}), others, COARSE, cancel)
    )


def _slope(solution: Solution, push: complex) -> float:
    """The change of a0 when `push` is added to the load at 1×. From a0 = 0 it can only grow."""
    (xx, xy), (yx, yy) = solution.adjoints[:2, SPIN : SPIN + 2].tolist()
    a, move = solution.amplified, complex(xx * push.real + xy * push.imag, yx * push.real + yy * push.imag)
    return 2 * (move * a.conjugate()).real / abs(a) if a else 2 * abs(move)


def _tones_coincide(points: Points, highest_n: Floats) -> NDArray[np.bool_]:
    """Whether two tones with |n| up to `highest_n` share a frequency: q·Ωr = p·Ωa/2 for a small q."""
    coincide = np.zeros(len(highest_n), bool)
    nu = np.maximum(np.abs(1 + points.epsilon * points.sigma), _SAME_FREQUENCY)
    for q in range(1, 2 * int(highest_n.max()) + 1):
        beat = q * points.omega_r - np.round(q * points.omega_r / nu) * nu
        coincide |= (q <= 2 * highest_n) & (np.abs(beat) <= q * _SAME_FREQUENCY)
    return coincide & ((points.force > 0) | (points.gamma_b > 0))


def _in_branches(rows: list[list[Row]], shape: tuple[int, ...]) -> Variables:
    width = min(max(1, *map(len, rows)), _MAX_STATES)
    table = np.full((len(rows), width + 1, len(_COLUMNS)), np.nan)  # an empty slot, −1, picks the spare NaN
    for point, states in enumerate(rows):
        for rank, row in enumerate(sorted(states, key=lambda row: row[0])[:width]):
            table[point, rank] = row
    a0, psi0, saddle = (table[:, :width, _COLUMNS.index(name)] for name in ("a0", "psi0", "saddle"))
    slots = in_branches(a0 * np.exp(-1j * psi0), saddle == 1, shape)
    table = np.take_along_axis(table, slots[..., None], axis=1)
    return {name: table[..., column].copy() for column, name in enumerate(_COLUMNS)}
