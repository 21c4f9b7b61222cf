import json
from pathlib import Path

import numpy as np
import pytest

from pumpamp import Amplifier, Mass, Rotor, ValidityWarning, steady_states, tune

CASES = json.loads((Path(__file__).parents[2] / "data" / "amplifier.json").read_text("utf-8"))["cases"]
HARDENING = Amplifier(kappa2=0, kappa3=5 / 3, gamma_a=6, gamma_b=4, phi_b=1, force=2)
LINEAR = Amplifier(kappa2=0, kappa3=0)


def settled(amp, sweep=None, **options):
    return steady_states(amp, sweep, "time_domain", warn=False, **options)


def lines(states):
    return np.stack([states.a0 * np.exp(-1j * states.psi0), states.ar * np.exp(-1j * states.psi_r)], axis=-1)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_every_reference_state_is_found_and_no_other(case):
    expected = [branch["full_equation"] for branch in case["branches"] if branch["stable"]]
    found = settled(Amplifier(**case["amplifier"])).dropna("branch", subset=["a0"]).sortby("a0")
    for name in ("a0", "psi0", "ar", "psi_r"):
        np.testing.assert_allclose(found[name], [state[name] for state in expected], rtol=0, atol=1e-5)
    assert (found.stable == 1).all()


def test_without_pumps_the_response_is_the_receptance():
    omega = np.array([0.02, 0.3, 0.6, 0.95])
    found = settled(LINEAR.replace(gamma_a=0, gamma_b=0, phi_r=1), {"omega_r": omega}, tolerance=1e-8)
    exact = np.exp(1j) / (1 - omega**2 + 0.02j * omega)
    np.testing.assert_allclose(lines(found)[:, 0], np.stack([0 * exact, exact], axis=-1), atol=1e-7)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("amp", [tune(Amplifier(force=0.3)), HARDENING], ids=["tuned", "hardening"])
def test_the_tolerance_is_kept_against_harmonic_balance(amp, tolerance):
    sweep = {"sigma": [-3.0, -0.6, 0.7, 3.0]}
    exact = steady_states(amp, sweep, "harmonic_balance", tolerance=1e-10, warn=False)
    found = settled(amp, sweep, tolerance=tolerance)
    apart = np.abs(lines(found)[:, :, None] - lines(exact)[:, None]).max(axis=-1)
    error = np.where(np.isnan(apart), np.inf, apart).min(axis=-1) / np.maximum(found.a0, found.ar).values
    assert found.converged.all()
    assert np.nanmax(error) <= tolerance
    assert found.error.max() <= tolerance


@pytest.mark.parametrize("form", ["decoupled", "paper"])
@pytest.mark.parametrize("mode", [1, 2])
def test_it_agrees_with_harmonic_balance_on_the_two_mode_rig(mode, form):
    rotor, imbalance = Rotor.paper_rig(), [Mass(1, 900, 30), Mass(2, 700, 130)]
    amp = tune(rotor.amplifier(mode, imbalance=imbalance))
    sweep = {"sigma": [-1.5, -0.7], "phi_b": [0, 1, 2]}
    options = {"rotor": rotor, "mode": mode, "imbalance": imbalance, "form": form, "tolerance": 1e-8}
    found = lines(settled(amp, sweep, **options))
    exact = lines(steady_states(amp, sweep, "harmonic_balance", warn=False, **options))
    np.testing.assert_allclose(found, exact, rtol=1e-6)
    assert np.allclose(found, lines(settled(amp, sweep)), rtol=1e-5) == (form == "decoupled")


def test_starts_that_end_on_one_state_are_merged():
    # The slow flow's pair of large states lasts beyond the σ where the full equation loses one of them.
    amp = Amplifier(kappa3=0, gamma_a=5, gamma_b=4, phi_b=0.5)
    sweep = {"sigma": np.linspace(0.3, 0.45, 16)}
    found, formula = settled(amp, sweep), steady_states(amp, sweep, warn=False)
    merged = found.status == "merged"
    assert merged.any()
    assert found.a0.where(merged).isnull().all()
    np.testing.assert_array_equal(
        found.a0.count("branch") + merged.sum("branch"), formula.stable.sum("branch")
    )


def test_divergence_is_flagged_and_spares_the_neighbours():
    with pytest.warns(ValidityWarning, match="settle"):
        found = steady_states(LINEAR.replace(gamma_a=5), {"sigma": [-2, 0, 2]}, "time_domain").squeeze(
            "branch"
        )
    assert found.status.values.tolist() == ["ok", "diverged", "ok"]
    assert found.converged.values.tolist() == found.a0.notnull().values.tolist() == [True, False, True]


def test_an_unstable_rest_is_not_taken_for_a_steady_state():
    assert settled(LINEAR.replace(gamma_a=5, sigma=0, force=0)).status.item() == "diverged"
    assert settled(LINEAR.replace(force=0)).a0.item() == 0


def test_a_free_vibration_that_never_dies_is_not_averaged_away():
    found = settled(LINEAR.replace(zeta=0, gamma_a=0, sigma=-6), tolerance=1e-3)
    assert found.status.item() == "unsettled"
    assert np.isnan(found.a0.item())


def test_the_formulas_far_states_near_pseudo_linearity_lead_back_to_the_true_one():
    amp = Amplifier(gamma_a=5, sigma=3)
    found = settled(amp.replace(kappa3=10 / 9 + 1e-12))
    assert found.converged
    assert found.a0.min() == pytest.approx(settled(amp).a0.item(), rel=1e-5)
