import math

import numpy as np
import pytest

from pumpamp import Amplifier, steady_states
from tests.solvers.oracles import (
    CASES,
    HARDENING,
    count_roots,
    finite_difference,
    in_order,
    phasors,
    slow_flow,
)

pytestmark = pytest.mark.filterwarnings("ignore::pumpamp.ValidityWarning", "error::RuntimeWarning")
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def random_amplifier(rng):
    """Parameters are ordinary, zero or extreme. Phases avoid what the oracle cannot resolve: equal |A|."""

    def pick(*choices):
        return float(choices[rng.integers(len(choices))])

    def tiny():
        return 10 ** rng.uniform(-14, -2)

    kappa2, zeta = pick(0, 1, rng.uniform(-2, 2)), pick(0, 1, rng.uniform(0, 3), rng.uniform(0, 3), tiny())
    kappa_e = pick(1e-12, -1e-12, 1e-7, rng.uniform(-9, 9), rng.uniform(-9, 9), 1e4)
    gamma_a = pick(0, 4 * zeta, rng.uniform(0, 12), rng.uniform(0, 12), tiny())
    return Amplifier(
        epsilon=pick(0.01, 10 ** rng.uniform(-4, -1)),
        zeta=zeta,
        kappa2=kappa2,
        kappa3=(kappa_e + 10 * kappa2**2 / 3) / 3,
        gamma_a=gamma_a,
        gamma_b=rng.uniform(0.1, 10),
        sigma=pick(0, rng.uniform(-2, 2), rng.uniform(-8, 8), rng.uniform(-200, 200)),
        phi_a=0.0 if gamma_a == 4 * zeta else pick(0, rng.uniform(-7, 7)),
        phi_b=rng.uniform(-7, 7),
        force=pick(1, rng.uniform(0, 5), tiny(), 1e3),
        omega_r=rng.uniform(0.02, 0.98),
        phi_r=pick(0, rng.uniform(-7, 7)),
    )


def assert_steady(amp, states):
    zeta, d, k, g, f = slow_flow(amp)
    a = states / 2
    terms = np.array([-zeta * a, -1j * d * a, 1j * k * abs(a) ** 2 * a, g * a.conj(), f + 0 * a])
    assert np.all(abs(terms.sum(axis=0)) <= 1e-10 * abs(terms).sum(axis=0)), amp


def assert_complete(amp, accuracy=1e-9):
    states, count = phasors(steady_states(amp, warn=False)), count_roots(amp)
    assert_steady(amp, states)
    assert len(set(states)) == len(states) == count(0, 1e200), amp
    for u in abs(states / 2) ** 2:
        assert count(u * (1 - accuracy), u * (1 + accuracy)) > 0, amp


@each_case
def test_reference_states(case):
    result = steady_states(Amplifier(**case["amplifier"]))
    assert result.stable.values.tolist() == [branch["stable"] for branch in case["branches"]]
    for name in ("a0", "psi0", "decay_rate"):
        expected = [branch["multiple_scales"][name] for branch in case["branches"]]
        assert result[name].values == pytest.approx(expected, abs=1e-7)


@each_case
def test_states_satisfy_equation_16(case):
    amp = Amplifier(**case["amplifier"])
    eps, zeta, _, _, ga, gb, sigma, phi_a, phi_b, force, mu, phi_r = amp.values().values()
    result = steady_states(amp)
    psi = result.psi0.values
    top = 4 * eps * zeta * (3 + mu * (mu + mu**2 - 13)) * np.cos(psi + phi_b + phi_r) + (1 + mu) * (
        ga * eps * (7 + (mu - 4) * mu) * np.sin(psi + phi_a - phi_b - phi_r)
        + 4 * (mu - 3) * (mu - 1) * (2 - eps * sigma) * np.sin(psi + phi_b + phi_r)
    )
    bottom = (
        4 * (mu - 3) * (mu - 1) * (mu + 1) * (4 * zeta + ga * (1 - eps * sigma) * np.sin(2 * psi + phi_a))
    )
    assert result.a0.values == pytest.approx(gb * force / (2 * (mu**2 - 1)) * top / bottom, rel=1e-9)


@each_case
@pytest.mark.parametrize("name", ["force", "phi_r"])
def test_sensitivities_match_finite_differences(case, name):
    amp = Amplifier(**case["amplifier"])
    expected = finite_difference(amp, name, 1e-5)
    assert steady_states(amp)[f"da0_d{name}"].values == pytest.approx(expected, rel=1e-6, abs=1e-8)


def test_spin_tone_is_close_to_the_full_equation_at_low_gain():
    for case in CASES[:2]:
        result, exact = steady_states(Amplifier(**case["amplifier"])), case["branches"][0]["full_equation"]
        assert result.ar.item() == pytest.approx(exact["ar"], rel=0.01)
        assert result.psi_r.item() == pytest.approx(exact["psi_r"], abs=0.01)


