"""Every steady state of dA/dT = −(ζ + iD) A + ik |A|² A + G Ā + f, for real G ≥ 0.

With the effective detuning w = D − k|A|² the equation is linear, and A = (v + w·(−if)) / (w² + ζ² − G²),
where v = ζf + Gf̄. Putting that back into w gives a quintic in w, which, unlike the one in |A|², stays well
scaled as k → 0. Above threshold the denominator has poles at w = ±√(G² − ζ²), and pairs of roots crowd round
them as k|f|² → 0. Measuring w from the nearer pole keeps those apart to full precision.
"""

import math

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.solvers.compiled import helper, kernel
from pumpamp.solvers.quintic import Quintic, real_roots, value

MAX_STATES = 5
_NEGLIGIBLE = 1e-80


@kernel
def find_states(
    zeta: Floats, detuning: Floats, k: Floats, pump: Floats, f: Complexes, out: Complexes
) -> None:
    """Fill `out`, point × 5, with each point's states by rising amplitude, then NaN."""
    scratch, states = np.empty(MAX_STATES), np.empty(2 * MAX_STATES, np.complex128)
    for i in range(len(out)):
        # Conjugation turns a softening system into a hardening one.
        sign = -1.0 if k[i] < 0 else 1.0
        force = complex(f[i].real, sign * f[i].imag)
        if abs(k[i]) * _square(force) < _NEGLIGIBLE:
            count = _weakly_forced(zeta[i], sign * detuning[i], abs(k[i]), pump[i], force, states)
        else:
            count = _forced(zeta[i], sign * detuning[i], abs(k[i]), pump[i], force, states, scratch)
        for j in range(MAX_STATES):
            out[i, j] = complex(states[j].real, sign * states[j].imag) if j < count else math.nan


@helper
def _weakly_forced(zeta: float, detuning: float, k: float, pump: float, f: complex, states: Complexes) -> int:
    """The linear response, and the free oscillations that the pump sustains, in pairs ±A."""
    determinant, count = detuning**2 + (zeta - pump) * (zeta + pump), 0
    if f == 0 or determinant != 0:
        scale = 0.0 if f == 0 else 1 / determinant
        states[0], count = (complex(zeta, -detuning) * f + pump * f.conjugate()) * scale, 1
    if k == 0 or pump < zeta:
        return count
    pole = math.sqrt((pump - zeta) * (pump + zeta))
    for side in range(2 if pole else 1):
        w = -pole if side else pole
        if detuning > w:
            direction = complex(zeta + pump, -w) if pump else 1 + 0j
            states[count] = direction * math.sqrt((detuning - w) / k / _square(direction))
            states[count + 1] = -states[count]
            count += 2
    return count


@helper
def _forced(
    zeta: float, detuning: float, k: float, pump: float, f: complex, states: Complexes, roots: Floats
) -> int:
    gap = (zeta - pump) * (zeta + pump)
    pole, floor = math.sqrt(max(-gap, 0.0)), max(gap, 0.0)
    size, strength = max(abs(detuning), pump, zeta), k * _square(f)
    lowest = -2 * size - 2.5 * (strength ** (1 / 3) if strength > 1 else 1.0)
    high, at_high, count = detuning + 1e-3 * size + 1e-9, math.nan, 0
    for side in range(0 if pole and high > 0 else 1, 2):
        centre, low = (-pole, lowest) if side else (pole, 0.0)
        v = _numerator(zeta, pump, f, centre)
        p = _polynomial(centre, floor, detuning, k, v, f)
        at_low = value(p, low - centre)
        at_high = value(p, high - centre) if math.isnan(at_high) else at_high
        for i in range(real_roots(p, low - centre, high - centre, at_low, at_high, roots) - 1, -1, -1):
            t = roots[i]
            states[count] = (v - 1j * t * f) * (1 / (t * (t + 2 * centre) + floor))
            count += 1
        high, at_high = low, at_low
    return count


@helper
def _numerator(zeta: float, pump: float, f: complex, centre: float) -> complex:
    """v − i·centre·f. At a pole it lies along the free oscillation, and is written to do so exactly."""
    if pump < zeta or pump == 0:
        return zeta * f + pump * f.conjugate()
    along = f.real + centre * f.imag / (zeta + pump)
    if along == 0:  # a symmetric pair shares one w; the least asymmetry tells them apart
        along = 1e-20 * f.imag
    return along * complex(zeta + pump, -centre)


@helper
def _polynomial(centre: float, floor: float, detuning: float, k: float, v: complex, f: complex) -> Quintic:
    """(w − D)(t² + 2·centre·t + floor)² + k|v − itf|² in t = w − centre. One of centre and floor is 0."""
    shift, second, third = centre - detuning, 4 * centre**2 + 2 * floor, 4 * centre
    return (
        shift * floor**2 + k * _square(v),
        floor**2 + 2 * k * (v.real * f.imag - v.imag * f.real),
        shift * second + k * _square(f),
        shift * third + second,
        shift + third,
        1.0,
    )


@helper
def _square(z: complex) -> float:
    return z.real**2 + z.imag**2
