"""What a survey measured."""

from itertools import cycle

import holoviews as hv
import numpy as np

from pumpamp.plots.complex_plane import vectors
from pumpamp.plots.rotor import mode_shapes
from pumpamp.plots.style import GREY, PALETTE, framed
from pumpamp.survey.result import Survey

_HZ = hv.Dimension("hz", label="Frequency", unit="Hz")
_TICKS_HZ = [digit * 10**power for power in range(4) for digit in (1, 2, 5)]


def survey_plots(survey: Survey) -> list[hv.Overlay]:
    """Each coil's response and the noise, and as far as the survey came, the mode shapes and the runout."""
    plots = [_response(survey, coil) for coil in sorted({each.coil for each in survey.responses})]
    plots.append(_noise(survey))
    if survey.machine:
        plots.append(mode_shapes(survey.machine.rotor))
    if (turning := survey.turning) and turning.runout is not None:
        parts = {"imbalance": turning.response, "runout": turning.runout}
        arrows = {
            f"x{n}, {part}": complex(z) for part, lines in parts.items() for n, z in enumerate(lines, 1)
        }
        plots.append(
            vectors(arrows, unit="µm").opts(backend="bokeh", title="The 1× lines at the balancing speed")
        )
    return plots


def _response(survey: Survey, coil: int) -> hv.Overlay:
    axes = _HZ, hv.Dimension("compliance", label="Response", unit="µm/A")
    own = [each for each in survey.responses if each.coil == coil]
    tones, per_amp = [each.hz for each in own], survey.newtons_per_amp
    measured = per_amp * np.abs([each.compliance for each in own]).clip(1e-6)
    hz, elements = np.geomspace(min(tones), max(tones), 2000), []
    for sensor, colour in zip(range(measured.shape[1]), cycle(PALETTE)):
        label, look = f"x{sensor + 1}", {"backend": "bokeh", "color": colour}
        elements.append(hv.Scatter((tones, measured[:, sensor]), *axes, label=label).opts(**look, size=6))
        if survey.resonances:
            fitted = np.abs(per_amp * survey.resonances.compliance(hz)[:, sensor, coil - 1]).clip(
                measured.min() / 3
            )
            elements.append(
                hv.Curve((hz, fitted), *axes, label=f"{label}, fitted").opts(**look, line_width=1.5)
            )
    return _logarithmic(hv.Overlay(elements), f"Response to coil {coil}")


def _noise(survey: Survey) -> hv.Overlay:
    axes, spectrum = (_HZ, hv.Dimension("density", label="Noise", unit="nm/√Hz")), survey.at_rest
    elements = [
        hv.Curve((spectrum.hz, (1e3 * density).clip(1e-3)), *axes, label=f"x{sensor}, at rest").opts(
            backend="bokeh", color=colour, line_width=1
        )
        for sensor, (density, colour) in enumerate(zip(spectrum.density, cycle(PALETTE)), 1)
    ]
    if survey.loop_noise:
        level = hv.Curve(
            (spectrum.hz[[0, -1]], [1e3 * max(survey.loop_noise)] * 2), *axes, label="Inside the loop"
        )
        elements.append(level.opts(backend="bokeh", color=GREY, line_dash="dashed"))
    return _logarithmic(hv.Overlay(elements), "Noise")


def _logarithmic(plot: hv.Overlay, title: str) -> hv.Overlay:
    low, high = plot.range(1)
    options = {
        "xticks": _TICKS_HZ,
        "xformatter": "%g",
        "ylim": (low / 2, 2 * high),
        "legend_position": "right",
    }
    return framed(plot, title, logx=True, logy=True, **options)
