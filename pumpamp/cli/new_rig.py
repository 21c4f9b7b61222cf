"""``pumpamp new-rig``."""

from importlib.resources import files
from pathlib import Path

import click

from pumpamp.files.atomic import write_text


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
def new_rig(file: Path, overwrite: bool) -> None:
    """Write a commented rig file to fill in."""
    template = files("pumpamp.instruments").joinpath("new-rig.toml").read_text(encoding="utf-8")
    write_text(file, template, overwrite=overwrite)
    click.echo(
        f"Wrote {file}. Fill in its resources, constants and limits, then run: pumpamp check-rig {file}"
    )
