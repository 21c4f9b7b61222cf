from pathlib import Path

import pytest
import xarray as xr

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.transcript import Entry, Transcript, read_transcript
from pumpamp.session import open_virtual
from tests.instruments.replay import disagreements, replayed
from tests.instruments.rigs import truth_with

DATA = Path(__file__).parents[1] / "data"
SAMPLE = DATA / "formats" / "transcript-v1.jsonl"


def work(bench):
    bench.arm()
    bench.spin(1.0)
    return bench.capture(0.2).drop_vars("time")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("transcript") / "session.jsonl"
    with open_virtual(truth_with(motor="siglent-sdg"), transcript=path) as session:
        return path, work(session.bench)


def altered(path, folder, old, new):
    text = path.read_text(encoding="ascii")
    assert old in text
    (copy := folder / "altered.jsonl").write_text(text.replace(old, new, 1), encoding="ascii")
    return copy


@pytest.mark.parametrize(
    "path", [SAMPLE, *sorted(DATA.glob("transcripts/*.jsonl"))], ids=lambda path: path.name
)
def test_the_simulators_answer_as_the_instruments_did(path):
    assert list(disagreements(path)) == []


def test_a_replay_sends_the_same_lines_and_gives_the_same_record(recorded):
    path, record = recorded
    with replayed(path) as bench:
        xr.testing.assert_equal(work(bench), record)
    assert bench.last_stop.unconfirmed == ()


def test_an_instrument_that_answers_otherwise_fails_both_replays(recorded, tmp_path):
    path = altered(recorded[0], tmp_path, '"received": "VPP"', '"received": "VRMS"')
    assert list(disagreements(path)) == ["pump: SOUR1:VOLT:UNIT? gave 'VRMS', but the simulator gives 'VPP'"]
    with pytest.raises(BenchError, match="VPP was sent, but it reads back as 'VRMS'"), replayed(path):
        pass


def test_a_driver_that_sends_another_line_fails_the_replay(recorded):
    with replayed(recorded[0]) as bench, pytest.raises(BenchError, match="the transcript has"):
        bench.capture(1)


def test_the_first_format_opens_whole_and_a_line_cut_by_a_kill_is_left_out(tmp_path):
    tables, entries = read_transcript(SAMPLE)
    assert (tables["motor"]["pulses_per_turn"], entries[0]) == (200, Entry(0.0, "pump", "sent", "*IDN?"))
    assert [len(each.block) for each in entries if each.block] == [2000] * 8
    (cut := tmp_path / "cut.jsonl").write_bytes(SAMPLE.read_bytes()[:-9])
    assert read_transcript(cut)[1] == entries[:-1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2, but this release reads"),
        ('"sent"', '"lost"', "is damaged"),
    ],
)
def test_a_later_or_damaged_transcript_is_refused(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_transcript(altered(SAMPLE, tmp_path, old, new))


def test_a_transcript_replaces_no_file(recorded):
    with pytest.raises(InputError, match="already exists"):
        Transcript(recorded[0], {})


def test_a_full_disk_ends_the_transcript_and_nothing_else(tmp_path, monkeypatch, caplog):
    def fail(line):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pumpamp.instruments.transcript.json.dumps", fail)
    with Transcript(tmp_path / "full.jsonl", {}) as transcript:
        transcript.add(Entry(0.0, "pump", "sent", "OUTP1 OFF"))
    assert "ends early: No space left" in caplog.text
