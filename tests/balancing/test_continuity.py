"""Going on with an earlier run file: resuming it, or trimming with its coefficients."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from pumpamp import BalanceOptions, CorrectionOptions, Drive, Pumping, RigTruth, RunFile, balance
from pumpamp.balancing.correct.rounds import grade_met
from pumpamp.balancing.procedure.calibration import STEP
from pumpamp.balancing.procedure.continuity import check_same_rig
from pumpamp.balancing.store import load_result
from pumpamp.errors import BenchError, InputError
from pumpamp.model.masses import Mass
from pumpamp.virtual.direct import DirectBench
from pumpamp.virtual.flawed import FLAWS, with_flaws
from pumpamp.virtual.truth import Imbalance
from tests.balancing.direct_rig import CHECKED, ONE_PLANE, QUICK, Rig
from tests.instruments.rigs import bench_on

FORMATS = Path(__file__).parents[1] / "data" / "formats"
LATER = (Imbalance(plane=1, g_mm=60, angle_deg=300),)


class Real(DirectBench):
    def snapshot(self):
        return {"bench": "VISA", "instruments": {"scope": {"identity": "KEYSIGHT,DSO-X 3024T,MY1,07.50"}}}


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    run_file = RunFile.create(tmp_path_factory.mktemp("job") / "run.nc", {})
    Rig(with_flaws(ONE_PLANE, only=set(FLAWS) - {"hand_fitting"})).balance(run_file=run_file)
    return run_file


def later_on(truth):
    return truth.model_copy(update={"imbalance": LATER, "seed": 1})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sensors": {"volts_per_mm": [-4, 4]}}, r"sensors.volts_per_mm = .* now \[-4.0, 4.0\]"),
        ({"sensors": {"volts_per_mm": [2, 2]}}, r"sensors.volts_per_mm = .* now \[2.0, 2.0\]"),
        ({"scope": {"displacement_channels": [2, 1]}}, r"displacement_channels = \[1, 2\], but it is now"),
        ({"amplifier": {"amps_per_volt": -1}}, r"amplifier\[1\].amps_per_volt"),
    ],
)
def test_other_sensor_signs_scales_and_channels_are_refused_before_anything_moves(changes, words, tmp_path):
    def refuse(*_):
        raise BenchError("That is far enough.")

    run_file, operator = RunFile.create(tmp_path / "run.nc", {}), type("Leaving", (), {"fit": refuse})()
    with bench_on() as (bench, _), pytest.raises(BenchError, match="far enough"):
        balance(bench, operator, run_file=run_file)
    with bench_on(pump={"ramp_s": 1.0}) as (bench, _):  # at other addresses, too
        check_same_rig(bench.snapshot(), run_file, None)
    with bench_on(**changes) as (bench, _):
        with pytest.raises(InputError, match=words):
            balance(bench, operator, run_file=run_file)
        with pytest.raises(InputError, match=words):
            check_same_rig(bench.snapshot(), None, run_file)


def test_simulated_and_real_records_are_never_mixed(calibration, tmp_path):
    for earlier in ({"trim_from": calibration}, {"run_file": calibration}):
        with pytest.raises(InputError, match="taken on a simulated rig"):
            Rig(ONE_PLANE, Real).balance(**earlier)
    real = RunFile.create(tmp_path / "run.nc", {})
    real.add("Start", {"bench": Rig(ONE_PLANE, Real).bench.snapshot()})
    with pytest.raises(InputError, match="begun on a real rig"):
        Rig(ONE_PLANE).balance(run_file=real)


def test_a_trim_run_has_its_plain_estimate_and_takes_the_runout_afresh(calibration):
    moved = with_flaws(ONE_PLANE.model_copy(update={"seed": 2}), only="runout").flaws.runout
    truth = later_on(with_flaws(ONE_PLANE))
    truth = truth.model_copy(update={"flaws": truth.flaws.model_copy(update={"runout": moved})})
    exact = CorrectionOptions(weighing_percent=0, placing_deg=0, scale_g=0)  # as the trial mass was
    job = Rig(truth).balance(trim_from=calibration, corrections=exact)
    for estimate in (job.result.estimate, job.result.plain):
        assert job.error(estimate) < 0.02
        assert np.all(job.misses(estimate) < estimate.u95)
    assert job.result.left_out == ()


@pytest.mark.parametrize(
    ("rig", "options", "words"),
    [
        (lambda: Rig(), QUICK, "with 1 planes, but this one has 2"),
        (lambda: Rig(ONE_PLANE, spin_hz=7.0), QUICK, "taken at 8 Hz, but spin_hz is 7"),
        (lambda: Rig(ONE_PLANE), BalanceOptions(plain=True), "cannot be plain"),
        (lambda: Rig(ONE_PLANE), BalanceOptions(phases=4), "cannot take stepped sweeps"),
    ],
)
def test_a_calibration_that_does_not_suit_is_refused(calibration, rig, options, words):
    with pytest.raises(InputError, match=words):
        rig().balance(options, trim_from=calibration)


def test_a_calibration_of_a_later_release_is_refused(tmp_path):
    (later := RunFile.create(tmp_path / "run.nc", {})).add(STEP, {"version": 3})
    with pytest.raises(InputError, match="Upgrade pumpamp"):
        Rig().balance(trim_from=later)


def test_a_job_with_a_reversed_coil_resumes_once_that_is_mended(tmp_path):
    run_file, rig = RunFile.create(tmp_path / "run.nc", {}), Rig(ONE_PLANE)
    rig.plant.coil_gain[:] = -1
    with pytest.raises(BenchError, match="reversed"):
        rig.balance(run_file=run_file)
    assert Rig(ONE_PLANE).balance(run_file=RunFile.open(run_file.path)).error() < 0.01


@pytest.mark.parametrize(("name", "estimator"), [("balance-v1.nc", "circle"), ("balance-v2.nc", "glide")])
def test_a_stored_job_still_gives_its_result_and_its_coefficients(name, estimator, tmp_path):
    earlier = RunFile.open(shutil.copy(FORMATS / name, tmp_path))
    found = load_result(earlier.path).estimate.imbalance
    assert found == pytest.approx([complex(Mass(1, 100, 40))], rel=0.01)
    rig = Rig(RigTruth(**earlier.settings["truth"] | {"imbalance": LATER, "recorder_noise_um": 0.5}))
    job = rig.balance(BalanceOptions(), trim_from=earlier)
    assert max(job.error(), job.error(job.result.amplified), job.error(job.result.plain)) < 0.01
    assert bool(job.result.glides) == (estimator == "glide")
    assert grade_met(job.result, CorrectionOptions())
    assert earlier.path.read_bytes() == (FORMATS / name).read_bytes()


class FirstProtocol:
    """A lab's own bench and operator, with the members that the first release asked for and no other."""

    def __init__(self, truth):
        rig = Rig(truth)
        self.plant, bench = rig.plant, rig.bench

        def apply(setting):
            assert type(setting) in (Pumping, Drive, type(None))
            assert set(vars(setting) if setting else ()) <= {"mode", "a", "b", "feedback", "hz", "newtons"}
            bench.apply(setting)

        def capture(seconds):
            record = bench.capture(seconds)
            assert set(record.attrs) <= {"newtons_per_volt"}
            return record

        members = {name: getattr(bench, name) for name in ("clock", "arm", "spin", "stop")}
        members |= {"apply": apply, "capture": capture, "snapshot": dict}
        members = {name: staticmethod(each) for name, each in members.items()}
        members["armed"] = property(lambda _: bench.armed)
        members["machine"] = property(lambda _: bench.machine, lambda _, new: setattr(bench, "machine", new))
        self.bench = type("Bench", (), {"__slots__": (), **members})()
        self.operator = type("Operator", (), {"__slots__": (), "fit": staticmethod(rig.fit)})()


def test_a_bench_and_operator_of_the_first_release_get_the_whole_procedure(tmp_path):
    truth, run_file = with_flaws(ONE_PLANE), RunFile.create(tmp_path / "run.nc", {})
    for now, earlier in ((truth, {"run_file": run_file}), (later_on(truth), {"trim_from": run_file})):
        lab = FirstProtocol(now)
        result = balance(lab.bench, lab.operator, CHECKED, **earlier)
        assert result.estimate.imbalance == pytest.approx(now.answer, rel=0.02)
        assert grade_met(result, CorrectionOptions())
        assert result.runout
        assert result.glides
        assert (lab.plant.tones, lab.plant.spin_hz) == ((), 0)
