"""``python -m benchmarks [NAME ...]`` prints a Markdown table for each benchmark, or for those named."""

import platform
import sys
from importlib import import_module
from pathlib import Path

import click

NAMES = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py") if path.stem != "harness")
VERDICTS = {True: "met", False: "MISSED", None: ""}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
def main(names: tuple[str, ...]) -> None:
    click.echo(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    missed = False
    for name in names or NAMES:
        click.echo(f"\n## {name}\n\n| work | measured | target | |\n|---|---|---|---|")
        for row in import_module(f"benchmarks.{name}").run():
            click.echo(f"| {row.work} | {row.measured} | {row.target} | {VERDICTS[row.met]} |")
            missed |= row.met is not None and not row.met
    sys.exit(missed)


if __name__ == "__main__":
    main()
