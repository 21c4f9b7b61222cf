"""MATLAB files: loose vectors, a matrix, or the structs of dSPACE, Simulink, Testlab and scopes."""

from functools import partial
from pathlib import Path

import numpy as np

from pumpamp.records.formats.arrays import Tree, read_tree, vectors_of
from pumpamp.records.formats.dspace import capture_columns, is_capture, listed
from pumpamp.records.formats.raw import Column, Raw, library_errors
from pumpamp.records.formats.testlab import block_columns, is_block
from pumpamp.records.formats.workspace import load_workspace
from pumpamp.records.read_settings import ReadSettings


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read the variable asked for, or else all that belong to one recording."""
    variables = load_workspace(path)
    with library_errors("MATLAB"):
        return read_tree(variables, Raw("MATLAB", []), settings, partial(_program_columns, settings))


def _program_columns(settings: ReadSettings, struct: Tree, raw: Raw) -> list[Column] | None:
    if is_capture(struct):
        return capture_columns(struct, settings)
    if "signals" in struct and isinstance(struct.get("time"), np.ndarray):
        return _simulink_columns(struct)
    blocks = {name: value for name, value in struct.items() if is_block(value)}
    return block_columns(blocks, raw) if blocks else None


def _simulink_columns(log: Tree) -> list[Column]:
    """Simulink's "structure with time", whose time is in seconds."""
    time = log["time"].astype(float)
    return [
        Column(signal.get("label") or "", None, vector, time)
        for signal in listed(log["signals"])
        for vector in vectors_of(signal["values"])
    ]
