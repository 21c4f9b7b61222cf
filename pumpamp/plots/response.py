"""Steady states along a sweep: stable branches solid, unstable ones dashed."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.errors import InputError, suggest
from pumpamp.plots.axes import dimension, shown, useful_limits
from pumpamp.plots.style import BLUE, GREEN, GREY, ORANGE, VERMILION, Limits, framed

Layers = dict[str, tuple[Floats, ...]]

TITLES = {
    "a0": "Amplified response",
    "psi0": "Phase of the amplified response",
    "ar": "Response at the spin speed",
    "psi_r": "Phase at the spin speed",
    "decay_rate": "Decay rate",
    "da0_dforce": "Sensitivity to the force",
    "da0_dphi_r": "Sensitivity to its phase",
}
_LINES = {"pinned": (GREY, 1.5), "formula": (BLUE, 2.5), "exact": (ORANGE, 1.5)}
POINT_STYLE = {"size": 14, "marker": "diamond", "fill_color": VERMILION, "line_color": "white"}
_MARKERS: dict[str, dict[str, Any]] = {
    "simulated": {"size": 7, "line_color": GREEN, "line_width": 1.5, "fill_alpha": 0},
    "operating point": POINT_STYLE,
}


def response(
    formula: xr.Dataset,
    variable: str = "a0",
    *,
    exact: xr.Dataset | None = None,
    simulated: xr.Dataset | None = None,
    pinned: xr.Dataset | None = None,
    point: xr.Dataset | None = None,
) -> hv.Overlay:
    """One variable of `steady_states` against the swept parameter.

    `exact` and `pinned` add curves of the same sweep, and `simulated` adds hollow markers. `point`, the
    result for a single value of the sweep, marks the operating point. Unused layers are there, but empty, so
    that a `FedPlot` can fill them later.
    """
    if variable not in TITLES:
        raise InputError(f"variable is {variable!r}, which cannot be plotted. {suggest(variable, TITLES)}")
    swept = swept_name(formula)
    for name, other in (("exact", exact), ("pinned", pinned)):
        if other is not None and swept_name(other) != swept:
            raise InputError(
                f"{name} sweeps {swept_name(other)}, but must sweep {swept} as the formula does."
            )
    layers = {
        **curves("pinned", pinned, variable),
        **curves("formula", formula, variable),
        **curves("exact", exact, variable),
        "simulated": markers(simulated, swept, variable),
        "operating point": markers(point, swept, variable),
    }
    axes = dimension(swept), dimension(variable)
    overlay = hv.Overlay([_element(label, columns, *axes) for label, columns in layers.items()])
    x, y = limits(layers)
    ticks = {"xaxis.ticker.mantissas": [1.5, 3, 4.5, 9]} if axes[0].unit == "°" else {}
    return framed(overlay, TITLES[variable], xlim=x, ylim=y, legend_position="right", backend_opts=ticks)


def swept_name(result: xr.Dataset) -> str:
    """The one parameter that `result` sweeps."""
    swept = [str(name) for name in result.dims if name != "branch"]
    if len(swept) != 1:
        raise InputError(f"The result sweeps {swept or 'nothing'}, but this plot needs one swept parameter.")
    return swept[0]


def curves(label: str, result: xr.Dataset | None, variable: str) -> Layers:
    """The columns of a solid and a dashed line. NaN separates the branches."""
    if result is None:
        return {label: (), f"{label}, unstable": ()}
    swept = swept_name(result)
    x = shown(swept, result.variables[swept].values)
    y = shown(variable, result.variables[variable].transpose("branch", swept).values)
    if "converged" in result:
        y = np.where(result.variables["converged"].values, y, np.nan)
    stable = result.variables["stable"].transpose("branch", swept).values == 1
    unstable = _lines(x, np.where(stable, np.nan, y))
    if variable in ("a0", "ar"):  # sensitivities are infinite at a fold, so there they do not meet
        unstable = np.hstack([unstable, *_folds(x, y)])
    return {label: tuple(_lines(x, np.where(stable, y, np.nan))), f"{label}, unstable": tuple(unstable)}


def markers(result: xr.Dataset | None, swept: str, variable: str) -> tuple[Floats, ...]:
    """The columns of a marker for each stable state in `result`, or for every state if none is stable."""
    if result is None or variable not in result:
        return ()
    if swept not in result.coords:
        raise InputError(f"The markers' result has no {swept}. Compute it with sweep={{{swept!r}: values}}.")
    y = result.variables[variable]
    x = np.broadcast_to(
        result.variables[swept].values.reshape([-1 if d == swept else 1 for d in y.dims]), y.shape
    )
    wanted = np.isfinite(y.values)
    if "stable" in result and (stable := result.variables["stable"].transpose(*y.dims).values == 1).any():
        wanted &= stable
    return shown(swept, x[wanted]), shown(variable, y.values[wanted])


def limits(layers: Layers) -> tuple[Limits | None, Limits]:
    """The x and y limits that show the formula, the pinned curve and the operating point."""
    lines = [
        columns for label, columns in layers.items() if columns and label.startswith(("formula", "pinned"))
    ]
    x, y = np.hstack(lines)
    x = x[np.isfinite(x)]
    point = layers.get("operating point") or (np.empty(0), np.empty(0))
    across = (float(x.min()), float(x.max())) if x.size and x.min() < x.max() else None
    return across, useful_limits(y, keep=point[1])


def _lines(x: Floats, y: Floats) -> Floats:
    """Branch × point values as one line, with a single NaN wherever it is broken."""
    flat = np.column_stack([y, np.full(len(y), np.nan)]).ravel()
    drawn = np.isfinite(flat)
    line = np.where(drawn, [np.tile(np.append(x, np.nan), len(y)), flat], np.nan)
    return line[:, drawn | np.roll(drawn, 1)]


def _folds(x: Floats, y: Floats) -> list[Floats]:
    """A short line between each two branches that end together, which the grid would leave apart."""
    exists = np.isfinite(y)
    joins = []
    for inside, outside in ((slice(0, -1), slice(1, None)), (slice(1, None), slice(0, -1))):
        ending = exists[:, inside] & ~exists[:, outside]
        for i in np.flatnonzero(ending.sum(axis=0) == 2):
            at, ends = x[inside][i], y[:, inside][ending[:, i], i]
            joins.append(np.array([[at, at, np.nan], [*ends, np.nan]]))
    return joins


def _element(label: str, columns: tuple[Floats, ...], x: hv.Dimension, y: hv.Dimension) -> hv.Element:
    shared = {"backend": "bokeh", "show_legend": bool(columns) and len(columns[0]) > 0}
    if label in _MARKERS:
        return hv.Scatter(columns or [], x, y, label=label).opts(**shared, **_MARKERS[label])
    source, _, unstable = label.partition(", ")
    colour, width = _LINES[source]
    line = {
        "color": colour,
        "line_width": 1.5 if unstable else width,
        "line_dash": [5, 4] if unstable else [],
    }
    return hv.Curve(columns or [], x, y, label=label).opts(**shared, **line)
