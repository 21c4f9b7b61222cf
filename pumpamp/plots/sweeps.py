"""The pump-phase sweeps of a balancing job: as amplitudes, and as circles."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.result import BalanceResult, Sweep
from pumpamp.errors import InputError
from pumpamp.plots.style import PALETTE, framed

Sweeps = Mapping[str, Sweep]
"""One mode's sweeps, by the name of their run. One with no points yet draws nothing."""

_MARKERS = ("circle", "triangle", "square", "diamond", "inverted_triangle", "star")
_TURN = np.linspace(0, 2 * np.pi, 121)


def sweeps_of(result: BalanceResult, mode: int) -> Sweeps:
    """The sweeps of one mode of a result."""
    if mode not in (modes := sorted({sweep.mode for sweep in result.sweeps})):
        raise InputError(f"mode is {mode}, but the result has sweeps of {modes or 'no mode'}.")
    return {f"Run {sweep.run}": sweep for sweep in result.sweeps if sweep.mode == mode}


def sweep_amplitudes(sweeps: Sweeps, unit: str = "µm") -> hv.Overlay:
    """a0 against the pump phase Δ = θa − 2(θb + θr): the captures, and the circle fitted to them."""
    axes = hv.Dimension("delta", label="Pump phase Δ", unit="°"), hv.Dimension("a0", label="a₀", unit=unit)
    overlay = _overlay(amplitude_layers(sweeps), axes)
    return framed(
        overlay,
        f"{_mode(sweeps)}: amplitude",
        xlim=(-8, 368),
        xticks=list(range(0, 361, 90)),
        legend_position="right",
    )


def sweep_circles(sweeps: Sweeps, unit: str = "µm") -> hv.Overlay:
    """Z = c1 + c2 e^{iΔ} in the complex plane. A cross marks c1, which follows the modal imbalance."""
    axes = hv.Dimension("real", label="Re Z", unit=unit), hv.Dimension("imag", label="Im Z", unit=unit)
    layers = circle_layers(sweeps)
    size: dict[str, Any] = {"responsive": False, "height": None, "frame_width": 200, "frame_height": 200}
    span = reach(sweeps)
    return framed(
        _overlay(layers, axes),
        f"{_mode(sweeps)}: circles",
        **size,
        xlim=(-span, span),
        ylim=(-span, span),
        show_legend=False,
    )


def amplitude_layers(sweeps: Sweeps) -> dict[str, tuple[Floats, Floats]]:
    """The data of `sweep_amplitudes`, to feed a plot that is already drawn."""
    layers = {}
    for name, sweep in sweeps.items():
        layers[name] = np.degrees(sweep.delta) % 360, np.abs(sweep.z)
        layers[f"{name}, fit"] = np.degrees(_TURN), np.abs(_fitted(sweep))
    return layers


def circle_layers(sweeps: Sweeps) -> dict[str, tuple[Floats, Floats]]:
    """The data of `sweep_circles`, to feed a plot that is already drawn."""
    layers = {}
    for name, sweep in sweeps.items():
        for label, z in {
            name: sweep.z,
            f"{name}, fit": _fitted(sweep),
            f"{name}, centre": np.array([sweep.c1]),
        }.items():
            layers[label] = z.real, z.imag
    return layers


def reach(sweeps: Sweeps) -> float:
    """An axis limit that holds every point and circle."""
    sizes = np.abs(np.concatenate([[0], *(np.append(sweep.z, _fitted(sweep)) for sweep in sweeps.values())]))
    return 1.08 * float(np.nanmax(sizes)) or 1.0


def _fitted(sweep: Sweep) -> Complexes:
    """Two points fit any such circle exactly, so it is drawn only from the third on."""
    return np.asarray(
        sweep.c1 + sweep.c2 * np.exp(1j * _TURN) if len(sweep.z) > 2 else np.nan * _TURN, complex
    )


def _mode(sweeps: Sweeps) -> str:
    return f"Mode {next(iter(sweeps.values())).mode}"


def _overlay(
    layers: Mapping[str, tuple[Floats, Floats]], axes: tuple[hv.Dimension, hv.Dimension]
) -> hv.Overlay:
    runs = [label for label in layers if ", " not in label]
    elements = []
    for label, columns in layers.items():
        run, _, part = label.partition(", ")
        index = runs.index(run) % len(PALETTE)
        style = {"backend": "bokeh", "color": PALETTE[index], "show_legend": not part}
        if part == "fit":
            elements.append(hv.Curve(columns, *axes, label=label).opts(**style, line_width=1.5))
        else:
            marker = "cross" if part else _MARKERS[index]
            elements.append(hv.Scatter(columns, *axes, label=label).opts(**style, marker=marker, size=8))
    return hv.Overlay(elements)
