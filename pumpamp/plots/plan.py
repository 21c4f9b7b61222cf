"""A plan's Campbell diagram and mode shapes."""

import math
from itertools import cycle

import holoviews as hv
import numpy as np

from pumpamp.model.planning import Plan
from pumpamp.plots.style import BLUE, GREEN, GREY, ORANGE, PALETTE, VERMILION, framed

_SPEEDS = 60


def campbell(plan: Plan) -> hv.Overlay:
    """The natural frequencies against speed, with the 1× line, and the pump tones at the balancing speed."""
    structure, axes = plan.shaft.structure(plan.stations), _axes("Spin speed", "Hz", "Frequency", "Hz")
    criticals = [hz for mode in plan.modes for hz in mode.critical_hz]
    speeds = np.linspace(0, 1.15 * max(criticals), _SPEEDS)
    top = 1.15 * max(speeds[-1], plan.modes[-1].pump_a_hz)
    natural = (
        np.array([np.sort(np.abs(structure.poles(hz).values))[: len(structure.mass)] for hz in speeds])
        / math.tau
    )
    # One curve, broken by NaN between the branches, so that the legend has one entry.
    branches = [np.column_stack([[*speeds, np.nan], [*hz, np.nan]]) for hz in natural.T if hz.min() < top]
    marks = {
        "Critical speed": ([(hz, hz) for hz in criticals], VERMILION, "circle"),
        "Pump a": ([(plan.spin_hz, mode.pump_a_hz) for mode in plan.modes], ORANGE, "triangle"),
        "Pump b": ([(plan.spin_hz, mode.pump_b_hz) for mode in plan.modes], GREEN, "inverted_triangle"),
    }
    elements = [
        hv.Curve(np.vstack(branches), *axes, label="Natural frequency").opts(backend="bokeh", color=BLUE),
        hv.Curve((speeds, speeds), *axes, label="1×").opts(backend="bokeh", color=GREY),
        hv.Curve([(plan.spin_hz, 0), (plan.spin_hz, top)], *axes, label="Balancing speed").opts(
            backend="bokeh", color=GREY, line_dash="dashed", line_width=1
        ),
        *(
            hv.Scatter(points, *axes, label=label).opts(backend="bokeh", color=colour, marker=marker, size=10)
            for label, (points, colour, marker) in marks.items()
        ),
    ]
    return framed(
        hv.Overlay(elements), "Campbell diagram", ylim=(0, top), legend_position="right", height=360
    )


def shaft_modes(plan: Plan) -> hv.Overlay:
    """The planned modes along the shaft, and the first that is not planned, with the stations."""
    shaft = plan.shaft
    stations = plan.stations
    axes = _axes("Position", "mm", "Shape, over its largest", None)
    everywhere = shaft.structure(stations.model_copy(update={"sensors_mm": shaft.positions_mm}))
    rotor, elements = everywhere.modal_rotor(len(plan.modes) + 1), []
    for index, (shape, colour) in enumerate(zip(rotor.shapes.T, cycle(PALETTE))):
        unseen = index >= len(plan.modes)
        label = f"Mode {index + 1}, {rotor.frequencies_hz[index]:.3g} Hz{', not balanced' * unseen}"
        curve = hv.Curve((shaft.positions_mm, shape / np.abs(shape).max()), *axes, label=label)
        elements.append(curve.opts(backend="bokeh", color=colour, line_dash="dashed" if unseen else "solid"))
    marks = {
        "Plane": (stations.planes_mm, 0.0, "square"),
        "Sensor": (stations.sensors_mm, 0.14, "inverted_triangle"),
        "Coil": ([mm for mm, _ in stations.coils], -0.14, "triangle"),
    }
    for label, (places, height, marker) in marks.items():
        points = hv.Scatter([(mm, height) for mm in places], *axes, label=label)
        elements.append(points.opts(backend="bokeh", color=GREY, marker=marker, size=12))
    return framed(
        hv.Overlay(elements), "Mode shapes along +x, at rest", legend_position="right", padding=0.05
    )


def _axes(x: str, x_unit: str, y: str, y_unit: str | None) -> tuple[hv.Dimension, hv.Dimension]:
    return hv.Dimension("x", label=x, unit=x_unit), hv.Dimension("y", label=y, unit=y_unit)
