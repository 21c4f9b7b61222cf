"""A grade is "met" only on a rig that has shown itself alive."""

import re

import numpy as np
import pytest

from pumpamp import BalanceOptions, CorrectionOptions, RigTruth, RunFile, balance
from pumpamp.balancing.correct.rounds import grade_met
from pumpamp.balancing.present.summary import as_json
from pumpamp.balancing.procedure.operator import PromptedOperator
from pumpamp.balancing.store import load_result
from pumpamp.errors import BenchError, Cancelled
from pumpamp.model.masses import Mass
from pumpamp.virtual.direct import DirectBench
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.truth import EXAMPLE
from tests.balancing.direct_rig import CHECKED, ONE_PLANE, QUICK, Rig, tampering

DEFAULTS = CorrectionOptions()
PERFECT = RigTruth(modes=ONE_PLANE.modes)
PLAIN = BalanceOptions(plain=True)


def dead_sensors(rig):
    rig.plant.sensor_gain[:] = 0


def dead_coils(rig):
    rig.plant.coil_gain[:] = 0


def dead_loop(rig):
    """Drives still reach the coils, but the pumps multiply nothing."""
    rig.bench.__class__ = tampering(lambda law: law.scaled(0))


def unfitted(*faults):
    """The operator confirms, but has fitted nothing."""

    def happen(rig):
        rig.plant.fit(())
        for fault in faults:
            fault(rig)

    return happen


def knocked(rig):
    rig.plant.damage = (*rig.plant.damage, Mass(1, 40, 100))


@pytest.fixture(scope="module")
def before_the_check(tmp_path_factory):
    """Goes on with a job that has had its trial runs, and gives the rig and the run file."""
    stored = {}

    def resume(truth, **rig):
        if (key := truth.model_dump_json()) not in stored:
            stored[key] = RunFile.create(tmp_path_factory.mktemp("job") / "run.nc", {})
            Rig(truth).balance(QUICK, run_file=stored[key])
        copy = tmp_path_factory.mktemp("job") / "run.nc"
        copy.write_bytes(stored[key].path.read_bytes())
        return Rig(truth, **rig), RunFile.open(copy)

    return resume


@pytest.mark.parametrize("truth", [ONE_PLANE, PERFECT], ids=["imbalance", "none"])
def test_a_healthy_rig_meets_the_grade_in_one_round(before_the_check, truth):
    rig, run_file = before_the_check(truth)
    result = rig.balance(CHECKED, run_file=run_file).result
    assert grade_met(result, DEFAULTS) is True
    assert (rig.requests, result.warnings, result.left_out) == (["Check run"], (), ())
    assert load_result(run_file.path).finished


@pytest.mark.parametrize("truth", [ONE_PLANE, PERFECT], ids=["imbalance", "none"])
@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([dead_sensors], "is dead or reversed"),
        ([dead_coils], "is dead or reversed"),
        ([dead_sensors, dead_loop], "is dead or reversed"),
    ],
)
def test_a_dead_rig_is_never_signed_and_does_not_reopen_as_finished(before_the_check, truth, faults, cause):
    rig, run_file = before_the_check(truth, at={"Check run": unfitted(*faults)})
    with pytest.raises(BenchError, match=cause):
        rig.balance(CHECKED, run_file=run_file)
    assert rig.is_off
    reopened = as_json(load_result(run_file.path))
    assert (reopened["finished"], reopened["residual"]) == (False, None)
    assert "not finished" in reopened["verdict"] + reopened["warnings"][0]


@pytest.mark.parametrize("truth", [ONE_PLANE, PERFECT], ids=["imbalance", "none"])
@pytest.mark.parametrize("fault", [dead_loop, unfitted(dead_loop)], ids=["corrected", "not corrected"])
def test_a_dead_loop_is_named_and_never_signed(before_the_check, truth, fault):
    rig, run_file = before_the_check(truth, at={"Check run": fault})
    try:
        result = rig.balance(CHECKED, run_file=run_file).result
        said, met = " ".join(result.warnings), grade_met(result, DEFAULTS)
    except BenchError as error:
        said, met = str(error), None
    assert not met
    assert "cables from the sensors to the multiplier" in said


def test_a_check_run_that_showed_a_fault_is_taken_again_after_the_repair(before_the_check):
    rig, run_file = before_the_check(ONE_PLANE, at={"Check run": dead_sensors})
    with pytest.raises(BenchError):
        rig.balance(CHECKED, run_file=run_file)
    mended = Rig(ONE_PLANE)
    assert grade_met(mended.balance(CHECKED, run_file=RunFile.open(run_file.path)).result, DEFAULTS)
    assert mended.requests == ["Check run"]


def test_corrections_that_were_not_fitted_are_seen(before_the_check):
    rig, run_file = before_the_check(ONE_PLANE, at={"Check run": unfitted()})
    result = rig.balance(CHECKED.model_copy(update={"rounds": 1}), run_file=run_file).result
    assert grade_met(result, DEFAULTS) is False
    assert result.residual.imbalance == pytest.approx(ONE_PLANE.answer, rel=0.02)


def test_the_check_run_keeps_its_warnings(before_the_check):
    class Skipping(DirectBench):
        def capture(self, seconds):
            record = super().capture(seconds)
            record["tacho"].values[np.flatnonzero(record["tacho"].values > 4)[0] + 125] = 5
            return record

    rig, run_file = before_the_check(ONE_PLANE, bench=Skipping)
    (warning,) = rig.balance(CHECKED, run_file=run_file).result.warnings
    assert re.match("Check run: .*stray", warning)


