"""A report in one HTML file: printable, with no script and no outside request."""

import math
from datetime import datetime
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.present.dials import dials
from pumpamp.balancing.present.findings import findings_of
from pumpamp.balancing.present.tables import SIMULATED, Section, sections, verdict
from pumpamp.balancing.result import BalanceResult

_TEMPLATES = Environment(
    loader=PackageLoader("pumpamp.balancing.present"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_html(
    result: BalanceResult, options: CorrectionOptions = DEFAULTS, *, simulated: bool = False
) -> str:
    """The corrections, polar plots and evidence, with room for a signature."""
    findings = findings_of(result, options)
    curves = findings.run_up
    return _TEMPLATES.get_template("report.html").render(
        sections=sections(findings),
        verdict=verdict(findings),
        warnings=findings.warnings,
        simulated=SIMULATED if simulated else "",
        dials=dials(findings),
        chart=None if curves is None else _chart(curves.max("station")),
        written=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}",
        version=version("pumpamp"),
    )


def section_html(section: Section) -> str:
    """One table of the report, with its text escaped, for a page to style."""
    return _TEMPLATES.get_template("section.html").render(section=section)


def _chart(curves: xr.Dataset) -> dict[str, Any] | None:
    """The run-up with a logarithmic y axis. Positions are fractions of the frame."""
    if not curves.before.max():
        return None
    top = math.ceil(math.log10(max(curves.before.max(), curves.after.max())))
    bottom = max(math.floor(math.log10(min(curves.before.min(), curves.after.min()) or 1e-300)), top - 7)
    hz = curves.speed.values
    step = 10.0 ** math.floor(math.log10(hz[-1] / 1.5))
    step /= 2 if hz[-1] < 5 * step else 1
    heights = {
        name: (np.log10(np.maximum(curves[name].values, 10.0**bottom)) - bottom) / (top - bottom)
        for name in ("before", "after")
    }
    return {
        "curves": {name: list(zip(hz / hz[-1], height, strict=True)) for name, height in heights.items()},
        "x_ticks": {tick / hz[-1]: f"{tick:g}" for tick in np.arange(0, hz[-1], step)},
        "y_ticks": {
            (power - bottom) / (top - bottom): f"{10.0**power:g}" for power in range(bottom, top + 1)
        },
    }
