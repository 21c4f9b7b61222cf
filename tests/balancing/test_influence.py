"""Least squares on made-up readings, whose coefficients and noise are known."""

import numpy as np
import pytest

from pumpamp.balancing.estimate.influence import Calibration, Readings
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass, by_plane

MATRIX = np.array([[1 + 1j, 0.3], [0.2j, -1], [0.5, 0.5 - 1j]])
IMBALANCE = np.array([100 + 50j, -40j])
ONE, TWO = Mass(1, 60, 20), Mass(2, 50, 200)
RUNS = [(), (ONE,), (TWO,)]


def read(runs, matrix=MATRIX):
    return np.array([matrix @ (IMBALANCE + by_plane(masses, 2)) for masses in runs])


@pytest.mark.parametrize(
    ("runs", "known"), [(RUNS, True), ([*RUNS, (ONE, TWO)], True), ([*RUNS, (ONE, TWO), ()], False)]
)
def test_circles_allow_for_the_noise_of_every_run(runs, known):
    rng, held = np.random.default_rng(0), []
    spread = np.outer(np.arange(len(runs) + 1) % 2 + 1, [0.1, 0.5, 0.2]) if known else np.full((6, 3), 0.3)
    for _ in range(400):
        values = read([*runs, (Mass(1, 90, 200),)]) + spread * (rng.normal(size=(*spread.shape, 2)) @ [1, 1j])
        readings = Readings(values, 2 * spread**2 if known else None)
        calibration = Calibration(runs, readings.of_runs(slice(-1)))
        later = calibration.measure(readings.of_runs(slice(-1, None)))
        pairs = ((calibration.estimate, IMBALANCE), (later, IMBALANCE + by_plane([Mass(1, 90, 200)], 2)))
        held.append([np.abs(estimate.imbalance - truth) < estimate.u95 for estimate, truth in pairs])
    assert np.mean(held, axis=(0, 2)) == pytest.approx([0.95, 0.95], abs=0.03)


def test_readings_of_unknown_precision_give_no_circle():
    estimate = Calibration(RUNS, Readings(read(RUNS))).estimate
    assert estimate.imbalance == pytest.approx(IMBALANCE)
    assert estimate.u95 is None


def test_a_small_trial_and_dependent_planes_are_warned_of():
    def warnings(runs, matrix=MATRIX, variance=None):
        return " ".join(Calibration(runs, Readings(read(runs, matrix), variance)).warnings())

    assert warnings(RUNS) == ""
    assert "plane 2 is too small" in warnings([(), (ONE,), (Mass(2, 3, 0),)])
    assert "times their scatter" in warnings(RUNS, variance=np.full((3, 3), 400.0))
    assert "is not independent" in warnings(RUNS, np.array([[1, 1], [1j, 1.1j], [2, 2]]))


@pytest.mark.parametrize(
    ("runs", "matrix", "message"),
    [
        ([(), ()], MATRIX, "No run has a trial mass"),
        ([(), (TWO,)], MATRIX, "takes 3 runs, but there are 2"),
        ([(ONE,), (ONE, TWO), (ONE,)], MATRIX, "plane 1 is the same in every run"),
        ([(), (ONE, TWO), (ONE, TWO)], MATRIX, "always change together"),
        (RUNS, MATRIX[:1], "at least 2 readings"),
        (RUNS, MATRIX * [1, 0], "plane 2 changed no reading"),
        (RUNS, np.ones((2, 2)), "not independent"),
    ],
)
def test_runs_that_settle_nothing_are_refused(runs, matrix, message):
    with pytest.raises(InputError, match=message):
        Calibration(runs, Readings(read(runs, matrix)))
