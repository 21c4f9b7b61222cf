"""Explore as its user meets it. The tests share one page, since loading it is what takes time."""

import math
import re
import tomllib
from itertools import product
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from pumpamp import Amplifier, steady_states
from pumpamp.dashboard.explore.presets import first_view
from pumpamp.dashboard.explore.view import KEYS
from pumpamp.model.machine import example_machine
from tests.browser.driving import watched_page
from tests.browser.forms import download, enter, press, tile

DRAWN = """([name, layer]) => {
  const plot = Bokeh.documents[0].get_model_by_name(name)
  const {glyph, data_source} = plot.renderers.find(renderer => renderer.name == layer)
  return [glyph.x, glyph.y].map(axis => [...data_source.data[axis.field]].filter(Number.isFinite))
}"""
CHANGED = f"([where, old]) => JSON.stringify(({DRAWN})(where)) != JSON.stringify(old)"
MAP_PLACE = """([x, y]) => {
  const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("map"))
  const {left, top} = view.el.getBoundingClientRect()
  return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
}"""


@pytest.fixture(scope="module")
def loaded(browser, dashboard_url):
    """Opened by a bad link, by the name localhost, and on another page, so that Explore is built late."""
    with watched_page(browser) as page:
        page.goto(f"{dashboard_url.replace('127.0.0.1', 'localhost')}?page=analyze&zeta=<b>wet</b>")
        page.get_by_role("tab", name="Explore").click()
        expect(tile(page, "Gain")).to_contain_text("10× at the best φb")
        expect(page.locator(".page-explore .bk-Figure")).to_have_count(8)
        set_value(page, "sigma", -1)
        yield page


@pytest.fixture
def explore(loaded):
    loaded.locator(".reset button").click()
    expect(loaded).to_have_url(re.compile(re.escape(f"?{first_view(example_machine()).as_query()}") + "$"))
    return loaded


def box(page, name):
    return page.locator(f".slider-{name} input[type=text]")


def set_value(page, name, value):
    enter(box(page, name), value)
    expect(page).to_have_url(re.compile(f"&{KEYS[name]}={float(value)}(&|$)"))


def drawn(page, layer, plot="a0-sigma"):
    return page.evaluate(DRAWN, [plot, layer])


def linked_amplifier(page):
    values = dict(parse_qsl(urlsplit(page.url).query))
    to_model = {name: math.radians if key != name else float for name, key in KEYS.items()}
    return Amplifier(**{name: to_model[name](float(values[key])) for name, key in KEYS.items()})


def test_a_bad_link_is_reported_as_text(loaded):
    expect(loaded.locator(".banner")).to_contain_text("zeta is '<b>wet</b>', but should be a valid number")


def test_each_slider_changes_the_data(explore):
    for name in KEYS:
        where = ["a0-phi_b" if name == "sigma" else "a0-sigma", "formula"]
        old = explore.evaluate(DRAWN, where)
        explore.locator(f".slider-{name} input[type=range]").press("ArrowLeft")
        explore.wait_for_function(CHANGED, arg=[where, old], polling=50)
    expect(explore).to_have_url(re.compile("phi_r_deg=-1"))
    sigma, a0 = drawn(explore, "operating point")
    amp = linked_amplifier(explore)
    assert (sigma, a0) == ([amp.sigma], pytest.approx(steady_states(amp, warn=False).a0.values))


def test_overlays_arrive_and_stale_ones_never_do(explore):
    for gamma_a in (3, 1):
        set_value(explore, "gamma_a", gamma_a)
        explore.wait_for_timeout(400)  # long enough for the slow work to start
    set_value(explore, "gamma_a", 2)
    expect(explore.locator(".pending")).to_have_count(0)
    for layer, swept in product(("exact", "simulated"), ("sigma", "phi_b")):
        x, a0 = drawn(explore, layer, f"a0-{swept}")
        sweep = {swept: x if swept == "sigma" else np.radians(x)}
        formula = steady_states(linked_amplifier(explore), sweep, warn=False).a0.values.ravel()
        assert len(a0) >= 25
        assert a0 == pytest.approx(formula, rel=0.03)
    omega, amplitude = drawn(explore, "simulated", "spectrum")
    assert np.interp(linked_amplifier(explore).omega_a / 2, omega, amplitude) == pytest.approx(
        drawn(explore, "operating point")[1][0], rel=0.03
    )
    table = pd.read_csv(download(explore, "CSV", explore.locator(".chart-a0-phi_b")))
    assert set(table.curve) == {"formula", "exact", "simulated"}
    rows = table[table.curve == "formula"]
    np.testing.assert_allclose([rows.phi_b_deg, rows.a0], drawn(explore, "formula", "a0-phi_b"))


