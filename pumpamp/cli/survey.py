"""``pumpamp survey``."""

from __future__ import annotations

import json
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pumpamp.cli.console import Console
from pumpamp.cli.output import Output, printable
from pumpamp.errors import PumpampError
from pumpamp.files.atomic import write_text

if TYPE_CHECKING:
    from pumpamp.model.machine import Machine
    from pumpamp.survey.result import Survey

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option("--rig", type=_FILE, help="Survey the rig of this file, which needs no [modes].")
@click.option("--virtual", type=_FILE, help="Simulate the rig of this file; a built-in one by default.")
@click.option("--direct", is_flag=True, help="Simulate without instruments and PyVISA, which is quicker.")
@click.option("--gain", default=10.0, show_default=True, help="The amplification to advise on.")
@click.option("--save-model", is_flag=True, help="Write the modes, the loop and the speed into the rig file.")
@click.option(
    "--plots", type=_FILE, metavar="FILE.html", help="Write the plots here. With --rig, always kept."
)
@click.option("--json", "as_json", is_flag=True, help="Print the survey as JSON.")
@click.option("--overwrite", is_flag=True, help="Replace the file of --plots if it exists.")
@click.option("--transcript", type=_FILE, help="Keep every SCPI line and reply in this new file.")
def survey(
    rig: Path | None,
    virtual: Path | None,
    direct: bool,
    gain: float,
    save_model: bool,
    plots: Path | None,
    as_json: bool,
    overwrite: bool,
    transcript: Path | None,
) -> None:
    """Find a new rig's wiring, resonances and noise, and advise on balancing it."""
    from pumpamp.balancing.correct.corrections import DEFAULTS
    from pumpamp.balancing.procedure.options import BalanceOptions
    from pumpamp.files.schema import load
    from pumpamp.instruments.rigfile import load_rig
    from pumpamp.session import open_rig, open_virtual
    from pumpamp.survey.stages import survey_rig, survey_stages
    from pumpamp.virtual.flawed import FLAWED_EXAMPLE
    from pumpamp.virtual.truth import RigTruth

    if rig and (virtual or direct):
        raise click.UsageError("--rig drives instruments, so it cannot go with --virtual or --direct.")
    if save_model and not rig:
        raise click.UsageError("--save-model needs --rig, the file to save the model in.")
    if plots and plots.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError(f"--plots is {plots}, but must name an .html file.")
    if rig and not plots:
        plots = Path(f"survey-{datetime.now():%Y%m%d-%H%M%S}.html")
    truth = load(virtual, RigTruth) if virtual else FLAWED_EXAMPLE
    BalanceOptions(gain=gain)
    survey_stages(load_rig(rig) if rig else truth.machine)
    Output(as_json, overwrite, None, None, DEFAULTS).claim(plots)

    console = Console()
    opened = open_rig(rig, console.ask, transcript=transcript) if rig else None
    with opened or open_virtual(truth, direct=direct, transcript=transcript) as session:
        for note in session.notes:
            click.echo(note, err=True)
        try:
            found = survey_rig(session.bench, session.operator, gain=gain, on_progress=console.progress)
        except KeyboardInterrupt as error:
            raise PumpampError("\n".join(["Interrupted.", *getattr(error, "__notes__", [])])) from None
        finally:
            console.clear()
    _show(found, simulated=session.simulated, as_json=as_json)
    if rig and found.machine:
        _offer_model(rig, found.machine, console, agreed=save_model)
    if plots:
        _write_plots(found, plots, simulated=session.simulated, overwrite=overwrite)
    if found.problems:
        raise click.ClickException(
            f"There is a problem with {', '.join(each.subject for each in found.problems)}."
        )


def _show(found: Survey, *, simulated: bool, as_json: bool) -> None:
    from pumpamp.survey import report

    if as_json:
        click.echo(json.dumps({**report.as_json(found), "simulated": simulated}, allow_nan=False))
    else:
        click.echo(printable(report.survey_text(found, simulated=simulated)))


def _offer_model(rig: Path, machine: Machine, console: Console, *, agreed: bool) -> None:
    from pumpamp.instruments.rigsave import save_model

    if agreed or (sys.stdin.isatty() and console.agrees(f"Save the modes, the loop and the speed in {rig}?")):
        save_model(rig, machine, spin=True)
        click.echo(f"Saved the model in {rig}. Next: pumpamp balance --rig {rig}", err=True)
    else:
        click.echo(f"{rig} is unchanged. --save-model writes the model into it.", err=True)


def _write_plots(found: Survey, path: Path, *, simulated: bool, overwrite: bool) -> None:
    from pumpamp.plots.page import html_page
    from pumpamp.plots.survey import survey_plots
    from pumpamp.survey.report import survey_text

    page = html_page("pumpamp survey", survey_text(found, simulated=simulated), survey_plots(found))
    write_text(path, page, overwrite=overwrite)
    click.echo(f"Wrote {path}", err=True)
