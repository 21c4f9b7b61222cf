"""Eq. (2) as the paper writes it, integrated by SciPy."""

import math

import numpy as np
from scipy.integrate import solve_ivp


def dop853(amp, tau, start=(0.0, 0.0), theta0=0.0, theta_r=0.0):
    """x + ix' at the times `tau`, with the running phases beginning at `theta0` and `theta_r`."""
    epsilon, zeta, kappa2, kappa3, gamma_a, gamma_b, sigma, phi_a, phi_b, force, omega_r, phi_r = (
        amp.values().values()
    )

    def slope(time, state):
        x, v = state
        half_pump, spin = (1 + epsilon * sigma) * time + theta0, omega_r * time + theta_r
        pump = gamma_a * math.cos(2 * half_pump + phi_a) + gamma_b * math.cos(half_pump - spin + phi_b)
        small = 2 * zeta * v + pump * x + kappa2 * x**2 + epsilon * kappa3 * x**3
        return v, force * math.cos(spin + phi_r) - x - epsilon * small

    tau = np.asarray(tau)
    x, v = solve_ivp(slope, (0, tau[-1]), start, "DOP853", tau, rtol=1e-12, atol=1e-13).y
    return x + 1j * v


def error_of(trace, exact):
    """The largest distance in (x, x'), over the largest size."""
    return np.abs(trace.x.values + 1j * trace.v.values - exact).max() / np.abs(exact).max()
