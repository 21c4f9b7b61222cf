"""Whole balance jobs through PyVISA, sound and broken."""

from dataclasses import replace

import pytest

from benchmarks.faults import FAILINGS, LINEUPS, broken_job, clean_job, failings, run_job
from pumpamp.virtual.faults import Strike
from pumpamp.virtual.truth import FAULT_KINDS, Fault

MOTOR, AMPLIFIERS, UNIT, STOCK, *_ = LINEUPS


@pytest.fixture(autouse=True)
def _export_here(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


@pytest.mark.parametrize(
    ("lineup", "prompts"),
    [(MOTOR, 12), (AMPLIFIERS, 9), (UNIT, 30), (STOCK, 10)],
    ids=lambda each: getattr(each, "name", each),
)
def test_a_person_works_every_model_and_each_kind_of_manual_device_through_a_job(lineup, prompts):
    job = clean_job(lineup)
    assert job.result, job.message
    assert job.error < 0.02
    assert (job.left_on, job.live_when_asked) == ([], set())
    assert 0 < job.prompts <= prompts


@pytest.mark.parametrize("kind", [kind for kind in FAULT_KINDS if kind != "instability"])
def test_an_early_fault_ends_with_outputs_off_and_its_cause(kind):
    lineup = LINEUPS[FAULT_KINDS.index(kind) % len(LINEUPS)]
    job = run_job(lineup, Fault(kind=kind, role="scope", at_command=140))
    assert (job.result, dict(failings(job))) == (None, {})


def test_an_instability_at_a_drawn_command_ends_safely():
    job = broken_job(49)
    assert (job.strike.fault.kind, dict(failings(job))) == ("instability", {})


@pytest.mark.parametrize(
    ("lineup", "fault"),
    [(5, Fault(kind="instability", at_command=3109)), (6, Fault(kind="noisy_sensor", at_command=484))],
    ids=["instability", "noisy sensor"],
)
def test_a_fault_that_only_widens_the_circles_is_named(lineup, fault):
    assert dict(failings(run_job(LINEUPS[lineup], fault))) == {}


def test_an_instrument_that_dies_with_its_output_on_is_named_once():
    job = run_job(STOCK, Fault(kind="dropped_link", role="motor", at_command=80, lasting=True))
    assert job.left_on == ["motor channel 1"]
    assert job.message.count("NOT CONFIRMED OFF: motor") == 1


def test_the_judge_of_faults_can_fail():
    bad = replace(
        clean_job(MOTOR),
        result=None,
        message="Something happened.",
        left_on=["motor by hand"],
        live_when_asked={"pump channel 1"},
        struck_a_record=True,
        strike=Strike(Fault(kind="timeout"), "scope", "*IDN?"),
    )
    assert {*dict(failings(bad)), *dict(failings(replace(bad, strike=None)))} == set(FAILINGS)
