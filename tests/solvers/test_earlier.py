import numpy as np
import pytest

from pumpamp import Amplifier, InputError, steady_states, threshold, tune, tune_earlier

OPTIMAL = tune(Amplifier())


@pytest.mark.parametrize(("peak", "level"), [(11, 1.5), (6, 2)])
def test_a_simulation_reaches_the_peak_on_two_stable_states(peak, level):
    earlier = tune_earlier(OPTIMAL, peak=peak, pump_level=level)
    assert earlier.kappa2 == 0
    assert earlier.delta_k == pytest.approx(OPTIMAL.delta_k)
    assert earlier.gamma_a / threshold(earlier).gamma_a == pytest.approx(level, rel=1e-3)
    a0 = steady_states(earlier, {"phi_b": np.linspace(0, np.pi, 19)}, "time_domain", tolerance=1e-4).a0
    assert a0.max() == pytest.approx(peak, rel=0.02)
    assert (a0.count("branch") == 2).all()


@pytest.mark.parametrize(
    ("peak", "level", "message"),
    [
        (10, 1, "pump_level is 1.*above 1"),
        (10, 3, "pump_level is 3.*below 2.5"),
        (0, 1.5, "peak is 0"),
        (np.nan, 1.5, "peak is nan"),
        (1e9, 1.5, "no κ3"),
    ],
)
def test_bad_input_is_named(peak, level, message):
    with pytest.raises(InputError, match=message):
        tune_earlier(OPTIMAL, peak=peak, pump_level=level)
