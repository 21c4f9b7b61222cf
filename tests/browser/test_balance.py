import pytest
from playwright.sync_api import expect

from pumpamp.balancing.store import load_result
from tests.balancing.results import polar
from tests.browser.forms import choose, csv_rows, download, open_page, press, type_in


def test_a_job_is_foreseen_done_and_reopened(page, dashboard_url):
    open_page(page, dashboard_url, "balance")
    expect(page.locator(".steps")).to_contain_text("min of rig time")
    type_in(page, "Gain", "ten")
    press(page, "Start")
    expect(page.locator(".banner")).to_contain_text("Gain is 'ten', but must be a number.")
    type_in(page, "Gain", 4)
    choose(page, "Rig", "Ideal")
    type_in(page, "Plane 1 (g·mm)", "92,5")
    type_in(page, "Plane 1 angle", 300)
    page.get_by_role("checkbox", name="Check run").uncheck()
    expect(page.locator(".stages")).not_to_contain_text("Check run")
    press(page, "Start")
    expect(page.locator(".corrections table")).to_be_visible()
    truth = pytest.approx([polar(92.5, 300), polar(70, 234)], rel=0.01)
    assert [polar(*row) for row in csv_rows(page, "imbalance")] == truth
    assert "simulated rig" in download(page, "Report").read_text(encoding="utf-8")
    run_file = download(page, "Run file")
    assert load_result(run_file).estimate.imbalance == truth

    page.locator("input[type=file]").set_input_files(
        {"name": "a<b>.nc", "mimeType": "", "buffer": run_file.read_bytes()}
    )
    expect(page.locator(".steps p")).to_have_text("Showing a<b>.nc.")
    press(page, "How to correct")
    type_in(page, "Holes", 2)
    expect(page.locator(".corrections")).to_contain_text("holes is 2")
    expect(page.locator(".corrections table")).to_have_count(0)
    type_in(page, "Holes", 0)
    choose(page, "Correct by", "Removing")
    expect(page.locator(".corrections table")).to_contain_text("remove")
    expect(page.locator(".evidence")).to_have_count(0)
    press(page, "Evidence")
    expect(page.locator(".evidence")).to_contain_text("Runout")
