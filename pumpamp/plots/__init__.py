"""Results in, HoloViews objects out. The names in ``__all__`` are public."""

from pumpamp.plots.bode import bode, nyquist
from pumpamp.plots.comparison import compare
from pumpamp.plots.complex_plane import circles, vectors
from pumpamp.plots.glides import glides
from pumpamp.plots.measured import measured_sweep
from pumpamp.plots.motion import spectrum_plot, trace
from pumpamp.plots.notebook import drawing, live, setup_notebook
from pumpamp.plots.plan import campbell, shaft_modes
from pumpamp.plots.polar import polar
from pumpamp.plots.record import record_spectrum, record_traces
from pumpamp.plots.response import response
from pumpamp.plots.rotor import imbalance_response, mode_shapes
from pumpamp.plots.run_up import run_up
from pumpamp.plots.stability_map import stability_map
from pumpamp.plots.survey import survey_plots

__all__ = [
    "bode",
    "campbell",
    "circles",
    "compare",
    "drawing",
    "glides",
    "imbalance_response",
    "live",
    "measured_sweep",
    "mode_shapes",
    "nyquist",
    "polar",
    "record_spectrum",
    "record_traces",
    "response",
    "run_up",
    "setup_notebook",
    "shaft_modes",
    "spectrum_plot",
    "stability_map",
    "survey_plots",
    "trace",
    "vectors",
]
