import contextlib
from pathlib import Path
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpamp import InputError
from pumpamp.files.schema import Positive, Table, load, loads
from pumpamp.files.text import decode
from pumpamp.instruments.rigfile import Rig
from pumpamp.virtual.truth import RigTruth


class Run(Table):
    records: str
    g_mm: Positive = 1


class Job(Table):
    run: tuple[Run, ...]


TEXT = '# Prüfstand\n[[run]]\nrecords = "größe.csv"\ng_mm = 80\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_line_end_and_letter_case(encoding, line_end, tmp_path):
    text = TEXT.replace("run", "Run").replace("g_mm ", "G_MM\xa0").replace("\n", line_end)
    (tmp_path / "job").write_bytes(text.encode(encoding))
    assert load(tmp_path / "job", Job) == Job(run=[Run(records="größe.csv", g_mm=80)])


@pytest.mark.parametrize("path", [r"trial1\new.csv", r"\\server\runs\*.csv", "C:\\Users\\"])
def test_a_windows_path_means_what_it_shows(path):
    assert loads(f'[[run]]\nrecords = "{path}"', Job, "job").run[0].records == path


@pytest.mark.parametrize(("typed", "meant"), [(r"a\\b", r"a\b"), (r"\t", "\t"), (r"a \"b\"", 'a "b"')])
def test_proper_escapes_still_hold(typed, meant):
    assert loads(f'[[run]]\nrecords = "{typed}"', Job, "job").run[0].records == meant


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.replace("80", "80,5").encode(), "line 4.*decimal point"),
        (TEXT.replace("80", "-1").encode(), r"run\[1\].g_mm is -1"),
        (TEXT.replace("g_mm", "gmm").encode(), "Did you mean 'g_mm'"),
        ((TEXT + "G_mm = 3").encode(), "given twice"),
        (b"\n", "job is empty"),
        ('[[run]]\nrecords = "проба"'.encode("cp1251"), "line 2 is in an unknown encoding"),
    ],
)
def test_a_fault_is_named(data, message):
    with pytest.raises(InputError, match=message):
        loads(decode(data, "job"), Job, "job")


@given(st.integers(0, len(TEXT)), st.binary(max_size=6))
def test_a_mangled_file_loads_or_gives_a_clear_error(at, junk):
    data = TEXT.encode()
    with contextlib.suppress(InputError):
        assert loads(decode(data[:at] + junk + data[at:], "job"), Job, "job").run


def test_a_table_made_in_python_is_refused_in_the_same_words():
    with pytest.raises(
        InputError, match=r"RigTruth: mismatch\.loop_gain is -1, but should be greater than 0"
    ):
        RigTruth(mismatch={"loop_gain": -1})


def test_words_are_free_in_letter_case_but_free_text_is_kept():
    text = '[instruments]\npump = " Siglent-SDG"\n[[fault]]\nkind = "TIMEOUT"\n'
    truth = loads(text, RigTruth, "truth")
    assert (truth.instruments.pump, truth.fault[0].kind) == ("siglent-sdg", "timeout")

    class Mixed(Table):
        sides: tuple[Literal["left", "right"], ...] | None
        channel: Literal["auto"] | str

    assert Mixed(sides=["Left", "RIGHT"], channel="Auto") == Mixed(sides=["left", "right"], channel="Auto")
    assert Mixed(sides=None, channel="Auto").channel == "Auto"
    with pytest.raises(InputError, match="is 'Up', but should be 'left' or 'right'"):
        Mixed(sides=["Up"], channel="")


def test_a_rig_file_takes_its_words_in_capitals():
    text = (Path(__file__).parents[1] / "data" / "formats" / "rig-v1.toml").read_text(encoding="utf-8")
    assert (
        loads(text.replace("[pump]", '[pump]\nreference = "EXTERNAL"'), Rig, "rig").pump.reference
        == "external"
    )
