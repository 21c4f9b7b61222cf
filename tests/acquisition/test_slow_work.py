"""Whatever is slow beside live coils, the guard goes on getting captures."""

import math
import subprocess
import sys
import threading
import time
from collections import Counter
from functools import wraps

import numpy as np
import pytest

from pumpamp import Amplifier, BalanceOptions, Experiment, RunFile, steady_states
from pumpamp.balancing.estimate import gliding
from pumpamp.balancing.procedure import identify, sitting
from pumpamp.errors import BenchError
from pumpamp.model.masses import Mass
from tests.acquisition.watching import sentries_leave, wait_until
from tests.balancing.direct_rig import ONE_PLANE, Rig
from tests.instruments.rigs import bench_on


class Slowness:
    """Makes work outlast any watchdog: begun beside live coils, it waits for the guard's next capture."""

    def __init__(self, plant, monkeypatch):
        self._plant, self._monkeypatch, self.live, self.muted = plant, monkeypatch, Counter(), Counter()

    def __call__(self, work):
        @wraps(work)
        def slowly(*args, **more):
            if threading.current_thread() is threading.main_thread():
                (self.live if self._plant.tones else self.muted)[work.__name__] += 1
                began = self._plant.time
                wait_until(lambda: not self._plant.tones or self._plant.time > began)
            return work(*args, **more)

        return slowly

    def patch(self, *places):
        for owner, name in places:
            self._monkeypatch.setattr(owner, name, self(getattr(owner, name)))


@pytest.mark.parametrize("estimator", ["glide", "circle"])
def test_a_job_in_which_every_fit_write_and_callback_is_slow(estimator, tmp_path, monkeypatch):
    rig = Rig(ONE_PLANE)
    slow = Slowness(rig.plant, monkeypatch)
    slow.patch((RunFile, "add"), (RunFile, "set_result"))
    slow.patch((identify, "fit_machine"), (identify, "least_squares"))
    slow.patch((gliding, "fit_motion"), (sitting, "demodulate"))
    seen = set()

    def listen(progress):
        if progress.fit_so_far and progress.stage not in seen:
            seen.add(progress.stage)
            assert progress.glide.label == progress.stage

    options, run_file = BalanceOptions(gain=3, estimator=estimator), RunFile.create(tmp_path / "run.nc", {})
    job = rig.balance(options, run_file=run_file, on_progress=slow(listen))
    assert job.error() < 0.01
    assert job.reduction_db().min() > 35
    assert {"listen", "demodulate", "fit_motion"} == set(slow.live)
    assert {"add", "set_result", "fit_machine", "least_squares"} < set(slow.muted)


def test_a_slow_prediction_does_not_trip_the_watchdog(monkeypatch):
    """The simulated watchdog counts real time too."""
    with bench_on(feedback={"watchdog_s": 3.0}, visa={"timeout_s": 1.5}) as (bench, virtual):

        def compiling(*args, **more):
            time.sleep(3.5)
            return steady_states(*args, **more)

        monkeypatch.setattr("pumpamp.experiment.steady_states", compiling)
        bench.arm()
        with Experiment(bench) as experiment:
            experiment.spin(8.0)
            experiment.apply(Amplifier(sigma=-1.0))
            predicted = experiment.predict("phi_b", np.radians([0, 90]))
            assert math.isfinite(abs(experiment.read().amplified))
        assert np.isfinite(predicted["amplitude"].isel(branch=0)).all()
        assert not any(each.startswith("pump") for each in virtual.live_outputs())


def test_a_trip_during_a_slow_callback_is_raised_at_the_end_of_the_block():
    rig = Rig(ONE_PLANE)

    def work():
        rig.bench.arm()
        with Experiment(rig.bench) as experiment:
            experiment.spin(8.0)
            experiment.apply(Amplifier(sigma=-1.0))
            rig.plant.damage = (Mass(1, 1e5, 0),)
            wait_until(lambda: rig.is_off)

    with pytest.raises(BenchError, match="Displacement x1"):
        work()
    sentries_leave()


def test_balancing_imports_no_compiled_solver():
    code = (
        "import sys; from pumpamp import analyze, balance; import pumpamp.instruments.bench; "
        "print([name for name in sys.modules if name.startswith(('numba', 'pumpamp.solvers'))])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
