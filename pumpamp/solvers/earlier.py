"""The method before the paper's, for comparison: pumped above threshold, and held by cubic feedback."""

import math
from numbers import Real

import numpy as np
from scipy.optimize import brentq

from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.solvers.grid import check_amplifier
from pumpamp.solvers.steady import steady_states
from pumpamp.solvers.threshold import threshold

_PHASES = np.radians(np.arange(0, 180, 2.5))
_KAPPA3 = (1e-6, 1e6)


def tune_earlier(amp: Amplifier, *, peak: float, pump_level: float) -> Amplifier:
    """A copy of `amp` with κ2 = 0, and γa at `pump_level` times its threshold.

    γb takes the rest of the same Δk, σ is where the threshold is lowest, and κ3 makes the largest stable a0
    of a φb sweep equal to `peak`, by the formula.
    """
    check_amplifier(amp)
    for name, value, least in (("peak", peak, 0), ("pump_level", pump_level, 1)):
        if not isinstance(value, Real) or not least < float(value) < math.inf:
            raise InputError(f"{name} is {value}, but must be a finite number above {least}.")
    total, limit = amp.gamma_a + amp.gamma_b, threshold(amp).gamma_a
    if pump_level * limit >= total:
        raise InputError(f"pump_level is {pump_level}, but must be below {total / limit:.4g} at this Δk.")
    pumped = amp.replace(kappa2=0.0, gamma_a=pump_level * limit, gamma_b=total - pump_level * limit)
    pumped = pumped.replace(sigma=threshold(pumped).sigma)

    def excess(log_kappa3: float) -> float:
        states = steady_states(pumped.replace(kappa3=math.exp(log_kappa3)), {"phi_b": _PHASES}, warn=False)
        return float(np.max(states["a0"].values, where=states["stable"].values == 1, initial=0) - peak)

    low, high = np.log(_KAPPA3)
    if not excess(low) > 0 > excess(high):
        raise InputError(f"peak is {peak}, but no κ3 from {_KAPPA3[0]:g} to {_KAPPA3[1]:g} gives that.")
    return pumped.replace(kappa3=math.exp(brentq(excess, low, high, xtol=1e-8)))
