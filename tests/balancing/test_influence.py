"""Least squares on made-up readings, whose coefficients and noise are known."""

import numpy as np
import pytest

from pumpamp.balancing.estimate.influence import Calibration, Readings, SlowRoll
from pumpamp.balancing.result import Weighing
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


RUNOUT, SHARE = np.array([300j, -200, 150 + 90j]), np.array([0.05, 0.3, 0.1 + 0.1j])
LATER = Mass(1, 90, 200)


def slow(masses, runout=RUNOUT, **more):
    return SlowRoll(Readings(runout + SHARE * read([masses])), SHARE, masses=masses, **more)


def test_a_slow_roll_separates_runout_from_imbalance():
    calibration = Calibration(RUNS, Readings(RUNOUT + read(RUNS)), slow_roll=slow((ONE,)))
    assert calibration.estimate.imbalance == pytest.approx(IMBALANCE)
    assert calibration.runout.imbalance == pytest.approx(RUNOUT)
    assert calibration.influence.initial == pytest.approx(calibration.influence.matrix @ IMBALANCE)
    total = IMBALANCE + by_plane([LATER], 2)
    assert calibration.measure(Readings(RUNOUT + read([(LATER,)]))).imbalance == pytest.approx(total)
    moved = calibration.measure(Readings(7 + read([(LATER,)])), slow((TWO,), runout=7), [LATER])
    assert moved.imbalance == pytest.approx(total)


def test_known_coefficients_need_one_run():
    run = Readings(RUNOUT + read([(ONE,)]), np.full((1, 3), 0.01))
    known = Calibration.from_coefficients(MATRIX, run, [ONE], slow_roll=slow(()))
    assert known.estimate.imbalance == pytest.approx(IMBALANCE)
    assert list(known.warnings()) == []
    with pytest.raises(InputError, match="has 2 row"):
        Calibration.from_coefficients(MATRIX[:2], run)


def test_weights_multiply_the_readings():
    values, weights = read(RUNS) + np.array([0, 0, 40]), np.array([1, 3, 0.5])
    expected = np.linalg.lstsq(weights[:, None] * MATRIX, weights * values[0])[0]
    assert Calibration(RUNS, Readings(values), weights=weights).estimate.imbalance == pytest.approx(expected)
    assert Calibration(RUNS, Readings(values), weights=[1, 1, 0]).estimate.imbalance == pytest.approx(
        IMBALANCE
    )


def test_readings_that_should_agree_but_do_not_widen_the_circles():
    readings = Readings(read(RUNS) + np.array([0, 0, 5]), np.full((3, 3), 0.01))
    plain, wide = Calibration(RUNS, readings), Calibration(RUNS, readings, complete=True)
    assert plain.disagreement > 5
    assert np.any(plain.estimate.u95 < np.abs(plain.estimate.imbalance - IMBALANCE))
    assert np.all(wide.estimate.u95 > np.abs(wide.estimate.imbalance - IMBALANCE))


@pytest.mark.parametrize(
    ("runs", "noise", "slow_noise", "doubt", "weighing"),
    [
        (RUNS, 0.01, 1.0, 0, Weighing(0, 0, 0)),
        (RUNS, 0.01, 0.01, 0.01, Weighing(0, 0, 0)),
        (RUNS, 0.01, 0.01, 0, Weighing(0, 0, 0.1, (50, 50))),
        ([(), (ONE,), (ONE, TWO), (TWO,), ()], 0.05, 0.05, 0, Weighing(0.01, 0.5, 0)),
    ],
    ids=["slow roll", "its share", "scale", "masses left on"],
)
def test_circles_allow_for_the_slow_roll_and_the_masses(runs, noise, slow_noise, doubt, weighing):
    rng, errors, radii = np.random.default_rng(1), [], []

    def noisy(values, rms):
        return Readings(
            values + rms * (rng.normal(size=(*values.shape, 2)) @ [1, 1j]), np.full(values.shape, 2 * rms**2)
        )

    for _ in range(150):
        made = {
            mass: Mass(
                mass.plane,
                mass.g_mm * rng.normal(1, weighing.relative)
                + 50 * weighing.scale_g * rng.normal(0, 12**-0.5),
                rng.normal(mass.angle_deg, weighing.angle_deg),
            )
            for mass in (ONE, TWO)
        }
        values = RUNOUT + read([*([made[mass] for mass in run] for run in runs), (LATER,)])
        roll = noisy(RUNOUT + (SHARE + rng.normal(0, doubt)) * read([()]), slow_noise)
        by = Calibration(
            runs, noisy(values[:-1], noise), slow_roll=SlowRoll(roll, SHARE, doubt), weighing=weighing
        )
        found = (by.estimate, by.measure(noisy(values[-1:], noise)), by.runout)
        truth = np.hstack([IMBALANCE, IMBALANCE + by_plane([LATER], 2), RUNOUT])
        errors.append(np.abs(np.hstack([each.imbalance for each in found]) - truth))
        radii.append(np.hstack([each.u95 for each in found]))
    assert np.mean(np.less(errors, radii), axis=0) == pytest.approx(np.full(7, 0.95), abs=0.051)
    assert np.median(radii, axis=0) == pytest.approx(np.quantile(errors, 0.95, axis=0), rel=0.35)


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
