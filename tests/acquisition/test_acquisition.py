"""Live coils are always watched, and no Stop is undone."""

import threading
import time

import numpy as np
import pytest

from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError, Cancelled, InputError
from pumpamp.model.masses import Mass
from pumpamp.virtual.direct import DirectBench
from tests.acquisition.watching import sentries_leave, wait_until
from tests.balancing.direct_rig import ONE_PLANE, Rig

DRIVE = Drive(18.9, np.array([0.01]))


def running(rig, **settings):
    acquisition = Acquisition(rig.bench, **{"patience_s": 0.002, **settings})
    acquisition.fit((), rig, "Start")
    acquisition.spin(8.0)
    return acquisition


@pytest.fixture
def rig():
    yield (rig := Rig(ONE_PLANE))
    rig.bench.stop("the test is over")
    sentries_leave()


def test_every_capture_is_kept_with_its_time_speed_setting_and_masses(rig):
    acquisition, masses = running(rig, patience_s=60), (Mass(1, 50, 10),)
    acquisition.record(1)
    acquisition.fit(masses, rig, "Trial")
    acquisition.spin(6.0)
    with acquisition.live(DRIVE):
        acquisition.record(2)
    assert not rig.plant.tones
    kept = acquisition.collect()
    assert [(c.spin_hz, c.setting, c.masses) for c in kept] == [(8, None, ()), *[(6, DRIVE, masses)] * 2]
    assert [float(each.record.time[0]) for each in kept] == pytest.approx([0, 2, 4], abs=0.01)
    assert acquisition.collect() == []


def test_captures_go_on_while_the_caller_is_away_and_end_with_the_mute(rig):
    acquisition = running(rig)
    with acquisition.live(DRIVE):
        wait_until(lambda: len(acquisition.kept) >= 3)
    sentries_leave()
    assert {each.setting for each in acquisition.collect()} == {DRIVE}


def test_the_guard_trips_while_the_caller_is_away_and_the_caller_hears_of_it(rig):
    def work():
        with running(rig).live(DRIVE):
            rig.plant.damage = (Mass(1, 1e5, 0),)
            wait_until(lambda: rig.is_off)

    with pytest.raises(BenchError, match="Displacement x1") as raised:
        work()
    assert raised.value.__notes__ == ["All outputs are confirmed off."]


def test_a_bench_with_no_guard_of_its_own_is_held_to_the_displacement_limit(rig, monkeypatch):
    monkeypatch.setattr("pumpamp.virtual.direct.check_capture", lambda *_: None)
    acquisition, rig.plant.damage = running(rig), (Mass(1, 1e5, 0),)
    with pytest.raises(BenchError, match="Displacement x1"):
        acquisition.capture()
    assert rig.is_off


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt])
def test_any_failure_beside_live_coils_stops_the_bench(rig, kind):
    with pytest.raises(kind), running(rig).live(DRIVE):
        raise kind
    assert rig.is_off


def test_a_stop_while_the_caller_is_away_fails_the_measurement(rig):
    """It may have come halfway through the last capture."""
    with pytest.raises(BenchError, match="stopped"), running(rig).live(DRIVE):
        rig.bench.stop("Stop was pressed")


def test_a_refused_setting_leaves_the_last_one_on_and_watched(rig):
    acquisition = running(rig)
    acquisition.apply(DRIVE)
    with pytest.raises(InputError):
        acquisition.apply(Drive(18.9, np.array([1e3])))
    acquisition.collect()
    wait_until(lambda: acquisition.kept)
    assert acquisition.kept[-1].setting is DRIVE


@pytest.mark.parametrize(
    "take_over",
    [lambda bench: Acquisition(bench).apply(None), lambda bench: (bench.stop("Stop"), bench.arm())],
    ids=["another acquisition", "a stop and a quick arm"],
)
def test_a_sentry_that_was_left_behind_takes_no_more_captures(rig, take_over):
    running(rig, patience_s=0.05).apply(DRIVE)
    take_over(rig.bench)
    sentries_leave()
    assert rig.bench.armed


def test_a_stop_during_a_mass_prompt_is_not_undone(rig):
    rig.at["Trial"] = lambda rig: rig.bench.stop("Stop was pressed")
    with pytest.raises(BenchError, match="stopped while the masses"):
        running(rig).fit([Mass(1, 50, 0)], rig, "Trial")
    assert rig.is_off


def test_a_cancel_during_a_mass_prompt_keeps_the_bench_disarmed(rig):
    cancel = threading.Event()
    rig.at["Trial"] = lambda _: cancel.set()
    with pytest.raises(Cancelled):
        running(rig, cancel=cancel).fit([Mass(1, 50, 0)], rig, "Trial")
    assert rig.is_off


def test_nobody_is_asked_to_touch_a_rotor_that_is_not_confirmed_off():
    class Stuck(DirectBench):
        def stop(self, reason):
            return type(report := super().stop(reason))(report.reason, ("motor",))

    rig = Rig(ONE_PLANE, Stuck)
    with pytest.raises(BenchError, match="NOT CONFIRMED OFF: motor"):
        Acquisition(rig.bench).fit((), rig, "Start")
    assert rig.requests == []


def test_the_bench_gets_one_call_at_a_time():
    busy, overlaps = threading.Lock(), []

    def alone(method):
        def call(self, value):
            if not busy.acquire(blocking=False):
                return overlaps.append(method.__name__)
            try:
                time.sleep(0.003)
                return method(self, value)
            finally:
                busy.release()

        return call

    class Fragile(DirectBench):
        capture, apply = alone(DirectBench.capture), alone(DirectBench.apply)

    acquisition = running(Rig(ONE_PLANE, Fragile), patience_s=0.0005)
    for _ in range(5):
        with acquisition.live(DRIVE):
            wait_until(lambda: acquisition.kept)
            acquisition.apply(DRIVE)
            acquisition.record(1)
        acquisition.collect()
    assert overlaps == []
