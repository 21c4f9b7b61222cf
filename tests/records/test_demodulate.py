"""Demodulation against signals whose lines are known, and against real recordings."""

import cmath
import json
import math
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from pumpamp.errors import InputError
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import Channels, make_record

CHANNELS = Channels(("x",), "tacho", "pump")
X, Z, DELTA = 9 * cmath.exp(0.7j), 80 * cmath.exp(-2j), 1.1


def synthetic(
    seconds=2.0, rate=2000, spin=8.013, response=18.8, wander=None, duty=0.1, noise=0.0, seed=0, time=None
):
    """Both main lines among strong combination tones. `wander` adds to the rotor's angle."""
    time = np.arange(seconds * rate) / rate if time is None else time
    rotor = math.tau * spin * time + 2.0 + 0.37 * seed
    b = math.tau * (response - spin) * time + 0.4
    a = 2 * (b + rotor) + DELTA
    rotor = rotor + (wander(time) if wander else 0)
    nu = b + rotor
    x = (X * np.exp(1j * rotor) + Z * np.exp(1j * nu)).real + 30 + 2 * time
    x += 3 * np.cos(2 * nu - rotor) + 3 * np.cos(nu - 2 * rotor + 1) + 2 * np.cos(2 * nu) + np.cos(b + 2)
    x += np.random.default_rng(seed).normal(0, noise, len(time))
    turn = (rotor / math.tau + 0.25) % 1 - 0.25
    tacho = 5 * np.clip(np.minimum(turn, duty - turn) / 0.015 + 0.5, 0, 1)
    pump = 0.8 * np.cos(a) + 1.2 * np.cos(b)
    return make_record(time, {"x": (x, "µm"), "tacho": (tacho, "V"), "pump": (pump, "V")})


def assert_lines(phasors, within=1e-3):
    assert phasors.one_x[0] == pytest.approx(X, rel=within)
    assert phasors.pumped.amplified[0] == pytest.approx(Z, rel=within)
    assert phasors.pumped.delta == pytest.approx(DELTA, abs=within)


def warned(record, words):
    return any(words in warning for warning in demodulate(record, CHANNELS).warnings)


@pytest.mark.parametrize(
    "settings",
    [{}, {"seconds": 1.0}, {"rate": 15_000}, {"response": 29.0}, {"response": 17.3}, {"seconds": 100.0}],
)
def test_lines_are_not_biased_by_other_tones(settings):
    phasors = demodulate(synthetic(**settings), CHANNELS)
    assert_lines(phasors)
    assert phasors.spin_hz == pytest.approx(8.013, rel=1e-5)
    assert phasors.pumped.response_hz == pytest.approx(settings.get("response", 18.8), rel=1e-6)
    assert phasors.pumped.levels == pytest.approx((0.8, 1.2), rel=1e-4)
    assert phasors.warnings == ()


def test_pump_b_at_the_spin_speed_is_found_and_warned_of():
    phasors = demodulate(synthetic(response=16.1), CHANNELS)
    assert phasors.pumped.delta == pytest.approx(DELTA, abs=1e-3)
    assert "Twice the spin speed" in phasors.warnings[-1]


def test_an_inverted_tacho_gives_the_same_zero():
    record = synthetic()
    assert_lines(demodulate(record.assign(tacho=-3 - record.tacho), CHANNELS))


@pytest.mark.parametrize(("duty", "edge"), [(0.49, None), (0.51, None), (0.61, "rising")])
def test_a_square_tacho_keeps_its_zero(duty, edge):
    assert_lines(demodulate(synthetic(duty=duty), CHANNELS, edge=edge))


def test_a_wandering_speed_is_followed_turn_by_turn():
    phasors = demodulate(synthetic(seconds=8, wander=lambda t: 0.3 * np.sin(math.tau * t)), CHANNELS)
    assert phasors.one_x[0] == pytest.approx(X, rel=0.01)
    assert phasors.pumped.amplified[0] == pytest.approx(Z, rel=0.002)


def test_the_jitter_of_a_stepped_tacho_is_smoothed_away():
    record = synthetic(rate=500, spin=8.05)
    phasors = demodulate(record.assign(tacho=record.tacho > 2.5), CHANNELS)
    assert abs(phasors.pumped.amplified[0]) == pytest.approx(abs(Z), rel=1e-4)
    assert abs(cmath.phase(phasors.pumped.amplified[0] / Z)) < 3 * phasors.angle_error
    (warning,) = phasors.warnings
    assert "between samples" in warning


def test_uneven_time_steps():
    steps = np.random.default_rng(1).uniform(2e-4, 4e-4, 7000)
    assert_lines(demodulate(synthetic(time=np.cumsum(steps)), CHANNELS), within=3e-3)


