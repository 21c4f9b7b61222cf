"""The exact threshold of instability: the tip of the principal tongue of the linear equation."""

import math
from collections.abc import Callable

import numpy as np

from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.solvers.harmonic.equation import equation_of, jacobian
from pumpamp.solvers.harmonic.tones import AMPLIFIED, M, N, Tones
from pumpamp.solvers.modal import OtherModes

_STEP = 1e-6  # in εσ, for derivatives
_TOLERANCE = 1e-10


def tip_of_tongue(amp: Amplifier, gamma_a: float, sigma: float) -> tuple[float, float]:
    """The least γa at which a free motion neither grows nor decays, and its σ, from a guess of both."""
    previous = math.inf
    for order in range(5, 20, 2):
        # The pumps join a tone only to those with the same parity of m + n.
        tones = Tones((M + np.abs(N) <= order) & ((M + N) % 2 == 1))
        gamma_a, sigma = _tip(lambda g, s, tones=tones: _determinant(amp, tones, g, s), amp, gamma_a, sigma)
        if abs(gamma_a - previous) <= _TOLERANCE * gamma_a:
            return gamma_a, sigma
        previous = gamma_a
    raise _not_found(amp)


def _tip(
    determinant: Callable[..., float], amp: Amplifier, gamma_a: float, sigma: float
) -> tuple[float, float]:
    """The determinant is nearly (σ − σ*)² + ζ² − γa²/16: go to its lowest point in σ, and its root in γa."""
    step = _STEP / amp.epsilon
    for _ in range(30):
        below, here, above = (determinant(gamma_a, sigma + shift) for shift in (-step, 0, step))
        move, change = step * (below - above) / (2 * (below - 2 * here + above)), 0.0
        if gamma_a:
            slope = (determinant(gamma_a * (1 + 1e-6), sigma) - here) / (1e-6 * gamma_a)
            change = -(here + (above - below) * move / (4 * step)) / slope
        gamma_a, sigma = abs(gamma_a + change), sigma + move
        if abs(change) <= _TOLERANCE * gamma_a and abs(move) <= 1e-2 * step:
            return gamma_a, sigma
    raise _not_found(amp)


def _determinant(amp: Amplifier, tones: Tones, gamma_a: float, sigma: float) -> float:
    """Of the amplified tone's stiffness, the others being eliminated. It is zero on the tongue's edge."""
    equation = equation_of(amp.values() | {"gamma_a": gamma_a}, OtherModes())
    full = jacobian(equation, tones.layout, np.append(np.zeros(2 * tones.layout.kept), sigma))[:, :-1]
    own = np.isin(np.arange(len(full)), [AMPLIFIED, AMPLIFIED + 1])
    through_rest = full[own][:, ~own] @ np.linalg.solve(full[~own][:, ~own], full[~own][:, own])
    return float(np.linalg.det(full[own][:, own] - through_rest))


def _not_found(amp: Amplifier) -> InputError:
    return InputError(
        f"The exact threshold was not found at omega_r = {amp.omega_r:g} and gamma_b = {amp.gamma_b:g}: "
        "another resonance is too near. Change the spin speed or weaken the pumps."
    )
