"""The compiled integrator: a splitting scheme, on `WIDTH` trajectories at once.

Within a step write x = e^{−dt} z + Re(X e^{iθr}), where d = εζ and X is the response to the force alone.
Then z is a free, undamped oscillator that only the pumps and the feedback disturb. Its exact flights
alternate with their kicks as in A19, an eighth-order Runge–Kutta–Nyström splitting of Blanes, Casas and
Escorihuela-Tomàs.

With w = z', each flight is three shears, w −= s·z, z += a·w, w −= s·z, whose outer two join the kicks beside
them. All that depends on the time within a step is tabulated once, and the phases advance as rotating
phasors. That leaves eleven multiply-adds a stage, and no cosine.
"""

import math
from typing import Any

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.solvers.compiled import compiled
from pumpamp.solvers.time_domain.equations import Records
from pumpamp.solvers.time_domain.lanes import WIDTH, Lanes, load, spread, store

# fmt: off
_FLIGHTS = (0.0505805, 0.149999, -0.05517955107716156, 0.42375589883533793, -0.21349535358465904,
            -0.06807697745740326, 0.22791705697401343, -0.2353736193810589, 0.38741386917987805)
_KICKS = (0.12947860656053673, 0.22225726009267114, -0.05775148933251472, -0.05783122621039249,
          0.10308729743717536, -0.14081961255409077, 0.023446260349282628, 0.1348545173566841,
          0.02879738210737793)
# fmt: on
FLIGHTS = np.array([*_FLIGHTS, *[0.5 - sum(_FLIGHTS)] * 2, *_FLIGHTS[::-1]])
KICKS = np.array([*_KICKS, 1 - 2 * sum(_KICKS), *_KICKS[::-1]])
STAGES = len(KICKS)

# The table has a column for each lane, and a complex number takes two rows. These rows come first,
X, V, DAMPING, DECAY, END_SHEAR, END_DRIFT = range(6)
HALF_PUMP, SPIN, HALF_PUMP_TURN, SPIN_TURN, FORCED, FORCED_RATE, LINE_0, LINE_R, HEAD = range(6, 24, 2)
# then these for each stage, then for each of a rotor's terms the sensed 1× motion at each stage.
DRIFT, SHEAR, QUADRATIC, CUBIC = range(4)
PUMP_A, PUMP_B, STAGE_FORCED, STAGE_ROWS = range(4, 12, 2)
SENSED = HEAD + STAGES * STAGE_ROWS

Phasor = tuple[Lanes, Lanes]
Steps = tuple[int, int, int, int]
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


@compiled(cache=True, nogil=True, error_model="numpy")
def integrate(
    points: Records,
    offsets: Complexes,
    weights: Floats,
    states: Records,
    step: float,
    steps: Steps,
    trace: Floats,
    lines: Complexes,
) -> None:
    """Advance `states` in place by a part of a run: `steps` is (first, last, total, steps per sample).

    The samples that fall in this part go to `trace`, point × sample × [x, v]. If `lines` has columns, this
    part's share of the windowed projections on e^{iθ0} and e^{iθr} is added to them.
    """
    table = _aligned_table(SENSED + 2 * STAGES * len(weights))
    span = step * (steps[1] - steps[0])
    for first in range(0, len(states), WIDTH):
        block = range(first, min(first + WIDTH, len(states)))
        for i in block:
            _fill_head(table, i - first, points[i], states[i], step)
            _fill_stages(table, i - first, points[i], offsets[i], step)
        _march(table, weights, steps, trace[block.start : block.stop], lines.shape[1] > 0)
        for i in block:
            lane, state = i - first, states[i]
            state.x, state.v = table[X, lane], table[V, lane]
            state.theta0 = (state.theta0 + points[i].nu * span) % math.tau
            state.theta_r = (state.theta_r + points[i].omega_r * span) % math.tau
            for line in range(lines.shape[1]):
                lines[i, line] += complex(table[LINE_0 + 2 * line, lane], -table[LINE_0 + 2 * line + 1, lane])


@compiled(**_INNER)
def _march(table: Floats, weights: Floats, steps: Steps, trace: Floats, project: bool) -> None:
    first, last, total, per_sample = steps
    half_pump, spin = _phasor(table, HALF_PUMP), _phasor(table, SPIN)
    z = load(table, X) - _real(spin, table, FORCED)
    w = load(table, V) - _real(spin, table, FORCED_RATE) + load(table, DAMPING) * z
    sample = first // per_sample + 1
    for done in range(first + 1, last + 1):
        z, w = _step(table, weights, z, w, half_pump, spin)
        half_pump = _times(half_pump, _phasor(table, HALF_PUMP_TURN))
        spin = _times(spin, _phasor(table, SPIN_TURN))
        x = z + _real(spin, table, FORCED)
        if project:
            # sin⁸ has the mean 35/128, and a cosine has half its amplitude at the positive frequency.
            weighted = x * spread(math.sin(math.pi * done / total) ** 8 * (256 / 35) / total)
            _accumulate(table, LINE_0, weighted, half_pump)
            _accumulate(table, LINE_R, weighted, spin)
        if done == sample * per_sample or done == last:
            store(table, X, x)
            store(table, V, w - load(table, DAMPING) * z + _real(spin, table, FORCED_RATE))
        if done == sample * per_sample:
            for lane in range(len(trace)):
                trace[lane, sample, 0], trace[lane, sample, 1] = table[X, lane], table[V, lane]
            sample += 1


