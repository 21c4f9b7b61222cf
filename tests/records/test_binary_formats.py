import struct
import zipfile
from datetime import timedelta

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from pumpamp import InputError, ValidityWarning, read_record
from pumpamp.records.formats import raw, workbook
from pumpamp.records.record import make_record
from tests.records.exports import COUNT, INTERVAL, START, TIME, A, B, stamp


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


def numpy(save, *array, **arrays):
    def write(path):
        with path.open("wb") as file:
            save(file, *array, **arrays)

    return write


def hdf5(datasets, attributes):
    def write(path):
        with h5py.File(path, "w") as root:
            root.update(datasets)
            for name, attrs in attributes.items():
                root[name].attrs.update(attrs)

    return write


def xlsx(**sheets):
    def write(path):
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path)

    return write


def block(names, values, label, factor, axis="s"):
    """Of Simcenter Testlab."""
    return {
        "x_values": {"start_value": START, "increment": INTERVAL, "quantity": {"label": axis}},
        "y_values": {
            "values": values,
            "quantity": {"label": label, "unit_transformation": {"factor": factor}},
        },
        "function_record": {"name": names},
    }


def read(write, folder, **keywords):
    write(folder / "capture")
    return read_record(folder / "capture", **keywords)


AB, CLOCK = np.column_stack([A, B]), {"fs": 2000, "t0": START}
TABLE = np.rec.fromarrays([TIME, A, B], names=["time_s", "A", "B"])
SHEET = [("Time (s)", "A", "B"), *TABLE.tolist()]
COUNTS = {"XInc": INTERVAL, "XOrg": START, "YInc": 1e-4, "YOrg": 1.0}
WRITERS = {
    "tdms": tdms,
    "uff": uff,
    "vectors": matlab({"time_ms": 1e3 * TIME, "A": A, "B": B, "remark": "trial"}),
    "picoscope": matlab({"A": A, "B": B, "Tstart": START, "Tinterval": INTERVAL}, "4"),
    "keysight": matlab({n: {"Data": v, "XInc": INTERVAL, "XOrg": START} for n, v in (("A", A), ("B", B))}),
    "dspace": matlab({"rec": {"X": {"Name": "", "Data": TIME}, "Y": structs(Name="AB", Data=[A, B])}}),
    "simulink": matlab({"log": {"time": TIME, "signals": structs(label="AB", values=[A, B])}}),
    "struct": matlab({"rig": {"sr": 2000, "t0": START, "A": A, "B": B}}),
    "rate_beside_struct": matlab({"rig": {"A": A}, "B": B, "setup": {"SampleRate": "2 kHz", "t0": START}}),
    "testlab": matlab({"Signal_0": block("A", A, "g", 0.102), "Signal_1": block("B", B, "V", 1.0)}),
    "npz": numpy(np.savez_compressed, A=A, B=B[:, None], rpm=1500, remark="trial", **CLOCK),
    "npz_time": numpy(np.savez, t=TIME, A=A, B=B, Fs=[2000.0]),
    "npz_matrix": numpy(np.savez, data=AB.T, channel_names=["A", "B"], **CLOCK),
    "npy_table": numpy(np.save, TABLE),
    "hdf5": hdf5({"A": A, "B": B}, {"/": {"sample_rate": 2000, "t0": START}}),
    "hdf5_own_clocks": hdf5({"run/A": A, "run/B": B}, {"run/A": CLOCK, "run/B": CLOCK}),
    "hdf5_time": hdf5({"t": 1e3 * TIME, "channels/A": A, "channels/B": B}, {"t": {"units": "ms"}}),
    "hdf5_matrix": hdf5({"data": AB, "meta/fs": 2000, "meta/t0": START}, {"data": {"columns": ["A", "B"]}}),
    "hdf5_table": hdf5({"log": TABLE}, {}),
    "hdf5_counts": hdf5(
        {f"Waveforms/{n}/{n}Data": np.round(1e4 * (v - 1)).astype("i2") for n, v in (("A", A), ("B", B))},
        {"Waveforms/A": COUNTS, "Waveforms/B": COUNTS},
    ),
    "netcdf": lambda path: make_record(TIME, {"A": (A, "V"), "B": (B, None)}).to_netcdf(
        path, engine="h5netcdf"
    ),
    "xlsx": xlsx(
        Notes=[("Speed", 1500), ("Trial", 1.5)], Data=[("Run 1",), (), *[(None, *r) for r in SHEET]]
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", WRITERS)
def test_reads_whole_and_is_refused_when_cut(kind, tmp_path):
    path = tmp_path / "capture"
    WRITERS[kind](path)
    record = read_record(path)
    np.testing.assert_allclose(record["time"], TIME, atol=1e-12)
    np.testing.assert_allclose([record["A"], record["B"]], [A, B], atol=1e-12)
    path.write_bytes(path.read_bytes()[:-13])
    with pytest.raises(InputError, match="cut short"):
        read_record(path)


def test_one_of_several_groups_must_be_chosen(tmp_path):
    tdms(tmp_path / "capture", ("first", "second"))
    with pytest.raises(InputError, match=r"first, second.*`group`"):
        read_record(tmp_path / "capture")
    assert read_record(tmp_path / "capture", group="second")["B"].attrs["units"] == "V"


@pytest.mark.parametrize(
    ("write", "setting", "choice"),
    [
        (xlsx(first=SHEET, second=[("t (s)", "B"), *zip(TIME, B, strict=True)]), "group", "second"),
        (
            hdf5({f"{g}/{n}": v for g, v in (("first", A), ("second", B)) for n in "AB"}, {"/": CLOCK}),
            "group",
            2,
        ),
        (
            matlab({"all": {"first": {"A": A, "B": A}, "second": {"A": A, "B": B}}, **CLOCK}),
            "variable",
            "all/second",
        ),
    ],
)
def test_one_of_several_recordings_must_be_chosen(write, setting, choice, tmp_path):
    with pytest.raises(InputError, match=r"first, .*second"):
        read(write, tmp_path)
    np.testing.assert_allclose(read(write, tmp_path, **{setting: choice})["B"], B)


def test_testlab_signals_have_their_names_and_si_units(tmp_path):
    blocks = {
        "Signal_0": block(np.array(["Brg:1:+X", "Brg:2:+X"], object), AB, "g", 0.102),
        "Signal_1": block("Tacho", B, "V", 1.0),
        "Signal_2": block("Oil", B, "gal/min", 15850.0),
        "PSD": block("Brg:1:+X", A[:20], "g", 0.102, axis="Hz"),
    }
    with pytest.warns(ValidityWarning, match="not in gal/min.*'PSD' is not sampled evenly in time"):
        record = read(matlab(blocks), tmp_path)
    units = {name: record[name].attrs.get("units") for name in record}
    assert units == {"Brg:1:+X": "m/s^2", "Brg:2:+X": "m/s^2", "Tacho": "V", "Oil": None}
    np.testing.assert_allclose(record["Brg:2:+X"], B)


def test_arrays_named_time_stay_channels_and_short_ones_are_left_out_aloud(tmp_path):
    with pytest.warns(ValidityWarning, match="'trial' has only 2 values"):
        record = read(matlab({"DE_time": A, "FE_time": B, "trial": [1.5, 20]}), tmp_path, sample_rate_hz=2000)
    np.testing.assert_allclose([record["DE_time"], record["FE_time"]], [A, B])


def test_what_lies_beside_a_recording_does_not_spoil_it(tmp_path):
    beside = {"spectrum": A[:50], "runs": structs(x=[A, B]), "unit": "g", "scale_factor": 5}
    with pytest.warns(ValidityWarning, match="'runs' is .* a cell array.*'spectrum' does not go with 'A'"):
        record = read(matlab({"rig": {"A": A, "B": B, **CLOCK}, **beside}), tmp_path)
    assert {name: record[name].attrs for name in record} == {"A": {}, "B": {}}
    np.testing.assert_allclose(record["A"], A)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (numpy(np.savez, A=A, fs=2000, sr=4000), "no one clear rate"),
        (numpy(np.savez, A=A, fs=0), "no one clear rate"),
        (numpy(np.savez, A=A, time=TIME), "`time_unit`"),
        (numpy(np.save, A * 1j), "complex"),
        (hdf5({"A": A, "B": B}, {"A": {"fs": 2000}, "B": {"fs": 1000}}), "Set `keep`"),
        (hdf5({"A": A}, {"A": {"fs": 2000, "_FillValue": A[4]}}), "sample 5, 'A' has no value"),
        (xlsx(Data=[*SHEET[:9], (TIME[8], "=B9", 1), *SHEET[10:]]), "line 10, 'A' has no value"),
        (xlsx(Data=[]), "no rows of numbers"),
    ],
)
def test_a_fault_is_named(write, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(write, tmp_path)


@pytest.mark.parametrize(
    "when", [stamp, lambda n: stamp(n).time(), lambda n: timedelta(seconds=n * INTERVAL)]
)
def test_a_sheet_may_be_timed_by_stamps(when, tmp_path):
    record = read(xlsx(Data=[("When", "A"), *((when(4 * n), a) for n, a in enumerate(A))]), tmp_path)
    np.testing.assert_allclose(record["time"], 4 * (TIME - START), atol=1e-9)


def test_pickles_are_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    pickled = np.array([Marker()])
    with pytest.raises(InputError, match="pickled"):
        read(numpy(np.save, pickled), tmp_path)
    with pytest.warns(ValidityWarning, match="'meta' holds pickled"):
        assert list(read(numpy(np.savez, A=A, fs=1, meta=pickled), tmp_path)) == ["A"]
    assert not (tmp_path / "loaded").exists()


def test_the_limits_hold_for_the_unpacked_size(tmp_path, monkeypatch):
    def claims_much(path):
        with zipfile.ZipFile(path, "w") as archive, archive.open("A.npy", "w") as file:
            np.lib.format.write_array_header_1_0(
                file, {"shape": (10**10,), "fortran_order": False, "descr": "<f8"}
            )

    def packed_struct(path):
        scipy.io.savemat(path, {"rig": {"A": np.zeros(10**5)}}, appendmat=False, do_compression=True)

    monkeypatch.setattr(raw, "MAX_VALUES", 10**4)
    monkeypatch.setattr(workbook, "MAX_UNPACKED", 10**4)
    for write in (numpy(np.savez_compressed, A=np.zeros(10**5)), packed_struct, xlsx(Data=SHEET)):
        with pytest.raises(InputError, match=r"unpacks to .* the limit"):
            read(write, tmp_path)
    with pytest.raises(InputError, match="10,000,000,000 samples"):
        read(claims_much, tmp_path)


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
