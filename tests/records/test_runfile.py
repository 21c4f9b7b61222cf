import errno
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from pumpamp import InputError, read_record
from pumpamp.records import journal
from pumpamp.records.record import make_record
from pumpamp.records.runfile import RunFile

RECORD = make_record(np.arange(8) / 100, {"x1": (np.arange(8.0), "µm")}, {"clipped": False})
RESULT = xr.Dataset({"imbalance": ("plane", [1 + 2j, -3j])}, {"plane": [1, 2]}, {"residual": None})
FORMATS = Path(__file__).parents[1] / "data" / "formats"


def write_example(path):
    run = RunFile.create(path, {"spin_hz": 8.0})
    run.add("tuned", {"gain": np.float64(10)})
    run.add("capture", {}, RECORD)
    run.set_result(RESULT)
    return run


@pytest.fixture
def run(tmp_path):
    return write_example(tmp_path / "run.nc")


def names(path):
    return [step.name for step in RunFile.open(path).steps]


def test_a_new_file_and_those_of_every_version_give_back_what_was_stored(run):
    for path in (run.path, FORMATS / "run-v1.nc", FORMATS / "run-v2.nc"):
        stored = RunFile.open(path)
        assert stored.settings == {"spin_hz": 8.0}
        labels = [(step.name, step.info) for step in stored.steps]
        assert labels[:2] == [("tuned", {"gain": 10}), ("capture", {})]
        assert stored.steps[0].record is None
        xr.testing.assert_identical(stored.steps[1].record, RECORD)
        xr.testing.assert_identical(stored.result, RESULT)
        xr.testing.assert_equal(read_record(path, step="capture"), RECORD)


def test_plain_xarray_opens_it_after_the_result_was_replaced(run):
    run.set_result(RESULT.isel(plane=[1]))
    with xr.open_datatree(run.path) as tree:
        assert tree["imbalance_imag"].values.tolist() == [-3]
        assert tree["steps/002/x1"].attrs["units"] == "µm"


def test_the_sample_of_version_2_has_a_step_in_its_journal():
    step = RunFile.open(FORMATS / "run-v2.nc").steps[2]
    assert (step.name, step.info) == ("later", {"µ": 1})
    xr.testing.assert_identical(step.record, RECORD)


def test_a_file_of_version_1_is_resumed(tmp_path):
    path = shutil.copy(FORMATS / "run-v1.nc", tmp_path)
    RunFile.open(path).add("more", {}, RECORD)
    resumed = RunFile.open(path)
    assert names(path) == ["tuned", "capture", "more"]
    for step in resumed.steps[1:]:
        xr.testing.assert_identical(step.record, RECORD)
    xr.testing.assert_identical(resumed.result, RESULT)
    assert xr.load_dataset(path).attrs["format_version"] == 2


def test_a_step_of_version_1_may_share_a_dimension_with_the_result(tmp_path):
    path = shutil.copy(FORMATS / "run-v1.nc", tmp_path)
    record = xr.Dataset({"grams": ("plane", [3.0, 4.0])})
    record.to_netcdf(path, mode="a", group="steps/001", engine="h5netcdf")
    run = RunFile.open(path)
    run.set_result(RESULT.isel(plane=[0]))
    xr.testing.assert_identical(run.steps[0].record, record)


def test_a_step_only_appends_and_is_the_same_once_folded_in(run):
    gapped = RECORD.assign_coords(time=[0, 0.1, 0.2, 5, 5.1, 5.2, 9, 9.1])
    gapped = gapped.assign(z=("capture", [1j, 2, 3]), settled=("capture", [False, True, True]))
    before = run.path.read_bytes()
    run.add("gapped", {}, gapped)
    assert run.path.read_bytes().startswith(before)
    step = RunFile.open(run.path).steps[2]
    xr.testing.assert_identical(step.record, gapped)
    run.fold()
    xr.testing.assert_identical(step.record, gapped)
    xr.testing.assert_identical(run.result, RESULT)
    assert xr.load_dataset(run.path, group="steps/003")["z_imag"].values.tolist() == [1, 0, 0]


def test_xarray_and_the_run_file_agree_on_every_kind_of_variable(run):
    variables = {
        "grid": (("time", "side"), np.arange(16, dtype="f4").reshape(8, 2), {"note": "", "gain": 2.5}),
        "label": ("side", ["links", "Süd"]),
        "good": ("capture", [True, False, True]),
        "count": ((), 3),
        "gap": ("capture", [1, np.nan, 3]),
    }
    record = RECORD.drop_attrs().assign(variables).assign_coords(side=["a", "b"], n=("capture", [4, 5, 6]))
    run.add("all", {}, record)
    run.fold()
    xr.testing.assert_identical(run.steps[2].record, record)
    xr.testing.assert_identical(xr.load_dataset(run.path, group="steps/003").drop_attrs(deep=False), record)
    with pytest.raises(InputError, match="no slash"):
        run.add("slashed", {}, RECORD.rename(x1="Dev1/ai0"))


def test_a_journal_cut_at_any_byte_keeps_its_finished_entries(tmp_path):
    path = tmp_path / "journal"
    path.write_bytes(b"image")
    first = journal.append(path, 5, b"one", b"first body").end
    second = journal.append(path, first, b"two", b"second body").end
    whole = path.read_bytes()
    for size in range(5, second + 1):
        for filling in (b"", bytes(second - size) * (size >= first)):
            path.write_bytes(whole[:size] + filling)
            with path.open("rb") as file:
                found = [entry.body(file) for entry in journal.entries(file, 5)]
            assert found == [b"first body", b"second body"][: (size >= first) + (size == second)]


def test_a_job_goes_on_over_a_half_written_step(run):
    run.add("finished", {})
    run.add("half", {}, RECORD)
    os.truncate(run.path, run.path.stat().st_size - 100)
    RunFile.open(run.path).add("again", {})
    assert names(run.path) == ["tuned", "capture", "finished", "again"]


def test_damage_before_a_finished_step_is_an_error_and_not_the_end(run):
    start = run.path.stat().st_size
    run.add("third", {}, RECORD)
    run.add("fourth", {})
    whole = run.path.read_bytes()
    for place in (start, start + 20, start + 50, start + 2000):
        run.path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(InputError, match="damaged"):
            _ = RunFile.open(run.path).steps[2].record


def test_a_full_disk_loses_no_step(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "full")

    run.add("third", {})
    before = run.path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        for change in (lambda: run.add("more", {}, RECORD), lambda: run.set_result(RESULT)):
            with pytest.raises(InputError, match="No space"):
                change()
            assert (run.path.read_bytes(), len(run.steps)) == (before, 3)
            assert list(run.path.parent.iterdir()) == [run.path]
    run.add("more", {})
    assert names(run.path)[2:] == ["third", "more"]


def test_nothing_is_overwritten_unasked(run):
    with pytest.raises(InputError, match="already exists"):
        RunFile.create(run.path, {})
    run.add("ours", {})
    RunFile.open(run.path).add("theirs", {})
    with pytest.raises(InputError, match="another job"):
        run.add("ours", {})


def test_later_cut_and_foreign_files_are_refused(run):
    with h5py.File(run.path, "r+") as root:
        root.attrs["format_version"] = 3
    whole = run.path.read_bytes()
    for data, message in ((whole, "Upgrade"), (whole[:-500], "cut short"), (b"time,x", "not a pumpamp run")):
        run.path.write_bytes(data)
        with pytest.raises(InputError, match=message):
            RunFile.open(run.path)
