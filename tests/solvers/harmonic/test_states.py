import math
import threading

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pumpamp import Amplifier, Mass, Rotor, ValidityWarning, steady_states, tune
from pumpamp.errors import Cancelled
from pumpamp.model.feedback import feedback_for
from pumpamp.solvers.spectrum import combination_tones
from tests.solvers.oracles import (
    CASES,
    HARDENING,
    disturbance_decay,
    finite_difference,
    in_order,
    phasors,
    pump_of,
)

pytestmark = pytest.mark.filterwarnings("error")
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def exact(amp, sweep=None, **options):
    return steady_states(amp, sweep, "harmonic_balance", **options)


def motion_of(tones):
    """x(τ), or a derivative of it, from one branch of a spectrum."""
    amplitude, frequency, lag = tones.amplitude.values, tones.frequency.values, tones.lag.values
    return lambda tau, order=0: (
        amplitude * frequency**order @ np.cos(frequency * tau - lag + order * math.pi / 2)
    )


@each_case
def test_reference_states(case):
    result = exact(Amplifier(**case["amplifier"]))
    assert result.stable.values.tolist() == [branch["stable"] for branch in case["branches"]]
    for i, branch in enumerate(case["branches"]):
        for name, value in branch.get("full_equation", {}).items():
            assert result[name].values[i] == pytest.approx(value, abs=1e-5 * (value if name[0] == "a" else 1))


def test_the_formulas_error_falls_as_epsilon_squared():
    amp, sweep = Amplifier(phi_b=1), {"epsilon": 0.01 / 2 ** np.arange(2, 6)}
    errors = abs(phasors(steady_states(amp, sweep)) / phasors(exact(amp, sweep, tolerance=1e-9)) - 1)[:, 0]
    assert errors[:-1] / errors[1:] == pytest.approx(4, rel=0.02)


@each_case
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_the_reported_error_bounds_the_true_one(case, tolerance):
    amp = Amplifier(**case["amplifier"])
    result, reference = exact(amp, tolerance=tolerance), exact(amp, tolerance=1e-11)
    assert np.all(abs(phasors(result) / phasors(reference) - 1) <= result.error + 1e-11)
    assert np.all(result.error <= tolerance)


@pytest.mark.parametrize("amp", [Amplifier(sigma=-0.4, phi_b=2), HARDENING])
@pytest.mark.parametrize("name", ["force", "phi_r"])
def test_sensitivities_match_finite_differences(amp, name):
    expected = finite_difference(amp, name, 1e-4, method="harmonic_balance", tolerance=1e-11)
    assert exact(amp)[f"da0_d{name}"].values == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("amp", "branch"),
    [
        (Amplifier(sigma=-0.4, phi_b=2, force=0.3), 1),
        (Amplifier(sigma=-0.6, force=0), 1),
        (HARDENING, 2),
        # Pump b lies near twice the natural frequency, and destabilises what the formula calls stable.
        (Amplifier(kappa2=0, kappa3=0, gamma_a=0, gamma_b=9, sigma=141.4, omega_r=0.41421), 1),
    ],
)
def test_decay_rate_matches_an_integrated_disturbance(amp, branch):
    expected = disturbance_decay(amp, motion_of(combination_tones(amp).sel(branch=branch)))
    assert exact(amp).decay_rate.sel(branch=branch).item() == pytest.approx(expected, abs=2e-6)


def test_the_spectrum_solves_the_equation_in_time():
    amp = Amplifier(sigma=-0.3, phi_a=0.4, phi_b=2, phi_r=1)
    tones, pump = combination_tones(amp, tolerance=1e-9).sel(branch=1), pump_of(amp)
    motion = motion_of(tones)
    for tau in np.linspace(0, 500, 40):
        x = motion(tau)
        left = (
            motion(tau, 2) + 0.02 * motion(tau, 1) + (1 + pump(tau) + 0.01 * x + 1e-4 * amp.kappa3 * x**2) * x
        )
        assert left == pytest.approx(math.cos(amp.omega_r * tau + 1), abs=1e-6)
    assert tones.amplitude[(tones.m == 1) & (tones.n == 0)].item() == pytest.approx(tones.a0.item())
    assert np.all(np.diff(tones.frequency) > 0)


@pytest.mark.parametrize("form", ["decoupled", "paper"])
def test_a_three_mode_rotor_follows_its_state_in_si_units(form):
    shapes = np.array([[0.4, 0.7, 0.3], [0.7, 0.2, -0.6], [0.5, -0.6, 0.5]])
    rotor = Rotor(frequencies_hz=[14, 25, 47], damping_ratios=[0.02, 0.01, 0.015], shapes=shapes)
    masses = [Mass(1, 4000, 30), Mass(2, 2500, 200), Mass(3, 3000, 110)]
    amp = tune(rotor.amplifier(2, spin_hz=9.3, imbalance=masses))
    motion = motion_of(
        combination_tones(amp, rotor=rotor, mode=2, imbalance=masses, form=form, warn=False).sel(branch=1)
    )
    law, pump = feedback_for(rotor, 2, amp, form), pump_of(amp)
    natural, spin = math.tau * rotor.frequencies_hz, math.tau * 9.3
    force = 1e-6 * spin**2 * rotor.modal_imbalance(masses)

    def slope(t, state):
        q, v = state.reshape(2, 3)
        push = shapes.T @ law.force(pump(natural[1] * t), shapes @ q) + (force * np.exp(1j * spin * t)).real
        return [*v, *(push - natural**2 * q - 2 * rotor.damping_ratios * natural * v)]

    start = np.real(np.outer([1, 1j * spin], force * rotor.receptances(9.3)))
    start[:, 1] = 1e-4 * motion(0), 1e-4 * natural[1] * motion(0, 1)
    run = solve_ivp(slope, (0, 1), start.ravel(), "DOP853", rtol=1e-10, atol=1e-14)
    assert run.y[1] / 1e-4 == pytest.approx([motion(natural[1] * t) for t in run.t], abs=1e-4)


