"""Opening the dashboard and its pages, against a bare Bokeh page of eight plots and twelve sliders.

Each round starts both servers afresh, one after the other, each with a browser that has cached nothing. The
main thread counts as blocked for the whole of every task that the browser reports as long, 50 ms or more.
"""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

from playwright.sync_api import sync_playwright

from benchmarks._bare import PLOTS
from benchmarks.harness import Row
from pumpamp.dashboard.shell import PAGES
from tests.browser.driving import CHROMIUM, QUIET, SERVE, started, watched_page
from tests.browser.forms import press

ROUNDS = 3
_WITH_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}
_RECORD_LONG_TASKS = """
window.longTasks = []
new PerformanceObserver(list => longTasks.push(...list.getEntries().map(each => each.duration / 1000)))
  .observe({type: "longtask"})"""
_PAINTED = f"""() => window.Bokeh?.index && [...Bokeh.index.all_views()]
  .filter(view => view.model.type == "Figure" && view.has_finished()).length >= {PLOTS}"""


def run() -> Iterator[Row]:
    seconds = defaultdict(list)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        with _opened(browser, SERVE) as (page, _):  # fills the caches of Python and Numba
            _long_tasks(page)
        for round_number in range(ROUNDS):
            for name, value in _round(browser, with_job=round_number == 0):
                seconds[name].append(value)

    def compared(work, ours, bare, target):
        ours, bare = median(seconds[ours]), median(seconds[bare])
        measured = f"{ours:.2f} s against {bare:.2f} s: {ours / bare:.2f}×"
        return Row(work, measured, f"≤ {target:g}×", ours <= target * bare)

    yield compared("command to Explore painted", "warm", "bare start", 2.5)
    yield compared("the same, with an empty Numba cache", "cold", "bare start", 3.5)
    yield compared("main thread blocked by the load, exact curves included", "load", "bare load", 2.5)
    yield compared("blocked by the worst change of page, against the bare load", "change", "bare load", 2)
    yield compared("longest freeze while loading or changing page", "freeze", "bare freeze", 1.5)
    yield compared("longest freeze in a balancing job and its result", "job freeze", "bare freeze", 1.5)


def _round(browser, with_job):
    with _opened(browser, ["-m", "benchmarks._bare"]) as (page, elapsed):
        tasks = _long_tasks(page)
        yield from {"bare start": elapsed, "bare load": sum(tasks), "bare freeze": max(tasks)}.items()
    with _opened(browser, SERVE) as (page, elapsed):
        load = _long_tasks(page)
        changes = [_change(page, name) for name in [*list(PAGES)[1:], "explore", "balance"]]
        freeze = max(task for tasks in (load, *changes) for task in tasks)
        yield from {
            "warm": elapsed,
            "load": sum(load),
            "change": max(map(sum, changes)),
            "freeze": freeze,
        }.items()
        if with_job:
            yield "job freeze", max(_job(page))
    with (
        tempfile.TemporaryDirectory() as empty,
        _opened(browser, SERVE, NUMBA_CACHE_DIR=empty) as (_, elapsed),
    ):
        yield "cold", elapsed


@contextmanager
def _opened(browser, arguments, **env):
    """The page, and the seconds from the command until its plots were painted."""
    with watched_page(browser) as page:
        page.add_init_script(_RECORD_LONG_TASKS)
        began = time.perf_counter()
        with started(*arguments, env=_WITH_BYTECODE | env) as url:
            page.goto(url, wait_until="commit")
            page.wait_for_function(_PAINTED, polling=50)
            yield page, time.perf_counter() - began


def _change(page, name):
    page.locator(f"nav [data-page={name}]").click()
    page.locator(f".page-{name} button:visible").first.wait_for()
    return _long_tasks(page)


def _job(page):
    press(page, "Start")
    page.locator(".corrections table").wait_for(timeout=600_000)
    press(page, "Evidence")
    return _long_tasks(page)


def _long_tasks(page):
    """Those since the last call, once the page has come to rest."""
    page.locator(".pending").first.wait_for(state="detached", timeout=300_000)
    tasks = []
    while True:
        page.wait_for_timeout(1500)
        if not (more := page.evaluate("longTasks.splice(0)")):
            return tasks
        tasks += more
