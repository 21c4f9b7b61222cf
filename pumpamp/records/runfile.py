"""The run file: a job's settings, steps and result in one netCDF file.

The root group holds the result, and the groups steps/001, steps/002, ... hold the steps. Every change is
made to a copy in memory that then replaces the file, so HDF5 never meets a full disk, a kill leaves the
last whole file, and no handle stays open.
"""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, Self

import h5py
import xarray as xr

from pumpamp.errors import InputError
from pumpamp.files.atomic import replacing
from pumpamp.records.netcdf import from_plain, to_json, to_plain

FORMAT = "pumpamp run"
VERSION = 1
_HEADER = ("format", "format_version", "created", "settings")


@dataclass(frozen=True)
class Step:
    """One finished step of a job."""

    name: str
    info: dict[str, Any]
    _path: Path
    _group: str

    @property
    def record(self) -> xr.Dataset | None:
        """What was captured, read from the file on each use."""
        return _load(self._path, self._group, without=("step_name", "step_info"))


class RunFile:
    """A run file on disk. Get one from `create` or `open`; there is nothing to close."""

    def __init__(self, path: Path, settings: dict[str, Any], steps: list[Step]) -> None:
        self.path = path
        self.settings = settings
        self.steps = steps

    @classmethod
    def create(cls, path: str | Path, settings: Mapping[str, Any], *, overwrite: bool = False) -> Self:
        """Start a file with no steps. `settings` is anything that JSON can hold."""
        created = datetime.now(UTC).isoformat(timespec="seconds")
        header = dict(zip(_HEADER, (FORMAT, VERSION, created, to_json(settings)), strict=True))
        image = io.BytesIO()
        xr.Dataset(attrs=header).to_netcdf(image, engine="h5netcdf")
        _save(image, Path(path), overwrite=overwrite)
        return cls.open(path)

    @classmethod
    def open(cls, path: str | Path) -> Self:
        """Read the settings and the list of steps."""
        path = Path(path)
        with _reading(path) as file, h5py.File(file) as root:
            _check_format(root, path)
            groups = sorted(root.get("steps", {}).items(), key=lambda item: int(item[0]))
            steps = [
                Step(group.attrs["step_name"], json.loads(group.attrs["step_info"]), path, group.name)
                for _, group in groups
            ]
            return cls(path, json.loads(root.attrs["settings"]), steps)

    @property
    def result(self) -> xr.Dataset | None:
        """What `set_result` stored, if anything."""
        return _load(self.path, "/", without=_HEADER)

    def add(self, name: str, info: Mapping[str, Any], record: xr.Dataset | None = None) -> None:
        """Append a step. Once this returns, the step is on disk."""
        text = to_json(info)
        step = Step(name, json.loads(text), self.path, f"/steps/{len(self.steps) + 1:03}")
        content = to_plain(xr.Dataset() if record is None else record)
        with self._changing() as image:
            _append(image, content.assign_attrs(step_name=name, step_info=text), step._group)
        self.steps.append(step)

    def set_result(self, dataset: xr.Dataset) -> None:
        """Store the result in the root group, in place of any earlier one."""
        if reserved := {*dataset.dims, *dataset.variables, *dataset.attrs} & {"time", "steps", *_HEADER}:
            raise InputError(f"A result cannot use the name {reserved.pop()!r}, which the run file needs.")
        with self._changing() as image:
            _clear_root(image)
            _append(image, to_plain(dataset), "/")

    @contextmanager
    def _changing(self) -> Iterator[io.BytesIO]:
        with _reading(self.path) as file:
            image = io.BytesIO(file.read())
            with h5py.File(image) as root:
                _check_format(root, self.path)
                if len(root.get("steps", ())) != len(self.steps):
                    raise InputError(f"{self.path} was changed by another job. Give each job its own file.")
        yield image
        _save(image, self.path, overwrite=True)


def is_run_file(root: h5py.File) -> bool:
    """Whether an open HDF5 file says that it is a run file."""
    return str(root.attrs.get("format")) == FORMAT


def _check_format(root: h5py.File, path: Path) -> None:
    if not is_run_file(root):
        raise InputError(f"{path} is not a pumpamp run file.")
    version = root.attrs["format_version"].item()
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, but this release reads up to {VERSION}. Upgrade pumpamp."
        )


@contextmanager
def _reading(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    with file:
        if file.read(4) != b"\x89HDF":
            raise InputError(f"{path} is not a pumpamp run file.")
        file.seek(0)
        try:
            yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError) as error:
            raise InputError(f"{path} is cut short or damaged: {error}.") from None


def _load(path: Path, group: str, without: tuple[str, ...]) -> xr.Dataset | None:
    with _reading(path) as file:
        stored = xr.load_dataset(
            file, engine="h5netcdf", group=group, decode_times=False, decode_timedelta=False
        )
        stored.attrs = {name: value for name, value in stored.attrs.items() if name not in without}
        return from_plain(stored) if stored.variables or stored.attrs else None


def _append(image: io.BytesIO, dataset: xr.Dataset, group: str) -> None:
    # With a checksum, damaged samples are an error instead of a wrong angle.
    encoding = {
        name: {"fletcher32": True, "chunksizes": variable.shape}
        for name, variable in dataset.variables.items()
        if variable.dims == ("time",) and variable.size
    }
    dataset.to_netcdf(image, mode="a", group=group, engine="h5netcdf", encoding=encoding)


def _clear_root(image: io.BytesIO) -> None:
    with h5py.File(image, "r+") as root:
        for name in set(root) - {"steps"}:
            del root[name]
        for name in set(root.attrs) - {*_HEADER, "_NCProperties"}:
            del root.attrs[name]


def _save(image: io.BytesIO, path: Path, *, overwrite: bool) -> None:
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(image.getbuffer())
