"""``pumpamp virtual-rig``."""

from __future__ import annotations

import json
import re
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pumpamp.errors import InputError
from pumpamp.files.atomic import write_text

if TYPE_CHECKING:
    from pumpamp.virtual.truth import Fault, RigTruth

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option("--virtual", "truth_file", type=_FILE, help="A virtual-rig file; a built-in one by default.")
@click.option(
    "--json", "as_json", is_flag=True, help='Print only one line, {"resources": {role: VISA name}}.'
)
@click.option("--fast", is_flag=True, help="Let time pass as fast as the client uses it, not in real time.")
@click.option(
    "--write-rig", "rig_file", type=_FILE, help="Write a rig file that points at these instruments."
)
@click.option("--overwrite", is_flag=True, help="Replace that rig file if it exists.")
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="[ROLE:]KIND[@COMMAND]",
    help="Inject a fault, such as scope:timeout@200 or lost_tacho@5000.",
)
def virtual_rig(
    truth_file: Path | None,
    as_json: bool,
    fast: bool,
    rig_file: Path | None,
    overwrite: bool,
    faults: tuple[str, ...],
) -> None:
    """Run the simulated instruments on loopback sockets, until Ctrl-C."""
    import tomlkit

    from pumpamp.files.schema import load
    from pumpamp.virtual.flawed import FLAWED_EXAMPLE
    from pumpamp.virtual.rig import VirtualRig
    from pumpamp.virtual.truth import RigTruth

    truth = load(truth_file, RigTruth) if truth_file else FLAWED_EXAMPLE
    truth = truth.model_copy(update={"fault": truth.fault + tuple(_fault(text, truth) for text in faults)})
    # A shell starts a background job with SIGINT ignored, so it is set here too.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), VirtualRig(truth, realtime=not fast) as rig:
        if rig_file:
            heading = "# Points at one run of `pumpamp virtual-rig`. The next run has other ports.\n"
            write_text(rig_file, heading + tomlkit.dumps(rig.rig_file()), overwrite=overwrite)
        click.echo(json.dumps({"resources": rig.resources}) if as_json else _listing(rig.resources))
        while True:
            time.sleep(0.5)  # a signal that lands on another thread does not cut a sleep short


def _fault(text: str, truth: RigTruth) -> Fault:
    from pumpamp.files.schema import validate
    from pumpamp.virtual.truth import Fault

    if not (match := re.fullmatch(r"(?:(\w+):)?([\w-]+)(?:@(\d{1,12}))?", text)):
        raise InputError(
            f"--fault is {text!r}, but must read [ROLE:]KIND[@COMMAND], as in scope:timeout@200."
        )
    keys = {"role": match[1], "kind": match[2].replace("-", "_"), "at_command": int(match[3] or 1)}
    fault = validate(keys, Fault, f"--fault {text}")
    truth.check_fault(fault)
    return fault


def _listing(resources: dict[str, str]) -> str:
    rows = (f"  {role:<12}{name}" for role, name in resources.items())
    return "\n".join(["Simulated instruments:", *rows, "Press Ctrl-C to end."])
