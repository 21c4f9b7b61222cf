"""A result over two parameters, with where it is stable."""

import holoviews as hv
import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.errors import InputError, suggest
from pumpamp.plots.axes import dimension, shown
from pumpamp.plots.response import POINT_STYLE
from pumpamp.plots.style import COLOUR_MAP, GREY, Limits, framed

VEIL = "#ffffff80"
"""Laid over the map where there are several stable states."""


def stability_map(
    result: xr.Dataset,
    variable: str = "a0",
    *,
    point: xr.Dataset | None = None,
    colour_limits: Limits | None = None,
) -> hv.Overlay:
    """The smallest stable value of a positive variable, over an even grid from `steady_states`.

    The colour scale is logarithmic. Grey means that no state is stable, and a pale veil that several are.
    `point`, a result for a single value of both parameters, marks the operating point.
    """
    layers = map_layers(result, variable, point)
    axes = [dimension(name) for name in _swept(result)]
    values = layers["value"][2]
    values = values[values > 0]
    fitted = tuple(np.quantile(values, [0, 0.99]) * [0.99, 1.01]) if values.size else (0.1, 10)
    colours = hv.Image(layers["value"], axes, dimension(variable), label="value").opts(
        backend="bokeh",
        cmap=COLOUR_MAP,
        logz=True,
        clim=colour_limits or fitted,
        clipping_colors={"NaN": GREY},
        colorbar=True,
        colorbar_opts={"width": 10, "padding": 4},
        clabel="",
    )
    veil = hv.Image(layers["several stable"], axes, "several", label="several stable").opts(
        backend="bokeh", cmap=["#ffffff00", VEIL], clim=(0, 1)
    )
    marker = hv.Points(layers["operating point"] or [], axes, label="operating point")
    overlay = colours * veil * marker.opts(backend="bokeh", **POINT_STYLE)
    return framed(overlay, f"Stable {dimension(variable).label}", show_legend=False, show_grid=False)


def map_layers(result: xr.Dataset, variable: str, point: xr.Dataset | None) -> dict[str, tuple[Floats, ...]]:
    """The data of each element of `stability_map`, by label."""
    if variable not in result:
        raise InputError(f"The result has no {variable!r}. {suggest(variable, map(str, result.data_vars))}")
    across, up = _swept(result)
    result = result.transpose(up, across, "branch")
    x, y = shown(across, result[across]), shown(up, result[up])
    stable = result["stable"].values == 1
    smallest = np.fmin.reduce(np.where(stable, result[variable].values, np.nan), axis=-1)
    return {
        "value": (x, y, smallest),
        "several stable": (x, y, (stable.sum(axis=-1) > 1).astype(float)),
        "operating point": () if point is None else tuple(shown(n, point[n]).ravel() for n in (across, up)),
    }


def _swept(result: xr.Dataset) -> list[str]:
    swept = [str(name) for name in result["stable"].dims if name != "branch"]
    if len(swept) != 2:
        raise InputError(f"The result sweeps {swept or 'nothing'}, but a map needs two swept parameters.")
    for name in swept:
        steps = np.diff(result[name].values)
        if not (steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)):
            raise InputError(f"A map needs {name} to rise in even steps, as from numpy.linspace.")
    return swept
