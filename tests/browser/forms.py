"""Working the forms of the Balance and Analyze pages."""

import csv
from pathlib import Path


def open_page(page, url, name):
    """What the server changes before the page is ready can be lost, and no person is that quick."""
    page.goto(f"{url}?page={name}")
    page.locator(f".page-{name} button").first.wait_for()
    page.wait_for_function("Bokeh.documents[0].is_idle")


def press(scope, text):
    scope.locator(f'button:text-is("{text}"):visible').click()


def type_in(scope, label, value):
    box = scope.locator(f'.MuiTextField-root:has(label:has-text("{label}")) input:visible').first
    box.fill(str(value))
    box.press("Enter")


def choose(page, label, option):
    page.locator(f'.MuiFormControl-root:has(label:has-text("{label}")) [role=combobox]:visible').click()
    page.get_by_role("listbox").get_by_text(option, exact=True).click()


def download(page, text):
    with page.expect_download() as started:
        press(page, text)
    return Path(started.value.path())


def csv_rows(page, quantity):
    """The amount and angle in each row of the downloaded table that holds `quantity`."""
    rows = csv.DictReader(download(page, "CSV").read_text(encoding="utf-8-sig").splitlines())
    return [(float(row["amount"]), float(row["angle_deg"])) for row in rows if row["quantity"] == quantity]
