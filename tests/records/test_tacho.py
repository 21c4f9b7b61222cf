"""The zero mark from every kind of tacho, against the angle that made the signal."""

import numpy as np
import pytest
from scipy.signal import lfilter

from pumpamp.errors import InputError
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import Channels, make_record
from pumpamp.records.tacho import find_marks, pulse_times, tacho_warnings

RATE = 10_000
TIME = np.arange(4 * RATE) / RATE
SPEEDS = {
    "steady": np.full(len(TIME), 25.13),
    "run-up": 5 + 11 * TIME,
    "coast-down": 45 * np.exp(-TIME / 2),
    "from rest": np.clip(14 * (TIME - 0.8), 0, 35),
    "to rest": np.clip(40 - 13 * TIME, 0, None),
    "up and down": 40 - 16 * np.abs(TIME - 2),
}


def turns_at(hz):
    return 0.43 + np.cumsum(hz) / RATE


def pulse(turns, at=0.0, width=0.06, edge=0.008):
    part = (turns - at + 0.1) % 1 - 0.1
    return np.clip(np.minimum(part, width - part) / edge + 0.5, 0, 1)


def pickup(turns, hz, second_lobe=1.0):
    """The rate of change of flux as a key passes, which grows with speed."""
    part = ((turns + 0.5) % 1 - 0.5) / 0.012
    lobes = -part * np.exp(-(part**2) / 2) * hz / 10
    return np.where(lobes < 0, second_lobe * lobes, lobes)


def ac_coupled(signal, seconds):
    keep = np.exp(-1 / (RATE * seconds))
    return lfilter([keep, -keep], [1, -keep], signal - signal[0])


TACHOS = {
    "positive": lambda turns, hz: 5 * pulse(turns),
    "keyphasor": lambda turns, hz: -10 - 8 * pulse(turns) + 0.4 * np.cos(2 * np.pi * turns),
    "AC-coupled keyphasor": lambda turns, hz: ac_coupled(-2 * pulse(turns), 0.3),
    "drooping": lambda turns, hz: ac_coupled(5 * pulse(turns, edge=0.003), 0.004),
    "two spikes": lambda turns, hz: ac_coupled(-5 * pulse(turns, width=0.15, edge=0.002), 0.001),
    "AC-coupled square": lambda turns, hz: ac_coupled(5 * pulse(turns, width=0.5, edge=0.003), 0.006),
    "pickup": pickup,
    "reversed pickup": lambda turns, hz: 1.5 - pickup(turns, hz, second_lobe=0.8),
}


def noisy(signal):
    return signal + np.random.default_rng(0).normal(0, 0.003, len(signal))


def degrees_off(marks, turns):
    """The largest error of any mark, with turns counted from the first."""
    true = np.interp(marks.time, TIME, turns)
    return 360 * np.abs(true - round(true[0]) - marks.turn).max()


@pytest.mark.parametrize("speed", SPEEDS)
@pytest.mark.parametrize("tacho", TACHOS)
def test_the_zero_is_at_the_pulse_and_speed_is_not_blamed_on_the_sensor(tacho, speed):
    hz = SPEEDS[speed]
    turns = turns_at(hz)
    marks = find_marks(TIME, noisy(TACHOS[tacho](turns, hz)), "tacho")
    assert degrees_off(marks, turns) < 1.5
    assert len(marks.time) >= int(turns[-1]) - 3
    assert list(tacho_warnings(marks)) == []


