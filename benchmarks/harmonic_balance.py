"""An exact σ sweep by harmonic balance, against SciPy and our own integrator settling each point."""

import cmath
import math
import time
from collections.abc import Iterable
from functools import partial
from timeit import timeit

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp

import pumpamp
from benchmarks.harness import Row, best_time

AMP = pumpamp.Amplifier()
SIGMAS = np.linspace(-3, 3, 400)
ERROR = 1e-5
SAMPLE = range(10, 400, 20)
WINDOW, STRIDE = 1200, 200
"""In τ: the shortest window that parts the tones well enough, and how often settling is checked."""
RTOLS = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)


def run() -> Iterable[Row]:
    result, reference = solve(ERROR), solve(1e-10)
    ours = best_time(lambda: solve(ERROR), 7)
    error = float(abs(phasors(result) / phasors(reference) - 1).max())
    yield Row("error of the sweep, against a tolerance of 1e-10", f"{error:.1e}", "≤ 1e-5", error <= ERROR)
    stable = phasors(reference).where(reference.stable == 1)
    times, errors = zip(*(fastest_integration(SIGMAS[i], stable.values[i]) for i in SAMPLE), strict=True)
    yield Row("SciPy's difference from it", f"{max(errors):.1e}", "≤ 1e-5", max(errors) <= ERROR)
    peer = len(SIGMAS) * np.mean(times)
    yield Row(
        f"400-point σ sweep with stability, against DOP853 on {len(SAMPLE)} of the points",
        f"{peer / ours:,.0f}× ({1e3 * ours:.0f} ms against {peer:.0f} s)",
        "≥ 3,000×",
        peer / ours >= 3000,
    )
    yield from against_our_integrator(reference)


def against_our_integrator(reference: xr.Dataset) -> Iterable[Row]:
    """It starts each point on the slow flow's stable states, and so has less to settle than SciPy."""
    settled = phasors(solve(ERROR, "time_domain")).values[:, :, None]
    exact = phasors(reference).values[:, None]
    apart = np.abs(settled - exact) / np.abs(exact)
    error = np.nan_to_num(apart, nan=np.inf).min(axis=2)[np.isfinite(settled[..., 0])].max()
    yield Row("our integrator's difference from it", f"{error:.1e}", "≤ 1e-5", error <= ERROR)
    calls = [partial(solve, ERROR, method) for method in ("harmonic_balance", "time_domain")]
    ours, peer = np.min(
        [[timeit(each, timer=time.process_time, number=1) for each in calls] for _ in range(5)], axis=0
    )
    yield Row(
        'the same sweep against method="time_domain" on all points, in processor time',
        f"{peer / ours:.1f}× ({1e3 * ours:.0f} ms against {1e3 * peer:.0f} ms)",
    )


def solve(tolerance: float, method: str = "harmonic_balance") -> xr.Dataset:
    return pumpamp.steady_states(AMP, {"sigma": SIGMAS}, method, tolerance=tolerance)


def phasors(result: xr.Dataset) -> xr.DataArray:
    return result.a0 * np.exp(-1j * result.psi0)


def fastest_integration(sigma: float, states: np.ndarray) -> tuple[float, float]:
    """The time and error at the loosest tolerance that is accurate enough. Looser tries are not counted."""
    for rtol in RTOLS:
        start = time.perf_counter()
        phasor = settled(AMP.replace(sigma=sigma), rtol)
        seconds, error = time.perf_counter() - start, abs(phasor / states[np.isfinite(states)] - 1).min()
        if error <= ERROR:
            break
    return seconds, error


def settled(amp: pumpamp.Amplifier, rtol: float) -> complex:
    """a0 e^{−iψ0}, integrating from rest until three readings in a row agree."""
    slope, state, readings = equation(amp), [0.0, 0.0], []
    x, step = np.empty(0), 0.5
    window = np.kaiser(round(WINDOW / step), 14)
    for start in range(0, 100_000, STRIDE):
        taus = start + step * np.arange(1, round(STRIDE / step) + 1)
        y = solve_ivp(slope, (start, taus[-1]), state, "DOP853", taus, rtol=rtol, atol=rtol).y
        state, x = y[:, -1], np.append(x, y[0])[-len(window) :]
        if len(x) == len(window):
            phases = amp.omega_a / 2 * (taus[-1] - step * np.arange(len(x))[::-1])
            readings.append(2 * (window * x) @ np.exp(-1j * phases) / window.sum())
            if len(readings) > 2 and cmath.isclose(readings[-3], readings[-1], rel_tol=max(ERROR / 3, rtol)):
                break
    return readings[-1]


def equation(amp: pumpamp.Amplifier):
    """Eq. (2), with every constant looked up beforehand."""
    eps, zeta, kappa2, kappa3, gamma_a, gamma_b, _, phi_a, phi_b, force, spin, phi_r = amp.values().values()
    omega_a, omega_b, cos = amp.omega_a, amp.omega_b, math.cos

    def slope(tau: float, state: np.ndarray) -> tuple[float, float]:
        x, v = state.tolist()
        pump = gamma_a * cos(omega_a * tau + phi_a) + gamma_b * cos(omega_b * tau + phi_b)
        small = 2 * zeta * v + (pump + (kappa2 + eps * kappa3 * x) * x) * x
        return v, force * cos(spin * tau + phi_r) - x - eps * small

    return slope
