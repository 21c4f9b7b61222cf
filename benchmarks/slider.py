"""From a slider to the painted Explore page, against bare Bokeh drawing the same curves.

The mouse drags γa, which changes every curve. Both pages run the same solver and use the same axis limits.
"""

import asyncio
import multiprocessing
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from bokeh.layouts import column, grid, row
from bokeh.models import Range1d, Slider
from bokeh.plotting import figure
from bokeh.server.server import Server
from playwright.sync_api import sync_playwright

from benchmarks.harness import Row
from pumpamp.dashboard.explore.charts import RESPONSES
from pumpamp.dashboard.explore.presets import first_view
from pumpamp.dashboard.explore.study import Study
from pumpamp.model.machine import example_machine
from pumpamp.plots.response import curves, limits, markers
from tests.browser.driving import CHROMIUM, QUIET, serving, watched_page

NAMES = [f"{variable}-{swept}" for variable, swept in RESPONSES]
ROUNDS, STEPS, DRAG_S = 3, 12, 2.0

# `clock.painted` is when the frame ended in which the last of the plots drew new data.
_CLOCK = """names => {
  const clock = window.clock = {moved: 0, painted: 0, updates: 0}, changed = new Set(), drawn = new Set()
  for (const kind of ["pointermove", "keydown"]) addEventListener(kind, e => clock.moved = e.timeStamp, true)
  for (const name of names) {
    const plot = Bokeh.documents[0].get_model_by_name(name)
    const formula = plot.renderers.find(renderer => renderer.name == "formula").data_source
    formula.properties.data.change.connect(() => changed.add(name))
    Bokeh.index.find_one(plot).repainted.connect(() => {
      if (changed.delete(name) && drawn.add(name).size == names.length) {
        drawn.clear()
        setTimeout(() => { clock.painted = performance.now(); clock.updates++ })
      }
    })
  }
}"""
_NEXT_PAINT = """seen => new Promise(done => {
  const isPainted = () => clock.updates > seen && clock.painted > clock.moved
  const look = () => isPainted() ? done(clock.painted - clock.moved) : setTimeout(look, 10)
  look()
})"""


def run() -> Iterator[Row]:
    with serving() as ours, _serving_bare() as theirs, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        with watched_page(browser) as first, watched_page(browser) as second:
            explore = _Timed(first, ours, ".slider-gamma_a [type=range]")
            bare = _Timed(second, theirs, ".noUi-handle")
            steps, nudges = {explore: [], bare: []}, {explore: [], bare: []}
            for page in (explore, bare) * ROUNDS:
                steps[page] += page.steps()
                nudges[page] += [page.nudge() for _ in range(2)]
                page.rest()
            lag, updates = explore.drag()
    slow, fast, measured = _compared(steps)
    yield Row("slider to painted page, median step", measured, "≤ 1.5× bare Bokeh", slow <= 1.5 * fast)
    first, bare_first, measured = _compared(nudges)
    work = "the first move from rest, which also clears the overlays"
    yield Row(work, measured, "≤ 1.5× bare Bokeh", first <= 1.5 * bare_first)
    measured = f"{lag:.0f} ms, or {lag / slow:.1f} steps, after {updates} updates"
    yield Row(f"last paint after a {DRAG_S:g} s drag", measured, "no backlog: ≤ 3 steps", lag <= 3 * slow)


def _compared(times):
    slow, fast = (statistics.median(each) for each in times.values())
    return slow, fast, f"{slow:.0f} ms against {fast:.0f} ms: {slow / fast:.2f}×"


