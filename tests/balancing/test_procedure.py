import threading
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from benchmarks._rigs import THREE_MODES, random_rig, run_job
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.store import load_result
from pumpamp.errors import BenchError, Cancelled, InputError
from pumpamp.records.runfile import RunFile
from pumpamp.virtual.truth import EXAMPLE, Imbalance, Mismatch, RigTruth
from tests.balancing.direct_rig import ONE_PLANE, QUICK, Rig, tampering


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    rig, seen = Rig(), []
    run_file = RunFile.create(tmp_path_factory.mktemp("job") / "run.nc", {})
    return rig, rig.balance(BalanceOptions(), run_file=run_file, on_progress=seen.append), run_file, seen


def test_rigs_that_differ_from_their_model_are_balanced():
    jobs = [run_job(random_rig(seed), direct=True) for seed in range(2)]
    assert np.median([job.result.gain for job in jobs]) >= 10
    for job in jobs:
        assert job.error() < 0.01
        assert job.result.rig_seconds <= 300
        assert job.reduction_db().min() >= 40
        assert np.all(job.misses(job.result.from_model) < job.result.from_model.u95)
        assert np.all(job.result.from_model.u95 > job.result.estimate.u95)
        assert not job.result.warnings


def test_three_modes_and_three_planes():
    assert run_job(random_rig(0, modes=THREE_MODES), QUICK).error() < 0.02


def test_the_operator_works_on_a_resting_rotor_and_progress_only_rises(finished):
    rig, _, _, seen = finished
    assert rig.requests == ["Identify", "Trial run 1", "Trial run 2", "Check run"]
    assert rig.is_off
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)
    stages = ["Identify", "Tune", "Initial run", "Slow roll", "Trial run 1", "Trial run 2", "Check run"]
    assert list(dict.fromkeys(each.stage for each in seen)) == stages
    glide = [each for each in seen if each.stage == "Trial run 1" and each.fit_so_far][-1].glide
    assert (glide.label, glide.mode) == ("Trial run 1", 2)
    assert np.abs(glide.fitted - glide.measured).max() < 0.1 * np.abs(glide.measured).max()


def test_identification_finds_the_true_rig(finished):
    machine, truth = finished[1].result.machine, EXAMPLE.rotor
    assert machine.rotor.frequencies_hz == pytest.approx(truth.frequencies_hz, rel=5e-5)
    assert machine.rotor.damping_ratios == pytest.approx(truth.damping_ratios, rel=5e-3)
    assert machine.rotor.shapes == pytest.approx(truth.shapes, rel=3e-3)
    assert (machine.loop.gain, machine.loop.delay_ms) == pytest.approx((0.95, 0.2), abs=0.01)


def test_the_run_file_holds_records_and_result(finished):
    _, job, run_file, _ = finished
    assert load_result(run_file.path).estimate.imbalance == pytest.approx(job.result.estimate.imbalance)
    with xr.open_datatree(run_file.path) as tree:
        assert set(tree["steps/002"].data_vars) == {"x1", "x2", "tacho", "pump"}


def test_a_trim_run_needs_no_trial_mass(finished):
    rig = Rig(EXAMPLE.model_copy(update={"imbalance": random_rig(5).imbalance}))
    job = rig.balance(BalanceOptions(), trim_from=finished[2])
    assert rig.requests == ["Trim run", "Check run"]
    assert job.error() < 0.01
    assert job.reduction_db().min() >= 40


def test_a_trim_run_on_a_rig_that_has_drifted_measures_its_own_detuning(finished):
    drifted = EXAMPLE.mismatch.model_copy(update={"frequency": (1.004, 0.996)})
    job = Rig(EXAMPLE.model_copy(update={"mismatch": drifted})).balance(trim_from=finished[2])
    assert job.error() < 0.01
    assert np.all(job.misses() < job.result.estimate.u95)


def test_a_cancelled_job_stops_and_resumes_where_it_was(tmp_path):
    first, cancel, run_file = Rig(), threading.Event(), RunFile.create(tmp_path / "run.nc", {})

    def cancel_in_the_last_run(progress):
        if progress.stage == "Trial run 2" and progress.fit_so_far:
            cancel.set()

    with pytest.raises(Cancelled):
        first.balance(run_file=run_file, cancel=cancel, on_progress=cancel_in_the_last_run)
    assert first.is_off

    with pytest.raises(InputError, match=r"begun with gain = 4.0, but it is now 10.0"):
        Rig().balance(BalanceOptions(), run_file=RunFile.open(run_file.path))
    second = Rig()
    job = second.balance(run_file=RunFile.open(run_file.path))
    assert second.requests == ["Trial run 2"]
    assert job.error() < 0.01
    assert job.result.rig_seconds == pytest.approx(first.plant.time + second.plant.time)


