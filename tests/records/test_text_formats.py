import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpamp import InputError, ValidityWarning, read_record
from pumpamp.records.formats import delimited, raw
from tests.records.exports import (
    COUNT,
    EXPORTS,
    INTERVAL,
    START,
    TIME,
    A,
    B,
    in_two_segments,
    lvm_segment,
    rows,
    stamp,
)

PLAIN = EXPORTS["plain"].text
SAVED_AS = {
    "exported": str.encode,
    "bom_crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf16_cr": lambda text: text.replace("\n", "\r").encode("utf-16"),
    "cp1252_title": lambda text: ("Prüfstand 2, Lauf 3\n\n" + text.rstrip("\n")).encode("cp1252"),
    "empty_rows": lambda text: text.replace("\n", "\n\n").encode(),
    "semicolons": lambda text: (
        text if ";" in text or "\t" in text or "," not in text else text.replace(",", ";").replace(".", ",")
    ).encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "capture"

    def read(content, **keywords):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_record(path, **keywords)

    return read


def with_line(number, text):
    lines = PLAIN.splitlines(keepends=True)
    return "".join([*lines[: number - 1], text, *lines[number:]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("layout", EXPORTS)
def test_each_layout_reads_however_it_was_saved(read, layout, saved_as):
    export = EXPORTS[layout]
    record = read(SAVED_AS[saved_as](export.text))
    assert {name: record[name].attrs.get("units") for name in record} == export.channels
    np.testing.assert_allclose(record["time"], TIME - START + export.start, atol=1e-12)
    for name, samples in zip(record, (A, B), strict=False):
        np.testing.assert_allclose(record[name], samples)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(30, ""), "gap at line 30"),
        (with_line(30, "0.0040,,1\n"), "line 30, 'x1' has no value"),
        (with_line(2, "n/a,1.5,2.5\n"), "Line 2 has 'n/a'"),
        (with_line(30, "0.0040,1,5,2\n"), "line 30|Line 30"),
        (with_line(30, "0.0040,inf,1\n"), "(?i)line 30"),
        (EXPORTS["keysight"].text[:-3], "cut short in line 62"),
        (PLAIN.replace("time (s)", "time"), "`time_unit`"),
        (rows("{a},{b}"), "`sample_rate_hz`"),
        ("t (ms);x\n0;1,234\n1;2,345\n", "`decimal`"),
        (PLAIN.replace(".", ","), "headings name 3 columns"),
        (in_two_segments(lvm_segment(count=40), lvm_segment(5.0, count=20)), "`group`"),
        ("#timebase=4000(ps),#voltbase=500(uV)\n" + rows("{t:.4f},{a}"), "`time_unit` alone"),
        ("Range (ms),20\n" + rows("{t:.4f},{a}"), "`time_unit` alone"),
        ("t (s),x\n" + "".join(reversed(rows("{t:.4f},{a}").splitlines(True))), "'t' does not run upward"),
        ("Sample rate: 25,600 Hz\nx,y\n" + rows("{a},{b}"), "no one clear rate"),
        ("Abtastrate;2.000 Hz\nx;y\n" + rows("{a};{b}").replace(".", ","), "no one clear rate"),
        ("Sample Interval,0.001,0.002\nx,y\n" + rows("{a},{b}"), "no one clear rate"),
        ("Period,40 ms\nFS,10 V\nInterval,5 ¦Ìs\nx,y\n" + rows("{a},{b}"), "states no sample rate"),
        (EXPORTS["owon"].text.replace("\n30,", "\n31,"), "gap at line 35"),
        (EXPORTS["stamps_of_python"].text.replace("00:00:00.005000", "00:00:01"), "gap at line 32"),
        (EXPORTS["stamps_of_python"].text + "Total,1.5,2.5\n", "line 62, 'Timestamp' has no value"),
        ("t (s),x,t (s),y\n" + rows("{t:.4f},{a},{n},{b}"), "Set `time` to the one"),
        ("t (s),x,y\n" + rows('{t:.4f},"1,234,567.5",{b}'), "Line 2 .* thousands mark"),
        ("t (s),D7-D0\n" + rows("{t:.4f},0x{n:02X}").replace("0x20", "0x2G"), "Line 34 has '0x2G'"),
        ("When,x,y\n10:00:00.1,low,0\n" + rows("{at},{a},0"), "Line 2 has 'low'"),
        ("t (ms),x\n0,(0.5)\n" + rows("{m},{a}"), r"Line 2 has '\(0.5\)'"),
        ("Sample rate: 2,000 Hz\nx,y\n" + rows("{a},{b}"), "no one clear rate"),
        ("fs,2000\nWhen,x\n" + rows("{at},{a}").replace(f"{stamp(30)},{A[30]}\n", ""), "gap at line 33"),
        ("t (ms),D7-D0\n,0x00\n" + rows("{m},0x{n:02X}"), "line 2, 't' has no value"),
        (b"", "empty"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_headings_do_not_outvote_a_short_table_on_its_separator(read):
    assert read("Time;A\n(ms);(V)\n0,0;1,5\n0,5;1,7\n")["A"].values.tolist() == [1.5, 1.7]


def test_settings_settle_a_bare_matrix(read):
    record = read(rows("{a} {b} 500"), columns=["x (g)", "y", "dt (us)"], time_step="DT", units={"y": "V"})
    np.testing.assert_allclose(record["time"], TIME - START, atol=1e-12)
    assert [record[name].attrs["units"] for name in record] == ["g", "V", "us"]
    assert read(rows("{a},{b}"), sample_rate_hz=100, keep=["2"])["2"].sel(time=0.01) == B[1]


def test_settings_above_a_bare_table_give_it_no_names_or_units(read):
    record = read("#timebase=4000(ps),#voltbase=500(uV)\r\n\r\n" + rows("{t:.4f},{a}"), time_unit="s")
    np.testing.assert_allclose(record["time"], TIME, atol=1e-12)
    assert {name: record[name].attrs for name in record} == {"1": {}}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["DE_time", "T", "time", "Zeit (s)", "period (ms)"])
def test_no_channel_is_lost_to_its_name(read, name):
    aliased = np.sin(2 * np.pi * np.arange(4000) / 199.9)  # Every 200th sample of it rises.
    record = read(f"{name},y\n" + "".join(f"{x:.5f},1\n" for x in aliased), sample_rate_hz=10)
    np.testing.assert_allclose(record.to_dataarray()[0], aliased, atol=1e-5)


@pytest.mark.parametrize("label", ["T (°C)", "period (ms)"])
def test_a_rising_channel_is_not_the_time(read, label):
    record = read(f"fs,2000\nx,{label}\n" + rows("{a},{m}"))
    assert (len(record), record["time"].values[1]) == (2, INTERVAL)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Interval,0.0005\nx,y\n" + rows("{a},{b}"), "taken as seconds"),
        ("fs,2000\nTime,x\n" + rows("{ms:.1f},{a}"), "taken to be in ms"),
        ("Sample rate,1 MS/s\nInterval,500 us\nx,y\n" + rows("{a},{b}"), "but also 'Sample rate"),
        ("Dauer (ms),x\n" + rows("{ms:.1f},{a}"), "'Dauer' was taken for the time"),
        ("fs,2000\nTime,x\n" + rows("10:00:{n:02},{a}"), "'Time' spans 59 s"),
        ("Date,Time,x\n" + rows("{at:%F,%T.%f},{a}"), "'Date' holds text"),
    ],
    ids=lambda value: value[:20],
)
def test_what_was_assumed_is_said(read, content, note):
    with pytest.warns(ValidityWarning, match=note):
        record = read(content)
    np.testing.assert_allclose(np.diff(record["time"]), INTERVAL)