@compiled(forceinline=True, **_INNER)
def _step(
    table: Floats, weights: Floats, z: Lanes, w: Lanes, half_pump: Phasor, spin: Phasor
) -> tuple[Lanes, Lanes]:
    pump_a = _times(half_pump, half_pump)
    pump_b = _times(half_pump, (spin[0], spread(0.0) - spin[1]))
    w = w - load(table, END_SHEAR) * z
    for stage in range(STAGES):
        row = HEAD + stage * STAGE_ROWS
        z = z + load(table, row + DRIFT) * w
        w = w - load(table, row + SHEAR) * z
        x = z + _real(spin, table, row + STAGE_FORCED)
        pump = _real(pump_a, table, row + PUMP_A) + pump_b[0] * load(table, row + PUMP_B)
        pump = pump - pump_b[1] * load(table, row + PUMP_B + 1)
        quadratic, cubic = load(table, row + QUADRATIC), load(table, row + CUBIC)
        if len(weights) == 0:
            w = w - x * (pump + x * (quadratic + x * cubic))
        else:
            w = w - x * pump
            for term in range(len(weights)):
                s = z + _real(spin, table, SENSED + 2 * (STAGES * term + stage))
                w = w - spread(weights[term]) * s * s * (quadratic + s * cubic)
    z = z + load(table, END_DRIFT) * w
    w = w - load(table, END_SHEAR) * z
    return z * load(table, DECAY), w * load(table, DECAY)


@compiled(forceinline=True, **_INNER)
def _times(p: Phasor, q: Phasor) -> Phasor:
    return p[0] * q[0] - p[1] * q[1], p[0] * q[1] + p[1] * q[0]


@compiled(inline="always")
def _phasor(table: Floats, row: int) -> Phasor:
    return load(table, row), load(table, row + 1)


@compiled(inline="always")
def _real(phasor: Phasor, table: Floats, row: int) -> Lanes:
    """The real part of the phasor times a complex number of the table."""
    return phasor[0] * load(table, row) - phasor[1] * load(table, row + 1)


@compiled(inline="always")
def _accumulate(table: Floats, row: int, weighted: Lanes, phasor: Phasor) -> None:
    store(table, row, load(table, row) + weighted * phasor[0])
    store(table, row + 1, load(table, row + 1) + weighted * phasor[1])


@compiled(**_INNER)
def _aligned_table(rows: int) -> Floats:
    """Zeros that start on a cache line, because a vector that straddles two takes twice as long to load."""
    room = np.zeros(rows * WIDTH + 8)
    skip = -np.intp(room.ctypes.data) % 64 // 8
    return room[skip : skip + rows * WIDTH].reshape((rows, WIDTH))


@compiled(**_INNER)
def _fill_head(table: Floats, lane: int, point: Any, state: Any, step: float) -> None:
    table[X, lane], table[V, lane] = state.x, state.v
    table[DAMPING, lane], table[DECAY, lane] = point.damping, math.exp(-point.damping * step)
    table[END_SHEAR, lane], table[END_DRIFT, lane] = _shears(point.damping, step * FLIGHTS[0])
    _put(table, HALF_PUMP, lane, _turn(state.theta0))
    _put(table, SPIN, lane, _turn(state.theta_r))
    _put(table, HALF_PUMP_TURN, lane, _turn(point.nu * step))
    _put(table, SPIN_TURN, lane, _turn(point.omega_r * step))
    _put(table, FORCED, lane, point.forced)
    _put(table, FORCED_RATE, lane, 1j * point.omega_r * point.forced)
    _put(table, LINE_0, lane, 0j)
    _put(table, LINE_R, lane, 0j)


@compiled(**_INNER)
def _fill_stages(table: Floats, lane: int, point: Any, offsets: Complexes, step: float) -> None:
    """Write one lane's coefficients at each stage, for phases that are zero as the step begins."""
    time, (shear, drift) = 0.0, _shears(point.damping, step * FLIGHTS[0])
    for stage in range(STAGES):
        row, kick = HEAD + stage * STAGE_ROWS, step * KICKS[stage]
        time += step * FLIGHTS[stage]
        half_pump, spin = _turn(point.nu * time), _turn(point.omega_r * time)
        decay = math.exp(-point.damping * time)
        next_shear, next_drift = _shears(point.damping, step * FLIGHTS[stage + 1])
        table[row + DRIFT, lane], table[row + SHEAR, lane] = drift, shear + next_shear
        table[row + QUADRATIC, lane] = kick * decay * point.quadratic
        table[row + CUBIC, lane] = kick * decay * decay * point.cubic
        _put(table, row + PUMP_A, lane, kick * point.pump_a * half_pump * half_pump)
        _put(table, row + PUMP_B, lane, kick * point.pump_b * half_pump * spin.conjugate())
        _put(table, row + STAGE_FORCED, lane, 1 / decay * spin * point.forced)
        for term in range(len(offsets)):
            sensed = 1 / decay * spin * (point.forced + offsets[term])
            _put(table, SENSED + 2 * (STAGES * term + stage), lane, sensed)
        shear, drift = next_shear, next_drift


@compiled(**_INNER)
def _shears(damping: float, time: float) -> tuple[float, float]:
    """A flight's s = ω tan(ωt/2) and a = sin(ωt)/ω, where ω² = 1 − d² may have either sign."""
    square = 1 - damping * damping
    omega = math.sqrt(abs(square))
    half = math.tan(omega * time / 2) if square > 0 else math.tanh(omega * time / 2)
    ratio = half / omega if omega else time / 2
    return square * ratio, 2 * ratio / (1 + square * ratio * ratio)


@compiled(**_INNER)
def _turn(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@compiled("void(f8[:, ::1], intp, intp, c16)", **_INNER)
def _put(table: Floats, row: int, lane: int, value: complex) -> None:
    table[row, lane], table[row + 1, lane] = value.real, value.imag
