"""Order tracking, against a rotor kit's steady response and its known modes."""

import numpy as np
import pytest

from pumpamp.records.critical import critical_speeds
from pumpamp.records.record import Channels, make_record
from pumpamp.records.track import order_track
from tests.balancing import rotor_kit as kit

CHANNELS = Channels(kit.PROBES, "keyphasor")


def tracked(*ramps, seconds=40, grams=kit.IMBALANCE_G, change=lambda name, samples: samples):
    parts = [kit.record(grams, ramp, seconds) for ramp in ramps]
    names = (*kit.PROBES, "keyphasor")
    signals = {name: (change(name, np.concatenate([part[name] for part in parts])), "V") for name in names}
    return order_track(make_record(np.arange(len(signals["keyphasor"][0])) / kit.RATE, signals), CHANNELS)


@pytest.fixture(scope="module", params=[(300, 2400), (2400, 300)], ids=["run-up", "coast-down"])
def track(request):
    return tracked(request.param)


def test_the_vectors_are_the_steady_response_away_from_resonance(track):
    rpm = 60 * track.spin_hz
    away = ((rpm < 1250) | (rpm > 2150)) & (track.time > 2)
    expected = kit.RUNOUT_UM + kit.steady_um(kit.IMBALANCE_G, rpm[away])
    assert np.abs(track.one_x[away] / kit.VOLTS_PER_UM - expected).max() < 0.4
    assert track.warnings == ()


def test_a_split_critical_speed_is_found_under_the_runout(track):
    first, second = critical_speeds(track)
    assert [60 * first.hz, 60 * second.hz] == pytest.approx([1648, 1750], rel=0.001)
    assert [first.damping_ratio, second.damping_ratio] == pytest.approx([kit.DAMPING] * 2, rel=0.02)
    assert set(first.channels) == {"plane1_x", "plane2_x"}
    assert not first.too_fast


def test_a_hasty_run_up_still_places_its_critical_speeds():
    found = critical_speeds(tracked((300, 3000), seconds=15))
    assert [60 * each.hz for each in found] == pytest.approx([1648, 1750], rel=0.003)
    assert all(each.too_fast for each in found)


@pytest.mark.parametrize("settings", [{"grams": np.zeros(2)}, {}], ids=["runout alone", "below the critical"])
def test_no_critical_speed_is_invented(settings):
    assert critical_speeds(tracked((300, 2400 if settings else 1450), seconds=15, **settings)) == []


def test_a_dropout_of_the_tacho_is_left_out():
    def silenced(name, samples):
        return np.where(
            (name == "keyphasor") & (np.abs(np.arange(len(samples)) / kit.RATE - 6) < 1), 0.2, samples
        )

    track = tracked((600, 1200), seconds=12, change=silenced)
    assert not np.any(np.abs(track.time - 6) < 1)
    expected = kit.RUNOUT_UM + kit.steady_um(kit.IMBALANCE_G, 60 * track.spin_hz)
    assert np.abs(track.one_x / kit.VOLTS_PER_UM - expected)[track.time > 1].max() < 0.4
    assert "missed 3" in track.warnings[0]


def test_up_and_down_are_two_passes():
    up, down = tracked((600, 1200), (1200, 700), seconds=6).passes()
    assert np.median(up.ramp) == pytest.approx(10 / 6, rel=0.05)
    assert np.median(down.ramp) == pytest.approx(-500 / 360, rel=0.05)
