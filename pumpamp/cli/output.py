"""The options and the printing that ``balance`` and ``analyze`` share."""

from __future__ import annotations

import functools
import json
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pumpamp.errors import InputError
from pumpamp.files.atomic import write_text

if TYPE_CHECKING:
    from pumpamp.balancing.correct.options import CorrectionOptions
    from pumpamp.balancing.result import BalanceResult
    from pumpamp.model.machine import Machine


@dataclass
class Output:
    """Where a result goes, and how its corrections are wanted."""

    json: bool
    """Standard output is for the JSON alone; progress belongs on standard error."""
    overwrite: bool
    report: Path | None
    csv: Path | None
    options: CorrectionOptions
    _claimed: set[Path] = field(default_factory=set)

    def claim(self, path: Path | None) -> None:
        """Refuse now a file that could not be written after the work."""
        if path is None:
            return
        if path.resolve() in self._claimed:
            raise InputError(f"{path} is named for two outputs. Give each its own file.")
        if path.exists() and not self.overwrite:
            raise InputError(f"{path} already exists. Choose another name, or pass --overwrite.")
        if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: {path.parent} is not a folder that can be written to.")
        self._claimed.add(path.resolve())

    def check_planes(self, machine: Machine) -> None:
        """Refuse now the options that could not be applied to a result from `machine`."""
        import numpy as np

        from pumpamp.balancing.correct.corrections import corrections_for
        from pumpamp.balancing.result import BalanceResult, Estimate

        balanced = Estimate(np.zeros(len(machine.planes), complex))
        corrections_for(BalanceResult(balanced, method="", machine=machine), self.options)

    def show(
        self, result: BalanceResult, *, simulated: bool = False, extra: Mapping[str, Any] | None = None
    ) -> None:
        """Print the result, then write the files, so that a full disk cannot lose the answer."""
        from pumpamp.balancing.present.export import as_csv
        from pumpamp.balancing.present.report import report_html
        from pumpamp.balancing.present.summary import as_json, report_text

        if self.json:
            summary = {**as_json(result, self.options), "simulated": simulated, **(extra or {})}
            click.echo(json.dumps(summary, allow_nan=False))
        else:
            click.echo(printable(report_text(result, self.options, simulated=simulated)))
        for path, render in ((self.report, report_html), (self.csv, as_csv)):
            if path:
                write_text(path, render(result, self.options, simulated=simulated), overwrite=self.overwrite)
                click.echo(f"Wrote {path}", err=True)


class PerPlane(click.ParamType[Any]):
    """Numbers with a slash between planes, because 37,5 could be one radius or two."""

    name = "N[/N...]"

    def __init__(self, kind: type[int] | type[float]) -> None:
        self.kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return tuple(self.kind(part) for part in str(value).split("/"))
        except ValueError:
            self.fail(f"{value!r} must be one number, or one for each plane, as in 40/50.", param, ctx)


_FILE = click.Path(dir_okay=False, path_type=Path)
_OPTIONS = (
    click.option("--json", is_flag=True, help="Print only JSON on standard output."),
    click.option("--report", type=_FILE, metavar="FILE.html", help="Write a printable report."),
    click.option("--csv", type=_FILE, metavar="FILE.csv", help="Write the result as a table."),
    click.option("--overwrite", is_flag=True, help="Replace output files that exist."),
    click.option("--remove", is_flag=True, help="Correct by taking material away."),
    click.option(
        "--angles", type=click.Choice(["with", "against"]), help="Show angles with or against rotation."
    ),
    click.option("--trials-left-on", is_flag=True, help="The last run's trial masses stay on the rotor."),
    click.option("--min-max", is_flag=True, help="Minimise the largest reading, not the sum of squares."),
    click.option(
        "--drop-plane", "drop_planes", type=int, multiple=True, help="Put no correction in this plane."
    ),
    click.option("--drop-dependent", is_flag=True, help="Leave out planes that only repeat others."),
    click.option("--radius", "radius_mm", type=PerPlane(float), help="Radius in mm: 50, or 40/50 by plane."),
    click.option("--holes", type=PerPlane(int), help="Evenly spaced holes to split over; 0 for any angle."),
    click.option("--first-hole", "first_hole_deg", type=PerPlane(float), help="Angle of hole 1, in degrees."),
    click.option("--max-grams", type=PerPlane(float), help="The most that a plane takes; 0 for no cap."),
    click.option(
        "--scale", "scale_g", type=float, help="Round grams to this step: 0.01 unless set; 0 for none."
    ),
    click.option("--weighing-percent", type=float, help="The rms error of a fitted mass: 0.3 unless set."),
    click.option("--placing-deg", type=float, help="The rms error of its angle: 0.2 unless set."),
    click.option("--rotor-kg", type=float, help="The rotor's mass, for the ISO 21940-11 grade."),
    click.option("--service-rpm", type=float, help="Its highest service speed."),
    click.option("--grade", type=float, help="The grade G that it needs, in mm/s; 2.5 unless the file says."),
    click.option("--bearings-at", "bearings_mm", type=PerPlane(float), help="Their places in mm, as 0/500."),
    click.option("--planes-at", "planes_mm", type=PerPlane(float), help="The planes' places, as 180/410."),
    click.option("--centre-at", "centre_mm", type=float, help="The place of the centre of mass, in mm."),
    click.option("--centre-of-mass", type=float, help="Or its fraction of the way from plane 1 to plane 2."),
)


def output_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options, gathered in its argument `output`."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        from pumpamp.balancing.correct.options import CorrectionOptions
        from pumpamp.files.schema import validate

        given["objective"] = "min_max" if given.pop("min_max") else "least_squares"
        wanted = {
            key: value for key in CorrectionOptions.model_fields if (value := given.pop(key)) is not None
        }
        files = {key: given.pop(key) for key in ("json", "overwrite", "report", "csv")}
        output = Output(**files, options=validate(wanted, CorrectionOptions, "Options"))
        output.claim(output.report)
        output.claim(output.csv)
        command(**given, output=output)

    decorated: Callable[..., None] = run
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def printable(text: str) -> str:
    """`text` with ? for what the console's code page lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)