def test_a_stop_from_elsewhere_is_never_undone():
    rig = Rig()

    def stop_after_the_initial_run(progress):
        if progress.stage == "Trial run 1":
            rig.bench.stop("Stop was pressed")

    with pytest.raises(BenchError, match="stopped"):
        rig.balance(on_progress=stop_after_the_initial_run)
    assert rig.requests == ["Identify"]


def test_a_large_imbalance_gets_less_gain_and_never_trips_the_guard():
    heavy = RigTruth(imbalance=tuple(Imbalance(plane=plane, g_mm=900, angle_deg=10) for plane in (1, 2)))
    job = Rig(heavy).balance(BalanceOptions(check=False))
    assert job.error() < 0.01
    assert job.result.gain[0] < 5
    assert any("Mode 1's gain is held" in warning for warning in job.result.warnings)


def test_a_rotor_with_no_imbalance_is_left_alone():
    job = Rig(RigTruth()).balance()
    assert np.abs(job.result.estimate.imbalance).max() < 0.3


def test_noise_and_the_wanted_accuracy_set_the_length_of_a_run():
    small = (Imbalance(plane=1, g_mm=40, angle_deg=43),)
    noisy = ONE_PLANE.model_copy(update={"recorder_noise_um": 10.0, "imbalance": small})
    rough, usual, hopeless = jobs = [
        Rig(noisy).balance(BalanceOptions(accuracy=accuracy, check=False)) for accuracy in (10, 1, 0.05)
    ]
    seconds = [each.result.glides[0].time[-1] for each in jobs]
    assert 2 * seconds[0] < seconds[1] <= seconds[2]
    assert usual.error() < 0.02
    assert rough.result.warnings == usual.result.warnings == ()
    assert "where 0.05 % was asked for" in hopeless.result.warnings[0]


def test_pumps_stronger_than_identified_are_found_before_they_run_away():
    job = Rig(bench=tampering(lambda law: law.scaled(1.2))).balance(BalanceOptions(check=False))
    assert job.result.gain == pytest.approx((10, 10), rel=0.3)
    assert job.error() < 0.01


def test_dead_pumps_are_reported():
    rig = Rig(bench=tampering(lambda law: law.scaled(0)))
    with pytest.raises(BenchError, match="times its predicted gain"):
        rig.balance()
    assert rig.is_off


@pytest.mark.parametrize("sensor", [1, 2])
def test_a_sensor_that_dies_while_tuning_is_named_and_not_the_pumps(sensor):
    rig = Rig()

    def kill(progress):
        if progress.stage == "Tune" and "γa" in progress.detail:
            rig.plant.sensor_gain[sensor - 1] = 0

    with pytest.raises(BenchError, match=f"most likely x{sensor}, is dead"):
        rig.balance(on_progress=kill)
    assert rig.is_off


def test_a_rig_that_is_not_linear_is_fitted_as_it_is():
    def hardening(law):
        return replace(law, cubic=law.cubic + 2e7 * law.pump[:, :1])

    job = Rig(bench=tampering(hardening)).balance(BalanceOptions(gain=20, check=False))
    assert job.error() < 0.01
    assert job.error(job.result.amplified) < 0.01


@pytest.mark.parametrize(
    ("coils", "message"), [((-1, -1), "reversed"), ((1, -1), "mode|model"), ((0, 0), "coils push")]
)
def test_miswired_coils_end_the_job_before_any_pump_is_on(coils, message):
    rig = Rig()
    rig.plant.coil_gain = np.array(coils, float)
    stages = set()
    with pytest.raises(BenchError, match=message):
        rig.balance(on_progress=lambda progress: stages.add(progress.stage))
    assert stages == {"Identify"}
    assert rig.is_off


def test_a_rig_far_from_its_file_is_still_found():
    far = Mismatch(frequency=(0.9, 1.08), damping=(0.4, 2.0), loop_gain=0.6, delay_ms=2)
    assert Rig(EXAMPLE.model_copy(update={"mismatch": far})).balance().error() < 0.01


def test_a_speed_on_a_secondary_resonance_gets_advice():
    warnings = Rig(spin_hz=6.31).balance().result.warnings
    assert "At a spin of 6.31 Hz" in warnings[0]
    assert "Hz is clear" in warnings[0]
