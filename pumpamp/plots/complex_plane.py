"""Vectors and circles in the complex plane, to equal scales."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from pumpamp.balancing.estimate.circle import fit_circle
from pumpamp.balancing.result import Sweep
from pumpamp.errors import InputError
from pumpamp.plots.axes import useful_limits
from pumpamp.plots.style import PALETTE, framed

_TURN = np.exp(1j * np.linspace(0, 2 * np.pi, 121))
_BARB = 0.09 * np.exp(1j * np.radians(157))
_SIDE = 250
_BORDERS = {"left": 70, "right": 155, "top": 30, "bottom": 50}
"""Wider than the axes and the legend need, so that the frame is square. Panel stretches a `frame_width`."""

Axes = list[hv.Dimension]


def vectors(
    arrows: Mapping[str, complex | tuple[complex, complex]],
    *,
    lines: Mapping[str, float] | None = None,
    unit: str = "g·mm",
) -> hv.Overlay:
    """Arrows by label, each a complex number or a pair (tail, head). The zero mark is to the right.

    `lines` are angles in radians that are known only within a half turn. They are dashed through the origin.
    """
    ends = {label: at if isinstance(at, tuple) else (0j, at) for label, at in arrows.items()}
    reach = _reach(np.array([*ends.values()]))
    axes = [hv.Dimension("real", label="0°", unit=unit), hv.Dimension("imag", label="90°", unit=unit)]
    paths = {label: (_arrow(*pair, reach), {"line_width": 2.5}) for label, pair in ends.items()}
    dashed: dict[str, Any] = {"line_width": 1.5, "line_dash": [5, 4]}
    for label, angle in (lines or {}).items():
        paths[label] = np.array([-2, 2]) * reach * np.exp(1j * angle), dashed
    elements = [
        _drawn(hv.Curve, label, path, axes, color=colour, **look)
        for (label, (path, look)), colour in zip(paths.items(), cycle(PALETTE))
    ]
    return _square(elements, "Rotation is anticlockwise", reach)


def circles(
    sweeps: Mapping[str, tuple[ArrayLike, ArrayLike]] | Iterable[Sweep], *, unit: str | None = None
) -> hv.Overlay:
    """A result's `sweeps`, or labelled pairs (Δ, Z), as points with the circle Z = c1 + c2 e^{iΔ}.

    A line runs to each centre. Two points fit any such circle exactly, so they get none.
    """
    if not isinstance(sweeps, Mapping):
        sweeps = {f"Run {each.run}, mode {each.mode}": (each.delta, each.z) for each in sweeps}
    if not sweeps:
        raise InputError(
            "There are no stepped sweeps to plot. For a job whose pump phase glided, use glides."
        )
    axes = [hv.Dimension("real", label="Re Z", unit=unit), hv.Dimension("imag", label="Im Z", unit=unit)]
    elements, shown = [], []
    for (label, (delta, z)), colour in zip(sweeps.items(), cycle(PALETTE)):
        centre, radius = fit_circle(delta, z)
        quiet = {"color": colour, "show_legend": False}
        shown += [*np.ravel(z), *(rim := centre + radius * _TURN[: None if np.size(z) > 2 else 0])]
        elements += [
            _drawn(hv.Scatter, label, z, axes, color=colour, size=7),
            _drawn(hv.Curve, f"{label}, fit", rim, axes, line_width=1.2, **quiet),
            _drawn(hv.Curve, f"{label}, to the centre", [0, centre], axes, line_width=2.5, **quiet),
            _drawn(hv.Scatter, f"{label}, centre", [centre], axes, marker="cross", size=12, **quiet),
        ]
    return _square(elements, "Circles and their centres c₁", _reach(np.array(shown)))


def _arrow(tail: complex, head: complex, reach: float) -> ArrayLike:
    size = min(reach, 4 * abs(head - tail)) * np.exp(1j * np.angle(head - tail))
    return np.array([tail, head, head + size * _BARB, head, head + size * _BARB.conjugate()])


def _reach(points: ArrayLike) -> float:
    parts = np.abs(np.append(np.real(points), np.imag(points)))
    return useful_limits(np.array([parts.max(initial=0)]), keep=np.empty(0))[1]


def _drawn(kind: type[hv.Element], label: str, points: ArrayLike, axes: Axes, **look: Any) -> Any:
    z = np.asarray(points, complex)
    return kind((z.real, z.imag), *axes, label=label).opts(backend="bokeh", **look)


def _square(elements: list[hv.Element], title: str, reach: float) -> hv.Overlay:
    return framed(
        hv.Overlay(elements),
        title,
        responsive=False,
        width=_SIDE + _BORDERS["left"] + _BORDERS["right"],
        height=_SIDE + _BORDERS["top"] + _BORDERS["bottom"],
        xlim=(-reach, reach),
        ylim=(-reach, reach),
        legend_position="right",
        backend_opts={f"plot.min_border_{side}": width for side, width in _BORDERS.items()},
    )
