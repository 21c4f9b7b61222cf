"""``pumpamp plan``."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pumpamp.errors import InputError
from pumpamp.files.atomic import write_text

if TYPE_CHECKING:
    from pumpamp.model.planning import Plan
    from pumpamp.model.shaft import Shaft

_PLACES = "MM,MM,..."


@click.command()
@click.argument("model")
@click.option("--modes", default=2, show_default=True, help="How many of the lowest modes to balance.")
@click.option("--sensors-mm", metavar=_PLACES, help="Where a sensor or the coil may go. Anywhere by default.")
@click.option("--planes-mm", metavar=_PLACES, help="Where masses may go. Anywhere by default.")
@click.option("--delta-k", default=0.1, show_default=True, help="The largest stiffness modulation.")
@click.option(
    "--mains-hz", default=50.0, show_default=True, help="The frequency of the hum to keep clear of."
)
@click.option("--json", "as_json", is_flag=True, help="Print the plan as JSON.")
@click.option(
    "--plots",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the Campbell diagram and the mode shapes to an HTML file.",
)
@click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")
def plan(
    model: str,
    modes: int,
    sensors_mm: str | None,
    planes_mm: str | None,
    delta_k: float,
    mains_hz: float,
    as_json: bool,
    plots: Path | None,
    overwrite: bool,
) -> None:
    """Advise where sensors, coil and planes should go, and how fast to spin.

    MODEL is two-disc-kit, a .mat or .npz file of M, C, G, K, positions_mm, x and y, or a virtual-rig file
    that has a shaft.
    """
    from pumpamp.model import planning

    sensors, planes = _places("--sensors-mm", sensors_mm), _places("--planes-mm", planes_mm)
    made = planning.plan(
        shaft_named(model), modes, sensors_mm=sensors, planes_mm=planes, delta_k=delta_k, mains_hz=mains_hz
    )
    click.echo(_as_json(made) if as_json else str(made))
    if plots:
        write_text(plots, _page(made), overwrite=overwrite)


def shaft_named(model: str) -> Shaft:
    from pumpamp.files.schema import load
    from pumpamp.model.shaft import Shaft
    from pumpamp.model.shaft_file import read_shaft
    from pumpamp.virtual.truth import RigTruth

    path = Path(model)
    if model == "two-disc-kit":
        return Shaft.two_disc_kit()
    if path.suffix.lower() != ".toml":
        return read_shaft(path)
    if (shaft := load(path, RigTruth).shaft) is None:
        raise InputError(f"{path} has no shaft, which a plan needs.")
    return shaft


def _places(flag: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(each) for each in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} is {text!r:.80}, but must be numbers between commas, as in 150,350."
        ) from None


def _as_json(made: Plan) -> str:
    from pumpamp.model.leakage import ASSUMPTION

    speed = {"spin_hz": made.spin_hz, "clearance_hz": made.clearance_hz}
    modes = {"modes": [asdict(mode) for mode in made.modes], "assumption": ASSUMPTION}
    return json.dumps(made.stations.model_dump(exclude_none=True) | speed | modes, indent=2)


def _page(made: Plan) -> str:
    from pumpamp.plots.page import html_page
    from pumpamp.plots.plan import campbell, shaft_modes

    return html_page("pumpamp plan", str(made), [campbell(made), shaft_modes(made)])
