import math

import numpy as np
import pytest

from pumpamp import Amplifier, InputError, Rotor, steady_states, tune
from pumpamp.solvers.figures import figures, gains
from pumpamp.solvers.tuning import sigma_for, threshold
from tests.solvers.oracles import HARDENING, disturbance_decay

PHASES = {"phi_b": np.linspace(0, math.pi, 2001)}


@pytest.mark.parametrize(
    ("mode", "expected"), [(1, (3.998918, 6.001082, -0.032051)), (2, (1.799120, 8.200880, -0.049914))]
)
def test_the_tuning_of_the_papers_rig(mode, expected):
    tuned = tune(Rotor.paper_rig().amplifier(mode))
    assert (tuned.gamma_a, tuned.gamma_b, threshold(tuned).sigma) == pytest.approx(expected, abs=5e-7)


def test_tuning_changes_only_the_pumps_and_kappa3():
    amp = Amplifier(kappa2=0.6, kappa3=3, sigma=0.7, phi_b=1)
    tuned = tune(amp, delta_k=0.2)
    assert {name for name in amp.names() if getattr(amp, name) != getattr(tuned, name)} == {
        "kappa3",
        "gamma_a",
        "gamma_b",
    }
    assert (tuned.kappa_e, tuned.delta_k) == pytest.approx((0, 0.2), abs=1e-12)


@pytest.mark.parametrize("margin", [0, 0.05, 0.5, 1])
def test_the_margin_is_the_least_decay_rate(margin):
    tuned = tune(Amplifier(force=0), margin=margin)
    sigmas = threshold(tuned).sigma + np.linspace(-1, 1, 2001)
    least = steady_states(tuned, {"sigma": sigmas}).decay_rate.min().item()
    assert least == pytest.approx(0.01 * margin, rel=1e-3, abs=1e-14)
    assert figures(tuned).margin == pytest.approx(margin, abs=1e-12)


def test_the_exact_threshold_is_marginal_when_integrated():
    tuned = tune(Amplifier(kappa2=0, zeta=2), delta_k=0.25, method="harmonic_balance")
    tip = threshold(tuned, "harmonic_balance").sigma
    assert tuned.delta_k == pytest.approx(0.25)
    assert disturbance_decay(tuned.replace(sigma=tip)) == pytest.approx(0, abs=1e-7)
    assert min(disturbance_decay(tuned.replace(sigma=tip + shift)) for shift in (-0.02, 0.02)) > 5e-7
    assert disturbance_decay(tune(tuned, 0.25).replace(sigma=tip)) > 1e-4


def test_without_damping_any_pump_a_is_too_much():
    for method in ("multiple_scales", "harmonic_balance"):
        assert tune(Amplifier(zeta=0), method=method).gamma_a == 0
    assert figures(Amplifier(zeta=0)).margin == -math.inf


@pytest.mark.parametrize("gain", [0.5, 10, 30])
@pytest.mark.parametrize("amp", [Amplifier(), Amplifier(gamma_a=5, phi_a=1), tune(Amplifier(zeta=0.45))])
def test_sigma_for_a_gain(amp, gain):
    amp = amp.replace(sigma=sigma_for(amp, gain=gain))
    result = steady_states(amp, PHASES, warn=False)
    unpumped = steady_states(amp.replace(gamma_a=0, gamma_b=0)).ar.item()
    assert result.stable.all()
    assert result.a0.max().item() / unpumped == pytest.approx(gain, rel=1e-3)
    assert figures(amp).peak_gain == pytest.approx(gain)
    assert figures(amp).gain == pytest.approx(result.a0[0].item() / unpumped, rel=1e-3)


def test_sigma_for_a_settling_time():
    amp = tune(Amplifier())
    sigma = sigma_for(amp, settling_time=2000)
    assert math.exp(-2000 * steady_states(amp.replace(sigma=sigma)).decay_rate.item()) == pytest.approx(0.01)
    assert figures(amp.replace(sigma=sigma)).settling_time == pytest.approx(2000)
    assert sigma_for(amp, settling_time=2000, gain=100) == pytest.approx(sigma)
    assert sigma_for(amp, settling_time=2000, gain=2) == pytest.approx(sigma_for(amp, gain=2))


def test_time_to_spare_buys_the_highest_gain():
    amp = tune(Amplifier(), margin=0.3)
    best = amp.replace(sigma=sigma_for(amp, settling_time=1e9))
    highest = max(figures(amp.replace(sigma=sigma)).peak_gain for sigma in np.linspace(-0.3, 0.3, 13))
    assert figures(best).peak_gain == pytest.approx(highest, rel=0.01)


def test_the_gains_of_a_result_are_those_of_its_points():
    result = steady_states(Amplifier(), {"force": [0, 2], "omega_r": [0.28, 0.42]})
    expected = [[figures(Amplifier(force=p, omega_r=o)).gain for o in (0.28, 0.42)] for p in (0, 2)]
    np.testing.assert_allclose(gains(result).sel(branch=1), expected)


def test_figures_at_rest_and_without_a_stable_state():
    assert figures(Amplifier(force=0)).gain == pytest.approx(figures(Amplifier(force=1e-6)).gain)
    runaway = figures(Amplifier(gamma_a=5, sigma=0))
    assert math.isnan(runaway.gain)
    assert runaway.settling_time == math.inf
    assert runaway.margin == pytest.approx(-0.25, abs=1e-3)
    assert figures(HARDENING).gain == pytest.approx(0.7764 / 2 * (1 - HARDENING.omega_r**2), rel=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda amp: tune(amp, delta_k=0.03), "delta_k is 0.03, but must be above 0.04"),
        (lambda amp: tune(amp, delta_k=1), "between 0 and 1"),
        (lambda amp: tune(amp, margin=-0.1), "margin is -0.1"),
        (lambda amp: tune(amp, margin=math.nan), "margin is nan"),
        (lambda amp: tune(amp, method="time_domain"), "method is 'time_domain'"),
        (lambda amp: tune(amp.replace(zeta=60), delta_k=0.9), "at most 0.4"),
        (lambda amp: tune("amp"), "must be an Amplifier"),
        (sigma_for, "Give gain"),
        (lambda amp: sigma_for(amp, gain=-1), "gain is -1"),
        (lambda amp: sigma_for(amp, gain=1000), "at most 61"),
        (lambda amp: sigma_for(amp, gain=1e-5), "at least"),
        (lambda amp: sigma_for(amp, settling_time=100), "at least 460.5"),
    ],
)
def test_what_cannot_be_had_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(Amplifier())
