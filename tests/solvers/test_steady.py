import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from pumpamp import Amplifier, InputError, Mass, Rotor, steady_states
from tests.solvers.oracles import HARDENING

VARIABLES = ["a0", "psi0", "ar", "psi_r", "stable", "decay_rate", "da0_dforce", "da0_dphi_r"]
RIG, MASSES = Rotor.paper_rig(), [Mass(1, 120, 57), Mass(2, 200, 260)]
both_theories = pytest.mark.parametrize("method", ["multiple_scales", "harmonic_balance"])


@both_theories
def test_a_grid_holds_the_states_of_its_points(method):
    sweep = {"sigma": [-1, -3, -2, -1], "force": [2, 1]}
    result = steady_states(Amplifier(), sweep, method, warn=False)
    assert all(result[name].dims == ("sigma", "force", "branch") for name in VARIABLES)
    assert result.sigma.values.tolist() == sweep["sigma"]
    alone = steady_states(Amplifier(sigma=-3, force=2), method=method)
    xr.testing.assert_allclose(result.isel(sigma=1, force=0, drop=True)[VARIABLES], alone[VARIABLES])


@both_theories
def test_a_missing_branch_is_nan_throughout(method):
    result = steady_states(HARDENING, {"sigma": [-2, 3]}, method)
    assert result.branch.values.tolist() == [1, 2, 3, 4, 5]
    assert all(result[name].count("branch").values.tolist() == [1, 5] for name in VARIABLES)
    assert result.a0.where(result.stable).count("branch").values.tolist() == [1, 3]
    assert result.stable.sum("branch").values.tolist() == [1, 3]
    assert bool(result.sel(sigma=-2).dropna("branch").stable)


@both_theories
def test_a_saved_result_carries_its_inputs(method, tmp_path):
    amp = RIG.amplifier(1, imbalance=MASSES)
    result = steady_states(amp, {"sigma": [-3, -2.5]}, method, rotor=RIG, imbalance=MASSES, form="paper")
    result.to_netcdf(tmp_path / "states.nc")
    loaded = xr.load_dataset(tmp_path / "states.nc")
    xr.testing.assert_identical(loaded, result)
    fixed = {name: loaded.attrs[name] for name in Amplifier.names() if name != "sigma"}
    assert Amplifier(**fixed).values() == amp.values()
    assert (loaded.attrs["method"], loaded.attrs["form"]) == (method, "paper")


def test_the_slowest_mode_sets_a_rotors_decay_rate():
    result = steady_states(RIG.amplifier(1), rotor=RIG)
    assert result.decay_rate.item() == pytest.approx(0.0045 * 29.1 / 18.9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sweep": {"sigmaa": [1]}}, "Did you mean 'sigma'"),
        ({"sweep": {"name": [1]}}, "sweep of name"),
        ({"sweep": {"zeta": [1, -1]}}, "zeta is -1.0, but must be at least 0"),
        ({"sweep": {"omega_r": [0.4, 1]}}, "omega_r is 1.0, but must be below 1"),
        ({"sweep": {"sigma": [0, np.nan, 1]}}, "sigma is nan"),
        ({"sweep": {"sigma": [0, -1e300]}}, "sigma reaches a size of 1e"),
        ({"sweep": {"sigma": []}}, "list of real numbers"),
        ({"sweep": {"sigma": [[1, 2], [3]]}}, "list of real numbers"),
        ({"sweep": {"sigma": [1j]}}, "list of real numbers"),
        ({"sweep": {"sigma": "1"}}, "list of real numbers"),
        ({"sweep": [1, 2]}, "must be a dict"),
        ({"sweep": {"sigma": range(10**4), "phi_a": range(10**4)}}, "at most 50,000,000"),
        ({"method": "harmonic"}, "Did you mean 'harmonic_balance'"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"mode": 2}, "rotor must be given"),
        ({"rotor": RIG, "mode": 3}, "mode is 3"),
        ({"rotor": RIG, "mode": 2}, "zeta is 1, but mode 2 has 0.45"),
        ({"rotor": RIG, "imbalance": MASSES}, "force is 1"),
        ({"rotor": RIG, "imbalance": [3]}, "list of Mass"),
        ({"rotor": RIG, "form": "other"}, "form is 'other'"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        steady_states(Amplifier(), **arguments)


def test_the_formula_does_not_load_the_exact_methods():
    code = "import sys, pumpamp; pumpamp.steady_states(pumpamp.Amplifier()); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "solvers.slow_flow" in loaded
    assert "solvers.harmonic" not in loaded
    assert "solvers.time_domain" not in loaded
