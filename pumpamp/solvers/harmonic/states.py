"""Steady states of the full equation over a grid."""

import cmath
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.solvers.branches import in_branches
from pumpamp.solvers.grid import Grid, Points
from pumpamp.solvers.harmonic.adaptive import Solution
from pumpamp.solvers.harmonic.equation import Equation, equation_of
from pumpamp.solvers.harmonic.floquet import decay_rate
from pumpamp.solvers.harmonic.search import Search
from pumpamp.solvers.harmonic.tones import MAX_N, SPIN
from pumpamp.solvers.modal import OtherModes
from pumpamp.solvers.result import STANDARD, Variables
from pumpamp.solvers.slow_flow import Flow, flow_at, slow_flow_states

_COLUMNS = (*STANDARD, "error", "saddle", "highest_n")
_MAX_STATES = 60  # a bit each, in the sorting into branches


def balanced_states(
    grid: Grid, others: OtherModes, tolerance: float, cancel: threading.Event | None
) -> Variables:
    """Every steady state at every point, in continuous branches, with its error and each point's flags."""
    rows: list[list[tuple[float, ...]]] = [[] for _ in range(grid.size)]
    missed = np.zeros(grid.size, bool)
    for line, values, search, solutions in searches(grid, others, tolerance, cancel):
        for point, solution in solutions:
            rows[line[point]].append(_row(search.equation, values, solution, tolerance))
        missed[line] = search.missed
    variables = _in_branches(rows, grid.shape)
    del variables["saddle"]
    variables["converged"] = ~missed & ~(variables["error"] > tolerance).any(axis=1)
    variables["tones_coincide"] = tones_coincide(grid.points(), np.fmax.reduce(variables.pop("highest_n"), 1))
    return variables


def searches(
    grid: Grid, others: OtherModes, tolerance: float, cancel: threading.Event | None
) -> Iterator[tuple[list[int], dict[str, float], Search, Iterator[tuple[int, Solution]]]]:
    """For each line of the grid along σ: its points, its parameters, its search and what that finds."""
    points, slow = grid.points(), slow_flow_states(grid)
    roots = slow["a0"] / 2 * np.exp(-1j * slow["psi0"])
    flows = flow_at(points._replace(sigma=np.zeros(grid.size)))
    lines = np.arange(grid.size).reshape(*grid.shape, 1)
    if "sigma" in grid.axes:
        lines = np.swapaxes(lines, list(grid.axes).index("sigma"), -1)
    for line in lines.reshape(-1, lines.shape[-1]):
        values = {name: float(column[line[0]]) for name, column in points._asdict().items()}
        flow: list[Any] = [column[line[0]] for column in flows]
        search = Search(equation_of(values, others), Flow(*flow), points.sigma[line], tolerance, cancel)
        yield line.tolist(), values, search, search.solutions(roots[line])


def tones_coincide(points: Points, highest_n: Floats) -> Any:
    """Whether two tones with |n| up to `highest_n` share a frequency: q·Ωr = p·Ωa/2 for a small q."""
    nu, coincide = 1 + points.epsilon * points.sigma, np.zeros(len(highest_n), bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        for q in range(1, 2 * MAX_N + 1):
            beat = q * points.omega_r - np.round(q * points.omega_r / nu) * nu
            coincide |= (q <= 2 * highest_n) & ~(np.abs(beat) > 1e-6 * q)
    return coincide & ((points.force > 0) | (points.gamma_b > 0))


def _row(
    equation: Equation, values: dict[str, float], solution: Solution, tolerance: float
) -> tuple[float, ...]:
    a, r = solution.amplified, complex(*solution.state[SPIN : SPIN + 2])
    decay = decay_rate(equation, solution, tolerance)
    (xx, xy), (yx, yy) = solution.adjoints[:2, SPIN : SPIN + 2].tolist()

    def slope(push: complex) -> float:
        """The change of a0 when `push` is added to the load at 1×. From a0 = 0 it can only grow."""
        move = complex(xx * push.real + xy * push.imag, yx * push.real + yy * push.imag)
        return 2 * (move * a.conjugate()).real / abs(a) if a else 2 * abs(move)

    unit = cmath.rect(0.5, values["phi_r"])
    return (
        *(2 * abs(a), -cmath.phase(a) if a else 0.0, 2 * abs(r), -cmath.phase(r) if r else 0.0),
        *(decay > 0, decay, slope(unit), slope(1j * values["force"] * unit)),
        *(solution.error, solution.orientation < 0, solution.tones.highest_n),
    )


def _in_branches(rows: list[list[tuple[float, ...]]], shape: tuple[int, ...]) -> Variables:
    width = min(max(1, *map(len, rows)), _MAX_STATES)
    table = np.full((len(rows), width + 1, len(_COLUMNS)), np.nan)  # an empty slot, −1, picks the spare NaN
    for point, states in enumerate(rows):
        for rank, row in enumerate(sorted(states)[:width]):
            table[point, rank] = row
    a0, psi0, saddle = (table[:, :width, _COLUMNS.index(name)] for name in ("a0", "psi0", "saddle"))
    slots = in_branches(a0 * np.exp(-1j * psi0), saddle == 1, shape)
    table = np.take_along_axis(table, slots[..., None], axis=1)
    return {name: table[..., column].copy() for column, name in enumerate(_COLUMNS)}
