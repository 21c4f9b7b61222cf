"""Gain, settling time and margin: the figures by which a tuning is judged."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.envelope import Envelope
from pumpamp.solvers.grid import Grid, Points
from pumpamp.solvers.slow_flow import flow_at, slow_flow_states
from pumpamp.solvers.threshold import threshold

TIME_CONSTANTS = math.log(100)
"""Settled means that a disturbance has fallen to 1 %."""


@dataclass(frozen=True)
class Figures:
    """By the formula. A gain is a0 over the unpumped 1× amplitude, and NaN where nothing is stable."""

    gain: float
    """Of the smallest stable state, at the amplifier's own phases."""
    peak_gain: float
    """Of a small response, at the best φb."""
    settling_time: float
    """Of the smallest stable state, in τ. Divide by 2π times the natural frequency for seconds."""
    margin: float
    """1 − γa/threshold. Below 0, a small response is unstable at some σ."""


def figures(amp: Amplifier) -> Figures:
    """The figures of `amp`."""
    grid = Grid(amp)
    points, states = grid.points(), {name: row[0] for name, row in slow_flow_states(grid).items()}
    gain, settling_time = math.nan, math.inf
    if (stable := np.flatnonzero(states["stable"] == 1)).size:
        a0, slope, decay = (float(states[name][stable[0]]) for name in ("a0", "da0_dforce", "decay_rate"))
        per_force = a0 / amp.force if amp.force else math.inf if a0 else slope
        gain, settling_time = per_force * float(_stiffness(points)[0]), TIME_CONSTANTS / decay
    limit = threshold(amp).gamma_a if amp.epsilon * amp.zeta <= 0.4 else math.nan
    margin = 1 - amp.gamma_a / limit if limit else -math.inf if amp.gamma_a else 0.0
    return Figures(gain, float(small_signal(points)[0][0]), settling_time, margin)


def gains(result: xr.Dataset) -> xr.DataArray:
    """The gain of every state in a result of `steady_states`."""
    given = {name: result[name] if name in result.coords else result.attrs[name] for name in Points._fields}
    force = xr.DataArray(given["force"])
    unforced = result["da0_dforce"].where(~(result["a0"] > 0), math.inf)
    per_force = (result["a0"] / force.where(force > 0)).where(force > 0, unforced)
    points: Any = SimpleNamespace(**given)
    gain: xr.DataArray = per_force * xr.DataArray(_stiffness(points))
    return gain.rename("gain").drop_attrs(deep=False)


def small_signal(points: Points) -> tuple[Floats, Floats]:
    """The gain at the best φb and the decay rate, of a response too small to feel κe."""
    flow = flow_at(points)
    envelope = Envelope(flow.zeta, flow.detuning, flow.pump, flow.direct, flow.mirrored)
    return 2 * envelope.peak * _stiffness(points), flow.epsilon * envelope.decay_rate


def _stiffness(points: Points) -> Floats:
    """P over the unpumped 1× amplitude."""
    return np.hypot(1 - points.omega_r**2, 2 * points.epsilon * points.zeta * points.omega_r)
