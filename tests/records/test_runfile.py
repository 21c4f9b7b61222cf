import errno
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from pumpamp import InputError, read_record
from pumpamp.records.record import make_record
from pumpamp.records.runfile import RunFile

RECORD = make_record(np.arange(8) / 100, {"x1": (np.arange(8.0), "µm")}, {"clipped": False})
RESULT = xr.Dataset({"imbalance": ("plane", [1 + 2j, -3j])}, {"plane": [1, 2]}, {"residual": None})


def write_example(path):
    run = RunFile.create(path, {"spin_hz": 8.0})
    run.add("tuned", {"gain": np.float64(10)})
    run.add("capture", {}, RECORD)
    run.set_result(RESULT)
    return run


@pytest.fixture
def run(tmp_path):
    return write_example(tmp_path / "run.nc")


def test_a_new_file_and_one_of_version_1_give_back_what_was_stored(run):
    for path in (run.path, Path(__file__).parents[1] / "data" / "formats" / "run-v1.nc"):
        stored = RunFile.open(path)
        assert stored.settings == {"spin_hz": 8.0}
        assert [(step.name, step.info) for step in stored.steps] == [("tuned", {"gain": 10}), ("capture", {})]
        assert stored.steps[0].record is None
        xr.testing.assert_identical(stored.steps[1].record, RECORD)
        xr.testing.assert_identical(stored.result, RESULT)
        xr.testing.assert_equal(read_record(path, step="capture"), RECORD)


def test_plain_xarray_opens_it_after_the_result_was_replaced(run):
    run.set_result(RESULT.isel(plane=[1]))
    with xr.open_datatree(run.path) as tree:
        assert tree["imbalance_imag"].values.tolist() == [-3]
        assert tree["steps/002/x1"].attrs["units"] == "µm"


def test_a_full_disk_loses_no_step(run, monkeypatch):
    before, write = run.path.read_bytes(), Path.write_bytes

    def fill_up(path, data):
        write(path, data[:100])
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(InputError, match="No space"):
        run.add("more", {}, RECORD)
    assert (run.path.read_bytes(), len(run.steps)) == (before, 2)
    assert list(run.path.parent.iterdir()) == [run.path]


def test_nothing_is_overwritten_unasked(run):
    with pytest.raises(InputError, match="already exists"):
        RunFile.create(run.path, {})
    RunFile.open(run.path).add("theirs", {})
    with pytest.raises(InputError, match="another job"):
        run.add("ours", {})


def test_later_cut_and_foreign_files_are_refused(run):
    with h5py.File(run.path, "r+") as root:
        root.attrs["format_version"] = 2
    whole = run.path.read_bytes()
    for data, message in ((whole, "Upgrade"), (whole[:-500], "cut short"), (b"time,x", "not a pumpamp run")):
        run.path.write_bytes(data)
        with pytest.raises(InputError, match=message):
            RunFile.open(run.path)
