import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from pumpamp import Amplifier, InputError, Oscillator
from pumpamp.model.amplifier import linear_decay_rate


def test_the_default_is_pseudo_linear():
    assert Amplifier().kappa_e == pytest.approx(0, abs=1e-15)
    assert Amplifier(kappa2=0, kappa3=5 / 3).kappa_e == pytest.approx(5)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"zeta": -1}, "zeta is -1, but must be at least 0"),
        ({"epsilon": 0}, "epsilon is 0, but must be above 0"),
        ({"omega_r": 1}, "omega_r is 1, but must be below 1"),
        ({"sigma": math.nan}, "sigma is nan, but must be a finite number"),
        ({"force": "1"}, "force is '1', but must be a finite number"),
        ({"gama_a": 3}, "Did you mean 'gamma_a'"),
    ],
)
def test_a_bad_value_is_named_with_its_limit(values, message):
    with pytest.raises(InputError, match=message):
        Amplifier(**values)


def test_a_refused_assignment_keeps_the_old_value():
    amp = Amplifier(sigma=2)
    with pytest.raises(InputError, match="sigma is inf"):
        amp.sigma = math.inf
    assert amp.sigma == 2


def test_replace_leaves_the_original():
    amp = Amplifier()
    assert amp.replace(sigma=1).values() == {**amp.values(), "sigma": 1}
    assert amp.sigma == -1.19


@given(st.floats(1e-3, 0.1), st.floats(1, 1e3), st.floats(1e-2, 1e2), st.floats(-5, 5))
def test_si_units_round_trip(epsilon, natural_hz, mass, sigma):
    amp = Amplifier(epsilon=epsilon, sigma=sigma, phi_a=0.1, phi_b=0.2, phi_r=0.3)
    back = Oscillator.from_amplifier(amp, natural_hz=natural_hz, mass=mass).to_amplifier(epsilon)
    assert back.values() == pytest.approx(amp.values(), abs=1e-9)


def dimensionless(a):
    def slope(tau, state):
        x, v = state
        pump = a.gamma_a * np.cos(a.omega_a * tau + a.phi_a) + a.gamma_b * np.cos(a.omega_b * tau + a.phi_b)
        weak = a.epsilon * (2 * a.zeta * v + pump * x + a.kappa2 * x**2) + a.epsilon**2 * a.kappa3 * x**3
        return v, a.force * np.cos(a.omega_r * tau + a.phi_r) - x - weak

    return slope


def test_equations_1_and_2_describe_one_motion():
    amp = Amplifier(force=8, phi_a=0.4, phi_b=1.1, phi_r=-0.7)
    o = Oscillator.from_amplifier(amp, natural_hz=18.9, mass=2.4)

    def physical(t, state):
        y, v = state
        pump = o.alpha_a * np.cos(math.tau * o.pump_a_hz * t + o.phi_a)
        pump += o.alpha_b * np.cos(math.tau * o.pump_b_hz * t + o.phi_b)
        spring = ((1 + pump) * o.k1 + o.k2 * y + o.k3 * y**2) * y
        return v, (o.force * np.cos(math.tau * o.spin_hz * t + o.phi_r) - o.damping * v - spring) / o.mass

    exact = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-14}
    x = solve_ivp(dimensionless(amp), (0, 60), (0, 0), **exact).y[0, -1]
    y = solve_ivp(physical, (0, 60 / (math.tau * 18.9)), (0, 0), **exact).y[0, -1]
    assert y == pytest.approx(amp.epsilon**2 * x, rel=1e-7)


@pytest.mark.parametrize(("gamma_a", "sigma"), [(3.4, 0), (5, 0.3), (3.9, -1.19)])
def test_linear_decay_rate_matches_floquet(gamma_a, sigma):
    amp = Amplifier(gamma_a=gamma_a, gamma_b=0, sigma=sigma, force=0, kappa2=0, kappa3=0)
    period = math.tau / amp.omega_a
    ends = [solve_ivp(dimensionless(amp), (0, period), e, rtol=1e-11, atol=1e-12).y[:, -1] for e in np.eye(2)]
    floquet = -np.log(np.abs(np.linalg.eigvals(ends)).max()) / period
    assert linear_decay_rate(amp) == pytest.approx(floquet, abs=5e-6)


def test_the_model_loads_no_heavy_library():
    heavy = "{'panel', 'holoviews', 'numba', 'pyvisa'}"
    code = f"import sys, pumpamp; pumpamp.Amplifier(); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
