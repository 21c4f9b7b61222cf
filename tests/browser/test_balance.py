import subprocess
import sys
from contextlib import closing

import pytest
import tomlkit
from playwright.sync_api import expect

from pumpamp.balancing.store import load_result
from tests.balancing.results import polar
from tests.browser.driving import serving
from tests.browser.forms import choose, csv_rows, download, open_page, press, type_in

JOB_MS = 240_000


def test_a_job_is_cancelled_resumed_completed_and_reopened(page, dashboard_url):
    open_page(page, dashboard_url, "balance")
    type_in(page, "Gain", "ten")
    press(page, "Start")
    expect(page.locator(".banner")).to_contain_text("Gain is 'ten', but must be a number.")
    type_in(page, "Gain", 4)
    type_in(page, "Plane 1 (g·mm)", "92,5")
    type_in(page, "Plane 1 angle", 300)
    press(page, "Start")
    expect(page.locator(".steps li.done").first).to_be_visible(timeout=JOB_MS)
    press(page, "Cancel")
    expect(page.locator(".steps p")).to_contain_text("All outputs are confirmed off.")
    expect(page.locator(".result")).to_have_count(0)

    press(page, "Resume")
    expect(page.locator(".corrections table")).to_be_visible(timeout=JOB_MS)
    truth = pytest.approx([polar(92.5, 300), polar(70, 234)], rel=0.01)
    assert [polar(*row) for row in csv_rows(page, "imbalance")] == truth
    assert "simulated rig" in download(page, "Report").read_text(encoding="utf-8")
    run_file = download(page, "Run file")
    assert load_result(run_file).estimate.imbalance == truth

    page.locator("input[type=file]").set_input_files(
        {"name": "a<b>.nc", "mimeType": "", "buffer": run_file.read_bytes()}
    )
    expect(page.locator(".steps p")).to_have_text("Showing a<b>.nc.")
    type_in(page, "Holes", 2)
    expect(page.locator(".corrections")).to_contain_text("holes is 2")
    expect(page.locator(".corrections table")).to_have_count(0)
    type_in(page, "Holes", 0)
    choose(page, "Correct by", "Removing")
    expect(page.locator(".corrections table")).to_contain_text("remove")
    assert [polar(*row) for row in csv_rows(page, "remove")] == truth


@pytest.fixture
def rig_with_a_person(tmp_path):
    """The file of a rig whose instruments are simulated, but whose masses someone must fit."""
    path = tmp_path / "rig.toml"
    command = [sys.executable, "-m", "pumpamp", "virtual-rig", "--json", "--write-rig", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as instruments:
        try:
            instruments.stdout.readline()
            rig = tomlkit.parse(path.read_text(encoding="utf-8"))
            rig.pop("operator", None)
            path.write_text(tomlkit.dumps(rig), encoding="utf-8")
            yield path
        finally:
            instruments.terminate()


def test_a_rig_waits_for_its_operator_and_stops_for_stop_or_a_lost_tab(page, rig_with_a_person):
    with serving("--rig", rig_with_a_person) as url, closing(page):
        open_page(page, url, "balance")
        start = page.get_by_role("button", name="Arm and start")
        expect(start).to_be_disabled()
        page.get_by_text("The guard is shut").click()
        start.click()
        expect(page.locator(".prompt")).to_contain_text("hands and tools are clear")
        press(page, "Stop")
        expect(page.locator(".steps p")).to_contain_text("Stopped:")
        expect(page.locator(".prompt")).to_be_hidden()
        expect(start).to_be_disabled()

        page.get_by_text("The guard is shut").click()
        press(page, "Resume")
        press(page, "Done, continue")
        expect(page.locator(".header")).to_contain_text("Armed")
        page.reload()
        expect(page.locator(".header")).to_contain_text("Stopped")
    assert len(list(rig_with_a_person.parent.glob("run-*.nc"))) == 1
