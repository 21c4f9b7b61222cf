"""From a click on Stop until every output is off, while another tab keeps the server busy.

The instruments are simulated in this process, in real time, with the rotor turning and both pumps on.
"""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from playwright.sync_api import expect, sync_playwright

from benchmarks.harness import Row
from tests.browser.driving import CHROMIUM, QUIET, serving, watched_page
from tests.browser.forms import open_page, press
from tests.dashboard.lab import PUMPING, lab, until

ROUNDS = 5
UPLOAD_MB = 100
_NOTE_CLICKS = (
    'addEventListener("click", event => window.clicked = performance.timeOrigin + event.timeStamp, true)'
)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        upload = Path(folder, "large.nc")
        upload.write_bytes(bytes(range(250)) * 4000 * UPLOAD_MB)
        loads = {
            "nothing": lambda other, url: None,
            "opens Explore": _open_explore,
            f"uploads {UPLOAD_MB} MB": lambda other, url: _upload(other, url, upload),
        }
        times = {name: [] for name in loads}
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        with (
            lab(Path(folder), realtime=True) as (virtual, rig),
            serving("--rig", rig) as url,
            watched_page(browser) as page,
        ):
            page.add_init_script(_NOTE_CLICKS)
            open_page(page, url, "live")
            for name, load in [*loads.items()] * ROUNDS:
                _pump(page, virtual)
                with watched_page(browser) as other:
                    load(other, url)
                    times[name].append(_stop(page, virtual))
    idle = median(times.pop("nothing"))
    for name, each in times.items():
        busy = median(each)
        measured = f"{busy:.0f} ms (worst {max(each):.0f}) against {idle:.0f} ms idle: {busy / idle:.2f}×"
        yield Row(f"Stop to outputs off, while another tab {name}", measured, "≤ 2×", busy <= 2 * idle)


def _pump(page, virtual):
    press(page, "Connect")
    page.get_by_role("checkbox", name="The guard is shut").check()
    for button in ("Arm", "Spin", "Apply this tuning"):
        press(page, button)
    until(lambda: set(virtual.live_outputs()) >= PUMPING)
    expect(page.locator(".status")).to_contain_text("Pumping", timeout=60_000)
    page.locator(".stop").hover()


def _open_explore(other, url):
    """Returns as the server starts to build the page."""
    other.goto(url, wait_until="commit")
    other.wait_for_function("window.pumpamp?.session", polling=20)
    time.sleep(0.1)


def _upload(other, url, path):
    open_page(other, url, "balance")
    other.locator(".page-balance input[type=file]").first.set_input_files(path)
    other.get_by_text("Uploading").wait_for()


def _stop(page, virtual):
    def off_at():
        while virtual.live_outputs():
            time.sleep(0.001)
        return 1000 * time.time()

    with ThreadPoolExecutor() as pool:
        off = pool.submit(off_at)
        page.mouse.down()
        page.mouse.up()
        return off.result(60) - page.evaluate("clicked")
