"""Steady states by second-order multiple scales. docs/theory.md has the equations."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.amplifier import Amplifier, pump_shift
from pumpamp.solvers.branches import Slots, in_branches
from pumpamp.solvers.compiled import helper, kernel
from pumpamp.solvers.grid import Grid, Points
from pumpamp.solvers.result import STANDARD, Variables
from pumpamp.solvers.slow_roots import MAX_STATES, find_states

_CHUNK = 8192  # points whose coefficients stay in the processor's cache
_ABSENT = (math.nan,) * len(STANDARD)


class Flow(NamedTuple):
    """dB/d(ετ) = −(ζ + iD) B + ik |B|² B + G B̄ + P (direct + mirrored), for B = A / turn.

    Turning A by half of pump a's phase makes G real.
    """

    epsilon: Floats
    zeta: Floats
    detuning: Floats
    """D."""
    k: Floats
    pump: Floats
    """G."""
    force: Floats
    direct: Complexes
    """The part of f/P that turns with φr."""
    mirrored: Complexes
    """The part of f/P that turns against φr."""
    ddetuning_dforce: Floats
    turn: Complexes
    spin: Complexes
    """ar e^{−iψr} = spin + leak·B."""
    leak: Complexes


def flow_at(points: Points) -> Flow:
    """The slow flow's coefficients."""
    eps, zeta, kappa2, kappa3, gamma_a, gamma_b, sigma, phi_a, phi_b, force, omega, phi_r = points
    gap = 1 - omega**2
    unit, pump_b = np.exp(1j * phi_r) / (2 * gap), np.exp(1j * phi_b)  # Λ/P
    pump = gamma_a / 4 * (1 - eps * sigma)
    turn = np.exp(0.5j * (phi_a + math.pi / 2))
    if (pump < 0).any():
        turn = np.where(pump < 0, 1j * turn, turn)
    stiffening = eps * (3 * kappa3 - 2 * kappa2**2 * (omega**2 - 6) / (omega**2 - 4)) / (2 * gap) ** 2
    direct = gamma_b / 8 * (1j * (2 - eps * sigma) + eps * zeta * (omega**2 + 4 * omega - 1) / gap)
    mirrored = 1j * eps * gamma_a * gamma_b * ((omega**2 - 4 * omega + 7) / (32 * (omega - 3) * (omega - 1)))
    return Flow(
        epsilon=eps,
        zeta=zeta,
        detuning=sigma - eps * pump_shift(cast(Amplifier, points)) - stiffening * force**2,
        k=eps * _kappa_e(kappa2, kappa3) / 2,
        pump=np.abs(pump),
        force=force,
        direct=direct * (unit * turn.conj() * pump_b),
        mirrored=mirrored * (np.exp(1j * phi_a) * (unit * turn * pump_b).conj()),
        ddetuning_dforce=-2 * stiffening * force,
        turn=turn,
        spin=force * unit * (2 - 4j * eps * zeta * omega / gap),
        leak=-eps / gap * turn * gamma_b * pump_b.conj(),
    )


def slow_flow_states(grid: Grid) -> Variables:
    """Every steady state at every point, in continuous branches."""
    states = np.empty((grid.size, MAX_STATES), complex)
    saddle = np.empty(states.shape, bool)

    def find(part: slice, flow: Flow) -> None:
        f = flow.force * (flow.direct + flow.mirrored)
        find_states(flow.zeta, flow.detuning, flow.k, flow.pump, f, states[part])
        _turn_back(flow, states[part], saddle[part])

    def describe(part: slice, flow: Flow) -> None:
        _describe(flow, states[part], np.ascontiguousarray(slots[part]), table, part.start)

    _for_each_chunk(grid, find)
    slots = in_branches(states, saddle, grid.shape)
    table = np.empty((len(STANDARD), *slots.shape))
    _for_each_chunk(grid, describe)
    return dict(zip(STANDARD, table, strict=True))


