"""``pumpamp new-rig``."""

from importlib.resources import files
from pathlib import Path

import click

from pumpamp.files.atomic import write_text


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--wiring",
    type=click.Choice(["unit", "stock", "plain"], case_sensitive=False),
    default="unit",
    help="With a feedback unit (the default); stock instruments alone; or no coil, for a plain job.",
)
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
def new_rig(file: Path, wiring: str, overwrite: bool) -> None:
    """Write a commented rig file to fill in."""
    from jinja2 import Template

    template = files("pumpamp.instruments").joinpath("new-rig.toml.jinja").read_text(encoding="utf-8")
    text = Template(template, trim_blocks=True, keep_trailing_newline=True).render(wiring=wiring)
    write_text(file, text, overwrite=overwrite)
    click.echo(
        f"Wrote {file}. Fill in its resources, constants and limits, then run: pumpamp check-rig {file}"
    )
