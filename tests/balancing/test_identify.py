"""The poles that the drives find, against the eigenvalues of the true rotor's matrices."""

import numpy as np
import pytest

from benchmarks._rigs import flawed, flawed_rotor, whirling
from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.balancing.procedure.identify import identify
from pumpamp.balancing.procedure.logbook import Logbook
from pumpamp.balancing.procedure.progress import Reporter, Stage
from pumpamp.balancing.procedure.sitting import Sitting
from tests.balancing.direct_rig import Rig


def poles_of(truth, **machine):
    """Those that are found, and the true ones of the rig file's modes."""
    rig = Rig(truth, **machine)
    logbook = Logbook(None, rig.bench.clock)
    reporter = Reporter([Stage("Identify", "", 1)], lambda: logbook.rig_seconds, None)
    sitting = Sitting(Acquisition(rig.bench), rig, logbook, reporter)
    with sitting.acquisition.job():
        sitting.begin("Identify")
        found = identify(sitting).machine.resonances.poles
    true = truth.true_rotor.structure.poles(rig.bench.machine.spin_hz).values
    true = true[true.imag < 1.3 * truth.machine.rotor.poles.imag.max()]
    return tuple(each[each.imag.argsort()] for each in (found, true))


def assert_alike(found, true):
    assert found.imag == pytest.approx(true.imag, rel=0.002)
    assert found.real == pytest.approx(true.real, rel=0.2)


@pytest.mark.parametrize("seed", [5514, 5533, 6239])
def test_both_whirls_of_both_modes_are_found_though_one_is_near_four_times_the_speed(seed):
    found, true = poles_of(whirling(seed))
    assert len(true) == 4
    assert true[-1].imag / (2 * np.pi) == pytest.approx(4 * 8, abs=1)
    assert_alike(found, true)


@pytest.mark.parametrize(("seed", "spin_hz"), [(1006, 24.7), (1017, 25.8)])
def test_hum_beside_twice_the_speed_is_no_second_whirl(seed, spin_hz):
    assert_alike(*poles_of(flawed_rotor(seed), spin_hz=spin_hz))


@pytest.mark.parametrize("seed", range(3))
def test_damping_that_grows_with_the_motion_is_no_second_whirl(seed):
    assert_alike(*poles_of(flawed(seed, 3, ["damping_growth"])))
