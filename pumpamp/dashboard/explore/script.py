"""The Python lines that reproduce a view."""

from pumpamp.dashboard.explore.charts import GAIN_LIMITS, RESPONSES
from pumpamp.dashboard.explore.study import MAP_POINTS, METHODS, POINTS, TOLERANCE, TRACE_TAU, Study
from pumpamp.dashboard.explore.view import KEYS

_IMPORTS = """\
import holoviews as hv
import numpy as np

from pumpamp import Amplifier, figures, gains, simulate, spectrum, steady_states
from pumpamp.plots import response, spectrum_plot, stability_map, trace
"""


def script(study: Study) -> str:
    """Code that leaves every plot of the page in a HoloViews layout, `plots`."""
    view = study.view
    lines = [_IMPORTS, _amplifier("amp", view.amplifier)]
    if view.pinned:
        lines.append(_amplifier("pinned", view.pinned))
    lines += ["print(figures(amp))", "", _sweep(study, "sigma"), _sweep(study, "phi_b"), "", _map(study)]
    lines += ["motion = simulate(amp, settle=True)", "", "plots = hv.Layout(["]
    lines += [f'    response(**over_{swept}, variable="{variable}"),' for variable, swept in RESPONSES]
    lines += [
        f'    stability_map(grid, "gain", point=point, colour_limits={GAIN_LIMITS}),',
        f"    trace(motion.sel(tau=slice({TRACE_TAU}))),",
        "    spectrum_plot(spectrum(motion)),",
        ']).cols(2).opts(shared_axes=False, sizing_mode="stretch_width")',
        'hv.save(plots, "explore.html", resources="inline")',
    ]
    return "\n".join(lines) + "\n"


def _amplifier(variable: str, values: dict[str, float]) -> str:
    arguments = [
        f"    {name}={values[key]!r}," if key == name else f"    {name}=np.radians({values[key]!r}),"
        for name, key in KEYS.items()
    ]
    return "\n".join([f"{variable} = Amplifier(", *arguments, ")"])


def _values(study: Study, name: str, count: int) -> str:
    low, high = study.span(name)
    return f'"{name}": np.linspace({low!r}, {high!r}, {count})'.replace("3.141592653589793", "np.pi")


def _sweep(study: Study, swept: str) -> str:
    lines = [f"over_{swept} = dict("]
    for layer in (curve.layer for curve in study.curves(*METHODS) if curve.swept == swept):
        amp = "pinned" if layer == "pinned" else "amp"
        method = f', "{METHODS[layer]}", tolerance={TOLERANCE}' if layer in ("exact", "simulated") else ""
        lines.append(f"    {layer}=steady_states({amp}, {{{_values(study, swept, POINTS[layer])}}}{method}),")
    return "\n".join([*lines, f'    point=steady_states(amp, {{"{swept}": [amp.{swept}]}}),', ")"])


def _map(study: Study) -> str:
    names = study.view.map_x, study.view.map_y
    grid = ", ".join(_values(study, name, MAP_POINTS) for name in names)
    point = ", ".join(f'"{name}": [amp.{name}]' for name in names)
    lines = [f"grid = steady_states(amp, {{{grid}}})", 'grid["gain"] = gains(grid)']
    return "\n".join([*lines, f"point = steady_states(amp, {{{point}}})"])
