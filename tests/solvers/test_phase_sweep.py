import numpy as np
import pytest
import xarray as xr

from pumpamp import Amplifier, Channels, InputError, circle_points, demodulate, simulate, steady_states


def test_the_points_are_what_a_record_of_the_motion_demodulates_to():
    amp = Amplifier(gamma_a=2, phi_a=0.3, phi_b=0.7, phi_r=1.1)
    x = simulate(amp, duration=3000, samples=120_001).x.sel(tau=slice(2700, None))
    tau = x.tau.values
    channels = {
        "x": x.values,
        "tacho": np.clip(20 * np.sin(amp.omega_r * tau), -1, 1),
        "pump": np.cos(amp.omega_a * tau + amp.phi_a) + np.cos(amp.omega_b * tau + amp.phi_b),
    }
    record = xr.Dataset({name: ("time", values) for name, values in channels.items()}, {"time": tau / 100})
    measured = demodulate(record, Channels(("x",), "tacho", "pump"), edge="rising").pumped

    delta, z = circle_points(steady_states(amp, {"phi_b": [amp.phi_b]}, "harmonic_balance"))
    assert np.exp(1j * delta) == pytest.approx([np.exp(1j * measured.delta)], abs=2e-3)
    assert z == pytest.approx(measured.amplified, rel=2e-3)


def test_unstable_states_are_left_out():
    above_threshold = Amplifier(kappa2=0, kappa3=5 / 3, gamma_a=6, gamma_b=4, sigma=0)
    states = steady_states(above_threshold, {"phi_b": [0, 1]})
    assert states.a0.count() == 6
    assert circle_points(states)[0].tolist() == [0, 0, -2, -2]


def test_another_sweep_is_refused():
    with pytest.raises(InputError, match=r"sweeps \['sigma'\]"):
        circle_points(steady_states(Amplifier(), {"sigma": [-2, -1]}))
