from playwright.sync_api import expect

from tests.browser.forms import open_page, press, type_in


def test_a_survey_ends_in_advice_findings_and_plots(page, dashboard_url):
    open_page(page, dashboard_url, "survey")
    type_in(page, "Gain", 1)
    press(page, "Start")
    expect(page.locator(".banner")).to_contain_text("gain is 1")
    type_in(page, "Gain", 5)
    press(page, "Start")
    expect(page.locator(".advice")).to_contain_text("Spin at 8 Hz", timeout=240_000)
    expect(page.locator(".advice")).to_contain_text("At 5.0 its time constant")
    expect(page.locator(".findings")).to_contain_text("18.9")
    expect(page.locator(".page-survey .bk-Figure")).to_have_count(5)
