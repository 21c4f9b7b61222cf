"""The pumped modes' motion while φb glides, with the fitted motion over it."""

from collections.abc import Iterable, Mapping

import holoviews as hv
import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.result import BalanceResult, Glide
from pumpamp.errors import InputError
from pumpamp.plots.style import PALETTE, framed

Glides = Mapping[str, Glide]
"""One mode's glides, by the name of their run. One with no points yet draws nothing."""

_FIT = ", fit"


def glides(source: BalanceResult | Iterable[Glide], unit: str = "µm") -> hv.Layout:
    """For each mode, the amplitude of every run against time: points as measured, and lines as fitted."""
    if not (modes := glides_by_mode(source.glides if isinstance(source, BalanceResult) else source)):
        raise InputError("There are no glides to plot. For a job of stepped sweeps, use circles.")
    plots = [glide_plot(runs, unit) for runs in modes.values()]
    return (
        hv.Layout(plots)
        .cols(1)
        .opts(backend="bokeh", shared_axes=False, toolbar=None, sizing_mode="stretch_width")
    )


def glides_by_mode(every: Iterable[Glide]) -> dict[int, Glides]:
    """Each mode's glides. Where a run has several, the later ones are numbered."""
    modes: dict[int, dict[str, Glide]] = {}
    for glide in sorted(every, key=lambda each: each.mode):
        runs, name = modes.setdefault(glide.mode, {}), glide.label or f"Run {glide.run}"
        earlier = sum(each.partition(" (")[0] == name for each in runs)
        runs[f"{name} ({earlier + 1})" if earlier else name] = glide
    return {**modes}


def glide_plot(runs: Glides, unit: str = "µm") -> hv.Overlay:
    """One mode's plot."""
    axes = (
        hv.Dimension("time", label="Time in the glide", unit="s"),
        hv.Dimension("a0", label="a₀", unit=unit),
    )
    layers, elements = glide_layers(runs), []
    for index, name in enumerate(runs):
        style = {"backend": "bokeh", "color": PALETTE[index % len(PALETTE)]}
        elements += [
            hv.Scatter(layers[name], *axes, label=name).opts(**style, size=4, alpha=0.6),
            hv.Curve(layers[name + _FIT], *axes, label=name + _FIT).opts(
                **style, line_width=1.5, show_legend=False
            ),
        ]
    title = f"Mode {next(iter(runs.values())).mode}: amplified motion, and its fit"
    return framed(hv.Overlay(elements), title, ylim=(0, None), legend_position="right")


def glide_layers(runs: Glides) -> dict[str, tuple[Floats, Floats]]:
    """The data of `glide_plot`, to feed a plot that is already drawn. A fit of NaN draws no line."""
    layers = {}
    for name, glide in runs.items():
        time = glide.time - glide.time[:1]
        layers[name], layers[name + _FIT] = (time, np.abs(glide.measured)), (time, np.abs(glide.fitted))
    return layers
