"""A name is documented by a table row of its own in docs/reference.md, and a flag under its command."""

import re
from pathlib import Path

import click
import pytest

import pumpamp
from pumpamp import plots
from pumpamp.cli import main

REFERENCE = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")


def rows(page):
    """Each table row's cells, with the first cell of its table's heading."""
    for table in re.findall(r"(?:^\|.*\n?)+", page, re.MULTILINE):
        heading, _, *body = (re.split(r"(?<!\\)\|", line)[1:-1] for line in table.splitlines())
        yield from ((heading[0], cells) for cells in body)


def code(text):
    return re.findall(r"`([^`]+)`", text)


def names_in(page):
    """Those that begin a piece of code in a row's first cell, where the row goes on to say something."""
    described = (first for _, (first, *rest) in rows(page) if "".join(rest).strip())
    return {re.match(r"\w*", piece)[0] for first in described for piece in code(first)}


def flags_in(page, command):
    """Those in the command's own row, or in a table whose heading names it. None if it has no row."""
    own = [cells for _, cells in rows(page) if re.match(rf"\s*`pumpamp {command}[ `]", cells[0])]
    listed = [cells[0] for heading, cells in rows(page) if command in code(heading)]
    pieces = code(" ".join([*(cell for cells in own for cell in cells), *listed]))
    return set(re.findall(r"--[\w-]+", " ".join(pieces))) if own else None


@pytest.mark.parametrize("module", [pumpamp, plots], ids=lambda module: module.__name__)
def test_every_public_name_has_a_row_and_a_docstring(module):
    assert set(module.__all__) - names_in(REFERENCE) == set()
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


@pytest.mark.parametrize("name", main.list_commands(click.Context(main)))
def test_every_command_has_a_row_and_exactly_its_own_flags(name):
    options = main.get_command(click.Context(main), name).params
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts) if "--" in flag}
    assert flags_in(REFERENCE, name) == flags


def test_a_mention_is_not_a_row():
    page = (
        "Call `balance`.\n\n"
        "| name | gives |\n|---|---|\n"
        "| `tune_earlier(amp)`, `Rotor.paper_rig()` | Like `tune`, with gains. |\n"
        "| `spectrum(trace)` | |\n"
    )
    assert names_in(page) == {"tune_earlier", "Rotor"}


def test_a_flag_counts_only_whole_and_under_its_own_command():
    page = (
        "| command | flags |\n|---|---|\n"
        "| `pumpamp serve` | `--rig FILE` |\n"
        "| `pumpamp balance` | `--trials-left-on` |\n\n"
        "| flags of `balance` and `analyze` | meaning |\n|---|---|\n"
        "| `--angles with\\|against`, `--json` | Unlike `--trim` |\n"
    )
    assert flags_in(page, "balance") == {"--trials-left-on", "--angles", "--json"}
    assert flags_in(page, "analyze") is None
