"""Independent statements of the theory, which share no code with the solvers."""

import cmath
import json
import math
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from pumpamp import Amplifier, steady_states

CASES = json.loads((Path(__file__).parents[1] / "data" / "amplifier.json").read_text("utf-8"))["cases"]
HARDENING = Amplifier(kappa2=0, kappa3=5 / 3, gamma_a=6, gamma_b=4, force=2, phi_b=1, sigma=3)


def phasors(result):
    return result.a0.values * np.exp(-1j * result.psi0.values)


def in_order(values):
    return np.sort(values[np.isfinite(values)])


def finite_difference(amp, name, step, **options):
    """da0/d(name) of each branch."""
    values = getattr(amp, name) + np.array([-step, step])
    return np.diff(steady_states(amp, {name: values}, warn=False, **options).a0, axis=0)[0] / (2 * step)


def slow_flow(amp):
    """ζ, D, k, g and f of dA/d(ετ) = −(ζ + iD)A + ik|A|²A + gĀ + f."""
    eps, zeta, k2, k3, ga, gb, sigma, phi_a, phi_b, force, omega, phi_r = amp.values().values()
    spin = cmath.rect(force, phi_r) / (2 * (1 - omega**2))
    delta = 3 * ga**2 / 64 + gb**2 / (4 * (omega - 3) * (omega + 1)) - zeta**2 / 2
    c = 3 * k3 - 2 * k2**2 * (omega**2 - 6) / (omega**2 - 4)
    shifted = 1j * (2 - eps * sigma) - eps * zeta * (omega**2 + 4 * omega - 1) / (omega**2 - 1)
    mirrored = 1j * eps * ga * gb * (omega**2 - 4 * omega + 7) / (32 * (omega - 3) * (omega - 1))
    f = gb / 8 * spin * cmath.rect(1, phi_b) * shifted + mirrored * spin.conjugate() * cmath.rect(
        1, phi_a - phi_b
    )
    pump = 1j * cmath.rect(ga / 4 * (1 - eps * sigma), phi_a)
    return zeta, sigma - eps * delta - eps * c * abs(spin) ** 2, eps * amp.kappa_e / 2, pump, f


def count_roots(amp):
    """Counts the slow flow's values of |A|² in an interval, by Sturm's theorem in exact arithmetic."""
    zeta, d, k, g, f = slow_flow(amp)
    zeta, d, k, gx, gy, fx, fy = map(Fraction, (zeta, d, k, g.real, g.imag, f.real, f.imag))
    w = np.array([-k, d])
    determinant = np.polyadd(np.convolve(w, w), [zeta**2 - gx**2 - gy**2])
    x = np.polyadd(w * fy, [zeta * fx + gx * fx + gy * fy])
    y = np.polyadd(w * -fx, [zeta * fy + gy * fx - gx * fy])
    quintic = np.polysub([*np.convolve(determinant, determinant), 0], np.convolve(x, x) + np.convolve(y, y))
    if zeta == gx == gy == 0:  # the common factor w² is no state
        quintic = np.polysub([*determinant, 0], [fx**2 + fy**2])
    chain = [np.trim_zeros(quintic, "f")]
    chain.append(np.polyder(chain[0]))
    while len(rest := _remainder(*chain[-2:])):
        chain.append(-rest)

    def changes(u):
        values = [np.polyval(p, Fraction(u)) for p in chain]
        return sum(a * b < 0 for a, b in pairwise(value for value in values if value))

    return lambda low, high: changes(low) - changes(high)


def _remainder(p, q):
    while len(p) >= len(q):
        p = np.trim_zeros(p - np.pad(q, (0, len(p) - len(q))) * (p[0] / q[0]), "f")
    return p


def pump_of(amp):
    eps, ga, gb, wa, wb, pa, pb = (
        getattr(amp, name)
        for name in ("epsilon", "gamma_a", "gamma_b", "omega_a", "omega_b", "phi_a", "phi_b")
    )
    return lambda tau: eps * (ga * math.cos(wa * tau + pa) + gb * math.cos(wb * tau + pb))


def disturbance_decay(amp, motion=lambda tau: 0.0, duration=1500):
    """The decay rate of a disturbance to `motion`: the slope of its log amplitude, in a windowed mean."""
    pump, eps = pump_of(amp), amp.epsilon
    damping, quadratic, cubic = 2 * eps * amp.zeta, 2 * eps * amp.kappa2, 3 * eps**2 * amp.kappa3

    def slope(tau, state):
        x, cos, sin = motion(tau), math.cos(state[1]), math.sin(state[1])
        force = -(1 + pump(tau) + quadratic * x + cubic * x * x) * cos - damping * sin
        return cos * sin + sin * force, cos * force - sin * sin

    taus = np.arange(duration / 2, duration, 0.25)
    log = solve_ivp(slope, (0, duration), [0, 0.3], "DOP853", taus, rtol=1e-9, atol=1e-9).y[0]
    return -np.average(np.diff(log), weights=np.kaiser(len(taus) - 1, 14)) / 0.25
