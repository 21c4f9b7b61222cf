"""256 trajectories from rest to τ = 3000: `simulate` against heyoka's batch Taylor method and SciPy's DOP853.

Every contender gets the fastest of its settings that ends within 1e-6 of a tight reference, measured as the
distance in (x, x') over that trajectory's own final size, at the worst point of the sweep. The time of
`simulate` is that of the whole call, its own error check included. Compilation is left out for all.
"""

import itertools
import math
import time
import timeit
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.harness import Row, best_time
from pumpamp import Amplifier, simulate
from pumpamp.arrays import Complexes, Floats

AMP = Amplifier()
COUNT, DURATION, ERROR = 256, 3000.0, 1e-6
SWEEPS = {
    "φb": {"phi_b": np.linspace(0, math.tau, COUNT, endpoint=False)},
    "σ": {"sigma": np.linspace(-3, 3, COUNT)},
}
SAMPLE = [32, 128, 224]
"""The points that SciPy integrates. In the σ sweep the middle one is at resonance."""

Sweep = dict[str, Floats]


@dataclass(frozen=True)
class Trial:
    """One contender at one setting."""

    settings: dict[str, Any]
    work: Callable[[], Complexes]
    error: float
    seconds: float

    def __str__(self) -> str:
        return ", ".join([f"error {self.error:.1e}", *(f"{k}={v}" for k, v in self.settings.items())])


def run() -> Iterable[Row]:
    for name, sweep in SWEEPS.items():
        exact = _ours(sweep, 1e-10)()
        ours = _fastest(_trial({"tolerance": t}, _ours(sweep, t), exact) for t in (1e-4, 1e-5, 3e-6, 1e-6))[0]
        work = f"{COUNT} trajectories, {name} sweep"
        yield Row(f"{work}, one thread", f"{1e3 * _cpu_time(ours.work, 10):.1f} ms ({ours})")
        yield from _against_heyoka(work, sweep, ours, exact)
        yield from _against_scipy(work, sweep, ours, exact)
        yield from _on_two_threads(work, sweep, ours)


def _against_heyoka(work: str, sweep: Sweep, ours: Trial, exact: Complexes) -> Iterator[Row]:
    if find_spec("heyoka") is None:
        yield Row(f"{work}, against heyoka", "not measured: install the extra `benchmarks`", "≥ 5×")
        return
    finalists, default = _best_of_heyoka(sweep, exact), _trial({}, _ours(sweep, ERROR), exact)
    # In turns, so that a busy spell of the machine slows all alike.
    rounds = [[_cpu_time(trial.work) for trial in (ours, default, *finalists)] for _ in range(8)]
    our_time, default_time, *times = np.min(rounds, axis=0)
    best, ratio = finalists[int(np.argmin(times))], min(times) / our_time
    yield Row(
        f"{work}, against heyoka", f"{ratio:.1f}× ({1e3 * min(times):.0f} ms, {best})", "≥ 5×", ratio >= 5
    )
    yield Row(f"{work}, the same at the default tolerance", f"{min(times) / default_time:.1f}× ({default})")


def _against_scipy(work: str, sweep: Sweep, ours: Trial, exact: Complexes) -> Iterator[Row]:
    apart = _error(_scipy(sweep, 1e-12)(), exact[SAMPLE])
    yield Row(f"{work}, reference against DOP853 at rtol 1e-12", f"{apart:.1e}", "≤ 1e-8", apart <= 1e-8)
    trials = (
        _trial({"rtol": t}, _scipy(sweep, t), exact[SAMPLE]) for t in (3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9)
    )
    peer = next(trial for trial in trials if trial.error <= ERROR)
    each = min(peer.seconds, _cpu_time(peer.work)) / len(SAMPLE)
    ratio = each * COUNT / _cpu_time(ours.work, 10)
    measured = f"{ratio:,.0f}× ({each:.2f} s a trajectory over {len(SAMPLE)}, {peer})"
    yield Row(f"{work}, against SciPy DOP853", measured, "≥ 2,000×", ratio >= 2000)


def _on_two_threads(work: str, sweep: Sweep, ours: Trial) -> Iterator[Row]:
    def speed_up(duration: float, rounds: int) -> float:
        calls = [_ours(sweep, ours.settings["tolerance"], threads, duration) for threads in (1, 2)]
        one, two = np.min([[best_time(call) for call in calls] for _ in range(rounds)], axis=0)
        return float(one / two)

    ratio = speed_up(DURATION, 30)
    yield Row(f"{work}, two threads against one", f"{ratio:.2f}×", "≥ 1.7×", ratio >= 1.7)
    # With the call's fixed cost out of sight, this shows what the machine's second core is worth.
    yield Row(f"{work}, the same ten times as long", f"{speed_up(10 * DURATION, 3):.2f}×")


def _ours(
    sweep: Sweep, tolerance: float, threads: int = 1, duration: float = DURATION
) -> Callable[[], Complexes]:
    def work() -> Complexes:
        result = simulate(AMP, sweep, duration=duration, samples=2, tolerance=tolerance, threads=threads)
        return result.variables["x"].values[:, -1] + 1j * result.variables["v"].values[:, -1]

    return work