@pytest.mark.parametrize("skipped", [0, 1])
def test_peak_detection_gives_the_middle_of_each_pair(read, skipped):
    pairs = zip(TIME, A, strict=True)
    lines = [f"{t:E},{a + side:.4f},0x0{side > 0:d}\n" for t, a in pairs for side in (-0.25, 0.25)]
    with pytest.warns(ValidityWarning, match="peak detection"):
        record = read("in s,C1 in V,D7-D0\n" + "".join(lines[skipped:]))
    np.testing.assert_allclose([record["time"], record["C1"]], [TIME[skipped:], A[skipped:]], atol=1e-12)
    assert set(record["D7-D0"].values) == {1}


def test_times_paired_by_rounding_are_not_peaks(read):
    with pytest.warns(ValidityWarning, match="too few digits"):
        record = read("t (ms),x\n" + "".join(f"{n // 2},{a}\n" for n, a in enumerate(A)))
    np.testing.assert_allclose(record["x"], A)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("D7-D0", "0x{n:02x}"),
        ("D7-D0", "{n:02X}"),
        ("D0-D7", "{n:08b}"),
        ("Port", "{n:04X}"),
        ("Port", "{n:X}h"),
        ("LA [hex]", "{n:X}"),
    ],
)
def test_a_logic_column_is_a_channel_of_bits(read, heading, form):
    header = f"X,CH1,{heading},Start,Increment,\nCounter,Volt,,{START:e},{INTERVAL:e}\n"
    record = read(header + rows("{n},{a:e}," + form + ","))
    _, logic = record.values()
    assert (logic.values.tolist(), logic.attrs["units"]) == (list(range(COUNT)), "bits")
    np.testing.assert_allclose(record["time"], TIME, atol=1e-12)


