import struct

import numpy as np
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from pumpamp import InputError, read_record
from tests.records.exports import COUNT, INTERVAL, START, TIME, A, B


def tdms(path, groups=("run",)):
    properties = {"wf_increment": INTERVAL, "wf_start_offset": START, "unit_string": "V"}
    with TdmsWriter(str(path)) as writer:
        for group in groups:
            writer.write_segment([ChannelObject(group, n, v, properties) for n, v in (("A", A), ("B", B))])


def uff(path):
    text = ""
    for name, samples in (("A", A), ("B", B)):
        text += f"    -1\n    58\n{name}\n" + "NONE\n" * 4
        text += f"{1:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{1:4} {'NONE':10}{0:10}{0:4}\n"
        text += f"{2:10}{COUNT:10}{1:10}{1e3 * START:13.5E}{1e3 * INTERVAL:13.5E}{0:13.5E}\n"
        for kind, unit in ((17, "ms"), (0, "V"), (0, "NONE"), (0, "NONE")):
            text += f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}\n"
        text += (
            "".join("".join(f"{v:13.5E}" for v in row) + "\n" for row in samples.reshape(-1, 6)) + "    -1\n"
        )
    path.write_text(text, encoding="ascii")


def matlab(variables, version="5"):
    return lambda path: scipy.io.savemat(path, variables, appendmat=False, format=version)


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


WRITERS = {
    "tdms": tdms,
    "uff": uff,
    "vectors": matlab({"time_ms": 1e3 * TIME, "A": A, "B": B, "remark": "trial"}),
    "picoscope": matlab({"A": A, "B": B, "Tstart": START, "Tinterval": INTERVAL}, "4"),
    "keysight": matlab({n: {"Data": v, "XInc": INTERVAL, "XOrg": START} for n, v in (("A", A), ("B", B))}),
    "dspace": matlab({"rec": {"X": {"Name": "", "Data": TIME}, "Y": structs(Name="AB", Data=[A, B])}}),
    "simulink": matlab({"log": {"time": TIME, "signals": structs(label="AB", values=[A, B])}}),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_reads_whole_and_is_refused_when_cut(kind, tmp_path):
    path = tmp_path / "capture"
    WRITERS[kind](path)
    record = read_record(path)
    np.testing.assert_allclose(record["time"], TIME, atol=1e-12)
    np.testing.assert_allclose([record["A"], record["B"]], [A, B])
    path.write_bytes(path.read_bytes()[:-13])
    with pytest.raises(InputError, match="cut short"):
        read_record(path)


def test_one_of_several_groups_must_be_chosen(tmp_path):
    tdms(tmp_path / "capture", ("first", "second"))
    with pytest.raises(InputError, match=r"first, second.*`group`"):
        read_record(tmp_path / "capture")
    assert read_record(tmp_path / "capture", group="second")["B"].attrs["units"] == "V"


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize(("tag", "width"), [(1, 2), (1, 3), (1, 4), (3, 4)])
def test_wav_samples_keep_their_values(tag, width, extensible, tmp_path):
    values = [-300, 5, 7, -1, 0, 32000]
    data = b"".join(
        struct.pack("<f", v) if tag == 3 else v.to_bytes(width, "little", signed=True) for v in values
    )
    form = struct.pack("<HHIIHH", 0xFFFE if extensible else tag, 2, 100, 200 * width, 2 * width, 8 * width)
    if extensible:
        form += struct.pack("<HHII", 22, 8 * width, 3, tag) + bytes.fromhex("00001000800000aa00389b71")
    body = b"WAVEfmt " + struct.pack("<I", len(form)) + form + b"data" + struct.pack("<I", len(data)) + data
    (tmp_path / "capture").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    record = read_record(tmp_path / "capture")
    assert record.to_dataarray().values.T.ravel().tolist() == values
    assert record["time"].values.tolist() == [0, 0.01, 0.02]
