"""The variables of a MATLAB file, old or 7.3, in one form.

A struct is a dict, a struct array or cell array a list, text a str, and numbers an array without its
axes of length one. Anything else is None.
"""

import math
import struct
import zlib
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
import scipy.io

from pumpamp.records.formats.raw import check_size, check_unpacked, library_errors
from pumpamp.records.hdf5 import follow, open_hdf5

_COMPRESSED = 15


def load_workspace(path: Path) -> dict[str, Any]:
    """Every variable by name."""
    with path.open("rb") as file, library_errors("MATLAB"):
        if scipy.io.matlab.matfile_version(file)[0] == 2:
            with open_hdf5(file) as root:
                return {name: _from_hdf5(node) for name, node in root.items() if not name.startswith("#")}
        check_size(0, sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(file)))
        check_unpacked(_unpacked_size(file))
        variables = scipy.io.loadmat(file, simplify_cells=True)
        return {name: _from_scipy(value) for name, value in variables.items() if not name.startswith("__")}


def _unpacked_size(file: IO[bytes]) -> int:
    """What the compressed variables say that they hold. A struct's shape tells nothing of its fields'."""
    file.seek(126)
    order, size = {b"IM": "<", b"MI": ">"}.get(file.read(2)), 0
    while order and len(tag := file.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        end = file.tell() + length
        if kind == _COMPRESSED:
            size += struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(4096), 8))[1]
        file.seek(end)
    file.seek(0)
    return size


def _from_scipy(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, scipy.io.matlab.mat_struct):
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        return {name: _from_scipy(item) for name, item in value.items()}
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [_from_scipy(item) for item in value]
    array = np.asarray(value)
    if array.dtype.kind == "U" and array.size:
        return [row.strip() for row in array.ravel().tolist()]
    return array if array.dtype.kind in "fiubc" and array.size else None


def _from_hdf5(node: h5py.Group | h5py.Dataset) -> Any:
    kind = node.attrs.get("MATLAB_class")
    if isinstance(node, h5py.Group):
        return _struct(node) if kind == b"struct" else None
    if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
        return None
    array = node[()]
    if kind == b"char":
        return array.astype("<u2").tobytes().decode("utf-16-le", "replace")
    if array.dtype == object:
        return [_from_hdf5(follow(node.file, reference)) for reference in array.ravel()]
    return array.T.squeeze() if array.dtype.kind in "fiub" else None


def _struct(group: h5py.Group) -> dict[str, Any] | list[dict[str, Any]]:
    fields = {name: _from_hdf5(node) for name, node in group.items()}
    # A struct array keeps each field as references with no class of their own.
    if fields and all("MATLAB_class" not in node.attrs for node in group.values()):
        return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
    return fields
