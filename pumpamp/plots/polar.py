"""Imbalance, trial masses and corrections on polar plots."""

from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from pumpamp.arrays import Floats
from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.present.dials import Dial, Mark, dials
from pumpamp.balancing.present.findings import findings_of
from pumpamp.balancing.result import BalanceResult
from pumpamp.plots.style import BLUE, GREEN, GREY, PURPLE, VERMILION, framed

_STYLES = {
    "Imbalance": (VERMILION, "circle"),
    "Residual": (VERMILION, "circle"),
    "Plain 1×": (PURPLE, "x"),
    "Trial": (GREEN, "triangle"),
    "Correction": (BLUE, "square"),
    "Removal": (BLUE, "diamond"),
}
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 91))


def polar(result: BalanceResult, options: CorrectionOptions = DEFAULTS) -> hv.Layout:
    """A plot for each plane, and one for each plane of the check run. Shaded discs are 95 % circles."""
    plots = [dial_plot(dial) for dial in dials(findings_of(result, options))]
    return hv.Layout(plots).cols(2).opts(backend="bokeh", shared_axes=False, toolbar=None)


def dial_plot(dial: Dial) -> hv.Overlay:
    """One polar plot, with the zero mark at the top."""
    layers = [*_face(dial), *(layer for mark in dial.marks for layer in _mark(mark))]
    if dial.permissible:
        limit = hv.Curve(_xy(dial.permissible * _CIRCLE), label="Permissible")
        layers.append(limit.opts(backend="bokeh", color=GREEN, line_dash="dashed"))
    return framed(
        hv.Overlay(layers),
        dial.title,
        responsive=False,
        height=None,
        frame_width=224,
        frame_height=224,
        xlim=(-1.38, 1.38),
        ylim=(-1.28, 1.48),
        xaxis=None,
        yaxis=None,
        show_grid=False,
        legend_position="bottom",
        legend_cols=2,
        legend_opts={"padding": 0, "margin": 0, "spacing": 0, "label_standoff": 0},
        border=0,
        backend_opts={"plot.outline_line_width": 0},
    )


def _face(dial: Dial) -> list[hv.Element]:
    grid = [_xy(radius * _CIRCLE) for radius in dial.rings] + [_xy(np.array([0, at])) for at in dial.spokes]
    arc = 1.34 * np.exp(1j * np.radians(np.linspace(104, 130, 12)))
    head = arc[-1] + 0.11 * np.exp(1j * np.radians([15, 65]))
    labels = [
        *((1.2 * at.real, 1.12 * at.imag, text) for at, text in dial.spokes.items()),
        *((0.13, radius - 0.08, text) for radius, text in dial.rings.items()),
        (0.47, 1.31, "zero mark"),
        (-0.98, 1.33, dial.arrow),
    ]
    grey = {"backend": "bokeh", "color": GREY, "show_legend": False}
    return [
        hv.Path(grid).opts(**grey, alpha=0.35, line_width=1),
        hv.Path([_xy(_CIRCLE), _xy(arc), _xy(np.array([head[0], arc[-1], head[1]]))]).opts(
            **grey, line_width=1.5
        ),
        hv.Scatter([(0, 1.3)]).opts(**grey, marker="inverted_triangle", size=10),
        hv.Labels(labels).opts(backend="bokeh", text_color=GREY, text_font_size="11px"),
    ]


def _mark(mark: Mark) -> list[hv.Element]:
    colour, marker = _STYLES[mark.kind]
    style: dict[str, Any] = {"backend": "bokeh", "color": colour}
    point = hv.Scatter([(mark.at.real, mark.at.imag, mark.text)], "x", ["y", "reading"], label=mark.kind)
    layers = [
        point.opts(**style, marker=marker, size=9, line_width=2, hover_tooltips=[(mark.kind, "@reading")])
    ]
    if mark.kind != "Plain 1×":
        layers.append(hv.Path([_xy(np.array([0, mark.at]))]).opts(**style, line_width=2))
    if mark.circle:
        disc = hv.Polygons([_xy(mark.at + mark.circle * _CIRCLE)])
        layers.append(disc.opts(**style, fill_alpha=0.2, line_color=colour))
    return layers


def _xy(points: NDArray[Any]) -> Floats:
    return np.column_stack([points.real, points.imag])
