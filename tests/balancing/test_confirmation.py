"""The first check run as a test of the stated weighing, on jobs whose readings are exact."""

import numpy as np
import pytest

from pumpamp.balancing.estimate.confirmation import confirmed
from pumpamp.balancing.result import BalanceResult, Estimate, Weighing
from pumpamp.model.masses import as_masses

STATED = Weighing(relative=0.003, angle_deg=np.degrees(0.003), scale_g=0)
TRUTH, RADIUS = np.array([100, 100j]), 0.3 * np.sqrt(-2 * np.log(0.05))


def jobs(times, count=600):
    """The masses' errors are so many `times` the stated ones."""
    errors = 1 + times * 0.003 * np.random.default_rng(0).normal(size=(count, 2, 2, 2)) @ [1, 1j]
    for of_trials, of_corrections in errors:
        found = TRUTH / of_trials
        left = Estimate(TRUTH - found * of_corrections, np.full(2, 0.01))
        result = BalanceResult(Estimate(found, np.full(2, RADIUS)), "", weighing=STATED)
        yield result.with_check(as_masses(-found), left)


def held(results):
    return np.mean([np.abs(each.estimate.imbalance - TRUTH) <= each.estimate.u95 for each in results])


def test_masses_as_good_as_stated_are_seldom_doubted():
    results = [confirmed(each) for each in jobs(1)]
    assert np.mean([each.estimate.u95[0] > RADIUS for each in results]) == pytest.approx(0.05, abs=0.025)
    assert np.mean([bool(each.warnings) for each in results]) < 0.01
    assert 0.94 < held(results) < 0.99


def test_masses_three_times_worse_widen_the_circles_and_are_mostly_named():
    results = [confirmed(each) for each in jobs(3)]
    assert held(jobs(3)) < 0.35
    assert held(results) > 0.85
    assert np.mean(["--weighing-percent" in " ".join(each.warnings) for each in results]) > 0.6