def _scipy(sweep: Sweep, rtol: float) -> Callable[[], Complexes]:
    damping, depth_a, depth_b, quadratic, cubic = _coefficients()
    force, omega_r, cos = AMP.force, AMP.omega_r, math.cos

    def slope(tau: float, state: Floats, nu: float, phi_b: float) -> tuple[float, float]:
        x, v = state.tolist()
        pump = depth_a * cos(2 * nu * tau) + depth_b * cos((nu - omega_r) * tau + phi_b)
        return v, force * cos(omega_r * tau) - damping * v - x * (1 + pump + x * (quadratic + x * cubic))

    def end(point: list[float]) -> complex:
        found = solve_ivp(
            slope, (0, DURATION), (0, 0), "DOP853", [DURATION], args=point, rtol=rtol, atol=rtol
        )
        return complex(*found.y[:, -1])

    return lambda: np.array([end(point) for point in _swept(sweep).T[SAMPLE].tolist()])


def _best_of_heyoka(sweep: Sweep, exact: Complexes) -> list[Trial]:
    """The finalists of a search: first the formulation and tolerance, then the batch and compiler options."""

    def trials(base: dict[str, Any], **choices: Iterable[Any]) -> Iterator[Trial]:
        for chosen in itertools.product(*choices.values()):
            settings = base | dict(zip(choices, chosen, strict=True))
            yield _trial(settings, _heyoka(sweep, **settings), exact)

    forms = {"pumps": ("cosines", "oscillators"), "shifted": (False, True)}
    tolerances = (1e-6, 3e-7, 1e-7, 1e-8, 1e-9, 1e-10)  # one for each order from 8 to 13
    found = _fastest(trials({"batch": 8, "fast_math": True}, **forms, tol=tolerances))
    for leader in found[:2]:
        found += trials(leader.settings, batch=(4, 8, 16, 32), force_avx512=(False, True))
    for option in ("fast_math", "compact_mode", "slp_vectorize"):
        found += trials(_fastest(found)[0].settings, **{option: (False, True)})
    return _fastest(found)[:5]


def _heyoka(sweep: Sweep, pumps: str, shifted: bool, batch: int, **options: Any) -> Callable[[], Complexes]:
    """The tones are cosines of time, or oscillators among the states. `shifted` takes out the 1× response."""
    import heyoka as hy

    damping, depth_a, depth_b, quadratic, cubic = _coefficients()
    nu, phi_b = _swept(sweep)
    forced = AMP.force / complex(1 - AMP.omega_r**2, damping * AMP.omega_r)
    rates = np.array([2 * nu, nu - AMP.omega_r, np.full(COUNT, AMP.omega_r)])
    sizes = np.array([[depth_a], [depth_b], [abs(forced) if shifted else AMP.force]])
    phases = np.array([np.zeros(COUNT), phi_b, np.full(COUNT, np.angle(forced) * shifted)])

    def at_1x(tau: float) -> complex:
        line = forced * shifted * np.exp(1j * AMP.omega_r * tau)
        return complex(line.real, -AMP.omega_r * line.imag)

    y, v = hy.make_vars("y", "v")
    start, extra = [np.full(COUNT, -at_1x(0).real), np.full(COUNT, -at_1x(0).imag)], []
    if pumps == "cosines":
        tones = [sizes[i, 0] * hy.cos(hy.par[i] * hy.time + hy.par[3 + i]) for i in range(3)]
        parameters = np.vstack([rates, phases])
    else:
        tones, slopes = hy.make_vars("a", "b", "r"), hy.make_vars("da", "db", "dr")
        extra = [*zip(tones, slopes, strict=True), *((slopes[i], hy.par[i] * tones[i]) for i in range(3))]
        start += [*sizes * np.cos(phases), *-sizes * rates * np.sin(phases)]
        parameters = -(rates**2)
    x, linear = (y + tones[2], -y) if shifted else (y, tones[2] - y)
    feedback = x * hy.sum([tones[0], tones[1], quadratic * x, cubic * x**2])
    system = [(y, v), (v, linear - damping * v - feedback), *extra]
    solver, states = (
        hy.taylor_adaptive_batch(system, np.zeros((len(system), batch)), **options),
        np.array(start),
    )

    def work() -> Complexes:
        ends = np.empty(COUNT, complex)
        for first in range(0, COUNT, batch):
            part = slice(first, first + batch)
            solver.set_time(0.0)
            solver.state[:], solver.pars[:] = states[:, part], parameters[:, part]
            solver.propagate_until(DURATION)
            ends[part] = solver.state[0] + 1j * solver.state[1]
        return ends + at_1x(DURATION)

    return work


def _coefficients() -> list[float]:
    scaled = (2 * AMP.zeta, AMP.gamma_a, AMP.gamma_b, AMP.kappa2, AMP.epsilon * AMP.kappa3)
    return [AMP.epsilon * value for value in scaled]


def _swept(sweep: Sweep) -> Floats:
    """ν and φb at each point."""
    nu = 1 + AMP.epsilon * sweep.get("sigma", AMP.sigma)
    return np.array(np.broadcast_arrays(nu, sweep.get("phi_b", AMP.phi_b)))


def _trial(settings: dict[str, Any], work: Callable[[], Complexes], exact: Complexes) -> Trial:
    begun = time.process_time()
    error = _error(work(), exact)
    return Trial(settings, work, error, time.process_time() - begun)


def _fastest(trials: Iterable[Trial]) -> list[Trial]:
    """Those that are accurate enough, fastest first."""
    passed = [trial for trial in trials if trial.error <= ERROR]
    return sorted(passed, key=lambda trial: trial.seconds)


def _error(found: Complexes, exact: Complexes) -> float:
    return float(np.max(np.abs(found - exact) / np.abs(exact)))


def _cpu_time(work: Callable[[], object], repeats: int = 1) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))
