"""Explore without a browser: what it computes, and what it says."""

import threading

import numpy as np
import pytest
import xarray as xr
from numba.core.dispatcher import Dispatcher

from pumpamp import BalanceOptions, Rotor, steady_states
from pumpamp.balancing.procedure.speed import settings_for
from pumpamp.bench.limits import check_setting
from pumpamp.bench.settings import pumping_for
from pumpamp.dashboard import formula
from pumpamp.dashboard.explore.explorer import Explorer
from pumpamp.dashboard.explore.presets import first_view, preset_names, with_preset
from pumpamp.dashboard.explore.readouts import figure_tiles, legend
from pumpamp.dashboard.explore.script import script
from pumpamp.dashboard.explore.study import METHODS, Study
from pumpamp.dashboard.explore.view import KEYS, View
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import InputError
from pumpamp.model.machine import example_machine
from pumpamp.solvers.figures import figures, gains
from pumpamp.solvers.interpreted import interpreted

MACHINE = example_machine()
PLAIN = View(amplifier={})


@pytest.fixture(scope="module")
def tab():
    return Tab(Station())


@pytest.fixture(scope="module")
def explorer(tab):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Latest, "start", lambda *_: None)
        yield Explorer(tab)


def test_live_can_read_the_amplifier_and_the_mode(tab, explorer):
    explorer.go(PLAIN.with_values(phi_b=180).replace(mode=2))
    assert (tab.amplifier.phi_b, tab.mode) == (np.pi, 2)


def test_a_mode_that_the_rig_lacks_changes_nothing(explorer):
    explorer.go(PLAIN)
    with pytest.raises(InputError, match="mode is 3, but must be from 1 to 2"):
        explorer.go(PLAIN.with_values(sigma=1).replace(mode=3))
    assert explorer.view == PLAIN


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", KEYS)
def test_any_typed_value_is_drawn_or_refused_in_words(explorer, name):
    for value in (0, 1e-300, 1e-9, 0.5, 0.999999, 45, -200, 1e6, -1e30, 1e300):
        explorer.go(PLAIN)
        try:
            explorer.go(PLAIN.with_values(**{name: value}))
            Study(explorer.view).gain_map(5)
        except InputError:
            assert explorer.view == PLAIN
        else:
            assert explorer.view.amplifier[KEYS[name]] == value


@pytest.mark.parametrize("name", preset_names(MACHINE)[:3])
def test_the_formula_is_the_same_before_it_is_compiled(name, monkeypatch):
    amp, sweep = with_preset(PLAIN, name, MACHINE).amp, {"sigma": np.linspace(-6, 6, 41)}
    compiled = steady_states(amp, sweep, warn=False)
    monkeypatch.setattr(Dispatcher, "__call__", lambda *_: pytest.fail("A kernel was called."))
    with pytest.raises(pytest.fail.Exception):
        steady_states(amp, sweep, warn=False)
    with np.errstate(all="ignore"):
        xr.testing.assert_allclose(interpreted(steady_states)(amp, sweep, warn=False), compiled, rtol=1e-9)


def test_the_page_is_drawn_and_follows_a_slider_before_any_kernel_is_there(monkeypatch):
    monkeypatch.setattr(Latest, "start", lambda *_: None)
    monkeypatch.setattr(formula, "compiled", threading.Event())
    monkeypatch.setattr(Dispatcher, "__call__", lambda *_: pytest.fail("A kernel was called."))
    explorer = Explorer(Tab(Station()))
    explorer.go(moved := explorer.view.with_values(gamma_a=6, kappa3=2))
    assert explorer.view == moved
    assert not explorer._tab.banner.text


def test_presets_are_what_their_names_say():
    linear, hardening, *modes = (with_preset(PLAIN, name, MACHINE) for name in preset_names(MACHINE))
    assert (linear.amp.kappa_e, hardening.amp.kappa_e) == pytest.approx((0, 5), abs=1e-12)
    assert [view.mode for view in modes] == [1, 2, 1, 2]
    assert [view.amp.omega_r for view in modes] == pytest.approx([8 / 18.9, 8 / 29.1] * 2)
    assert [figures(view.amp).peak_gain for view in modes[:2]] == pytest.approx([10, 10])
    for view, setting in zip(modes[2:], settings_for(MACHINE, BalanceOptions().gain), strict=True):
        assert view.amp.values() == pytest.approx(setting.amplifier.values())
        assert figures(view.amp).peak_gain == pytest.approx(10, rel=0.05)


def test_the_first_view_of_a_rig_with_no_feedback_unit_can_be_applied():
    machine = example_machine(multiplier=True)
    view = first_view(machine)
    assert view != PLAIN
    check_setting(machine, pumping_for(machine, view.mode, view.amp))


def test_a_rig_too_damped_to_tune_still_gets_a_first_view():
    rotor = Rotor.paper_rig().replace(damping_ratios=[0.1, 0.1])
    assert first_view(example_machine(rotor)) == PLAIN


def test_tiles_give_hertz_and_seconds():
    amp = PLAIN.amp  # decays at εζ = 0.01 per unit τ, so 1 % takes ln(100)/(0.01·2π·18.9) s
    tiles = figure_tiles(amp, figures(amp), 18.9)
    for text in (">3.88 s<", ">37.35 Hz<", ">10.675 Hz<", "spin 8 Hz", "pseudo-linear"):
        assert text in tiles


def test_cautions_stay_text():
    assert "a &lt;b" in legend([], False, ["a <b"])


def test_the_map_shows_the_gain_of_the_readout():
    amp, forces = PLAIN.with_values(phi_b=40).amp, [0.0, 0.5, 2.0]
    mapped = gains(steady_states(amp, {"force": forces, "omega_r": [0.3]})).values.ravel()
    assert mapped == pytest.approx([figures(amp.replace(force=force, omega_r=0.3)).gain for force in forces])


def test_moving_sigma_keeps_the_sweep_over_sigma():
    before, after = (set(Study(view).curves("exact")) for view in (PLAIN, PLAIN.with_values(sigma=1)))
    assert [curve.swept for curve in before & after] == ["sigma"]


@pytest.mark.filterwarnings("ignore::pumpamp.ValidityWarning")
def test_the_python_lines_run_and_give_the_same_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    view = PLAIN.with_values(phi_b=30, gamma_a=3).replace(pinned=PLAIN.amplifier, map_x="phi_b")
    study, names = Study(view), {}
    exec(script(study), names)
    for curve in study.curves(*METHODS):
        np.testing.assert_array_equal(names[f"over_{curve.swept}"][curve.layer].a0, curve.solve().a0)
    np.testing.assert_array_equal(names["grid"].gain, study.gain_map().gain)
    np.testing.assert_array_equal(names["motion"].x[:100], study.motion(threading.Event())[0].x[:100])
    assert len(names["plots"]) == 8
    assert (tmp_path / "explore.html").stat().st_size > 100_000
