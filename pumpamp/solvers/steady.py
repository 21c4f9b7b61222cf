"""Steady states of the amplifier, by any of three methods."""

import threading
import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pumpamp.errors import InputError, ValidityWarning, suggest
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.feedback import Form
from pumpamp.model.masses import Mass
from pumpamp.model.rotor import Rotor
from pumpamp.solvers.grid import Grid
from pumpamp.solvers.modal import OtherModes, other_modes
from pumpamp.solvers.result import Variables, as_dataset
from pumpamp.solvers.slow_flow import slow_flow_states
from pumpamp.solvers.validity import doubts

Method = Literal["multiple_scales", "harmonic_balance", "time_domain"]


def steady_states(
    amp: Amplifier,
    sweep: Mapping[str, ArrayLike] | None = None,
    method: Method = "multiple_scales",
    *,
    tolerance: float = 1e-6,
    rotor: Rotor | None = None,
    mode: int = 1,
    imbalance: Iterable[Mass] = (),
    form: Form = "decoupled",
    warn: bool = True,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """The steady states x ≈ a0 cos(Ωaτ/2 − ψ0) + ar cos(Ωrτ − ψr), at one point or over a sweep.

    Parameters
    ----------
    amp
        The amplifier. It gives every parameter that is not swept.
    sweep
        Values by parameter name. Several names make a grid.
    method
        "multiple_scales" is the paper's formula. "harmonic_balance" solves the full equation, and
        "time_domain" integrates it until it settles.
    tolerance
        The relative error that the last two methods aim for.
    rotor, mode, imbalance, form
        Solve a whole rotor under this form of feedback. `amp` is then its pumped mode, from
        `rotor.amplifier`, and a sweep changes that mode alone.
    warn
        Issue a `ValidityWarning` where the result may not hold.
    cancel
        Set from another thread, it ends either of the last two methods with `Cancelled`.

    Returns
    -------
    xarray.Dataset
        `a0`, `psi0`, `ar`, `psi_r`, `stable`, `decay_rate` (per unit τ), `da0_dforce` and `da0_dphi_r` over
        the swept dimensions and `branch`, with the inputs in `attrs`. Where a branch does not exist all are
        NaN. That includes `stable`, which is otherwise 1 or 0, so test it with ``ds.stable == 1``.
    """
    grid = Grid(amp, sweep)
    others = other_modes(amp, rotor, mode, imbalance, form)
    check_settings(method, tolerance)
    # Branches are followed through rising values; only a simulation depends on the order they were given in.
    ordered = grid if method == "time_domain" else Grid(amp, {k: np.sort(v) for k, v in grid.axes.items()})
    variables = _solve(ordered, others, method, tolerance, cancel)
    if warn and (found := doubts(ordered, others, variables, method)):
        warnings.warn(" ".join(found), ValidityWarning, stacklevel=2)
    settings = {} if method == "multiple_scales" else {"tolerance": tolerance}
    return _reordered(as_dataset(ordered, others, variables, method=method, **settings), grid)


def check_settings(method: str, tolerance: float) -> None:
    """Raise `InputError` for an unknown method or a tolerance out of reach."""
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}. {suggest(str(method), get_args(Method))}")
    if not isinstance(tolerance, Real) or not 1e-12 <= tolerance <= 1e-2:
        raise InputError(f"tolerance is {tolerance}, but must be from 1e-12 to 0.01.")


def _solve(
    grid: Grid, others: OtherModes, method: Method, tolerance: float, cancel: threading.Event | None
) -> Variables:
    if method == "time_domain":
        from pumpamp.solvers.time_domain import settled_states

        return settled_states(grid, others, tolerance=tolerance, cancel=cancel)
    if method == "harmonic_balance":
        from pumpamp.solvers.harmonic.states import balanced_states

        return balanced_states(grid, others, tolerance, cancel)
    return others.limiting(slow_flow_states(grid))


def _reordered(result: xr.Dataset, grid: Grid) -> xr.Dataset:
    ranks = {
        name: np.argsort(np.argsort(values))
        for name, values in grid.axes.items()
        if not np.array_equal(values, result[name].values)
    }
    return result.isel(ranks) if ranks else result
