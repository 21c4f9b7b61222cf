"""Whole balance jobs through PyVISA, sound and broken."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.faults import LINEUPS, clean_job, draw, failings, run_job
from pumpamp.balancing.procedure.stages import balance
from pumpamp.model.masses import by_plane
from pumpamp.session import open_virtual
from pumpamp.virtual.faults import Strike
from pumpamp.virtual.truth import EXAMPLE, FAULT_KINDS, Fault


@pytest.mark.parametrize("lineup", LINEUPS, ids=lambda each: f"{each.pump}-{each.scope}")
def test_every_model_balances_within_one_per_cent(lineup):
    with open_virtual(EXAMPLE.model_copy(update={"instruments": lineup})) as session:
        result = balance(session.bench, session.operator)
        assert session.virtual.live_outputs() == []
    truth = by_plane(EXAMPLE.masses, 2)
    assert np.linalg.norm(result.estimate.imbalance - truth) < 0.01 * np.linalg.norm(truth)
    assert np.linalg.norm(result.residual.imbalance) < 0.01 * np.linalg.norm(truth)


@pytest.mark.parametrize("seed", range(len(FAULT_KINDS)), ids=FAULT_KINDS)
def test_a_fault_ends_with_outputs_off_a_cause_and_no_wrong_number(seed):
    lineup, fault = draw(seed)
    assert dict(failings(run_job(lineup, fault), clean_job(lineup))) == {}


def test_an_instrument_that_dies_with_its_output_on_is_named():
    job = run_job(LINEUPS[0], Fault(kind="timeout", role="pump", at_command=150, lasting=True))
    assert job.left_on == ["pump channel 1"]
    assert "NOT CONFIRMED OFF: pump" in job.message


def test_the_judge_of_faults_can_fail():
    clean = clean_job(LINEUPS[0])
    bad = replace(
        clean,
        result=None,
        records=[clean.records[0].roll(time=1)],
        message="Something happened.",
        left_on=["motor channel 1"],
        strike=Strike(Fault(kind="timeout"), "scope", "*IDN?"),
    )
    assert set(dict(failings(bad, clean))) == {"output left on", "cause not named", "wrong number accepted"}