def _kappa_e(kappa2: Floats, kappa3: Floats) -> Floats:
    """Eq. (6), with a rounding residue taken as zero: it would put states at amplitudes near 10⁹."""
    kappa_e = 3 * kappa3 - 10 * kappa2**2 / 3
    return np.where(np.abs(kappa_e) <= 12 * np.spacing(np.abs(kappa3)), 0.0, kappa_e)


def _for_each_chunk(grid: Grid, work: Callable[[slice, Flow], None]) -> None:
    """Do the work on each run of points, on all cores if there are several runs."""

    def run(start: int) -> None:
        index = np.arange(start, min(start + _CHUNK, grid.size))
        flow: list[Any] = [np.full(len(index), values) for values in flow_at(grid.sparse_points(index))]
        work(slice(start, start + len(index)), Flow(*flow))

    if grid.size <= _CHUNK:
        run(0)
        return
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(run, range(0, grid.size, _CHUNK)))


@helper
def _linearised(zeta: float, detuning: float, k: float, pump: float, b: complex) -> tuple[complex, complex]:
    """p and q of d(δB)/d(ετ) = p δB + q δB̄."""
    return complex(-zeta, 2 * k * (b.real**2 + b.imag**2) - detuning), 1j * k * b * b + pump


@kernel
def _turn_back(flow: Flow, states: Complexes, saddle: NDArray[np.bool_]) -> None:
    """Turn each B into A, and mark the saddles."""
    for i in range(len(states)):
        for j in range(MAX_STATES):
            p, q = _linearised(flow.zeta[i], flow.detuning[i], flow.k[i], flow.pump[i], states[i, j])
            saddle[i, j] = p.real**2 + p.imag**2 < q.real**2 + q.imag**2
            states[i, j] *= flow.turn[i]


@kernel
def _describe(flow: Flow, states: Complexes, slots: Slots, table: Floats, start: int) -> None:
    """Write the standard variables into `table`, variable × point × branch, from the point `start` on."""
    for i in range(len(slots)):
        for branch in range(slots.shape[1]):
            row = _ABSENT
            if slots[i, branch] >= 0:
                a = states[i, slots[i, branch]]
                b = a * flow.turn[i].conjugate()
                p, q = _linearised(flow.zeta[i], flow.detuning[i], flow.k[i], flow.pump[i], b)
                splitting = math.sqrt(max(q.real**2 + q.imag**2 - p.imag**2, 0.0))
                decay = flow.epsilon[i] * (flow.zeta[i] - splitting)
                by_force = flow.direct[i] + flow.mirrored[i] - 1j * flow.ddetuning_dforce[i] * b
                by_phase = 1j * flow.force[i] * (flow.direct[i] - flow.mirrored[i])
                a0, psi0 = _amplitude_and_lag(2 * a)
                ar, psi_r = _amplitude_and_lag(flow.spin[i] + flow.leak[i] * b)
                slopes = _slope(p, q, b, a0, by_force), _slope(p, q, b, a0, by_phase)
                row = (a0, psi0, ar, psi_r, 1.0 if decay > 0 else 0.0, decay, slopes[0], slopes[1])
            for variable in range(len(row)):
                table[variable, start + i, branch] = row[variable]


@helper
def _amplitude_and_lag(z: complex) -> tuple[float, float]:
    return math.sqrt(z.real**2 + z.imag**2), -math.atan2(z.imag, z.real) if z != 0 else 0.0


@helper
def _slope(p: complex, q: complex, b: complex, a0: float, push: complex) -> float:
    """The change of a0 when `push` is added to the flow. From a0 = 0 it can only grow."""
    determinant = p.real**2 + p.imag**2 - q.real**2 - q.imag**2
    move = q * push.conjugate() - p.conjugate() * push
    if a0 == 0:
        return 2 * abs(move) / abs(determinant)
    return 4 * (b.real * move.real + b.imag * move.imag) / (a0 * determinant)
