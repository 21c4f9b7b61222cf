"""The procedure on rigs with a real rig's flaws."""

import numpy as np
import pytest

from benchmarks._rigs import flawed, flawed_rotor, flawed_stock, flexible, run_job
from pumpamp import BalanceOptions, CorrectionOptions
from pumpamp.balancing.correct.rounds import grade_met
from pumpamp.virtual.flawed import with_flaws
from tests.balancing.direct_rig import CHECKED, ONE_PLANE, Rig

RUNOUT = with_flaws(ONE_PLANE, only=["runout", "bow"])


def limited(**limits):
    return Rig(RUNOUT, limits=RUNOUT.machine.limits.model_copy(update=limits))


@pytest.mark.parametrize("rig", [flawed, flawed_stock])
def test_a_rig_with_every_flaw_is_balanced_through_pyvisa(rig):
    job = run_job(rig(4000))
    assert job.error() < 0.015
    assert job.error(job.result.amplified) < 0.03
    assert np.all(job.result.estimate.u95 < 0.03 * np.linalg.norm(job.truth.answer))
    assert job.result.rig_seconds < 300
    assert job.reduction_db().min() > 30
    assert grade_met(job.result, CorrectionOptions())
    assert job.result.warnings == ()


def test_a_whirling_rotor_has_an_unpumped_slow_roll_whose_doubt_is_in_the_circle():
    exact = CorrectionOptions(weighing_percent=0, placing_deg=0, scale_g=0)
    truth = flawed(5514, only=["whirl", "runout", "sensor_offset"])
    job = run_job(truth, BalanceOptions(check=False), corrections=exact)
    assert job.error() < 0.005  # 0.8 % if the scope keeps the coarse range that pumping needed
    assert np.all(job.misses() < job.result.estimate.u95)
    assert job.error(job.result.amplified) < 0.03
    assert job.result.runout
    assert "Slow roll" not in {each.label for each in job.result.glides}


def test_a_flexible_rotor_with_imbalance_along_its_shaft_is_quietened():
    """Its second mode settles within a capture, which must not pass for pumps of another strength."""
    assert run_job(flexible(5405), direct=True).reduction_db()[:2].min() > 20


def test_a_slow_roll_that_a_sensors_offset_has_damped_is_read_from_its_plain_line():
    job = run_job(flawed_rotor(3023), BalanceOptions(check=False), direct=True)
    assert job.error(job.result.amplified) < 0.03  # 7 % from the pumped slow roll
    assert not any("differ" in each for each in job.result.warnings)


@pytest.mark.parametrize("plain", [False, True])
def test_a_motor_that_cannot_turn_slower_takes_a_faster_second_speed(plain):
    job = limited(min_spin_hz=8.0).balance(CHECKED.model_copy(update={"plain": plain}))
    assert job.result.runout[0].spin_hz > 10
    assert job.error() < 0.03
    assert np.all(job.misses() < job.result.estimate.u95)
    assert grade_met(job.result, CorrectionOptions())


@pytest.mark.parametrize(
    ("limits", "options"), [({"min_spin_hz": 8.0, "spin_hz": 8.0}, {}), ({}, {"slow_roll": False})]
)
def test_with_no_second_speed_the_runout_is_unknown_and_there_is_no_verdict(limits, options):
    rig = limited(**limits)
    job = rig.balance(CHECKED.model_copy(update=options))
    assert job.error() > 0.1
    assert "runout" in job.result.left_out[0].lower()
    assert grade_met(job.result, CorrectionOptions()) is None
    assert rig.requests[-1] == "Check run"


@pytest.mark.parametrize(("estimator", "limit"), [("circle", 0.01), ("paper", 0.02)])
def test_stepped_sweeps_survive_runout_and_a_trial_masss_weight(estimator, limit):
    seen = []
    rig = Rig(RUNOUT)
    job = rig.balance(BalanceOptions(estimator=estimator, check=False), on_progress=seen.append)
    assert job.error(job.result.amplified) < limit
    assert job.result.warnings == ()
    points = [each.point for each in seen if each.point and each.stage == "Trial run 1"]
    assert len(points) == BalanceOptions(estimator=estimator).sweep_phases


@pytest.mark.parametrize(("estimator", "count"), [("glide", 0), ("circle", 1)])
def test_a_wandering_motor_gets_at_most_one_warning_with_its_remedy(estimator, count):
    job = Rig(with_flaws(ONE_PLANE, only="wander")).balance(BalanceOptions(estimator=estimator))
    assert job.error() < 0.01
    assert ["Let φb glide" in each for each in job.result.warnings] == [True] * count
