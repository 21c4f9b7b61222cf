"""The amplifier's motion in time, and its spectrum."""

import holoviews as hv
import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.plots.style import GREEN, Limits, framed

_DECADES = 6
_HIGHEST_OMEGA = 3.5


def trace(motion: xr.Dataset) -> hv.Overlay:
    """x against τ, from `simulate` at one point."""
    axes = hv.Dimension("tau", label="time τ = ωn t"), hv.Dimension("x")
    return framed(_line(_columns(motion["x"], "tau"), *axes), "Motion", show_legend=False)


def spectrum_plot(amplitudes: xr.DataArray) -> hv.Overlay:
    """The result of `solvers.simulate.spectrum`, on a logarithmic scale."""
    axes = hv.Dimension("omega", label="frequency / natural frequency"), hv.Dimension("amplitude")
    columns, x, y = spectrum_layer(amplitudes)
    return framed(_line(columns, *axes), "Spectrum", logy=True, xlim=x, ylim=y, show_legend=False)


def spectrum_layer(amplitudes: xr.DataArray) -> tuple[tuple[Floats, Floats], Limits, Limits]:
    """The spectrum's columns and axis limits. What lies under the axis is drawn along its foot."""
    omega, values = _columns(amplitudes, "omega")
    top = 10 ** np.ceil(np.log10(np.fmax.reduce(values, initial=0) or 1.0))
    foot = top / 10**_DECADES
    return (omega, np.maximum(values, foot)), (0.0, _HIGHEST_OMEGA), (float(foot), float(top))


def _columns(values: xr.DataArray, along: str) -> tuple[Floats, Floats]:
    if others := [str(name) for name, size in values.sizes.items() if name != along and size > 1]:
        raise InputError(f"The result also runs over {', '.join(others)}. Choose one point with .isel().")
    return values[along].values, values.values.ravel()


def _line(columns: tuple[Floats, Floats], x: hv.Dimension, y: hv.Dimension) -> hv.Overlay:
    curve = hv.Curve(columns, x, y, label="simulated")
    return hv.Overlay([curve.opts(backend="bokeh", color=GREEN, line_width=1.5)])
