"""HDF5 and netCDF-4 files: datasets are the channels, and attributes give the rate and the units."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pumpamp.records.formats import run
from pumpamp.records.formats.arrays import Described, Tree, node_of, read_tree
from pumpamp.records.formats.raw import Raw, library_errors, pick
from pumpamp.records.groups import NO_VARIABLE
from pumpamp.records.hdf5 import open_hdf5
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.runfile import is_run_file


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read the group or dataset asked for, or else all that belong to one recording."""
    with path.open("rb") as file, library_errors("HDF5"), open_hdf5(file) as root:
        if not is_run_file(root):
            tree, group = _branch(root, set()), settings.group
            if isinstance(group, int):
                group = pick(
                    [(n, n) for n, node in root.items() if isinstance(node, h5py.Group)], group, "group"
                )
            wanted = "/".join(filter(None, (group, settings.variable))) or None
            return read_tree(tree, Raw("HDF5", []), settings.model_copy(update={"variable": wanted}))
    return run.read(path, settings)


def _branch(group: h5py.Group, seen: set[h5py.Group]) -> Tree:
    """A group that has several names is read under the first, so one that holds itself comes to an end."""
    seen.add(group)
    tree = _attributes(group)
    for name, node in group.items():
        if isinstance(node, h5py.Dataset):
            tree[name] = _leaf(node)
        elif isinstance(node, h5py.Group) and node not in seen:
            tree[name] = _branch(node, seen)
    return tree


def _leaf(dataset: h5py.Dataset) -> Any:
    about = _attributes(dataset)
    if not dataset.size or str(about.get("NAME")).startswith(NO_VARIABLE):
        return None
    if dataset.dtype.kind in "fiubc" and dataset.size > 1:
        return Described(dataset, about)
    if dataset.dtype.kind == "O" and not h5py.check_string_dtype(dataset.dtype):
        return None
    node = node_of(np.asarray(dataset[()]))
    if isinstance(node, np.ndarray) and isinstance(unit := about.get("units") or about.get("unit"), str):
        return f"{node} {unit}"
    return about | node if isinstance(node, dict) else node


def _attributes(node: h5py.HLObject) -> Tree:
    """The single numbers, texts and lists of texts. The rest cannot describe a recording."""
    values = {}
    for name in node.attrs:
        with suppress(OSError, TypeError):  # h5py cannot read every type.
            values[name] = node_of(np.asarray(node.attrs[name]))
    return {n: v for n, v in values.items() if isinstance(v, str | list) or getattr(v, "ndim", None) == 0}
