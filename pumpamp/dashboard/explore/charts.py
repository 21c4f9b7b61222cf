"""Explore's eight plots, each with its title and its download."""

from collections.abc import Callable, Iterator, Mapping
from html import escape
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from bokeh.events import Tap
from bokeh.models.ui.panes import Pane

from pumpamp.dashboard import forms
from pumpamp.dashboard.explore.controls import SMALL
from pumpamp.dashboard.explore.study import Study
from pumpamp.dashboard.tab import Tab
from pumpamp.plots.axes import dimension, shown, useful_limits
from pumpamp.plots.motion import spectrum_layer, spectrum_plot, trace
from pumpamp.plots.response import TITLES, curves, limits, markers, response
from pumpamp.plots.stability_map import map_layers, stability_map
from pumpamp.plots.style import GREY, FedPlot

RESPONSES = {
    ("a0", "sigma"): "The tone near the natural frequency, which the pumps make of the imbalance's response.",
    ("a0", "phi_b"): "Where this dips tells the imbalance's angle. It repeats every 180°.",
    ("ar", "sigma"): "The ordinary 1× response, which the amplified tone acts back on.",
    ("da0_dforce", "sigma"): "How much a₀ grows with the imbalance.",
    ("da0_dphi_r", "sigma"): "How much a₀ changes as the imbalance turns, per radian.",
}
"""A help tip for each plotted variable and swept parameter."""
GAIN_LIMITS = (0.1, 100)
_MAP_TIP = (
    "The gain of the smallest stable state, by the formula. Grey: nothing is stable. "
    "Pale: several states are. Click to move the operating point."
)
_MOTION_TITLES = {
    "ok": "Steady motion",
    "inaccurate": "Steady motion, not to tolerance",
    "unsettled": "Motion that does not settle",
    "diverged": "No steady motion: it diverges",
}
_GRID = {"display": "grid", "grid-template-columns": "repeat(auto-fill, minmax(max(330px, 30%), 1fr))"}
_THREE_ROWS_FILL_THE_WINDOW = {"height": "max(232px, (100vh - 330px) / 3)"}

Results = Mapping[tuple[str, str], xr.Dataset]
"""By layer and swept parameter."""


class _Chart:
    """A place for a plot under a title, and the results behind it for its CSV file."""

    plot: FedPlot
    """Once it is drawn."""

    def __init__(
        self, tab: Tab, name: str, title: str, tip: str, variables: list[str], *controls: Any
    ) -> None:
        self.results: dict[str, xr.Dataset] = {}
        """By layer."""
        self._name, self._variables, self._tip = name, variables, tip
        self._heading, self._place = forms.markup(align="center", margin=(0, 4, 0, 12)), Pane()
        self.entitle(title)
        self.fade(False)
        save = forms.download(tab, "CSV", "Download this plot's data.", f"{name}.csv", self._csv, **SMALL)
        self.view = forms.column(
            forms.row(self._heading, *controls, save, height=32),
            forms.island(self._place, margin=0),
            css_classes=[f"chart-{name}"],
        )

    @property
    def drawn(self) -> bool:
        return bool(self._place.elements)

    def draw(self, overlay: hv.Overlay, finish: Callable[[Any], None] = lambda figure: None) -> None:
        self.plot = FedPlot(overlay.opts(backend="bokeh", title="", show_legend=False))
        figure = self.plot.figure
        figure.update(name=self._name, styles={"height": "100%"})
        figure.update(min_border_left=56, min_border_right=14, min_border_top=6)
        for renderer in figure.renderers:  # nothing is selected here, so these need not be sent
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        finish(figure)
        self._place.elements = [figure]

    def entitle(self, title: str) -> None:
        self._heading.object = f'<span class="title" title="{escape(self._tip)}">{title}</span>'

    def fade(self, faded: bool) -> None:
        """A faded plot is out of date."""
        self._place.update(styles=_THREE_ROWS_FILL_THE_WINDOW | {"opacity": "0.35" if faded else "1"})

    def _csv(self) -> str:
        tables = [
            _table(result[self._variables]).assign(curve=layer) for layer, result in self.results.items()
        ]
        table = pd.concat(tables) if tables else pd.DataFrame({"curve": []})
        return str(table.to_csv(index=False))


