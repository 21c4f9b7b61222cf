"""A job on a flexible rotor, with and without a model of the modes that its sensors cannot see."""

import numpy as np
import pytest

from benchmarks._rigs import flexible, run_job
from pumpamp import BalanceOptions, CorrectionOptions, InputError, Shaft, Stations, report_text
from pumpamp.balancing.present.findings import findings_of

KIT = Shaft.two_disc_kit()


def test_the_model_puts_leakage_into_the_circles_and_the_promised_reduction():
    """Sensors near the bearings see much of the third mode."""
    stations = Stations(sensors_mm=(50, 450), planes_mm=(150, 350))
    truth = flexible(1, stations)
    blind = run_job(truth, BalanceOptions(plain=True), direct=True)
    told = run_job(truth, BalanceOptions(plain=True, shaft=KIT, stations=stations), direct=True)

    def promised(job):
        return np.array([peak.reduction_db for peak in findings_of(job.result, CorrectionOptions()).peaks])

    assert np.any(blind.misses() > blind.result.estimate.u95)
    assert np.any(promised(blind) > blind.reduction_db())
    assert np.all(told.misses() < told.result.estimate.u95)
    assert np.all(promised(told) < told.reduction_db())
    assert "spread at random" in " ".join(report_text(told.result).split())
    assert "only imbalance in the planes" in " ".join(report_text(blind.result).split())


def test_a_model_that_does_not_fit_the_rig_is_refused_before_anything_moves():
    with pytest.raises(InputError, match="go together"):
        BalanceOptions(shaft=KIT)
    with pytest.raises(InputError, match="51"):
        BalanceOptions(shaft=KIT, stations={"sensors_mm": [51, 450], "planes_mm": [150, 350]})
    one_sensor = BalanceOptions(shaft=KIT, stations={"sensors_mm": [50], "planes_mm": [150, 350]})
    with pytest.raises(InputError, match="places 1 sensors and 2 planes, but the rig has 2 and 2"):
        run_job(flexible(1), one_sensor, direct=True)


def sensed_along(places_mm, degrees):
    stations = Stations(sensors_mm=places_mm, sensors_deg=degrees, planes_mm=(150, 350))
    job = run_job(
        flexible(1, stations), BalanceOptions(shaft=KIT, stations=stations, check=False), direct=True
    )
    assert np.all(job.misses() < job.result.estimate.u95)
    assert np.all(job.misses(job.result.amplified) < job.result.amplified.u95)
    return job


def test_four_sensors_in_two_directions_see_both_whirls_and_serve_both_estimates():
    job = sensed_along((125, 125, 375, 375), (0, 90, 0, 90))
    assert job.result.gain == pytest.approx((10, 10), rel=0.25)
    true = job.truth.true_rotor.structure.poles(job.result.machine.spin_hz).values[:4]
    found = job.result.machine.resonances.poles
    assert np.sort(found.imag) == pytest.approx(np.sort(true.imag), rel=5e-4)


def test_sensors_askew_to_each_other_cost_gain_and_pass_no_limit():
    warnings = sensed_along((125, 375), (45, 135)).result.warnings
    assert any("gain is held" in each for each in warnings)
