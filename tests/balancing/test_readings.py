import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpamp.balancing.estimate.four_run import four_run
from pumpamp.balancing.estimate.readings import parse_readings
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass
from tests.balancing.results import polar


@pytest.mark.parametrize("text", ["1.5@112", " 1,5 @ 112° ", "1.5∠−248", "15E-1@112.0 deg"])
def test_spellings_of_a_reading(text):
    assert parse_readings([[text]])[0, 0] == pytest.approx(polar(1.5, 112))
    assert parse_readings([[text]], lag=True)[0, 0] == pytest.approx(polar(1.5, -112))


def test_amplitudes_stay_real_and_zero_needs_no_phase():
    assert np.isrealobj(parse_readings([[10], ["7.5"]]))
    assert parse_readings([["2@90", 0]])[0] == pytest.approx([2j, 0])


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([[]], "no readings"),
        ([["1@2"], ["1@2", "3@4"]], "Run 2 has 2 readings"),
        ([["1@2"], [5]], "Run 2, sensor 1 is 5, with no phase"),
        ([["1@2", "170 112"]], "Run 1, sensor 2"),
        ([["-1@2"]], "amplitude -1"),
        ([["1e999@2"]], "amplitude inf"),
        ([["1@1120"]], "phase 1120"),
        ([["1,250@20"]], "1250 or 1.250"),
        ([[True]], "amplitude@degrees"),
        ([[float("nan")]], "amplitude@degrees"),
    ],
)
def test_bad_readings_are_named(runs, message):
    with pytest.raises(InputError, match=message):
        parse_readings(runs)


@given(st.text("0123456789.,@e+- °", max_size=12))
def test_any_text_gives_a_finite_reading_or_a_refusal(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_readings([[text]])).all()


def amplitude_job(imbalance, trials, gains=(0.3,)):
    masses = [(), *((Mass(1, *trial),) for trial in trials)]
    return masses, np.outer([abs(imbalance + polar(*trial)) for trial in [(0, 0), *trials]], gains)


@given(
    size=st.floats(0.1, 10),
    degrees=st.floats(0, 360),
    positions=st.lists(st.integers(0, 11), min_size=3, max_size=6, unique=True),
)
def test_any_three_or_more_trial_angles_find_the_imbalance(size, degrees, positions):
    imbalance = polar(50 * size, degrees)
    result = four_run(*amplitude_job(imbalance, [(50, 30 * position) for position in positions]))
    assert result.estimate.imbalance[0] == pytest.approx(imbalance, rel=1e-5)


def test_unequal_trials_and_two_sensors_in_any_order():
    masses, amplitudes = amplitude_job(polar(40, 200), [(30, 0), (50, 100), (45, 250)], gains=(0.3, 7))
    result = four_run(masses[::-1], amplitudes[::-1])
    assert result.estimate.imbalance[0] == pytest.approx(polar(40, 200))
    assert not result.warnings


def test_doubtful_amplitude_jobs_warn():
    masses, amplitudes = amplitude_job(polar(40, 200), [(30, 0), (30, 120), (30, 240)])
    assert "do not meet" in four_run(masses, amplitudes * [[2], [1], [1], [1]]).warnings[0]
    assert "too small" in four_run(*amplitude_job(900, [(30, 0), (30, 120), (30, 240)])).warnings[0]
    assert "span only 60°" in four_run(*amplitude_job(40j, [(30, 330), (30, 0), (30, 30)])).warnings[0]


def test_amplitude_jobs_with_no_single_answer_are_refused():
    with pytest.raises(InputError, match="three or more different angles"):
        four_run(*amplitude_job(40j, [(30, 0), (30, 180), (30, 360)]))
    with pytest.raises(InputError, match="every run"):
        four_run(amplitude_job(40j, [(30, 0), (30, 120), (30, 240)])[0], np.full((4, 1), 5.0))
    with pytest.raises(InputError, match="only one plane"):
        four_run([(), (Mass(2, 1, 0),)], np.ones((2, 1)))
    with pytest.raises(InputError, match="does not follow"):
        four_run(amplitude_job(40j, [(30, 0), (30, 120), (30, 240)])[0], np.array([[10.0], [8], [8], [8]]))
