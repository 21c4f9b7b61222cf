"""The steady states that the full equation settles on."""

from threading import Event

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.solvers.grid import Grid
from pumpamp.solvers.modal import OtherModes
from pumpamp.solvers.result import Variables
from pumpamp.solvers.slow_flow import slow_flow_states
from pumpamp.solvers.time_domain.advance import in_chunks
from pumpamp.solvers.time_domain.equations import STATUS_NAMES, Equations, Flags, Records, Status, states_at
from pumpamp.solvers.time_domain.settle import settle


def settled_states(
    grid: Grid, others: OtherModes, *, tolerance: float, cancel: Event | None = None
) -> Variables:
    """Start on each stable state of the slow flow, or at rest where there is none, and see where it settles.

    Each start keeps its branch. `status` tells what became of it, and only "ok" comes with numbers.
    """
    guesses = _guesses(grid)
    started = ~np.isnan(guesses)
    equations = Equations.of(grid.points(), others)[np.nonzero(started)[0]]
    starts = _on_orbit(equations, guesses[started])
    settled = in_chunks(lambda part: settle(equations[part], starts[part], tolerance, cancel), len(starts))

    lines = np.full((*guesses.shape, 2), complex(np.nan))
    status = np.full(guesses.shape, "", STATUS_NAMES.dtype)
    lines[started], status[started] = settled.lines, STATUS_NAMES[settled.status]
    status[_repeats(lines, guesses, tolerance)] = "merged"
    stable = np.full(len(starts), float(others.decay_rate > 0))
    variables: Variables = {}
    for name, values in {**settled.tones(), "stable": stable, "error": settled.error}.items():
        variables[name] = np.full(guesses.shape, np.nan)
        variables[name][started] = values
        variables[name][status != "ok"] = np.nan
    failed = np.zeros(guesses.shape, bool)
    failed[started] = settled.status != Status.OK
    return {**variables, "status": status, "converged": np.asarray(~failed.any(axis=1))}


def _guesses(grid: Grid) -> Complexes:
    """a0 e^{−iψ0} to start from, point × branch: NaN for no start, and 0 for rest."""
    slow = slow_flow_states(grid)
    stable = slow["stable"] == 1
    guesses = np.where(stable, slow["a0"] * np.exp(-1j * slow["psi0"]), np.nan)
    used = stable.any(axis=0)
    used[0] |= not used.any()
    guesses = guesses[:, used]
    guesses[~stable.any(axis=1), 0] = 0
    return guesses


def _on_orbit(equations: Equations, line: Complexes) -> Records:
    """The state at τ = 0 of a motion with this amplified line, and of the largest tones it brings along."""
    points = equations.points
    # Near κe = 0 the slow flow has states far beyond its own validity. Start no farther out than the point
    # where the feedback is twice as stiff as the spring.
    strength = np.abs(line) * np.maximum(np.abs(points["quadratic"]), np.sqrt(np.abs(points["cubic"])))
    line = line / np.maximum(strength / 2, 1)
    forced = np.where(line == 0, 0, points["forced"])
    mean = -points["quadratic"] * np.abs(line) ** 2 / 2
    second = points["quadratic"] * line**2 / 6
    third = (points["pump_a"] / 16 + (points["cubic"] / 32 + points["quadratic"] ** 2 / 48) * line**2) * line
    x = (mean + line + second + third + forced).real
    v = -(points["nu"] * (line + 2 * second + 3 * third) + points["omega_r"] * forced).imag
    return states_at(x, v, len(line))


def _repeats(lines: Complexes, guesses: Complexes, tolerance: float) -> Flags:
    """The starts that settled on the same state as one that began nearer to it."""
    apart = np.abs(lines[:, :, None] - lines[:, None]).max(axis=-1)
    same = apart <= 10 * tolerance * np.maximum(np.abs(lines).max(axis=-1), np.abs(guesses))[..., None]
    rank = np.abs(lines[..., 0] - guesses).argsort(axis=1).argsort(axis=1)
    return np.asarray((same & (rank[:, None] < rank[:, :, None])).any(axis=-1))