def test_truth_values_are_a_channel(read):
    record = read("t (ms),x,mark\n" + "".join(f"{n},0.5,{n % 3 == 0}\n" for n in range(6)))
    assert record["mark"].values.tolist() == [1, 0, 0, 1, 0, 0]


def test_settings_written_for_whole_headings_or_without_the_stamps_still_hold(read):
    record = read(EXPORTS["unit_after_in"].text, time="in s", time_unit="s", keep=["C1 in V"])
    assert list(record) == ["C1"]
    stamped = EXPORTS["stamps_of_python"].text
    assert list(read(stamped, columns=["a", "b"], sample_rate_hz=10)) == ["a", "b"]
    assert read(stamped, time="Timestamp", columns=["Timestamp", "a", "b"])["time"].values[1] == INTERVAL


def test_time_rounded_by_a_spreadsheet_is_spaced_evenly(read):
    time = np.arange(4000) / 2000
    with pytest.warns(ValidityWarning, match="too few digits"):
        record = read("time (s),x\n" + "".join(f"{t:.2E},1\n" for t in time))
    np.testing.assert_allclose(record["time"], time, atol=1e-4)


def test_lines_are_counted_across_blocks_and_empty_rows(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 3000)
    with pytest.raises(InputError, match="gap at line 3002"):
        read("t (ms),x\n" + "".join(f"{n},1\n\n" for n in range(2000) if n != 1500))


def test_the_limits_hold(read, monkeypatch):
    with pytest.raises(InputError, match="limit is 1,024"):
        read((",".join(["1.5"] * 1100) + "\n") * 3)
    monkeypatch.setattr(raw, "MAX_VALUES", 100)
    with pytest.raises(InputError, match="limit is 100"):
        read(PLAIN)


@pytest.mark.filterwarnings("ignore::pumpamp.errors.ValidityWarning")
@settings(max_examples=250)
@given(st.sampled_from(sorted(EXPORTS)), st.data())
def test_a_mangled_file_gives_a_sound_record_or_a_clear_error(read, layout, data):
    content = EXPORTS[layout].text.encode()
    pieces = st.sampled_from([b"", b"\n", b",", b"\t", b";", b'"', b"1e999", b"\xb5"]) | st.binary(max_size=4)
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, min(len(content), 700)))
        content = (
            content[:at] + data.draw(pieces) + content[at + data.draw(st.sampled_from([0, 1, 9, 9999])) :]
        )
    with contextlib.suppress(InputError):
        record = read(content)
        assert np.isfinite(record.to_dataarray()).all()
        assert (np.diff(record["time"]) > 0).all()
