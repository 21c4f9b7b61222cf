"""Trajectories of the full equation."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from threading import Event
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.feedback import Form
from pumpamp.model.masses import Mass
from pumpamp.model.rotor import Rotor
from pumpamp.solvers.grid import Grid, Points
from pumpamp.solvers.modal import OtherModes, other_modes
from pumpamp.solvers.result import STANDARD
from pumpamp.solvers.steady import check_settings
from pumpamp.solvers.time_domain import settle as settling
from pumpamp.solvers.time_domain.advance import in_chunks
from pumpamp.solvers.time_domain.equations import STATUS_NAMES, Equations, Status, states_at
from pumpamp.solvers.time_domain.hysteresis import DIRECTIONS, up_and_down
from pumpamp.solvers.time_domain.traces import Traces, traces

MAX_DURATION = 1e7
MAX_SAMPLES = 50_000_000
"""Over all the points of one call."""

_LABELS = STANDARD | {
    "x": "displacement",
    "v": "velocity, per unit τ",
    "displacement": "displacement at each station",
    "error": "estimated error of the trace, relative to its size",
    "status": "ok, diverged, unsettled or inaccurate",
    "settled_after": "τ that passed before the trace began",
    "theta0": "phase Ωaτ/2 as the trace begins",
    "theta_r": "phase Ωrτ as the trace begins",
    "tau": "τ, time",
}
_ANGLES = ("phi_a", "phi_b", "phi_r", "psi0", "psi_r", "theta0", "theta_r")
_UNITS = dict.fromkeys(_ANGLES, "rad") | {"displacement": "m"}

Columns = dict[str, NDArray[Any]]


def simulate(
    amp: Amplifier,
    sweep: Mapping[str, ArrayLike] | None = None,
    *,
    duration: float = 1000.0,
    samples: int = 4001,
    start: tuple[float, float] = (0.0, 0.0),
    settle: bool = False,
    carry: bool = False,
    tolerance: float = 1e-6,
    rotor: Rotor | None = None,
    mode: int = 1,
    imbalance: Iterable[Mass] = (),
    form: Form = "decoupled",
    threads: int | None = None,
    cancel: Event | None = None,
) -> xr.Dataset:
    """Integrate Eq. (2), at one point or over a sweep.

    Parameters
    ----------
    amp, sweep, rotor, mode, imbalance, form
        As for `steady_states`. A rotor's other modes are in their steady motion from the start.
    duration, samples
        The trace has `samples` evenly spaced values from τ = 0 to `duration`. They do not limit the accuracy.
    start
        x and x' at the beginning.
    settle
        Run until the motion is steady before the trace begins, and measure its two tones.
    carry
        Go up and then down the last swept parameter, and settle at each value from the motion at the one
        before. This shows jumps and hysteresis, along a new dimension `direction`.
    tolerance
        The error allowed over the whole trace, relative to its largest amplitude.
    threads
        How many to use. By default one for each core.
    cancel
        Set from another thread, it ends the work with `Cancelled`.

    Returns
    -------
    xarray.Dataset
        `x` and `v` over the swept dimensions and `tau`, NaN from where they diverge, and for a rotor each
        station's `displacement` in metres. Each point has an `error` and a `status`: "ok", "diverged",
        "unsettled" or "inaccurate". After settling there are also `a0`, `psi0`, `ar` and `psi_r` (NaN unless
        it settled), `settled_after`, and the running phases `theta0` and `theta_r` at the trace's τ = 0.
    """
    grid, others = Grid(amp, sweep), other_modes(amp, rotor, mode, imbalance, form)
    count = grid.size * (2 if carry else 1)
    _check(duration, samples, count, threads)
    check_settings("time_domain", tolerance)
    if carry and not grid.axes:
        raise InputError("carry is set, but there is no sweep to carry the motion along.")
    at = Points(*np.tile(grid.points(), 2)) if carry else grid.points()
    equations, states = Equations.of(at, others), states_at(*_checked_start(start), count)

    settled = None
    if carry:
        settled = up_and_down(equations, states, [*grid.axes.values()][-1], tolerance, cancel, threads)
    elif settle:
        settled = in_chunks(
            lambda part: settling.settle(equations[part], states[part], tolerance, cancel), count, threads
        )
    begin = states if settled is None else settled.end
    traced = in_chunks(
        lambda part: traces(equations[part], begin[part], duration, samples, tolerance, cancel),
        count,
        threads,
    )

    tau, columns = np.linspace(0, duration, samples), _columns(traced, settled)
    if rotor is not None:
        theta_r = begin["theta_r"][:, None] + at.omega_r[:, None] * tau
        columns["displacement"] = _at_stations(rotor, mode, others, at, columns["x"], theta_r)
    axes = ({"direction": np.array(DIRECTIONS)} if carry else {}) | grid.axes
    fixed = {name: float(value) for name, value in amp.values().items() if name not in grid.axes}
    return _as_dataset(columns, axes, tau, {"tolerance": tolerance, **fixed, **others.inputs})


def spectrum(trace: xr.Dataset) -> xr.DataArray:
    """The amplitude of x, zero to peak, over `omega`, the frequency over the natural frequency.

    A flat-top window makes each peak read its tone's amplitude, wherever it falls between the bins.
    """
    from scipy.signal import periodogram

    x = trace["x"].transpose(..., "tau")
    rate = math.tau / float(x["tau"][1] - x["tau"][0])
    omega, power = periodogram(x.values, rate, "flattop", detrend=False, scaling="spectrum")
    amplitude = np.sqrt(power * np.where(omega > 0, 2, 1))
    coordinates = {**x.isel(tau=0, drop=True).coords, "omega": omega}
    return xr.DataArray(amplitude, coordinates, (*x.dims[:-1], "omega"), "amplitude")


def _check(duration: float, samples: int, count: int, threads: int | None) -> None:
    if not isinstance(duration, Real) or not 0 < float(duration) <= MAX_DURATION:
        raise InputError(f"duration is {duration}, but must be above 0 and at most {MAX_DURATION:g}.")
    if not isinstance(samples, Integral) or samples < 2:
        raise InputError(f"samples is {samples}, but must be a whole number of at least 2.")
    if count * int(samples) > MAX_SAMPLES:
        raise InputError(
            f"samples is {samples:,} for each of {count:,} points, but all together may have {MAX_SAMPLES:,}."
        )
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(f"threads is {threads}, but must be a whole number of at least 1.")


def _checked_start(start: tuple[float, float]) -> tuple[float, float]:
    try:
        x, v = start
        if math.isfinite(x) and math.isfinite(v):
            return float(x), float(v)
    except (TypeError, ValueError):
        pass
    raise InputError(f"start is {start!r:.80}, but must be two finite numbers, x and x'.")


def _columns(traced: Traces, settled: settling.Settled | None) -> Columns:
    columns = {"x": traced.motion[..., 0], "v": traced.motion[..., 1], "error": traced.error}
    if settled is None:
        return {**columns, "status": STATUS_NAMES[traced.status]}
    status = np.where(settled.status == Status.OK, traced.status, settled.status)
    phases = {name: settled.end[name].copy() for name in ("theta0", "theta_r")}
    return {
        **columns,
        "status": STATUS_NAMES[status],
        **settled.tones(),
        "settled_after": settled.elapsed,
        **phases,
    }


def _at_stations(
    rotor: Rotor, mode: int, others: OtherModes, at: Points, x: Floats, theta_r: Floats
) -> Floats:
    """ε²Φη (Eq. B.4), point × sample × station."""
    rest = (others.response(at.omega_r)[:, None] * np.exp(1j * theta_r)[..., None]).real
    modal = np.insert(rest, rotor.mode_index(mode), x, axis=-1)
    return np.asarray(at.epsilon[:, None, None] ** 2 * modal @ rotor.shapes.T)


def _as_dataset(columns: Columns, axes: Columns, tau: Floats, inputs: dict[str, Any]) -> xr.Dataset:
    shape, dimensions = tuple(map(len, axes.values())), (*axes, "tau", "station")
    data = {
        name: (
            dimensions[: len(shape) + values.ndim - 1],
            values.reshape(shape + values.shape[1:]),
            _about(name),
        )
        for name, values in columns.items()
    }
    coordinates = {**axes, "tau": tau}
    if "displacement" in columns:
        coordinates["station"] = np.arange(1, columns["displacement"].shape[-1] + 1)
    return xr.Dataset(
        data, {name: (name, values, _about(name)) for name, values in coordinates.items()}, inputs
    )


def _about(name: str) -> dict[str, str]:
    label = str(Amplifier.param[name].label) if name in Points._fields else _LABELS.get(name, name)
    return {"long_name": label} | ({"units": _UNITS[name]} if name in _UNITS else {})