def test_faults_are_counted_during_a_run_up():
    turns = turns_at(SPEEDS["run-up"])
    signal = pulse(turns) * ~np.isin(np.rint(turns), [6, 30, 31, 77]) + pulse(turns, 0.4) * (turns // 1 == 50)
    marks = find_marks(TIME, noisy(signal), "tacho")
    assert (marks.missed, marks.strays) == (4, 1)
    assert degrees_off(marks, turns) < 0.5


def test_a_tacho_that_stops_early_is_reported():
    turns = turns_at(SPEEDS["steady"])
    assert find_marks(TIME, noisy(pulse(turns) * (turns < 90.5)), "tacho").missed == 10


def test_a_job_keeps_to_one_reading_of_a_lopsided_pickup():
    hz = SPEEDS["steady"]
    first, second = (noisy(pickup(turns_at(hz), hz, lobe)) for lobe in (0.45, 0.35))
    for one, other in ((first, second), (second, first)):
        marks = find_marks(TIME, one, "tacho")
        assert find_marks(TIME, other, "tacho", marks.edge).time == pytest.approx(marks.time, abs=1e-4)


def wheel(turns, count, **reference):
    others = sum(pulse(turns, place / count, 0.03, 0.004) for place in range(1, count))
    return others + reference.pop("height", 1) * pulse(turns, **{"width": 0.03, "edge": 0.004} | reference)


WHEELS = {
    "wider": (2, lambda turns: wheel(turns, 2, width=0.06)),
    "narrower": (6, lambda turns: wheel(turns, 6, width=0.015)),
    "taller": (4, lambda turns: wheel(turns, 4, height=1.3)),
    "much taller": (4, lambda turns: -wheel(turns, 4, height=2.5)),
    "missing tooth": (12, lambda turns: wheel(turns + 1 / 12, 12, height=0)),
    "teeth that are there": (11, lambda turns: wheel(turns + 1 / 12, 12, height=0)),
    "uneven tapes": (2, lambda turns: pulse(turns) + pulse(turns, 0.47)),
}


@pytest.mark.parametrize("speed", ["steady", "run-up"])
@pytest.mark.parametrize("kind", WHEELS)
def test_a_reference_mark_is_the_zero(kind, speed):
    turns, (count, signal) = turns_at(SPEEDS[speed]), WHEELS[kind]
    marks = find_marks(TIME, noisy(signal(turns)), "tacho", pulses_per_turn=count)
    assert degrees_off(marks, turns) < 1.5
    assert list(tacho_warnings(marks)) == []


def record_of(tacho, turns, unit="V"):
    x = 0.4 * np.cos(2 * np.pi * turns + 0.8) + 0.03 * np.cos(4 * np.pi * turns)
    return make_record(TIME, {"x": (noisy(x), "V"), "tacho": (tacho, unit)})


@pytest.mark.parametrize("count", [2, 3, 12])
def test_equal_marks_are_noticed_and_their_doubt_is_stated(count):
    turns = turns_at(SPEEDS["steady"])
    record = record_of(noisy(wheel(turns, count)), turns)
    (warning,) = demodulate(record, Channels(("x",), "tacho")).warnings
    assert f"1/{count} of the tacho's rate" in warning

    phasors = demodulate(record, Channels(("x",), "tacho", pulses_per_turn=count))
    assert phasors.spin_hz == pytest.approx(25.13, rel=1e-5)
    assert (phasors.one_x[0] / (0.4 * np.exp(0.8j))) ** count == pytest.approx(1, abs=0.03)
    (warning,) = phasors.warnings
    assert f"a multiple of {360 // count}°" in warning


@pytest.mark.parametrize("tacho", ["positive", "pickup"])
def test_a_coast_down_gives_its_vector_and_its_mean_speed(tacho):
    hz = 22 * np.exp(-TIME / 12)
    record = record_of(noisy(TACHOS[tacho](turns_at(hz), hz)), turns_at(hz))
    phasors = demodulate(record, Channels(("x",), "tacho"))
    assert phasors.one_x[0] == pytest.approx(0.4 * np.exp(0.8j), rel=0.002)
    assert phasors.spin_hz == pytest.approx(hz.mean(), rel=0.001)
    (warning,) = phasors.warnings
    assert warning.startswith("The speed drifts")


def test_oil_whirl_is_not_taken_for_a_second_mark():
    turns = turns_at(SPEEDS["steady"])
    record = record_of(pulse(turns), turns)
    whirling = record.assign(x=record.x + np.cos(2 * np.pi * 0.47 * turns))
    assert demodulate(whirling, Channels(("x",), "tacho")).warnings == ()


def test_a_bit_of_a_logic_word():
    turns = turns_at(SPEEDS["steady"])
    word = 0x8000 + 4 * (pulse(turns) > 0.5) + 0x100 * (TIME * 70 % 1 > 0.5)
    record = record_of(word, turns, "bits")
    phasors = demodulate(record, Channels(("x",), "tacho", tacho_bit=2))
    assert phasors.one_x[0] == pytest.approx(0.4 * np.exp(0.8j), rel=0.002)
    for bit in (None, 3):
        with pytest.raises(InputError, match="those that change: 2, 8"):
            demodulate(record, Channels(("x",), "tacho", tacho_bit=bit))
    with pytest.raises(InputError, match="whole numbers"):
        demodulate(record, Channels(("tacho",), "x", tacho_bit=0))


@pytest.mark.parametrize("tacho", ["positive", "keyphasor", "pickup"])
@pytest.mark.parametrize("count", [0, 2, 3])
def test_the_pulses_of_a_short_record(tacho, count):
    hz = SPEEDS["steady"][: int((count + 0.2) / 25.13 * RATE)]
    signal = TACHOS[tacho](turns_at(hz), hz) if count else np.zeros(len(hz))
    expected = (np.arange(1, count + 1) - 0.43) / 25.13
    assert pulse_times(TIME[: len(hz)], signal) == pytest.approx(expected, abs=3e-4)
