"""Several sweeps of the same parameter in one plot."""

from collections.abc import Mapping
from itertools import cycle

import holoviews as hv
import numpy as np
import xarray as xr

from pumpamp.errors import InputError, suggest
from pumpamp.plots.axes import dimension, useful_limits
from pumpamp.plots.response import TITLES, curves, markers, swept_name
from pumpamp.plots.style import PALETTE, framed

_MARKERS = ("circle", "square", "diamond", "triangle")


def compare(
    results: Mapping[str, xr.Dataset],
    variable: str = "a0",
    *,
    simulated: Mapping[str, xr.Dataset] | None = None,
) -> hv.Overlay:
    """One variable of several `steady_states` results, by label: stable solid, unstable dashed.

    `simulated` adds hollow markers in the colour of the result with the same label.
    """
    simulated = simulated or {}
    swept = _shared_sweep(results, simulated)
    if variable not in TITLES:
        raise InputError(f"variable is {variable!r}, which cannot be plotted. {suggest(variable, TITLES)}")
    axes, elements = (dimension(swept), dimension(variable)), []
    for (label, result), colour, marker in zip(results.items(), cycle(PALETTE), cycle(_MARKERS)):
        for name, columns in curves(label, result, variable).items():
            look = {"line_width": 2.5} if name == label else {"line_dash": [5, 4], "show_legend": False}
            elements.append(hv.Curve(columns, *axes, label=name).opts(backend="bokeh", color=colour, **look))
        if label in simulated:
            points = hv.Scatter(
                markers(simulated[label], swept, variable), *axes, label=f"{label}, simulated"
            )
            look = {"marker": marker, "size": 7, "fill_alpha": 0, "line_width": 1.5, "show_legend": False}
            elements.append(points.opts(backend="bokeh", color=colour, **look))
    values = np.concatenate([element.dimension_values(1) for element in elements])
    ticks = {"xaxis.ticker.mantissas": [1.5, 3, 4.5, 9]} if axes[0].unit == "°" else {}
    return framed(
        hv.Overlay(elements),
        TITLES[variable],
        ylim=useful_limits(values, keep=np.empty(0)),
        show_legend=len(results) > 1,
        legend_position="right",
        backend_opts=ticks,
    )


def _shared_sweep(results: Mapping[str, xr.Dataset], simulated: Mapping[str, xr.Dataset]) -> str:
    if strays := [label for label in simulated if label not in results]:
        raise InputError(f"simulated has {strays[0]!r}, but results has not. {suggest(strays[0], results)}")
    swept = {swept_name(result) for result in results.values()}
    if len(swept) != 1:
        raise InputError(f"The results sweep {sorted(swept) or 'nothing'}, but must share one parameter.")
    return swept.pop()
