"""The run file: a job's settings, steps and result in one file.

It is a netCDF image, whose root group holds the result and whose groups steps/001, steps/002, ... hold
steps. New steps are appended behind the image as a journal, so a step costs the same however large the
file is. Storing a result folds the journal into a copy of the image, which then replaces the file. HDF5
only ever writes to memory, so it never meets a kill or a full disk, and no handle stays open.
"""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

import h5py
import xarray as xr

from pumpamp.errors import InputError
from pumpamp.files.atomic import replacing, writing
from pumpamp.records import journal
from pumpamp.records.groups import read_group, write_group
from pumpamp.records.hdf5 import SIGNATURE, image_size, open_group, open_hdf5
from pumpamp.records.netcdf import from_plain, to_json, to_plain

FORMAT = "pumpamp run"
VERSION = 2
_HEADER = ("format", "format_version", "created", "settings")
_LABEL = ("step_name", "step_info")


@dataclass(frozen=True)
class Step:
    """One finished step of a job."""

    name: str
    info: dict[str, Any]
    _path: Path
    _number: int
    _entry: journal.Entry | None = field(default=None, compare=False, repr=False)
    """Its place in the journal, until it is folded in."""

    @property
    def record(self) -> xr.Dataset | None:
        """What was captured, read from the file on each use."""
        with _reading(self._path) as file:
            return _content(self._stored(file), without=_LABEL)

    def _stored(self, file: IO[bytes]) -> xr.Dataset:
        if self._entry and self._entry.is_in(file):
            return _load(io.BytesIO(self._entry.body(file)), "/")
        return _load(file, _group(self._number))


class RunFile:
    """A run file on disk. Get one from `create` or `open`; there is nothing to close."""

    def __init__(self, path: Path, settings: dict[str, Any], steps: list[Step]) -> None:
        self.path = path
        self.settings = settings
        self.steps = steps
        self._left: _State | None = None
        """The file as the last change left it. While it stays so, `add` need not read it."""

    @classmethod
    def create(cls, path: str | Path, settings: Mapping[str, Any], *, overwrite: bool = False) -> Self:
        """Start a file with no steps. `settings` is anything that JSON can hold."""
        created = datetime.now(UTC).isoformat(timespec="seconds")
        header = dict(zip(_HEADER, (FORMAT, VERSION, created, to_json(settings)), strict=True))
        _save(_image_of(xr.Dataset(attrs=header)), Path(path), overwrite=overwrite)
        return cls.open(path)

    @classmethod
    def open(cls, path: str | Path) -> Self:
        """Read the settings and the list of steps."""
        path = Path(path)
        with _reading(path) as file:
            index = _index(file, path)
        return cls(path, index.settings, index.steps)

    @property
    def result(self) -> xr.Dataset | None:
        """What `set_result` stored, if anything."""
        with _reading(self.path) as file:
            return _content(_load(file, "/"), without=_HEADER)

    def add(self, name: str, info: Mapping[str, Any], record: xr.Dataset | None = None) -> None:
        """Append a step. Once this returns, the step is on disk."""
        text, number = to_json(info), len(self.steps) + 1
        content = to_plain(xr.Dataset() if record is None else record)
        content.attrs |= {"step_name": name, "step_info": text}
        label = to_json({"number": number, "name": name, "info": info}).encode()
        entry = journal.append(self.path, self._end(), label, _image_of(content).getvalue())
        self.steps.append(Step(name, json.loads(text), self.path, number, entry))
        self._left = _state(self.path)

    def set_result(self, dataset: xr.Dataset) -> None:
        """Store the result in the root group, in place of any earlier one, and fold in the journal."""
        if reserved := {*dataset.dims, *dataset.variables, *dataset.attrs} & {"time", "steps", *_HEADER}:
            raise InputError(f"A result cannot use the name {reserved.pop()!r}, which the run file needs.")
        self._rewrite(to_plain(dataset))

    def fold(self) -> None:
        """Make every step visible to any netCDF reader, as `set_result` does. It rewrites the file."""
        self._rewrite(None)

    def _end(self) -> int:
        """Where the next step goes."""
        if self._left and self._left == _state(self.path):
            return self._left.size
        with _reading(self.path) as file:
            index = self._own_index(file)
        if index.version == VERSION:
            return index.pending[-1].end if index.pending else index.image_size
        # The release that wrote it would not see a journal, so it must first be told to refuse the file.
        self.fold()
        return self._end()

    def _rewrite(self, result: xr.Dataset | None) -> None:
        with _reading(self.path) as file:
            index = self._own_index(file)
            # Version 1 numbers its dimensions, and the netCDF library cannot mix those with ours.
            kept = len(index.steps) - len(index.pending) if index.version == VERSION else 0
            top = _load(file, "/")
            header = {name: top.attrs[name] for name in _HEADER} | {"format_version": VERSION}
            file.seek(0)
            image = io.BytesIO(file.read(index.image_size)) if kept else _image_of(xr.Dataset())
            with h5py.File(image, "r+") as root:
                _clear(root)
                write_group(root, (top if result is None else result).assign_attrs(header))
                for step in index.steps[kept:]:
                    steps = root.get("steps") or root.create_group("steps", track_order=True)
                    write_group(
                        steps.create_group(_group(step._number), track_order=True), step._stored(file)
                    )
        image.truncate(image_size(image))
        _save(image, self.path, overwrite=True)
        self._left = _state(self.path)

    def _own_index(self, file: IO[bytes]) -> "_Index":
        index = _index(file, self.path)
        if [step.name for step in index.steps] != [step.name for step in self.steps]:
            raise InputError(f"{self.path} was changed by another job. Give each job its own file.")
        return index