class _Timed:
    """A page with a slider, timed by the browser's own clock."""

    def __init__(self, page, url, handle):
        self._page, self._handle = page, page.locator(handle)
        page.goto(url)
        self._handle.wait_for()
        page.wait_for_function("Bokeh.documents[0].is_idle")
        self.rest()
        page.evaluate(_CLOCK, NAMES)

    def rest(self):
        self._page.wait_for_timeout(500)
        self._page.locator(".pending").first.wait_for(state="detached")
        self._page.wait_for_timeout(500)

    def steps(self):
        """The time of each of some small moves, to the left and back."""
        times = []
        with self._held() as move:
            for step in range(1, STEPS + 1):
                seen = self._page.evaluate("clock.updates")
                move(-4 * min(step, STEPS - step))
                times.append(self._page.evaluate(_NEXT_PAINT, seen))
                self._page.wait_for_timeout(60)
        return times

    def nudge(self):
        """The time of one key press on a page at rest."""
        self.rest()
        seen = self._page.evaluate("clock.updates")
        self._page.keyboard.press("ArrowLeft")
        return self._page.evaluate(_NEXT_PAINT, seen)

    def drag(self):
        """How long painting goes on after a steady drag, and the number of updates."""
        seen, start = self._page.evaluate("clock.updates"), time.perf_counter()
        with self._held() as move:
            while (elapsed := time.perf_counter() - start) < DRAG_S:
                move(-90 * elapsed / DRAG_S)
                time.sleep(1 / 120)
            move(-95)
            self._page.wait_for_timeout(5000)
            clock = self._page.evaluate("clock")
        return clock["painted"] - clock["moved"], clock["updates"] - seen

    @contextmanager
    def _held(self):
        box, mouse = self._handle.bounding_box(), self._page.mouse
        share = self._handle.evaluate("slider => slider.max ? slider.value / slider.max : 0.5")
        x, y = box["x"] + box["width"] * share, box["y"] + box["height"] / 2
        mouse.move(x, y)
        mouse.down()
        self._page.wait_for_timeout(700)  # the press itself may move the slider
        yield lambda offset: mouse.move(x + offset, y)
        mouse.up()


def _bare_page(document):
    view = first_view(example_machine())
    slider = Slider(title="γa", start=0, end=10, step=0.01, value=view.amp.gamma_a, width=280)
    plots = {}
    for key, name in zip(RESPONSES, NAMES, strict=True):
        plot = figure(name=name, width=350, height=232, x_range=Range1d(), y_range=Range1d())
        plot.xaxis.axis_label, plot.yaxis.axis_label = key[::-1]
        lines = [plot.line([], [], line_width=2.5, name="formula"), plot.line([], [], line_dash="dashed")]
        plots[key] = plot, [*lines, plot.scatter([], [], size=14, marker="diamond")]

    def draw():
        study = Study(view.with_values(gamma_a=slider.value))
        results = {curve.swept: curve.solve() for curve in study.curves("formula")}
        for (variable, swept), (plot, renderers) in plots.items():
            layers = curves("formula", results[swept], variable)
            layers["operating point"] = markers(study.point, swept, variable)
            for renderer, (x, y) in zip(renderers, layers.values(), strict=True):
                if len(x) or len(renderer.data_source.data["x"]):
                    renderer.data_source.data = {"x": np.asarray(x), "y": np.asarray(y)}
            for span, (start, end) in zip((plot.x_range, plot.y_range), limits(layers), strict=True):
                span.update(start=start, end=end)

    def moved(attr, old, new):
        document.hold("combine")
        draw()
        document.unhold()

    draw()
    slider.on_change("value", moved)
    document.add_root(row(column(slider), grid([plot for plot, _ in plots.values()], ncols=3)))


def _serve_bare(ports):
    async def serve():
        server = Server(_bare_page, address="127.0.0.1", port=0)
        server.start()
        ports.put(server.port)
        await asyncio.Event().wait()

    asyncio.run(serve())


@contextmanager
def _serving_bare():
    context = multiprocessing.get_context("spawn")
    ports = context.Queue()
    process = context.Process(target=_serve_bare, args=(ports,), daemon=True)
    process.start()
    try:
        yield f"http://localhost:{ports.get(timeout=120)}/"
    finally:
        process.terminate()
