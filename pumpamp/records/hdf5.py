"""The one way to open an HDF5 file for reading.

HDF5 can take a dataset's bytes from any other file on the disk, so a file that someone sends could
otherwise read the receiver's own files back to them. Only what a file holds itself is read.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import h5py

from pumpamp.errors import InputError
from pumpamp.records.formats.raw import check_size

SIGNATURE = b"\x89HDF\r\n\x1a\n"


@contextmanager
def open_hdf5(file: IO[bytes]) -> Iterator[h5py.File]:
    """The file's root, once all of it is known to be self-contained and within the limits when unpacked."""
    with h5py.File(file, "r") as root:
        _check(root)
        yield root


@contextmanager
def open_group(file: IO[bytes], path: str) -> Iterator[h5py.Group]:
    """One group, whose own datasets alone may be read. The time taken does not grow with the file."""
    with h5py.File(file, "r") as root:
        group = root["/"]
        for name in filter(None, path.split("/")):
            _check_links(group, [(name.encode(), group.id.links.get_info(name.encode()).type)])
            group = group[name]
        _check(group, deep=False)
        yield group


def follow(root: h5py.File, reference: h5py.Reference) -> h5py.Group | h5py.Dataset:
    """What a reference points to. An object with no name has escaped the check of the whole file."""
    node = root[reference]
    if isinstance(node, h5py.Group):
        _check(node)
    else:
        check_size(0, _values(node.id, "A cell"))
    return node


def image_size(file: IO[bytes]) -> int:
    """Where HDF5's part of a file ends, by the end-of-file address in its superblock."""
    file.seek(0)
    head = file.read(64).ljust(64, b"\0")
    version = head[8]
    first, width = (24 + 4 * version, head[13]) if version < 2 else (12, head[9])
    return int.from_bytes(head[first + 2 * width : first + 3 * width], "little")


def _check(group: h5py.Group, *, deep: bool = True) -> None:
    links: list[tuple[bytes, int]] = []
    walk = group.id.links.visit if deep else group.id.links.iterate
    walk(lambda name, info: links.append((name, info.type)), info=True)
    _check_links(group, links)


def _check_links(group: h5py.Group, links: list[tuple[bytes, int]]) -> None:
    values = 0
    for name, kind in links:
        label = repr(name.decode(errors="replace")[:80])
        if kind != h5py.h5l.TYPE_HARD:
            raise _refusal(f"{label} is a link to data elsewhere")
        if isinstance(node := h5py.h5o.open(group.id, name), h5py.h5d.DatasetID):
            values += _values(node, label)
    check_size(0, values)


def _values(dataset: h5py.h5d.DatasetID, label: str) -> int:
    """How many values a dataset unpacks to. A value that is wider than a double counts as several."""
    storage = dataset.get_create_plist()
    if storage.get_external_count():
        raise _refusal(f"{label} is kept in an external file")
    if storage.get_layout() == h5py.h5d.VIRTUAL:
        raise _refusal(f"{label} is a virtual dataset")
    return int(math.prod(dataset.shape or ()) * math.ceil(dataset.get_type().get_size() / 8))


def _refusal(reason: str) -> InputError:
    return InputError(f"{reason}, and is not followed. Save a copy that holds all of its data itself.")
