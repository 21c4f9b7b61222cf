"""The Live page's four plots, drawn once and then fed."""

import math
from functools import partial

import numpy as np
import xarray as xr

from pumpamp.dashboard import forms
from pumpamp.dashboard.live import readouts
from pumpamp.dashboard.live.driver import Sweep
from pumpamp.dashboard.live.preview import Preview
from pumpamp.dashboard.tab import Tab
from pumpamp.plots import measured
from pumpamp.plots.axes import useful_limits
from pumpamp.plots.style import FedPlot
from pumpamp.records.record import bench_channels

_HEIGHT = 264
_FRAME = {
    "height": _HEIGHT,
    "legend_position": "top_left",
    "legend_cols": 4,
    "legend_opts": {"padding": 2, "margin": 3, "label_text_font_size": "11px", "border_line_alpha": 0},
}
_DECADES = 5
_ROOM_FOR_LEGEND = 1.25


class Charts:
    """The latest capture and its spectrum, over the two sweeps."""

    def __init__(self, tab: Tab) -> None:
        machine = tab.station.machine
        self._tab, self._names = tab, bench_channels(machine.n_sensors).displacement
        self._highest_hz = 2.2 * float(machine.rotor.frequencies_hz[-1])
        empty = dict.fromkeys(self._names, (np.empty(0), np.empty(0)))
        self._traces = FedPlot(measured.traces(empty, **_FRAME))
        self._spectra = FedPlot(measured.spectra(empty, ylim=(1e-3, 1e2), **_FRAME))
        self._spectra.limit(x=(0, self._highest_hz))
        self._sweeps = {
            name: FedPlot(measured.measured_sweep(name, height=_HEIGHT, show_legend=False))
            for name in ("sigma", "phi_b")
        }
        self._plots = {"traces": self._traces, "spectrum": self._spectra, **self._sweeps}
        for name, plot in self._plots.items():
            plot.figure.name = f"live-{name}"
            plot.figure.title.text_font_size = "14px"
        self._titles = {name: plot.figure.title.text for name, plot in self._plots.items()}
        self._record: xr.Dataset | None = None
        self._shown: dict[str, Sweep | Preview] = {}
        panes = [forms.plot(plot, margin=(2, 6)) for plot in self._plots.values()]
        self.view = forms.column(forms.row(*panes[:2]), forms.row(*panes[2:]))

    def downloads(self) -> list[object]:
        """A button for each plot's data."""
        labels = {"traces": "Traces", "spectrum": "Spectrum", "sigma": "σ sweep", "phi_b": "φb sweep"}
        tip = "This plot's data, as CSV."
        return [
            forms.download(self._tab, label, tip, f"live-{name}.csv", partial(self._csv, name))
            for name, label in labels.items()
        ]

    def show_record(self, record: xr.Dataset, *, running: bool) -> None:
        for name in ("traces", "spectrum"):
            self._plots[name].figure.title.text = self._titles[name] + ": the last capture" * (not running)
        if record is self._record:
            return
        self._record = record
        traces = measured.trace_layers(record, self._names)
        peak = max(float(np.abs(x).max()) for _, x in traces.values())
        reach = useful_limits(np.empty(0), np.array([_ROOM_FOR_LEGEND * peak]))[1]
        self._traces.feed(traces)
        self._traces.limit((0, float(f"{np.ptp(record['time'].values):.2g}")), (-reach, reach))
        top = 10.0 ** math.ceil(math.log10(3 * reach))
        foot = top / 10**_DECADES
        spectra = measured.spectrum_layers(record, self._names, self._highest_hz)
        self._spectra.feed({name: (hz, np.maximum(um, foot)) for name, (hz, um) in spectra.items()})
        self._spectra.limit(y=(foot, top))

    def show_sweep(self, name: str, sweep: Sweep | Preview) -> None:
        if sweep == self._shown.get(name):
            return
        self._shown[name], plot = sweep, self._sweeps[name]
        if isinstance(sweep, Sweep):
            layers = measured.sweep_layers(name, sweep.predicted, sweep.measured)
            about = readouts.conditions(name, sweep.predicted)
        else:
            layers = measured.sweep_layers(name, sweep.along(name), None)
            about = "predicted for 1 µm at 0°" if sweep.unpumped_um is None else "predicted, not swept yet"
        x, predicted = layers["predicted"]
        places, points = np.hstack([layers["measured"], layers["not settled"]])
        low, high = (float(end(np.append(x, places))) for end in (np.nanmin, np.nanmax))
        margin = 0.03 * (high - low)
        plot.feed(layers)
        heights = useful_limits(predicted, points)
        plot.limit((low - margin, high + margin), heights)
        plot.figure.title.text = f"{self._titles[name]}: {about}"

    def _csv(self, name: str) -> str:
        return str(self._plots[name].table().to_csv(index=False))