def test_a_preset_then_tune_then_undo_and_redo(explore):
    explore.locator(".menu select").select_option("Hardening, κe = 5")
    expect(tile(explore, "Nonlinearity κe")).to_contain_text("5hardening")
    assert drawn(explore, "formula, unstable")[0]
    press(explore, "Tune")
    expect(tile(explore, "Nonlinearity κe")).to_contain_text("pseudo-linear")
    expect(tile(explore, "Gain")).to_contain_text("10× at the best φb")
    assert not drawn(explore, "formula, unstable")[0]
    explore.locator(".undo button").click()
    expect(box(explore, "gamma_a")).to_have_value("6")
    explore.locator(".redo button").click()
    expect(box(explore, "kappa3")).to_have_value("0")


def test_a_pinned_curve_stays_while_the_formula_moves(explore):
    first = drawn(explore, "formula")
    press(explore, "Pin")
    set_value(explore, "force", 2)
    assert drawn(explore, "pinned") == first
    assert drawn(explore, "formula") != first
    press(explore, "Unpin")
    explore.wait_for_function(CHANGED, arg=[["a0-sigma", "pinned"], first])
    assert drawn(explore, "pinned") == [[], []]


def test_a_click_on_the_map_sets_the_operating_point(explore):
    explore.locator(".chart-map select").first.select_option("φb")
    explore.wait_for_function("Bokeh.documents[0].get_model_by_name('map').y_range.start == -180")
    explore.mouse.click(*explore.evaluate(MAP_PLACE, [-2, 90]))
    expect(explore).not_to_have_url(re.compile(r"phi_b_deg=0\.0"))
    amp = linked_amplifier(explore)
    assert (amp.sigma, amp.phi_b) == pytest.approx((-2, math.pi / 2), abs=0.07)


def test_bad_values_are_explained_and_doubtful_ones_cautioned(explore):
    enter(box(explore, "omega_r"), 1.5)
    expect(explore.locator(".banner")).to_contain_text("omega_r is 1.5, but must be below 1")
    expect(box(explore, "omega_r")).to_have_value("0.42328")
    enter(box(explore, "omega_r"), "half")
    expect(explore.locator(".banner")).to_contain_text("omega_r is 'half', but must be a number")
    expect(box(explore, "omega_r")).to_have_value("0.42328")
    enter(box(explore, "omega_r"), "5e-1")
    expect(explore.locator(".cautions summary")).to_contain_text("meets the pumped mode")


def test_settings_are_saved_opened_and_shown_as_python(explore):
    set_value(explore, "phi_b", 40)
    saved = download(explore, "Save").read_bytes()
    assert tomllib.loads(saved.decode())["amplifier"]["phi_b_deg"] == 40
    for _ in range(2):
        set_value(explore, "phi_b", 10)
        upload = explore.locator(".page-explore input[type=file]")
        upload.set_input_files({"name": "mine.toml", "mimeType": "text/plain", "buffer": saved})
        expect(box(explore, "phi_b")).to_have_value("40")
    press(explore, "Python")
    expect(explore.locator(".page-explore pre")).to_contain_text("phi_b=np.radians(40.0)")
    press(explore, "Close")


def test_a_link_brings_the_view_back(explore):
    set_value(explore, "sigma", -2)
    explore.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(explore, "Link")
    expect(explore.locator(".banner")).to_contain_text("link to this view")
    link, point = explore.evaluate("navigator.clipboard.readText()"), drawn(explore, "operating point")
    explore.goto(link)
    expect(explore.locator(".bk-Figure")).to_have_count(8)
    expect(box(explore, "sigma")).to_have_value("-2")
    assert drawn(explore, "operating point") == point
    expect(explore.locator(".pending")).to_have_count(0)
    assert all(drawn(explore, "exact", plot)[0] for plot in ("a0-sigma", "a0-phi_b"))
