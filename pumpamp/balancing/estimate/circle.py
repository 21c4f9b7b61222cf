"""The circle Z = c1 + c2 e^{iΔ} that a pseudo-linear amplifier's response follows."""

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes
from pumpamp.errors import InputError

_LEAST_SPREAD = 0.05


def fit_circle(delta: ArrayLike, z: ArrayLike) -> tuple[complex, complex]:
    """c1 = G1 U and c2 = G2 Ū, by least squares through the responses `z` at the phases Δ, in radians."""
    c1, c2 = circle_weights(delta) @ np.asarray(z, complex)
    return complex(c1), complex(c2)


def circle_weights(delta: ArrayLike) -> Complexes:
    """The two rows that turn the responses at the phases Δ into c1 and c2."""
    if not spans_a_circle(delta):
        phases = ", ".join(f"{each:.0f}°" for each in np.degrees(np.ravel(delta)) % 360)
        raise InputError(f"Δ is {phases}: too alike to fit a circle. Take 4 captures with φb 45° apart.")
    turns = np.exp(1j * np.asarray(delta, float))
    return np.linalg.pinv(np.column_stack([np.ones_like(turns), turns])).astype(complex)


def spans_a_circle(delta: ArrayLike) -> bool:
    """Whether the phases Δ differ enough to tell c1 from c2."""
    turns = np.exp(1j * np.asarray(delta, float))
    return bool(turns.size > 1 and np.var(turns) > _LEAST_SPREAD)
