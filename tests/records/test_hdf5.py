"""No reader of HDF5 takes data from outside the file."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from pumpamp import InputError, RunFile, read_record

RUN = Path(__file__).parents[1] / "data" / "formats" / "run-v1.nc"


def external_storage(group, other):
    return group.create_dataset("x", (8,), "u1", external=[(str(other), 0, 8)])


def virtual(group, other):
    layout = h5py.VirtualLayout((8,), float)
    layout[:] = h5py.VirtualSource(other, "data", (8,))
    return group.create_virtual_dataset("x", layout)


def external_link(group, other):
    group["x"] = h5py.ExternalLink(str(other), "/data")


def soft_link(group, other):
    group["x"] = h5py.SoftLink("/elsewhere")


def too_large(group, other):
    group.create_dataset("x", (10**9,), float, compression="gzip")


@pytest.fixture
def other(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as root:
        root["data"] = np.arange(8.0)
    return tmp_path / "other.h5"


def as_matlab(path, fill):
    with h5py.File(path, "w", userblock_size=512) as root:
        fill(root)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def as_plain(path, fill):
    with h5py.File(path, "w") as root:
        fill(root.create_group("data"))


def as_run(path, fill):
    with h5py.File(shutil.copy(RUN, path), "r+") as root:
        fill(root["steps/002"])


@pytest.mark.parametrize("write", [as_matlab, as_plain, as_run])
@pytest.mark.parametrize("spoil", [external_storage, virtual, external_link, soft_link, too_large])
def test_a_file_must_hold_its_own_data_within_the_limit(write, spoil, other, tmp_path):
    write(tmp_path / "sent", lambda group: spoil(group, other))
    with pytest.raises(InputError, match="the limit" if spoil is too_large else "x' is .* not followed"):
        read_record(tmp_path / "sent", sample_rate_hz=100)


def test_a_run_file_is_checked_on_every_read(other, tmp_path):
    run = RunFile.open(shutil.copy(RUN, tmp_path / "run.nc"))
    as_run(run.path, lambda group: external_storage(group, other))
    for read in (lambda: RunFile.open(run.path), lambda: run.steps[1].record):
        with pytest.raises(InputError, match=r"run\.nc: .* external file"):
            read()


@pytest.mark.parametrize("name", ["steps", "steps/002"])
def test_no_link_is_followed_on_the_way_to_a_step(name, tmp_path):
    run = RunFile.open(shutil.copy(RUN, tmp_path / "run.nc"))
    with h5py.File(run.path, "r+") as root:
        del root[name]
        root[name] = h5py.ExternalLink(str(RUN), name)
    with pytest.raises(InputError, match="not followed"):
        _ = run.steps[1].record


def test_a_matlab_cell_cannot_point_past_the_check(other, tmp_path):
    def fill(root):
        hidden = root.create_group("hidden")
        hidden["itself"] = hidden
        root["cell"] = np.array([[external_storage(hidden, other).ref]], h5py.ref_dtype)
        del root["hidden"]

    as_matlab(tmp_path / "sent", fill)
    with pytest.raises(InputError, match="not followed"):
        read_record(tmp_path / "sent", sample_rate_hz=100)
