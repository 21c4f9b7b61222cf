"""Choosing the pumps, the feedback and the detuning."""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np
from scipy.optimize import brentq, newton

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.solvers.figures import TIME_CONSTANTS, small_signal
from pumpamp.solvers.grid import Grid, check_amplifier
from pumpamp.solvers.slow_flow import flow_at
from pumpamp.solvers.threshold import Theory, threshold

__all__ = ["sigma_for", "threshold", "tune"]


def tune(
    amp: Amplifier, delta_k: float = 0.1, margin: float = 0.0, method: Theory = "multiple_scales"
) -> Amplifier:
    """A copy of `amp` with the paper's optimal κ3, γa and γb (Eqs. 6–8).

    κ3 = 10κ2²/9 makes it pseudo-linear. κ2 and σ are kept: σ trades gain for time, and `sigma_for` helps to
    choose it.

    Parameters
    ----------
    delta_k
        The largest stiffness modulation, ε(γa + γb), between 0 and 1.
    margin
        The fraction by which γa stays below the threshold of instability. 0 is the paper's Eq. (7).
    method
        "harmonic_balance" takes the threshold of the full equation instead of Eq. (7).
    """
    check_amplifier(amp)
    if not isinstance(delta_k, Real) or not 0 < delta_k < 1:
        raise InputError(f"delta_k is {delta_k}, but must lie between 0 and 1.")
    if not isinstance(margin, Real) or not 0 <= margin <= 1:
        raise InputError(f"margin is {margin}, but must be from 0 to 1.")
    total = delta_k / amp.epsilon

    def wanted(gamma_b: float) -> float:
        return (1 - margin) * threshold(amp.replace(gamma_b=gamma_b), method).gamma_a

    if (alone := wanted(0.0)) >= total:
        raise InputError(
            f"delta_k is {delta_k}, but must be above {amp.epsilon * alone:.4g}, which pump a takes alone."
        )
    # The threshold hardly depends on pump b, so the root lies near its share of Δk with pump a alone.
    try:
        gamma_b = abs(newton(lambda b: wanted(abs(b)) + abs(b) - total, total - alone, tol=1e-10 * total))
    except RuntimeError:
        raise InputError(f"No pumps share delta_k = {delta_k} at this spin speed. Lower it.") from None
    return amp.replace(kappa3=10 * amp.kappa2**2 / 9, gamma_a=wanted(gamma_b), gamma_b=gamma_b)


def sigma_for(amp: Amplifier, *, gain: float | None = None, settling_time: float | None = None) -> float:
    """The σ below resonance that gives a small response this gain at the best φb, or this settling time.

    The gain is a0 over the unpumped 1× amplitude; the time is in τ, to 1 %. Given both, it returns the σ
    further from resonance: as much of that gain as the time allows.
    """
    for name, value in (("gain", gain), ("settling_time", settling_time)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name} is {value}, but must be a finite number above 0.")
    if gain is None and settling_time is None:
        raise InputError("Give gain, settling_time or both.")
    fastest = TIME_CONSTANTS / (amp.epsilon * amp.zeta) if amp.zeta else math.inf
    if fastest > (settling_time or math.inf) or not amp.zeta:
        raise InputError(f"With zeta = {amp.zeta:g}, settling_time is at least {fastest:.4g} at every σ.")

    def excess(sigmas: Floats) -> Floats:
        """Above 0 where the gain or the time passes what is wanted."""
        gains, decay = small_signal(Grid(amp, {"sigma": sigmas}).points())
        slow = TIME_CONSTANTS / (settling_time or math.inf) - decay
        return np.maximum(slow, np.nan_to_num(gains / (gain or math.inf) - 1, nan=1))

    return _first_crossing(excess, amp, gain, must_cross=settling_time is None)


def _first_crossing(
    excess: Callable[[Floats], Floats], amp: Amplifier, gain: float | None, must_cross: bool
) -> float:
    """Approach the peak of the gain from far below, and stop where `excess` turns positive."""
    resonance = amp.sigma - float(flow_at(Grid(amp).points()).detuning[0])
    sigmas = resonance - np.append(np.geomspace(0.5 / amp.epsilon, 1e-4 * amp.zeta, 1000), 0)
    passed = excess(sigmas) > 0
    if passed.any() and not passed[0]:
        first = passed.argmax()
        return float(brentq(lambda s: excess(np.array([s]))[0], *sigmas[first - 1 : first + 1], xtol=1e-13))
    gains = small_signal(Grid(amp, {"sigma": sigmas}).points())[0]
    if passed[0] and not gains[0] > (gain or math.inf):
        raise InputError(f"gamma_a is {amp.gamma_a:g}, which is too strong to settle at any σ. Tune first.")
    if passed[0] or must_cross:
        limit = f"at least {gains[0]:.3g}" if passed[0] else f"at most {gains.max():.4g}"
        raise InputError(f"gain is {gain}, but with these pumps it must be {limit}.")
    return float(sigmas[gains.argmax()])