def test_eight_bit_data_is_not_taken_for_clipped():
    record = synthetic(rate=15_000, noise=0.3)
    for name, code in (("x", 1.5), ("tacho", 0.04), ("pump", 0.02)):
        record[name] = code * (record[name] / code).round()
    phasors = demodulate(record, CHANNELS)
    assert_lines(phasors, within=3e-3)
    assert phasors.warnings == ()


def test_noise_is_the_scatter_of_the_phasors():
    captures = [demodulate(synthetic(noise=2, seed=seed), CHANNELS) for seed in range(100)]
    scatter = np.std([capture.pumped.amplified[0] for capture in captures])
    assert np.mean([capture.noise for capture in captures]) == pytest.approx(4 / math.sqrt(4000), rel=0.05)
    assert scatter == pytest.approx(4 / math.sqrt(4000), rel=0.15)
    assert not any(capture.warnings for capture in captures)


@pytest.mark.parametrize("level", [0, 0.01])
def test_a_silent_pump_channel_means_unpumped(level):
    record = synthetic()
    record["pump"].values[:] = np.random.default_rng(0).normal(0.1, level, 4000)
    phasors = demodulate(record, CHANNELS)
    assert phasors.pumped is None
    assert phasors.warnings == ()


def test_hum_is_not_taken_for_pumps():
    record = synthetic()
    assert warned(record.assign(pump=np.cos(math.tau * 50 * record.time)), "taken as unpumped")


def test_missing_and_stray_pulses_are_bridged():
    record = synthetic()
    record["tacho"].values[1100:1300] = 0
    record["tacho"].values[2550] = 40
    phasors = demodulate(record, CHANNELS)
    assert_lines(phasors)
    assert "missed 1" in phasors.warnings[0]
    assert "1 stray" in phasors.warnings[1]


def test_warnings():
    record = synthetic()
    assert warned(record.assign(x=record.x.clip(max=100)), "clipped")
    assert warned(record.assign(x=0 * record.x), "flat")
    assert warned(record.assign(x=record.x * (1 + 0.02 * record.time)), "not settled")
    assert warned(synthetic(wander=lambda t: 0.01 * t), "Δ drifts by 1.15°")
    assert warned(synthetic(wander=lambda t: 0.1 * t**2), "speed drifts")
    assert warned(synthetic(wander=lambda t: 0.05 * np.sin(math.tau * 4 * t + 2)), "uneven")


@pytest.mark.parametrize(
    ("channel", "samples", "message"),
    [
        ("tacho", np.zeros(4000), "0 pulse"),
        ("tacho", np.random.default_rng(0).normal(size=4000), "one pulse a turn"),
        ("x", np.r_[np.zeros(9), np.nan, np.zeros(3990)], "Sample 10 of the channel 'x'"),
    ],
)
def test_unusable_channels_are_refused(channel, samples, message):
    with pytest.raises(InputError, match=message):
        demodulate(synthetic().assign({channel: ("time", samples)}), CHANNELS)


def test_a_large_record_needs_little_memory():
    record = synthetic(rate=500_000)
    tracemalloc.start()
    phasors = demodulate(record, CHANNELS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_lines(phasors)
    assert peak < 0.2 * record.nbytes


@pytest.mark.skipif("PUMPAMP_RECORDINGS" not in os.environ, reason="PUMPAMP_RECORDINGS is not set")
@pytest.mark.parametrize("name", ["rotor_rig_null_lauf.mat", "rotor_rig_ein_lauf.mat"])
def test_a_real_rotor_gives_its_listed_vectors(name):
    folder = Path(os.environ["PUMPAMP_RECORDINGS"])
    index = json.loads((folder / "index.json").read_text(encoding="utf-8"))["recordings"]
    listed = next(entry["reading"] for entry in index if entry["file"] == name)
    *columns, steps = loadmat(folder / name)[listed["variable"]].T
    signals = {key: (column, None) for key, column in zip(("a", "b", "trigger"), columns, strict=True)}
    phasors = demodulate(make_record(1e-6 * np.cumsum(steps), signals), Channels(("a", "b"), "trigger"))
    assert 60 * phasors.spin_hz == pytest.approx(listed["rotor"]["rpm_from_trigger"], rel=1e-3)
    for line, expected in zip(phasors.one_x, listed["rotor"]["one_x"], strict=True):
        assert abs(line) == pytest.approx(expected["amplitude_g_peak"], rel=0.03)
        assert abs(np.angle(line, deg=True) + expected["phase_lag_deg"]) < 4
