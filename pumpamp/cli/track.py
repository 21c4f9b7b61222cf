"""``pumpamp track``."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from pumpamp.cli.output import Output
from pumpamp.errors import InputError
from pumpamp.files.atomic import write_text

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=_FILE)
@click.option("--tacho", metavar="NAME", help="The tacho's channel, where its name does not say so.")
@click.option(
    "--displacement", metavar="NAME", multiple=True, help="A channel to track; all others by default."
)
@click.option("--pulses-per-turn", type=int, help="Of the tacho; 1 by default.")
@click.option("--tacho-bit", type=int, help="The tacho's bit in a logic channel, from 0.")
@click.option("--high-pass-hz", type=float, help="The corner of the channels' AC coupling, to be undone.")
@click.option("--slow-roll", type=_FILE, help="A slow record, whose 1× vectors are subtracted as runout.")
@click.option(
    "--read", metavar="KEY=VALUE", multiple=True, help="A key of a job's [read] table, as in time_unit=ms."
)
@click.option("--plots", type=_FILE, metavar="FILE.html", help="Write Bode and polar plots.")
@click.option("--csv", type=_FILE, metavar="FILE.csv", help="Write the vectors as a table.")
@click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
@click.option("--overwrite", is_flag=True, help="Replace output files that exist.")
def track(
    file: Path,
    slow_roll: Path | None,
    read: tuple[str, ...],
    plots: Path | None,
    csv: Path | None,
    as_json: bool,
    overwrite: bool,
    **channels: Any,
) -> None:
    """Order-track a run-up or coast-down, and find its critical speeds.

    FILE is a recording with a tacho channel.
    """
    from pumpamp.balancing.correct.corrections import DEFAULTS
    from pumpamp.balancing.jobs.single_file import track_csv, track_file, track_json, track_text
    from pumpamp.files.schema import validate
    from pumpamp.records.read_settings import ReadSettings

    output = Output(json=as_json, overwrite=overwrite, report=None, csv=csv, options=DEFAULTS)
    output.claim(plots)
    output.claim(csv)
    given = {key: value for key, value in channels.items() if value not in (None, ())}
    found = track_file(file, given, validate(dict(map(_setting, read)), ReadSettings, "--read"), slow_roll)
    text = json.dumps(track_json(found)) if as_json else "\n".join(track_text(found))
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "replace").decode(encoding))
    if csv:
        write_text(csv, track_csv(found), overwrite=overwrite)
        click.echo(f"Wrote {csv}", err=True)
    if plots:
        from pumpamp.plots.bode import plots_html

        write_text(plots, plots_html([found]), overwrite=overwrite)
        click.echo(f"Wrote {plots}", err=True)


def _setting(typed: str) -> tuple[str, Any]:
    """The value is read as TOML, or else as plain text."""
    from pumpamp.files.toml import parse_toml

    key, _, value = typed.partition("=")
    try:
        return key.strip(), parse_toml(f"value = {value}", "--read")["value"]
    except InputError:
        return key.strip(), value
