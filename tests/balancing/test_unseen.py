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
