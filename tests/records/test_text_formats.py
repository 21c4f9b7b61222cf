import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpamp import InputError, ValidityWarning, read_record
from pumpamp.records.formats import delimited, raw
from tests.records.exports import EXPORTS, START, TIME, A, B, in_two_segments, lvm_segment, rows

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
@settings(max_examples=400)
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
