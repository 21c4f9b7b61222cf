"""The look that all plots share, and a plot that is built once and then fed data."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend, without the notebook output of hv.extension
import numpy as np
import pandas as pd
import panel as pn
from holoviews.core.util import dimension_sanitizer
from numpy.typing import ArrayLike

from pumpamp.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart. All show on white and on black.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
GREY = "#8c8c8c"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY)
COLOUR_MAP = "viridis"

Columns = Sequence[ArrayLike]
"""An element's data: an array for each of its dimensions, in order."""
Limits = tuple[float, float]


def framed(plot: hv.Element | hv.Overlay, title: str = "", **options: Any) -> Any:
    """`plot` with the shared frame: as wide as its place, with a grid and a toolbar that shows on hover."""
    shared = {
        "title": title,
        "responsive": True,
        "height": 280,
        "show_grid": True,
        "toolbar": "above",
        "autohide_toolbar": True,
        "active_tools": [],
        "shared_axes": False,
    }
    options["backend_opts"] = {
        "plot.toolbar.logo": None,
        "plot.toolbar.active_scroll": None,  # the wheel scrolls the page
        "plot.toolbar_inner": True,
        "plot.output_backend": "canvas",  # without a graphics card, WebGL paints many times slower
        **options.get("backend_opts", {}),
    }
    return plot.opts(backend="bokeh", **(shared | options))


class FedPlot:
    """A HoloViews overlay, drawn once. Feeding it sends only numbers, so it can follow a slider.

    Each element is known by its label, and must be a kind that draws its columns as they are: Curve, Scatter,
    Points, Segments or Labels, which may start empty. `feed` also takes x, y and values for an Image.
    """

    def __init__(self, overlay: hv.Overlay, **pane_options: Any) -> None:
        plot = hv.renderer("bokeh").get_plot(overlay)
        self.figure = plot.state
        self.pane = pn.pane.Bokeh(self.figure, **pane_options)
        self._layers = {layer.current_frame.label: layer for layer in plot.subplots.values()}
        for label, layer in self._layers.items():
            layer.handles["glyph_renderer"].name = label

    def feed(self, layers: Mapping[str, Columns]) -> None:
        """Replace the data of elements, by label. `()` empties one. What is unchanged is not sent."""
        for label, columns in layers.items():
            source, data = self._layers[label].handles["source"], self._as_data(label, columns)
            if not all(_same(values, source.data[name]) for name, values in data.items()):
                source.data = data

    def show(self, overlay: hv.Overlay) -> None:
        """Take the data and the axis limits of an overlay like the first. Slower than `feed`, but simple."""
        given = {each.label: [each.dimension_values(name) for name in each.dimensions()] for each in overlay}
        self.feed({label: given.get(label, ()) for label in self._layers})
        options = overlay.opts.get("plot", backend="bokeh").kwargs
        self.limit(*(options.get(f"{axis}lim") or _padded(overlay.range(i)) for i, axis in enumerate("xy")))

    def limit(self, x: Limits | None = None, y: Limits | None = None) -> None:
        """Set axis limits. A zoom by the user lasts until they change."""
        for span, limits in ((self.figure.x_range, x), (self.figure.y_range, y)):
            if limits is not None and limits != (span.reset_start, span.reset_end):
                span.update(start=limits[0], end=limits[1], reset_start=limits[0], reset_end=limits[1])

    def table(self) -> pd.DataFrame:
        """Every point that is drawn, with the label of its element in the column `curve`."""
        parts = {
            label: pd.DataFrame(
                {name: layer.handles["source"].data[name] for name in self._column_names(label)}
            )
            for label, layer in self._layers.items()
        }
        return pd.concat(parts, names=["curve"]).reset_index(level="curve").dropna().reset_index(drop=True)

    def _as_data(self, label: str, columns: Columns) -> dict[str, Any]:
        if isinstance(self._layers[label].current_frame, hv.Image):
            return _image_data(*map(np.asarray, columns))
        names = self._column_names(label)
        return dict(zip(names, map(np.asarray, columns or [[]] * len(names)), strict=True))

    def _column_names(self, label: str) -> list[str]:
        return [dimension_sanitizer(each.name) for each in self._layers[label].current_frame.dimensions()]


def _image_data(x: Floats, y: Floats, values: Floats) -> dict[str, Any]:
    """An image whose pixels are centred on the even grid x, y."""
    dx, dy = x[1] - x[0], y[1] - y[0]
    place = {"x": x[0] - dx / 2, "y": y[0] - dy / 2, "dw": dx * len(x), "dh": dy * len(y)}
    return {"image": [values.astype(np.float32)], **{name: [float(value)] for name, value in place.items()}}


def _same(new: ArrayLike, old: ArrayLike) -> bool:
    new, old = np.asarray(new), np.asarray(old)
    return np.array_equal(new, old, equal_nan=new.dtype.kind == old.dtype.kind == "f")


def _padded(limits: tuple[Any, Any]) -> Limits | None:
    low, high = np.array(limits, float)
    margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
    return (low - margin, high + margin) if np.isfinite(margin) else None
