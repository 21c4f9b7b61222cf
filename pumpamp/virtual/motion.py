"""The compiled inner loop of the simulated rig."""

import numpy as np
from numba import njit
from scipy.linalg import expm

from pumpamp.arrays import Floats
from pumpamp.model.rotor import Rotor


def free_flight(rotor: Rotor, step: float) -> Floats:
    """Each mode's exact, damped map of (q, q̇) over one step."""
    omegas = 2 * np.pi * rotor.frequencies_hz
    pairs = zip(omegas, rotor.damping_ratios, strict=True)
    return np.array(
        [expm(step * np.array([[0, 1], [-(omega**2), -2 * ratio * omega]])) for omega, ratio in pairs]
    )


@njit(cache=True, nogil=True)
def integrate(
    state: Floats,
    flight: Floats,
    step: float,
    shapes: Floats,
    modal_force: Floats,
    signal: Floats,
    sensor_noise: Floats,
    law: tuple[Floats, Floats, Floats, Floats, Floats],
    clamp: Floats,
    coil_gain: Floats,
    commands: Floats,
    delay_steps: float,
) -> Floats:
    """Advance `state` (mode × [q, q̇]) by a step for each sample of `signal`, and return the stations' motion.

    Every step applies the forces as one impulse, then lets the modes fly freely, so frequency and damping are
    exact and the forced response is right to (ω·step)²/12. `commands` starts with the feedback unit's recent
    outputs, which the delay still holds back, and has room for those of this call.
    """
    pump, sense, quadratic, cubic, drive = law
    stations, modes = shapes.shape
    past, whole = len(commands) - len(signal), int(delay_steps)
    part = delay_steps - whole
    motion, seen = np.zeros((len(signal), stations)), np.empty(stations)
    for n in range(len(signal)):
        now = past + n
        for i in range(stations):
            for k in range(modes):
                motion[n, i] += shapes[i, k] * state[k, 0]
            seen[i] = motion[n, i] + sensor_noise[n, i]
        for i in range(stations):
            force = drive[i]
            for j in range(stations):
                force -= pump[i, j] * seen[j]
            commands[now, i] = force * signal[n]
        for term in range(len(sense)):
            s = 0.0
            for j in range(stations):
                s += sense[term, j] * seen[j]
            for i in range(stations):
                commands[now, i] -= (quadratic[i, term] + cubic[i, term] * s) * s * s
        for i in range(stations):
            commands[now, i] = min(max(commands[now, i], -clamp[i]), clamp[i])
            delayed = (1 - part) * commands[now - whole, i] + part * commands[now - whole - 1, i]
            for k in range(modes):
                state[k, 1] += step * shapes[i, k] * coil_gain[i] * delayed
        for k in range(modes):
            q, v = state[k, 0], state[k, 1] + step * modal_force[n, k]
            state[k, 0] = flight[k, 0, 0] * q + flight[k, 0, 1] * v
            state[k, 1] = flight[k, 1, 0] * q + flight[k, 1, 1] * v
    return motion
