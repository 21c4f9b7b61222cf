"""Working the forms of the pages."""

import csv
from pathlib import Path


def open_page(page, url, name):
    page.goto(f"{url}?page={name}")
    page.locator(f".page-{name} button:visible").first.wait_for()


def press(scope, text):
    scope.get_by_role("button", name=text, exact=True).click()


def enter(box, value):
    box.fill(str(value))
    box.press("Enter")


def type_in(scope, label, value):
    enter(scope.locator(f'.field:has(> span:has-text("{label}")) input:visible').first, value)


def choose(scope, label, option):
    scope.locator(f'.field:has(> span:has-text("{label}")) select:visible').first.select_option(option)


def tile(page, name):
    return page.locator(".tile:visible").filter(has=page.get_by_text(name, exact=True))


def download(page, text, scope=None):
    with page.expect_download() as started:
        press(scope or page, text)
    return Path(started.value.path())


def csv_rows(page, quantity):
    """The amount and angle in each row of the downloaded table that holds `quantity`."""
    rows = csv.DictReader(download(page, "CSV").read_text(encoding="utf-8-sig").splitlines())
    return [(float(row["amount"]), float(row["angle_deg"])) for row in rows if row["quantity"] == quantity]
