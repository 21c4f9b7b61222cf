import os
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driving import CHROMIUM, QUIET, serving, watched_page

expect.set_options(timeout=60_000)


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running, so it must end before tests that start their own."""
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no Chromium on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture(scope="session")
def dashboard_url(tmp_path_factory):
    """One dashboard on the built-in virtual rig, for all tests."""
    with serving(cwd=tmp_path_factory.mktemp("served")) as url:
        yield url


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page
