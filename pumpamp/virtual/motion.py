"""The compiled inner loops of the simulated rig: its motion step by step, and a recorder's samples of it.

Between steps each mode z flies freely, so frequency and damping are exact, and so is the response to
imbalance. The coils act by one impulse a step. That leaves out a flexibility of step²/12 over the mass,
which is added back to what the recorder reads.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from pumpamp.arrays import Complexes, Floats

HISTORY = 4
"""The rows of a trace that come before its first new step. Cubic interpolation needs them."""
FLOOR, WANDER, SENSOR_NOISE = range(3)
"""The columns of the random numbers. Each sensor has one, from the last of these on."""

_TACHO_HIGH_V, _TACHO_DUTY, _TACHO_EDGE_TURNS = 5.0, 0.1, 0.012

kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
helper = njit(forceinline=True, error_model="numpy", fastmath={"contract"})


class Modes(NamedTuple):
    """z ← (e^{λh} z + coils·f + cosine·cos θr + sine·sin θr + floor·noise) / (1 + friction·|z|)."""

    z: Complexes
    exponents: Complexes
    """λh, for the step h."""
    coils: Complexes
    cosine: Complexes
    sine: Complexes
    floor: Complexes
    friction: Floats
    sensors: Complexes
    """The sensors read the real part of this times z."""
    static: Floats
    """Sensor × coil: the flexibility that impulses leave out, and that of modes too fast to be stepped."""
    turning: Complexes
    """What each sensor reads at 1× of the bow and of those fast modes."""


class Sensors(NamedTuple):
    """Added to the motion are Re Σ harmonics[n]·e^{inθr}, hum and noise. `gain` spares only noise."""

    harmonics: Complexes
    gain: Floats
    noise: Floats


class Law(NamedTuple):
    """The command Σ p·(drive − pump·x) − quadratic·s² − cubic·s³, with s = sense·x, over the signals p.

    x is what the sensors read, cut to ±`input_range` and rounded to `input_step`, where that is not 0.
    """

    signal_of_tone: NDArray[np.int64]
    pump: Floats
    drive: Floats
    sense: Floats
    quadratic: Floats
    cubic: Floats
    clamp: Floats
    input_range: float
    input_step: float


class Coils(NamedTuple):
    """lagged ← pole·lagged + Σ taps[j]·(the command `wait` + j steps ago), and f = gain·lagged + bias."""

    taps: Floats
    wait: int
    pole: float
    gain: Floats
    bias: Floats


class Motor(NamedTuple):
    """θr grows by `turn`·(1 + swing + wander) a step, where wander ← memory·wander + jitter·noise."""

    turn: float
    memory: float
    jitter: float


class State(NamedTuple):
    """All that one call hands to the next, beside the modes' z."""

    commands: Floats
    """A ring of the recent ones, whose length is a power of two."""
    lagged: Floats
    force: Floats
    wander: Floats


@kernel
def integrate(
    state: State,
    modes: Modes,
    sensors: Sensors,
    law: Law,
    coils: Coils,
    motor: Motor,
    phasors: Complexes,
    turns: Complexes,
    flights: Complexes,
    stiffening: float,
    first: int,
    noise: Floats,
    trace: Floats,
) -> None:
    """Take a step for each row of `trace` after its history. A row is [readings, their noise, θr].

    `phasors` are the oscillators now, and `turns` their turns in a step: the speed's swing, the hum, then the
    tones. `flights` is e^{λh} with λ at `stiffening` times its first value. `first` counts the steps so far.
    """
    count = len(sensors.gain)
    seen, signals = np.empty(count), np.empty(len(law.drive))
    angle = trace[HISTORY - 1, -1]
    spin, turn = _unit(angle), _unit(motor.turn)
    for n in range(len(trace) - HISTORY):
        row, drawn = HISTORY + n, min(n, len(noise) - 1)
        state.wander[0] = motor.memory * state.wander[0] + motor.jitter * noise[drawn, WANDER]
        excess = phasors[0].real + state.wander[0]
        _fly(
            state,
            modes,
            flights,
            _times(spin, 1 + excess * (2 + excess)),
            noise[drawn, FLOOR],
            1 / stiffening,
        )
        ahead = motor.turn * excess
        angle += motor.turn + ahead
        spin *= turn * complex(1 - ahead * ahead / 2, ahead - ahead * ahead * ahead / 6)
        for j in range(len(phasors)):
            phasors[j] *= turns[j]
        for i in range(count):
            trace[row, i] = sensors.gain[i] * (_reading(modes, sensors, i, spin) + phasors[1].real)
            trace[row, count + i] = sensors.noise[i] * noise[drawn, SENSOR_NOISE + i]
            seen[i] = _converted(trace[row, i] + trace[row, count + i], law.input_range, law.input_step)
        for j in range(len(signals)):
            signals[j] = 0.0
        for j in range(len(law.signal_of_tone)):
            signals[law.signal_of_tone[j]] += phasors[2 + j].real
        _command(law, signals, seen, state.commands, (first + n) & (len(state.commands) - 1))
        _push(state, coils, first + n)
        for i in range(count):
            for j in range(len(state.force)):
                trace[row, i] += sensors.gain[i] * modes.static[i, j] * state.force[j]
        trace[row, -1] = angle


