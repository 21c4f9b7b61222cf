"""A first look at a recording."""

import holoviews as hv
import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.plots.style import BLUE, framed

_BINS = 1000


def channel_plot(record: xr.Dataset, name: str) -> hv.Curve:
    """One channel against time. A long one keeps the extremes of each stretch, so no pulse is lost."""
    samples = record[name].values
    shown = _extremes(samples)
    unit = record[name].attrs.get("units", "no unit")
    axes = hv.Dimension("time", label="Time", unit="s"), hv.Dimension("value", label=" ")
    curve = hv.Curve((record.time.values[shown], samples[shown]), *axes)
    # HoloViews formats a title, so braces in a name must be doubled.
    title = f"{name} ({unit})".replace("{", "{{").replace("}", "}}")
    return framed(curve, title, height=150, color=BLUE, line_width=1, yticks=3)


def _extremes(samples: Floats) -> list[int]:
    edges = np.unique(np.linspace(0, len(samples), _BINS + 1).astype(int))
    stretches = zip(edges, np.split(samples, edges[1:-1]), strict=False)
    return sorted({int(start + at) for start, part in stretches for at in (part.argmin(), part.argmax())})
