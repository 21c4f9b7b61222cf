"""NumPy's .npy and .npz files. Pickled objects are never loaded, because loading one runs its code."""

import math
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from pumpamp.records.formats.arrays import Tree, node_of, read_tree
from pumpamp.records.formats.raw import Raw, check_size, check_unpacked, library_errors
from pumpamp.records.read_settings import ReadSettings


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read one array or an archive of them."""
    raw = Raw("NumPy", [])
    with path.open("rb") as file, library_errors("NumPy"):
        if file.read(len(npy.MAGIC_PREFIX)) != npy.MAGIC_PREFIX:
            return read_tree(_archive(file, raw), raw, settings)
        file.seek(0)
        check_size(0, _values(file))
        return read_tree({"": _load(file, "Its array", raw)}, raw, settings)


def _archive(file: IO[bytes], raw: Raw) -> Tree:
    with ZipFile(file) as archive:
        members = {
            m.filename.removesuffix(".npy"): m for m in archive.infolist() if m.filename.endswith(".npy")
        }
        check_unpacked(sum(member.file_size for member in members.values()))
        check_size(0, sum(_values(archive.open(member)) for member in members.values()))
        return {name: _load(archive.open(member), repr(name), raw) for name, member in members.items()}


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    file.seek(0)
    return shape, dtype


def _values(file: IO[bytes]) -> int:
    """How many values an array says that it has. One that is wider than a double counts as several."""
    shape, dtype = _header(file)
    return abs(math.prod(shape)) * max(1, math.ceil(dtype.itemsize / 8))


def _load(file: IO[bytes], label: str, raw: Raw) -> Any:
    if _header(file)[1].hasobject:
        raw.notes.append(f"{label} holds pickled Python objects, which are unsafe to load, and was left out.")
        return None
    return node_of(npy.read_array(file, allow_pickle=False))
