import re

import numpy as np
import pytest
from playwright.sync_api import expect

from pumpamp.balancing.jobs.job import analyze
from pumpamp.model.masses import Mass
from pumpamp.model.rotor import Rotor
from pumpamp.virtual import rotor_kit
from tests.balancing.results import polar
from tests.browser.forms import choose, csv_rows, download, open_page, press, type_in

IMBALANCE = (Mass(1, 120, 57), Mass(2, 70, 234))


def write_bare_matrix(path, masses):
    """Two displacements and a tacho at 2 kHz, with no names and no time."""
    angle = 2 * np.pi * 8.013 * np.arange(6000) / 2000 + 1
    x = (1e6 * Rotor.paper_rig().response(masses, 8.013) * np.exp(1j * angle)[:, None]).real
    x += np.random.default_rng(0).normal(0, 0.01, x.shape)
    path.parent.mkdir()
    np.savetxt(path, np.column_stack([x, 5.0 * (angle % (2 * np.pi) < 0.6)]), fmt="%.4f", delimiter=",")


def enter_mass(run, grams, degrees):
    type_in(run, "Mass", grams)
    type_in(run, "Angle", degrees)


def test_dropped_files_are_settled_mapped_and_analysed(page, dashboard_url, tmp_path):
    open_page(page, dashboard_url, "analyze")
    for number, trial in enumerate([(), (Mass(1, 80, 150),), (Mass(2, 80, 330),)], 1):
        run, path = page.locator(f".run{number}"), tmp_path / f"run{number}" / "scope [1].csv"
        write_bare_matrix(path, IMBALANCE + trial)
        run.locator("input[type=file]").set_input_files(path)
        expect(run).to_contain_text("1 file: scope [1].csv")
        for mass in trial:
            enter_mass(run, mass.g_mm / 50, mass.angle_deg)
            type_in(run, "Radius", 50)
    preview = page.locator(".preview")
    expect(preview.get_by_role("alert")).to_contain_text("sample_rate_hz")
    type_in(preview, "columns", "left (um); right (um); trigger (V)")
    type_in(preview, "sample_rate_hz", 2000)
    expect(preview).to_contain_text("Channels: left; right; trigger.")
    expect(preview.locator(".bk-Figure")).to_have_count(3)

    press(page.locator(".page-analyze"), "Analyze")
    truth = pytest.approx([complex(mass) for mass in IMBALANCE], rel=0.01)
    assert [polar(*row) for row in csv_rows(page, "imbalance")] == truth
    (tmp_path / "job.toml").write_bytes(download(page, "Job file").read_bytes())
    assert analyze(tmp_path / "job.toml").estimate.imbalance == truth

    expect(page.locator(".result .bk-Figure")).to_have_count(2)
    frame = page.locator(".result .bk-Figure .bk-CartesianFrame").first.bounding_box()
    assert frame["width"] == frame["height"] > 100  # a stretched dial shows wrong angles

    type_in(page.locator(".run2"), "Angle", 151)
    expect(page.locator(".result")).to_have_count(0)


def test_typed_readings_give_the_published_answer(page, dashboard_url):
    open_page(page, dashboard_url, "analyze")
    choose(page, "Source", "Typed readings")
    choose(page, "Mass angles run", "Against rotation")
    for number, readings in enumerate(["170@112; 53@78", "235@94; 58@68", "189@115; 77@"], 1):
        type_in(page.locator(f".run{number}"), "Readings", readings)
    for number in (2, 3):
        enter_mass(page.locator(f".run{number}"), "1,15", 0)
    press(page.locator(".page-analyze"), "Analyze")
    expect(page.locator(".banner")).to_contain_text("Run 3, sensor 2 is '77@'")
    type_in(page.locator(".run3"), "Readings", "189@115; 77@104")
    press(page.locator(".page-analyze"), "Analyze")
    expect(page.locator(".corrections")).to_contain_text("against the direction of rotation")
    assert [polar(*row) for row in csv_rows(page, "add")] == pytest.approx(
        [polar(1.96, 238), polar(1.06, 121)], rel=0.02
    )
    press(page, "Trim")  # the same run again, by the coefficients just found
    expect(page.locator(".run2")).to_be_hidden()
    type_in(page.locator(".slow_roll"), "Readings", "85@112; 26.5@78")  # half of run 1
    press(page.locator(".page-analyze"), "Analyze")
    assert [polar(*row) for row in csv_rows(page, "add")] == pytest.approx(
        [polar(0.98, 238), polar(0.53, 121)], rel=0.02
    )


def test_the_example_is_analysed_in_one_click_and_its_run_up_is_tracked_alone(page, dashboard_url):
    open_page(page, dashboard_url, "analyze")
    press(page, "Load the example")
    expect(page.locator(".tracks .bk-Figure")).to_have_count(3)
    truth = pytest.approx([complex(mass) for mass in rotor_kit.IMBALANCE], rel=0.01)
    assert [polar(*row) for row in csv_rows(page, "imbalance")] == truth
    expect(page.get_by_role("button", name="Load the example")).to_be_hidden()

    choose(page.locator(".preview"), "File", "run1/run-up.csv")
    press(page, "Bode and polar")
    expect(page.locator(".preview .tracks")).to_contain_text(re.compile(r"Critical speed: 16(49|50|51) rpm"))
    polar_frame = page.locator(".preview .tracks .bk-CartesianFrame").last.bounding_box()
    assert polar_frame["width"] == polar_frame["height"] > 100
