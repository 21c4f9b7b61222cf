"""The ``pumpamp`` command. Each subcommand has a module, which imports its heavy parts only when it runs."""

import atexit
import gc
import logging
from importlib import import_module
from typing import Any

import click

from pumpamp.errors import PumpampError

_COMMANDS = ("serve", "balance", "analyze", "track", "plan", "survey", "virtual-rig", "new-rig", "check-rig")
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"pumpamp.cli.{name}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        said: list[str] = []

        def overhear(record: logging.LogRecord) -> bool:
            said.append(record.getMessage())
            return True

        (stops := logging.getLogger("pumpamp.instruments.bench")).addFilter(overhear)
        try:
            return super().invoke(ctx)
        except PumpampError as error:
            raise click.ClickException(_message(error, said)) from None
        finally:
            stops.removeFilter(overhear)


def _message(error: PumpampError, said: list[str]) -> str:
    """The error and its notes, without a stop's good news if that has been logged. Bad news is repeated."""
    first, *rest = "\n".join([str(error), *getattr(error, "__notes__", [])]).split("\n")
    logged = [line for line in rest if "confirmed off" in line and any(text.endswith(line) for text in said)]
    return "\n".join([first, *(line for line in rest if line not in logged)])


@click.group(cls=_Commands)
@click.version_option(package_name="pumpamp")
def main() -> None:
    """Balance a fast rotor while it turns slowly."""
    # Collecting the libraries' objects, as they are imported and again on exit, took an eighth of a job.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