def test_states_that_the_formula_lacks_are_found_whatever_the_grid():
    """At κe = 0 the formula has one state, but higher-order terms bend the peak over."""
    amp, sigmas = tune(Amplifier(phi_b=2)), np.linspace(-1, 1.5, 251)
    result = exact(amp, {"sigma": sigmas}, warn=False)
    states = phasors(result)
    assert result.converged.all()
    assert np.nanmax(abs(np.diff(states, axis=0))) < 4
    assert result.stable.sel(sigma=0.5, method="nearest").sum() == 2
    assert steady_states(amp.replace(sigma=0.5)).sizes["branch"] == 1
    for i in range(5, 251, 20):
        alone = phasors(exact(amp.replace(sigma=sigmas[i])))
        assert in_order(alone) == pytest.approx(in_order(states[i]), rel=2e-6)


@pytest.mark.parametrize(("sigma", "counts"), [(-0.5, {1}), (0.7, {1, 3})])
def test_a_phase_sweep_holds_the_states_of_its_points(sigma, counts):
    amp, phases = tune(Amplifier(sigma=sigma)), np.linspace(0, math.pi, 26)
    states = phasors(exact(amp, {"phi_b": phases}))
    assert set(np.isfinite(states).sum(axis=1)) == counts
    for i in range(0, 26, 5):
        assert in_order(phasors(exact(amp.replace(phi_b=phases[i])))) == pytest.approx(
            in_order(states[i]), rel=2e-6
        )


@pytest.mark.parametrize(
    "amp",
    [
        Amplifier(zeta=1.5, kappa3=0.54, gamma_a=6, gamma_b=2, phi_a=0.47, phi_b=0.61),  # curves almost touch
        Amplifier(zeta=0.5, kappa3=-1.7, gamma_a=2, gamma_b=4, phi_b=1),  # the spring has other equilibria
    ],
)
def test_states_come_and_go_in_pairs(amp):
    result = exact(amp, {"sigma": np.linspace(-4.03, 4.01, 41)})
    assert set(result.a0.count("branch").values) <= {1, 3, 5}


def test_a_fold_is_resolved_where_the_formula_has_it_elsewhere():
    low, high = 0.6, 3.0
    while high - low > 1e-6:
        middle = (low + high) / 2
        three = exact(HARDENING.replace(sigma=middle), tolerance=1e-8).sizes["branch"] == 3
        low, high = (middle, high) if three else (low, middle)
    born = exact(HARDENING.replace(sigma=high), tolerance=1e-8)
    slowest = born.decay_rate.values[np.argsort(abs(born.decay_rate.values))[:2]]
    assert slowest.min() < 0 < slowest.max() < 2e-5
    assert steady_states(HARDENING, {"sigma": [low - 1e-3, high + 1e-3]}).a0.count("branch").std() == 0


@pytest.mark.parametrize("kappas", [(0, 5 / 3), (1, 10 / 9)])
def test_free_oscillations_come_in_pairs(kappas):
    amp = Amplifier(force=0, gamma_a=5, kappa2=kappas[0], kappa3=kappas[1])
    result = exact(amp, {"sigma": np.linspace(-1.01, 1.51, 85)})
    assert set(result.a0.count("branch").values) == {1, 3, 5}
    assert abs(np.nansum(phasors(result), axis=1)).max() < 1e-3


def test_far_states_of_an_almost_pseudo_linear_formula_are_left_out():
    amp = Amplifier(gamma_a=5, sigma=-2)
    nearly = exact(amp.replace(kappa3=amp.kappa3 - 1e-12))
    assert phasors(nearly) == pytest.approx(phasors(exact(amp)), rel=1e-6)


@pytest.mark.parametrize("omega_r", [1 / 2, 1 / 3, 2 / 5])
def test_a_rational_ratio_is_flagged(omega_r):
    with pytest.warns(ValidityWarning, match="tones coincide"):
        result = exact(Amplifier(omega_r=omega_r, force=0.1), {"sigma": [-1.19, 0]})
    assert result.tones_coincide.values.tolist() == [False, True]


def test_a_point_with_no_state_is_flagged():
    with pytest.warns(ValidityWarning, match="missed its tolerance or a state"):
        result = exact(Amplifier(kappa3=0, force=200))  # thrown over the potential's rim
    assert not result.converged
    assert not (result.stable == 1).any()


def test_cancel():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        exact(Amplifier(), cancel=cancel)