def test_further_rounds_go_on_until_the_grade_is_met(before_the_check):
    rig, run_file = before_the_check(ONE_PLANE, at={"Check run": knocked, "Check run 2": knocked})
    result = rig.balance(BalanceOptions(gain=4, rounds=5), run_file=run_file).result
    assert rig.requests == ["Check run", "Check run 2", "Check run 3"]
    left = [abs(check.residual.imbalance[0]) for check in result.rounds]
    assert left == pytest.approx([40, 40, 0], abs=1.5)
    assert grade_met(result, DEFAULTS)


def test_a_check_run_far_from_what_was_expected_widens_the_initial_circle(before_the_check):
    rig, run_file = before_the_check(ONE_PLANE, at={"Check run": knocked})
    stated = load_result(run_file.path).estimate.u95
    result = rig.balance(CHECKED, run_file=run_file).result
    assert result.estimate.u95 > 10 * stated
    assert "further from what was expected" in result.warnings[0]


def test_a_loop_that_has_weakened_leaves_a_trim_run_to_the_plain_line(before_the_check):
    rig = Rig(ONE_PLANE, tampering(lambda law: law.scaled(0.95)))
    job = rig.balance(QUICK, trim_from=before_the_check(ONE_PLANE)[1])
    assert job.error(job.result.amplified) > 0.02
    assert job.error() < 0.01
    (warning,) = job.result.warnings
    assert "The loop's gain has changed" in warning


def test_declining_a_further_round_ends_the_job_well(before_the_check):
    def decline(rig):
        raise Cancelled("The operator did not confirm.")

    rig, run_file = before_the_check(ONE_PLANE, at={"Check run": knocked, "Check run 2": decline})
    result = rig.balance(CHECKED, run_file=run_file).result
    assert (len(result.rounds), grade_met(result, DEFAULTS), rig.is_off) == (1, False, True)
    assert load_result(run_file.path).finished


def test_a_job_that_fails_in_a_further_round_is_not_finished(before_the_check):
    rig, run_file = before_the_check(ONE_PLANE, at={"Check run": knocked, "Check run 2": dead_sensors})
    with pytest.raises(BenchError):
        rig.balance(CHECKED, run_file=run_file)
    reopened = load_result(run_file.path)
    assert (reopened.finished, len(reopened.rounds)) == (False, 1)


@pytest.mark.parametrize(
    ("options", "holes"),
    [
        ({"radius_mm": [25], "holes": [4]}, {3: (4.39, 180), 4: (4.09, 270)}),
        ({"holes": [4], "angles": "against"}, {3: (2.19, 180), 2: (2.05, 90)}),
        ({"holes": [4], "remove": True}, {1: (2.19, 0), 2: (2.05, 90)}),
    ],
)
def test_the_check_runs_prompt_names_the_users_own_holes(options, holes):
    """150 g·mm at 43° has the parts 109.7 along 0° and 102.3 along 90°."""
    rig, prompts = Rig(ONE_PLANE), []

    class Person(PromptedOperator):
        def fit(self, masses, purpose):
            super().fit(masses, purpose)
            rig.fit(masses, purpose)

    person = Person(rig.bench.machine.planes, prompts.append)
    balance(
        rig.bench, person, PLAIN.model_copy(update={"rounds": 1}), corrections=CorrectionOptions(**options)
    )
    heading, _, new = prompts[-1].partition("Remove material:" if options.get("remove") else "Fit:")
    assert heading.startswith("Check run")
    assert f"run {options.get('angles', 'with')} the rotation" in new
    found = re.findall(r"([\d.]+) g at ([\d.]+)° \(hole (\d+)", new)
    assert {int(hole): (float(g), float(at)) for g, at, hole in found} == {
        hole: pytest.approx(each, abs=0.05) for hole, each in holes.items()
    }


@pytest.mark.parametrize("truth", [ONE_PLANE, EXAMPLE], ids=["the only one", "one of two"])
def test_a_sensor_that_dies_in_a_trial_run_ends_the_job_until_it_is_mended(truth, tmp_path):
    def die(rig):
        rig.plant.sensor_gain[-1] = 0

    run_file, mended = RunFile.create(tmp_path / "run.nc", {}), Rig(truth)
    with pytest.raises(BenchError, match=f"sensor, (a coil|most likely x{truth.machine.n_sensors})"):
        Rig(truth, at={"Trial run 1": die}).balance(run_file=run_file)
    assert mended.balance(run_file=RunFile.open(run_file.path)).error() < 0.01
    assert mended.requests[0] == "Trial run 1"


def test_a_trial_mass_that_was_never_fitted_gives_no_corrections_to_fit(tmp_path):
    run_file, rig = RunFile.create(tmp_path / "run.nc", {}), Rig(at={"Trial run 1": unfitted()})
    with pytest.raises(BenchError, match="Trial run 1 changed the readings so little"):
        rig.balance(PLAIN, run_file=run_file)
    assert "Check run" not in rig.requests
    assert Rig().balance(PLAIN, run_file=RunFile.open(run_file.path)).error() < 0.01


@pytest.mark.parametrize(
    ("when", "words"), [("Trial run 1", "x1 fell silent in trial run 1"), ("Check run", "x1 showed nothing")]
)
def test_a_plain_job_gives_no_verdict_once_a_sensor_is_silent(when, words):
    result = (
        Rig(with_flaws(ONE_PLANE, only="runout"), at={when: unfitted(dead_sensors)}).balance(PLAIN).result
    )
    assert words in result.left_out[0]
    assert not grade_met(result, DEFAULTS)