def test_no_state_is_lost_or_invented():
    rng = np.random.default_rng(1)
    for _ in range(200):
        assert_complete(random_amplifier(rng))


@pytest.mark.parametrize("bracket", [(-2, 0.6), (0.6, 3)])
def test_both_sides_of_a_fold(bracket):
    low, high = bracket
    before = count_roots(HARDENING.replace(sigma=low))(0, 1e9)
    while high - low > 1e-13:
        middle = (low + high) / 2
        same = count_roots(HARDENING.replace(sigma=middle))(0, 1e9) == before
        low, high = (middle, high) if same else (low, middle)
    for sigma in (low - 1e-11, high + 1e-11):
        assert_complete(HARDENING.replace(sigma=sigma), accuracy=1e-8)


@pytest.mark.parametrize("kappa_e", [1e-12, -1e-12])
def test_almost_pseudo_linear_is_pseudo_linear(kappa_e):
    amp, sweep = Amplifier(), {"sigma": np.linspace(-3, 3, 61)}
    result = steady_states(amp.replace(kappa3=amp.kappa3 + kappa_e / 3), sweep)
    near = result.where(result.a0 < 1e5).dropna("branch", how="all")  # the rest recede as 1/√κe
    assert phasors(near) == pytest.approx(phasors(steady_states(amp, sweep)), rel=1e-9)


@pytest.mark.parametrize("kappa2", [1, 0.3, 0.7, 1.9, -1.3])
def test_rounding_in_kappa_e_adds_no_states(kappa2):
    amp = Amplifier(kappa2=kappa2, kappa3=10 / 9 * kappa2**2, gamma_a=6)
    assert steady_states(amp, {"sigma": [-3, 0, 3]}).sizes["branch"] == 1


@pytest.mark.parametrize("off", ["force", "gamma_b"])
@pytest.mark.parametrize(("sigma", "stable"), [(-3, [1]), (0, [0, 1, 1]), (3, [1, 0, 0, 1, 1])])
def test_free_oscillations_are_the_limit_of_forced_ones(off, sigma, stable):
    amp = HARDENING.replace(sigma=sigma, **{off: 0})
    result, nearly = steady_states(amp), steady_states(amp.replace(**{off: 1e-9}))
    assert result.stable.values.tolist() == stable
    assert_steady(amp, phasors(result))
    assert in_order(phasors(result)) == pytest.approx(in_order(phasors(nearly)), abs=1e-7)
    assert not result.to_dataarray().isnull().any()


def test_sensitivity_at_rest_is_the_small_signal_gain():
    at_rest, small = (steady_states(Amplifier(force=force)) for force in (0, 1e-6))
    assert at_rest.da0_dforce.item() == pytest.approx(small.a0.item() / 1e-6)
    assert at_rest.da0_dphi_r.item() == 0


def test_undamped_states_are_never_called_stable():
    result = steady_states(HARDENING.replace(zeta=0, phi_b=0))
    assert_steady(HARDENING.replace(zeta=0, phi_b=0), phasors(result))
    assert result.stable.values.tolist() == [0] * 5


@pytest.mark.parametrize(
    ("amp", "name", "low", "high"),
    [
        (HARDENING, "sigma", -4, 6),
        (HARDENING.replace(kappa3=-1), "sigma", -6, 4),
        (HARDENING, "phi_b", 0, math.tau),  # the members of each pair change places in amplitude
        (HARDENING, "phi_a", 0, 2 * math.tau),
        (HARDENING, "gamma_a", 0, 14),
        (HARDENING.replace(force=0), "sigma", -4, 6),
    ],
)
def test_branches_are_continuous_and_independent_of_the_grid(amp, name, low, high):
    values = np.linspace(low, high, 4001)
    fine = phasors(steady_states(amp, {name: values}))
    assert fine.shape[1] == 5
    assert np.nanmax(abs(np.diff(fine, axis=0))) < 1
    coarse = phasors(steady_states(amp, {name: values[::40]}))
    np.testing.assert_allclose(abs(coarse), abs(fine[::40]), rtol=1e-12)
    for i in (1000, 3000):
        alone = phasors(steady_states(amp.replace(**{name: values[i]})))
        assert in_order(alone) == pytest.approx(in_order(fine[i]), rel=1e-12)


def test_a_grid_is_continuous_along_both_axes():
    sweep = {"sigma": np.linspace(-3, 5, 400), "phi_b": np.linspace(0.5, 1.5, 30)}
    states = phasors(steady_states(HARDENING, sweep))
    assert np.nanmax(abs(np.diff(states, axis=0))) < 2
    assert np.nanmax(abs(np.diff(states[:, :15], axis=1))) < 2  # short of the cusp