class Charts:
    """Drawn once, and then fed. `clicked(x, y)` hears of a click on the map."""

    def __init__(self, tab: Tab, map_controls: list[Any], clicked: Callable[[float, float], None]) -> None:
        self._clicked = clicked
        self._responses = {
            (variable, swept): _Chart(
                tab,
                f"{variable}-{swept}",
                TITLES[variable] if swept == "sigma" else "Phase sweep",
                tip,
                [variable, "stable"],
            )
            for (variable, swept), tip in RESPONSES.items()
        }
        self._map = _Chart(tab, "map", "Gain", _MAP_TIP, ["gain", "stable"], *map_controls)
        self._trace = _Chart(tab, "motion", "Steady motion", "Simulated from rest until it settles.", ["x"])
        self._spectrum = _Chart(
            tab, "spectrum", "Its spectrum", "Amplitudes are zero to peak.", ["amplitude"]
        )
        self._trace.view.styles = {"grid-column": "1 / -2"}
        first, second, *rest = self._responses.values()
        charts = [first, second, self._map, *rest, self._trace, self._spectrum]
        self.view = forms.column(*(chart.view for chart in charts), styles=_GRID)

    def drawing(self, study: Callable[[], Study]) -> Iterator[None]:
        """Draw a plot at each step, so that the browser paints one while the server makes the next."""
        for (variable, _), chart in self._responses.items():
            found = chart.results
            chart.draw(response(found["formula"], variable, pinned=found.get("pinned"), point=study().point))
            yield
        blank_map = stability_map(study().blank_map(), "gain", colour_limits=GAIN_LIMITS)
        blank_map.opts(backend="bokeh", toolbar=None)  # it would lie over the cells to be clicked
        self._map.draw(blank_map, self._finish_map)
        yield
        blank = xr.Dataset({"x": ("tau", [np.nan] * 2)}, {"tau": [0.0, 1.0]})
        self._trace.draw(trace(blank))
        self._spectrum.draw(spectrum_plot(blank["x"].rename(tau="omega")))

    def _finish_map(self, figure: Any) -> None:
        for bar in figure.right:  # the theme does not reach the colour bar's labels
            bar.major_label_text_color = GREY
        self._colours = figure.select_one({"name": "value"})
        self._colours.visible = False
        figure.on_event(Tap, lambda event: self._clicked(event.x, event.y))

    def show_sweeps(self, results: Results, point: xr.Dataset) -> None:
        """Draw these results, and clear every other layer."""
        for (variable, swept), chart in self._responses.items():
            chart.results = {layer: result for (layer, over), result in results.items() if over == swept}
            if not chart.drawn:
                continue
            found = chart.results.get
            layers = {
                **curves("pinned", found("pinned"), variable),
                **curves("formula", found("formula"), variable),
                **curves("exact", found("exact"), variable),
                "simulated": markers(found("simulated"), swept, variable),
                "operating point": markers(point, swept, variable),
            }
            chart.plot.feed(layers)
            chart.plot.limit(*limits(layers))

    def on_map(self, x: float | None, y: float | None) -> dict[str, float]:
        """The parameters of the map's cell at a place, as people see them. Off the map there are none."""
        if "formula" not in self._map.results or x is None or y is None:
            return {}
        result, values = self._map.results["formula"], {}
        for name, at in zip(map(str, result["stable"].dims), (x, y), strict=False):
            cells = shown(name, result[name])
            if not cells[0] <= at <= cells[-1]:
                return {}
            values[name] = float(f"{cells[np.abs(cells - at).argmin()]:.6g}")
        return values

    def mark_stale(self) -> None:
        for chart in (self._map, self._trace, self._spectrum):
            chart.fade(True)

    def show_map(self, result: xr.Dataset, point: xr.Dataset) -> None:
        layers, plot = map_layers(result, "gain", point), self._map.plot
        plot.feed(layers)
        plot.limit(*((float(axis[0]), float(axis[-1])) for axis in layers["value"][:2]))
        for axis, name in zip((plot.figure.xaxis, plot.figure.yaxis), result["stable"].dims, strict=False):
            axis.axis_label = dimension(str(name)).pprint_label
        self._map.results, self._colours.visible = {"formula": result}, True
        self._map.fade(False)

    def show_motion(self, motion: xr.Dataset, amplitudes: xr.DataArray) -> None:
        tau, x = motion["tau"].values, motion["x"].values
        self._trace.entitle(_MOTION_TITLES[motion["status"].item()])
        self._trace.plot.feed({"simulated": (tau, x)})
        self._trace.plot.limit((float(tau[0]), float(tau[-1])), useful_limits(x, keep=x))
        columns, *spans = spectrum_layer(amplitudes)
        self._spectrum.plot.feed({"simulated": columns})
        self._spectrum.plot.limit(*spans)
        self._trace.results = {"simulated": motion}
        self._spectrum.results = {"simulated": amplitudes.to_dataset(name="amplitude")}
        self._trace.fade(False)
        self._spectrum.fade(False)


def _table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each state that exists, with angles in degrees."""
    table = result.to_dataframe().dropna(subset=list(result.data_vars)[:1]).reset_index()
    for name in map(str, result.dims):
        if (key := dimension(name).name) != name:
            table = table.assign(**{name: shown(name, table[name])}).rename(columns={name: key})
    return table
