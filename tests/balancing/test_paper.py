"""The paper's estimator, and the circle that it is compared with."""

import cmath
import math

import numpy as np
import pytest

from pumpamp.balancing.estimate.analysis import PumpedRuns
from pumpamp.balancing.estimate.circle import fit_circle
from pumpamp.balancing.estimate.paper import imbalance_from_angles, sweep_extremes
from pumpamp.errors import InputError
from tests.balancing.simulated_jobs import error_of, random_truth, simulate_runs, trials

C1, C2 = 3 - 1j, 1 + 2j


def test_three_uneven_phases_fix_a_circle():
    delta = np.array([0.2, 1.0, 4.0])
    assert fit_circle(delta, C1 + C2 * np.exp(1j * delta)) == pytest.approx((C1, C2))


def test_too_few_phases_are_refused():
    with pytest.raises(InputError, match="too alike"):
        fit_circle([1, 1 + math.tau, 1.01], [1, 2, 3])
    with pytest.raises(InputError, match="at least 3 phases"):
        sweep_extremes([0, 1, math.pi], [1, 2, 1])


def test_extremes_match_a_fine_sweep():
    coarse, fine = np.arange(5) * math.pi / 5, np.linspace(0, math.pi, 100_001)
    few, many = (np.abs(C1 + C2 * np.exp(-2j * phi_b)) for phi_b in (coarse, fine))
    assert sweep_extremes(coarse, few) == pytest.approx((fine[many.argmin()], many.max()), abs=1e-4)


@pytest.mark.parametrize("alpha_deg", [25, 60, 90, 140, -50, -160])
@pytest.mark.parametrize("imbalance", [cmath.rect(120, 1.0), cmath.rect(30, 4.0)])
def test_equations_9_and_10_recover_the_imbalance_from_angles_alone(imbalance, alpha_deg):
    trial = cmath.rect(80, cmath.phase(imbalance) + math.radians(alpha_deg))
    angles = (cmath.phase(force) % math.pi for force in (imbalance, imbalance + trial))
    assert imbalance_from_angles(*angles, trial) == pytest.approx(imbalance)


def test_a_trial_in_line_with_the_imbalance_is_refused():
    with pytest.raises(InputError, match="did not move the minimum"):
        imbalance_from_angles(1.0, 1.0, cmath.rect(80, 1.0))


@pytest.mark.parametrize(("seed", "angle_deg"), [(0, 35), (1, 110), (2, 205), (3, 290)])
def test_two_planes_come_out_of_the_minima_though_trial_masses_detune_the_modes(seed, angle_deg):
    truth = random_truth(seed)
    runs = simulate_runs(truth, trials(g_mm=200, angle_deg=angle_deg), phases=5, waits=5)
    result = PumpedRuns(runs, estimator="paper").analyze()
    assert error_of(result.estimate, truth) < 0.05
    assert result.estimate.u95 is None
    initial, trial = (sweep.c1.conjugate() / sweep.c2 for sweep in result.sweeps[1:4:2])
    assert abs(cmath.phase(trial / initial)) > 0.1
