"""A rotor's modes, and its unpumped response to imbalance."""

from collections.abc import Iterable, Mapping
from itertools import cycle

import holoviews as hv
import numpy as np

from pumpamp.balancing.correct.run_up import run_up
from pumpamp.balancing.result import Estimate
from pumpamp.model.masses import Mass, by_plane
from pumpamp.model.rotor import Rotor
from pumpamp.plots.response import POINT_STYLE
from pumpamp.plots.style import PALETTE, framed

_DECADES = 5


def mode_shapes(rotor: Rotor) -> hv.Overlay:
    """Each mass-normalised mode at the planes, which is how strongly an imbalance there drives it."""
    axes = hv.Dimension("plane"), hv.Dimension("shape", label="Φ", unit="1/√kg")
    planes, elements = np.arange(1, rotor.n_planes + 1), []
    for index, colour in zip(range(rotor.n_modes), cycle(PALETTE)):
        label = f"Mode {index + 1}, {rotor.frequencies_hz[index]:.1f} Hz"
        columns, look = (planes, rotor.plane_shapes[:, index]), {"backend": "bokeh", "color": colour}
        elements += [
            hv.Curve(columns, *axes, label=label).opts(**look),
            hv.Scatter(columns, *axes, label=f"{label}, planes").opts(**look, size=8, show_legend=False),
        ]
    options = {"xticks": planes.tolist(), "legend_position": "right", "padding": 0.08}
    return framed(hv.Overlay(elements), "Mode shapes", **options)


def imbalance_response(
    rotor: Rotor, imbalances: Mapping[str, Iterable[Mass]], *, spin_hz: float | None = None
) -> hv.Overlay:
    """The 1× amplitude at the worst station against speed, for each labelled imbalance.

    `spin_hz` marks one speed on every curve.
    """
    axes = (
        hv.Dimension("speed", label="Spin speed", unit="Hz"),
        hv.Dimension("x", label="1× amplitude", unit="µm"),
    )
    elements, marked = [], []
    for (label, masses), colour in zip(imbalances.items(), cycle(PALETTE)):
        imbalance = Estimate(by_plane(masses, rotor.n_planes))
        worst = run_up(rotor, imbalance, imbalance)["before"].max("station")
        curve = hv.Curve((worst["speed"].values, worst.values), *axes, label=label)
        elements.append(curve.opts(backend="bokeh", color=colour))
        if spin_hz is not None:
            marked.append((spin_hz, run_up(rotor, imbalance, imbalance, [spin_hz])["before"].max().item()))
    top = 10 ** np.ceil(np.log10(max((each.range(1)[1] for each in elements), default=0) or 1.0))
    marks = hv.Scatter(marked, *axes, label="spin speed")
    return framed(
        hv.Overlay([*elements, marks.opts(backend="bokeh", show_legend=False, **POINT_STYLE)]),
        "Run-up, worst station",
        logy=True,
        ylim=(top / 10**_DECADES, top),
        show_legend=len(imbalances) > 1,
        legend_position="right",
    )