@helper
def _fly(
    state: State, modes: Modes, flights: Complexes, spin: complex, floor: float, yielding: float
) -> None:
    for k in range(len(modes.z)):
        z = modes.z[k]
        push = _times(modes.cosine[k], spin.real) + _times(modes.sine[k], spin.imag)
        push += _times(modes.floor[k], floor)
        for j in range(len(state.force)):
            push += _times(modes.coils[k, j], state.force[j])
        kept = (
            1 / (1 + modes.friction[k] * math.sqrt(z.real * z.real + z.imag * z.imag))
            if modes.friction[k]
            else 1.0
        )
        modes.z[k] = _times(flights[k] * z + _times(push, yielding), kept)


@helper
def _unit(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@helper
def _times(value: complex, factor: float) -> complex:
    """Numba would make the factor complex first."""
    return complex(value.real * factor, value.imag * factor)


@helper
def _reading(modes: Modes, sensors: Sensors, i: int, spin: complex) -> float:
    track = 0j
    for order in range(sensors.harmonics.shape[1] - 1, -1, -1):
        track = track * spin + sensors.harmonics[i, order]
    reading = (track + modes.turning[i] * spin).real
    for k in range(len(modes.z)):
        reading += (modes.sensors[i, k] * modes.z[k]).real
    return float(reading)


@helper
def _converted(value: float, span: float, step: float) -> float:
    """What an input of range ±`span` makes of a value. A `step` of 0 rounds nothing."""
    value = min(max(value, -span), span)
    return step * np.rint(value / step) if step else value


@helper
def _command(law: Law, signals: Floats, seen: Floats, commands: Floats, now: int) -> None:
    for i in range(len(law.clamp)):
        force = 0.0
        for p in range(len(signals)):
            per_unit = law.drive[p, i]
            for j in range(len(seen)):
                per_unit -= law.pump[p, i, j] * seen[j]
            force += per_unit * signals[p]
        for term in range(len(law.sense)):
            s = 0.0
            for j in range(len(seen)):
                s += law.sense[term, j] * seen[j]
            force -= (law.quadratic[i, term] + law.cubic[i, term] * s) * s * s
        commands[now, i] = min(max(force, -law.clamp[i]), law.clamp[i])


@helper
def _push(state: State, coils: Coils, step: int) -> None:
    ring = len(state.commands) - 1
    for i in range(len(state.force)):
        lagged = coils.pole * state.lagged[i]
        for j in range(len(coils.taps)):
            lagged += coils.taps[j] * state.commands[(step - coils.wait - j) & ring, i]
        state.lagged[i] = lagged if abs(lagged) > 1e-30 else 0.0  # subnormal numbers are slow
        state.force[i] = coils.gain[i] * lagged + coils.bias[i]


@kernel
def readings(trace: Floats, start: float, stride: float, out: Floats, first: int, stop: int) -> None:
    """Add to `out[:, first:stop]` the readings at `start`, `start + stride`, ... steps past the history."""
    count = len(out)
    for n in range(first, stop):
        row, t = _between(trace, start + (n - first) * stride)
        a, b = (t + 2) * (t + 1), t * (t - 1)
        weights = -b * (t + 1) / 6, b * (t + 2) / 2, -a * (t - 1) / 2, a * t / 6
        for i in range(count):
            value = trace[row + (t > 0.5), count + i]
            for j in range(4):
                value += weights[j] * trace[row - 2 + j, i]
            out[i, n] += value


@kernel
def tacho(trace: Floats, start: float, stride: float, zero: float, out: Floats) -> None:
    """The tacho's volts at the same instants. It rises through half its height at θr = `zero`."""
    for n in range(len(out)):
        row, t = _between(trace, start + n * stride)
        turn = (trace[row, -1] + t * (trace[row + 1, -1] - trace[row, -1]) - zero) * (1 / math.tau)
        turn -= np.rint(turn)
        inside = min(turn, _TACHO_DUTY - turn)
        out[n] = _TACHO_HIGH_V * min(max(inside * (1 / _TACHO_EDGE_TURNS) + 0.5, 0.0), 1.0)


@kernel
def add_wave(phasor: complex, turn: complex, out: Floats) -> None:
    """Add the real part of a phasor that turns by `turn` from one sample to the next."""
    for n in range(len(out)):
        out[n] += phasor.real
        phasor *= turn


@helper
def _between(trace: Floats, steps: float) -> tuple[int, float]:
    """The row before an instant, and how far towards the next row it is."""
    position = steps + (HISTORY - 1)
    row = min(max(int(position), 2), len(trace) - 2)
    return row, position - row
