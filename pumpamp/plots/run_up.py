"""Predicted vibration through the critical speeds."""

import holoviews as hv
import xarray as xr

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.present.findings import findings_of
from pumpamp.balancing.result import BalanceResult
from pumpamp.errors import InputError
from pumpamp.plots.style import BLUE, VERMILION, framed


def run_up(result: BalanceResult, options: CorrectionOptions = DEFAULTS) -> hv.Overlay:
    """The 1× amplitude at the worst station against speed, before and after correcting."""
    if (curves := findings_of(result, options).run_up) is None:
        raise InputError("A run-up needs a model of the rotor and an uncertainty, and this result lacks one.")
    return run_up_plot(curves)


def run_up_plot(curves: xr.Dataset) -> hv.Overlay:
    """The same, from the Dataset that `Findings.run_up` gives."""
    worst = curves.max("station")
    axes = (
        hv.Dimension("speed", label="Spin speed", unit="Hz"),
        hv.Dimension("x", label="1× amplitude", unit="µm"),
    )
    before = hv.Curve((worst.speed.values, worst.before.values), *axes, label="Before")
    after = hv.Curve((worst.speed.values, worst.after.values), *axes, label="After, with the 95 % circles")
    lines = before.opts(backend="bokeh", color=VERMILION) * after.opts(
        backend="bokeh", color=BLUE, line_dash="dashed"
    )
    return framed(lines, "Predicted run-up, worst station", logy=True, legend_position="top_left")
