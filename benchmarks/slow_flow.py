"""The slow flow over a 1,000 × 1,000 grid, against a loop over `numpy.roots`, timed on a sample of it."""

import tracemalloc
from collections.abc import Iterable

import numpy as np
import xarray as xr

import pumpamp
from benchmarks.harness import Row, best_time
from pumpamp.solvers.grid import Grid
from pumpamp.solvers.slow_flow import flow_at

# κe = 5, pumped from nothing to twice the threshold: one, three and five branches.
AMP = pumpamp.Amplifier(kappa2=0, kappa3=5 / 3, gamma_b=4, force=2, phi_b=1)
SAMPLE = 20_000


def run() -> Iterable[Row]:
    result = solve(1000)
    large = best_time(lambda: solve(1000), 7)
    # Ten small results are held at once, so that both sizes pay for fresh memory.
    small = best_time(lambda: [solve(100) for _ in range(10)], 7) / 10
    index = np.random.default_rng(0).choice(1000 * 1000, SAMPLE, replace=False)
    quintics = quintics_at(index)
    peer = best_time(lambda: [np.roots(quintic) for quintic in quintics]) * 1e6 / SAMPLE
    error = disagreement(result, index, quintics)
    yield Row("largest difference in a0 from `numpy.roots`", f"{error:.1e}", "≤ 1e-7", error <= 1e-7)
    yield Row(
        f"1,000 × 1,000 grid on all cores, {int(result.a0.count()):,} states, against `numpy.roots` alone",
        f"{peer / large:.0f}× ({large:.2f} s against {peer:.0f} s)",
        "≥ 30×",
        peer / large >= 30,
    )
    memory = peak_memory() / result.nbytes
    yield Row("peak memory over the result's size", f"{memory:.2f}×", "≤ 3×", memory <= 3)
    yield Row("time for ten times the points", f"{large / small:.1f}×", "≤ 12×", large / small <= 12)


def sweep(rows: int) -> dict[str, np.ndarray]:
    return {"gamma_a": np.linspace(0, 8, rows), "sigma": np.linspace(-6, 6, 1000)}


def solve(rows: int) -> xr.Dataset:
    return pumpamp.steady_states(AMP, sweep(rows), warn=False)


def quintics_at(index: np.ndarray) -> np.ndarray:
    """The coefficients in u = |A|² of u(w² + ζ² − G²)² − |(ζ − iw)f + Gf̄|², where w = D − ku."""
    flow = flow_at(Grid(AMP, sweep(1000)).sparse_points(index))
    zeta, d, k, g, f = np.broadcast_arrays(
        flow.zeta, flow.detuning, flow.k, flow.pump, flow.force * (flow.direct + flow.mirrored)
    )
    a, b, c = k**2, -2 * k * d, d**2 + zeta**2 - g**2
    v, slope = (zeta - 1j * d) * f + g * f.conj(), 1j * k * f
    second, first = 2 * b * c - abs(slope) ** 2, c**2 - 2 * (v * slope.conj()).real
    return np.column_stack([a**2, 2 * a * b, b**2 + 2 * a * c, second, first, -(abs(v) ** 2)])


def disagreement(result: xr.Dataset, index: np.ndarray, quintics: np.ndarray) -> float:
    """The largest relative difference; infinite if the number of states differs anywhere."""
    worst = 0.0
    for a0, quintic in zip(
        result.a0.values.reshape(-1, result.sizes["branch"])[index], quintics, strict=True
    ):
        roots, ours = np.roots(quintic), np.sort(a0[np.isfinite(a0)])
        theirs = 2 * np.sqrt(np.sort(roots[roots.imag == 0].real))
        worst = max(worst, np.abs(ours / theirs - 1).max() if len(ours) == len(theirs) else np.inf)
    return worst


def peak_memory() -> int:
    tracemalloc.start()
    solve(1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
