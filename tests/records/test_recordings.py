"""Other people's exports, which cannot be kept here. PUMPAMP_RECORDINGS names their folder."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from pumpamp import InputError, read_record

FOLDER = Path(os.environ.get("PUMPAMP_RECORDINGS", "no such folder"))
INDEX = FOLDER / "index.json"
ENTRIES = json.loads(INDEX.read_text(encoding="utf-8"))["recordings"] if INDEX.exists() else []
ROTOR = {"columns": ["accel_1 (g)", "accel_2 (g)", "trigger", "step (us)"], "time_step": "step"}

pytestmark = [
    pytest.mark.skipif(not ENTRIES, reason="PUMPAMP_RECORDINGS does not name the folder of recordings"),
    pytest.mark.filterwarnings("ignore:.*The header says 140,000 samples"),
]


def each(entries):
    return pytest.mark.parametrize("entry", entries, ids=[entry["file"] for entry in entries])


def read(path, entry):
    return read_record(path, **(ROTOR if entry["kind"] == "rotor" else {}))


@each(ENTRIES)
def test_reads_as_the_index_says(entry):
    record, expected = read(FOLDER / entry["file"], entry), entry["reading"]
    time = record["time"].values
    assert len(time) == expected["n_samples"]
    assert time[0] == pytest.approx(expected["start_time_s"], rel=1e-9, abs=1e-15)
    steps = np.diff(time)
    if entry["kind"] == "rotor":  # the index also counts the step before the first sample
        steps = np.append(steps, record["step"].values[0] * 1e-6)
    assert steps.mean() == pytest.approx(expected["sample_interval_s"], rel=1e-8, abs=0)
    for number, (name, channel) in enumerate(zip(record, expected["channels"], strict=True), 1):
        assert name == (channel["name"] or str(number))
        assert record[name].attrs.get("units") == channel["unit"]
        assert record[name].values[[0, -1]] == pytest.approx([channel["first"], channel["last"]], rel=1e-12)


@each([entry for entry in ENTRIES if not entry["file"].endswith((".csv", ".lvm"))])
@pytest.mark.parametrize("part", [0.02, 0.5, 0.999])
def test_a_cut_binary_file_is_refused(entry, part, tmp_path):
    data = (FOLDER / entry["file"]).read_bytes()
    cut = tmp_path / entry["file"]
    cut.write_bytes(data[: int(part * len(data))])
    with pytest.raises(InputError, match="cut short"):
        read(cut, entry)
