"""``pumpamp check-rig``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pumpamp.cli.console import Console

if TYPE_CHECKING:
    from pumpamp.bench.finding import Finding

_BY_HAND_S = 6.0


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--by-hand", is_flag=True, help="Also record while you turn and tap the rotor.")
@click.option(
    "--transcript",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save every command and reply in this new file.",
)
def check_rig(file: Path, by_hand: bool, transcript: Path | None) -> None:
    """Check a rig file's connections and wiring, with every output off."""
    from pumpamp.instruments.check import check_at_rest, check_by_hand
    from pumpamp.instruments.rigfile import load_rig
    from pumpamp.session import connected

    rig = load_rig(file)
    with connected(rig, Console().ask if sys.stdin.isatty() else None, None, transcript) as bench:
        findings, at_rest = check_at_rest(rig, bench)
        _show(findings)
        if by_hand and at_rest is not None:
            click.confirm(
                f"For {_BY_HAND_S:g} s, turn the rotor by hand and tap it near each sensor. Start?",
                default=True,
                abort=True,
            )
            moved = list(check_by_hand(rig, at_rest, bench.capture(_BY_HAND_S)))
            _show(moved)
            findings += moved
    if problems := [finding.subject for finding in findings if finding.verdict == "PROBLEM"]:
        raise click.ClickException(f"There is a problem with {', '.join(dict.fromkeys(problems))}.")
    click.echo("No problem found. With outputs off, the coils, the motor and their cables are not tested.")


def _show(findings: "list[Finding]") -> None:
    for finding in findings:
        click.echo(finding)
