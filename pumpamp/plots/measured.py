"""What an `Experiment` measured: a record, its spectrum, and a sweep over its prediction."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.plots.axes import dimension, shown
from pumpamp.plots.style import BLUE, PALETTE, VERMILION, framed

Layers = dict[str, tuple[Floats, Floats]]
_AMPLITUDE = hv.Dimension("amplitude_um", label="amplitude", unit="µm")
_NOTHING = (np.empty(0), np.empty(0))
_SWEEP_LOOKS: dict[str, tuple[Any, dict[str, Any]]] = {
    "predicted": (hv.Curve, {"color": BLUE}),
    "unstable": (hv.Curve, {"color": BLUE, "line_dash": "dashed"}),
    "measured": (hv.Scatter, {"color": VERMILION, "size": 8, "tools": ["hover"]}),
    "not settled": (hv.Scatter, {"color": VERMILION, "size": 9, "marker": "x", "line_width": 2}),
}


def measured_sweep(
    name: str, predicted: xr.Dataset | None = None, measured: xr.Dataset | None = None, **options: object
) -> hv.Overlay:
    """`Experiment.sweep` over `Experiment.predict`, along "sigma" or "phi_b"."""
    layers, along = sweep_layers(name, predicted, measured), dimension(name)
    elements = [
        kind(layers[label], along, _AMPLITUDE, label=label).opts(
            backend="bokeh", show_legend=bool(np.isfinite(layers[label][1]).any()), **looks
        )
        for label, (kind, looks) in _SWEEP_LOOKS.items()
    ]
    ticks = {"xticks": list(range(-360, 361, 45))} if name == "phi_b" else {}
    return framed(hv.Overlay(elements), f"Amplified line against {along.label}", **(ticks | options))


def sweep_layers(name: str, predicted: xr.Dataset | None, measured: xr.Dataset | None) -> Layers:
    """The columns of `measured_sweep`. A point stands at the φb that its record showed."""
    layers = dict.fromkeys(_SWEEP_LOOKS, _NOTHING)
    if predicted is not None:
        x = np.tile(np.append(shown(name, predicted[name]), np.nan), predicted.sizes["branch"])
        for label, stable in (("predicted", 1), ("unstable", 0)):
            branches = predicted["amplitude"].where(predicted["stable"] == stable).transpose("branch", name)
            layers[label] = x, np.pad(branches.values, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    if measured is not None:
        x = shown(name, measured["measured_phi_b" if name == "phi_b" else name])
        y, settled = measured["amplitude"].values, measured["settled"].values
        layers |= {"measured": (x[settled], y[settled]), "not settled": (x[~settled], y[~settled])}
    return layers


def traces(layers: Layers, **options: object) -> hv.Overlay:
    """The displacements of `trace_layers`."""
    axes = hv.Dimension("time_s", label="time", unit="s"), hv.Dimension("x_um", label="x", unit="µm")
    return framed(_lines(layers, *axes), "Displacement", **options)


def trace_layers(record: xr.Dataset, names: tuple[str, ...]) -> Layers:
    """Some channels against the time since the record began."""
    time = record["time"].values
    return {name: (time - time[0], record[name].values) for name in names}


def spectra(layers: Layers, **options: object) -> hv.Overlay:
    """The amplitudes of `spectrum_layers`, on a logarithmic scale."""
    hz = hv.Dimension("frequency_hz", label="frequency", unit="Hz")
    return framed(_lines(layers, hz, _AMPLITUDE), "Spectrum", logy=True, **options)


def spectrum_layers(record: xr.Dataset, names: tuple[str, ...], highest_hz: float) -> Layers:
    """Amplitudes, zero to peak. Padding makes each peak read its tone's amplitude within 0.3 %."""
    time = record["time"].values
    window, length = np.hanning(len(time)), 8 * len(time)
    hz = np.fft.rfftfreq(length, time[1] - time[0])
    keep = hz <= highest_hz

    def amplitudes(x: Floats) -> Floats:
        return np.asarray(2 * np.abs(np.fft.rfft((x - x.mean()) * window, length))[keep] / window.sum())

    return {name: (hz[keep], amplitudes(record[name].values)) for name in names}


def _lines(layers: Layers, x: hv.Dimension, y: hv.Dimension) -> hv.Overlay:
    looks = [{"color": PALETTE[index % len(PALETTE)], "line_width": 1.2} for index in range(len(layers))]
    curves = (hv.Curve(columns, x, y, label=name) for name, columns in layers.items())
    return hv.Overlay(
        [curve.opts(backend="bokeh", **look) for curve, look in zip(curves, looks, strict=True)]
    )
