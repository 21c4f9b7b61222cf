"""The level of pump a at which the linear system first loses stability."""

import math
from typing import Literal, NamedTuple

from scipy.optimize import brentq

from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier, pump_shift

Theory = Literal["multiple_scales", "harmonic_balance"]


class Threshold(NamedTuple):
    """At this γa the linear system is marginally stable at this σ, and stable at every other nearby."""

    gamma_a: float
    sigma: float


def threshold(amp: Amplifier, method: Theory = "multiple_scales") -> Threshold:
    """The threshold for the damping, pump b and spin speed of `amp`: by Eq. (7), or of the full equation."""
    if method == "multiple_scales":
        return _by_equation_7(amp)
    if method == "harmonic_balance":
        from pumpamp.solvers.harmonic.tongue import tip_of_tongue

        return Threshold(*tip_of_tongue(amp, *_by_equation_7(amp)))
    raise InputError(f"method is {method!r}, but must be 'multiple_scales' or 'harmonic_balance'.")


def _by_equation_7(amp: Amplifier) -> Threshold:
    """g²(1 − ε²δ)² = ζ²(1 − ε²g²) at σ = ε(δ − g²)/(1 − ε²g²), where g = γa/4."""
    eps, zeta = amp.epsilon, amp.zeta
    rest = pump_shift(amp.replace(gamma_a=0.0))

    def shift(g: float) -> float:
        return rest + 3 * g**2 / 4

    def excess(g: float) -> float:
        return float(g * (1 - eps**2 * shift(g)) - zeta * math.sqrt(1 - (eps * g) ** 2))

    if eps * zeta > 0.4:
        raise InputError(f"The damping ratio εζ is {eps * zeta:g}, but Eq. (7) needs at most 0.4.")
    g = brentq(excess, 0, 1.5 * zeta, xtol=1e-300, rtol=1e-14) if zeta else 0.0
    return Threshold(4 * g, eps * (shift(g) - g**2) / (1 - (eps * g) ** 2))