def is_run_file(root: h5py.File) -> bool:
    """Whether an open HDF5 file says that it is a run file."""
    return str(root.attrs.get("format")) == FORMAT


class _Index(NamedTuple):
    """What a file holds, short of its samples."""

    version: int
    settings: dict[str, Any]
    steps: list[Step]
    image_size: int
    pending: list[journal.Entry]
    """The last of the steps, which are not yet in the image."""


class _State(NamedTuple):
    identity: int
    size: int
    changed_ns: int


def _state(path: Path) -> _State:
    with writing(path):
        status = path.stat()
    return _State(status.st_ino, status.st_size, status.st_mtime_ns)


def _index(file: IO[bytes], path: Path) -> _Index:
    with open_hdf5(file) as root:
        version = _version(root, path)
        settings = json.loads(root.attrs["settings"])
        groups = [root[_group(number + 1)].attrs for number in range(len(root.get("steps", ())))]
        steps = [Step(g["step_name"], json.loads(g["step_info"]), path, n) for n, g in enumerate(groups, 1)]
    size = image_size(file)
    pending = journal.entries(file, size)
    for entry in pending:
        label = json.loads(entry.label)
        if label["number"] != len(steps) + 1:
            raise ValueError(f"step {label['number']} follows step {len(steps)}")
        steps.append(Step(label["name"], label["info"], path, label["number"], entry))
    return _Index(version, settings, steps, size, pending)


def _version(root: h5py.File, path: Path) -> int:
    if not is_run_file(root):
        raise InputError(f"{path} is not a pumpamp run file.")
    version: int = root.attrs["format_version"].item()
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, but this release reads up to {VERSION}. Upgrade pumpamp."
        )
    return version


@contextmanager
def _reading(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    with file:
        if file.read(len(SIGNATURE)) != SIGNATURE:
            raise InputError(f"{path} is not a pumpamp run file.")
        file.seek(0)
        try:
            yield file
        except InputError as error:
            raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
        except (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError) as error:
            raise InputError(f"{path} is cut short or damaged: {error}.") from None


def _group(number: int) -> str:
    return f"/steps/{number:03}"


def _content(stored: xr.Dataset, without: tuple[str, ...]) -> xr.Dataset | None:
    stored.attrs = {name: value for name, value in stored.attrs.items() if name not in without}
    return from_plain(stored) if stored.variables or stored.attrs else None


def _load(file: IO[bytes], group: str) -> xr.Dataset:
    with open_group(file, group) as opened:
        return read_group(opened)


def _image_of(dataset: xr.Dataset) -> io.BytesIO:
    image = io.BytesIO()
    with h5py.File(image, "w", track_order=True) as root:
        write_group(root, dataset)
    return image


def _clear(root: h5py.File) -> None:
    for name in set(root) - {"steps"}:
        del root[name]
    root.attrs.clear()


def _save(image: io.BytesIO, path: Path, *, overwrite: bool) -> None:
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(image.getbuffer())
