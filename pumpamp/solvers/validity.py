"""Where a result may not hold, in words for the user."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pumpamp.arrays import Floats
from pumpamp.model.amplifier import Amplifier
from pumpamp.solvers.grid import Grid, Points
from pumpamp.solvers.modal import OtherModes
from pumpamp.solvers.result import Variables
from pumpamp.solvers.slow_flow import slow_flow_states

Tone = tuple[int, int]
Finding = tuple[NDArray[np.bool_], str]

_WIDTHS = (0.1, 0.03, 0.01)
"""How near a mode a tone of order 1, ε and ε² must come to matter, over the pumped mode's frequency."""
_SAMPLE = 2000


def cautions(amp: Amplifier, other_modes: Iterable[float] = ()) -> list[str]:
    """Reasons to doubt the formula for `amp`. `other_modes` are frequencies over the pumped mode's."""
    grid = Grid(amp)
    points, states = grid.points(), slow_flow_states(grid)
    findings = [*_collisions(points, [1.0], 0), *_collisions(points, other_modes, 1)]
    findings += _expansion(points, states["a0"], states["ar"], states["stable"])
    return [text for where, text in findings if where.any()]


def doubts(grid: Grid, others: OtherModes, variables: Variables, method: str) -> list[str]:
    """Reasons to doubt a result. Exact methods answer only for their own flags and for the other modes."""
    index = np.arange(grid.size)
    if grid.size > _SAMPLE:
        index = np.random.default_rng(0).integers(grid.size, size=_SAMPLE)
    points = Points(*np.broadcast_arrays(*grid.sparse_points(index)))
    collisions, strains = list(_collisions(points, others.frequencies, 1)), list[Finding]()
    if method == "multiple_scales":
        collisions += _collisions(points, [1.0], 0)
        strains += _expansion(points, *(variables[name][index] for name in ("a0", "ar", "stable")))
    # A sweep may pass over a narrow collision or the tip of its resonance without a warning.
    findings = _if_over(0.05, collisions) + _if_over(0.25, strains) + list(_flags(variables, method))
    return [_placed(where, text) for where, text in findings if where.any()]


def _if_over(share: float, findings: list[Finding]) -> list[Finding]:
    """The findings, if together they cover more than this share of the points."""
    return findings if np.any([where for where, _ in findings], axis=0).mean() > share else []


def _placed(where: NDArray[np.bool_], text: str) -> str:
    return text if where.all() else f"Over {100 * where.mean():.2g} % of the sweep: {text}"


def _flags(variables: Variables, method: str) -> Iterator[Finding]:
    if method == "time_domain":
        yield ~variables["converged"], "A simulation diverged or did not settle: see `status`."
    if method == "harmonic_balance":
        yield ~variables["converged"], "Harmonic balance missed its tolerance or a state: see `converged`."
        yield variables["tones_coincide"], "A rational Ωr/(Ωa/2) makes tones coincide: see `tones_coincide`."


def _expansion(points: Points, a0: Floats, ar: Floats, stable: Floats) -> Iterator[Finding]:
    eps = points.epsilon
    peak = np.where(stable == 1, a0 + ar, 0).max(axis=1)
    nonlinearity = eps * peak * np.maximum(np.abs(points.kappa2), np.sqrt(np.abs(points.kappa3)))
    for name, size, limit in (
        ("The pumps' depth ε(γa + γb)", eps * (points.gamma_a + points.gamma_b), 0.3),
        ("The detuning |εσ|", np.abs(eps * points.sigma), 0.15),
        ("The damping ratio εζ", eps * points.zeta, 0.1),
        ("The nonlinearity ε(a0 + ar)·max(|κ₂|, √|κ₃|)", nonlinearity, 0.4),
    ):
        yield (
            size > limit,
            f"{name} reaches {size.max():.2g}, but the formula holds only up to about {limit}.",
        )


def _collisions(points: Points, modes: Iterable[float], weaker: int) -> Iterator[Finding]:
    """Tones near each mode. The feedback reaches other modes only through errors, so an order `weaker`."""
    present = (points.force, points.gamma_a, points.gamma_b, points.kappa2, points.kappa3)
    orders = _orders(*(bool(values.any()) for values in present))
    nu = 1 + points.epsilon * points.sigma
    for mode, ((m, n), order) in product(modes, orders.items()):
        if order + weaker >= len(_WIDTHS) or (m, n) <= (0, 0) or (not weaker and n == 0):
            continue
        frequency = m * nu + n * points.omega_r
        near = np.abs(np.abs(frequency) - mode) < _WIDTHS[order + weaker]
        if near.any():
            target = f"the mode at {mode:.3g} times the pumped one" if weaker else "the pumped mode"
            yield near, f"The tone {_name(m, n, frequency[near][0])} meets {target}. Change the spin speed."


@cache
def _orders(force: bool, pump_a: bool, pump_b: bool, square: bool, cube: bool) -> dict[Tone, int]:
    """The lowest power of ε, up to 2, at which the terms present make each tone m·Ωa/2 + n·Ωr."""
    zeroth = _both_signs([(1, 0)] + [(0, 1)] * force)
    pumps = _both_signs([(2, 0)] * pump_a + [(1, -1)] * pump_b)
    mixers = pumps | zeroth if square else pumps
    first = _sums(zeroth, mixers)
    second = _sums(first, mixers) | (_sums(_sums(zeroth, zeroth), zeroth) if cube else set())
    return {tone: order for order, tones in ((2, second), (1, first), (0, zeroth)) for tone in sorted(tones)}


def _both_signs(tones: list[Tone]) -> set[Tone]:
    return {(sign * m, sign * n) for m, n in tones for sign in (1, -1)}


def _sums(these: set[Tone], those: set[Tone]) -> set[Tone]:
    return {(m + p, n + q) for (m, n), (p, q) in product(these, those)}


def _name(m: int, n: int, frequency: ArrayLike) -> str:
    """Such as "2·Ωa/2 − Ωr", signed so that its frequency is positive."""
    sign = int(np.sign(frequency))
    terms = sorted([(sign * m, "Ωa/2"), (sign * n, "Ωr")], key=lambda term: term[0] < 0)
    parts = [
        f"{'−' if count < 0 else '+'} {'' if abs(count) == 1 else f'{abs(count)}·'}{symbol}"
        for count, symbol in terms
        if count
    ]
    return " ".join(parts).removeprefix("+ ")
