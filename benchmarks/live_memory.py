"""An hour of Live on the fast clock: what the browser and the server hold after 15 and 60 minutes.

The server captures as fast as it can, and redraws as often as the browser keeps up with.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.harness import Row
from tests.browser.driving import CHROMIUM, QUIET, started, watched_page
from tests.browser.forms import open_page, press
from tests.dashboard.lab import lab, until

RIG_S, _LOOKS = 3600, 8
_FAST_SERVER = """
import functools, sys
from pumpamp.cli import main
from pumpamp.dashboard import heartbeat
heartbeat.PING_S, heartbeat.MISSED_PINGS = 0.1, 200
from pumpamp.dashboard.live.driver import Driver
Driver.__init__ = functools.partialmethod(Driver.__init__, realtime=False)
main(["serve", "--port", "0", "--rig", sys.argv[1]])
"""
_COUNT_REDRAWS = """() => {
  window.redraws = 0
  Bokeh.documents[0].get_model_by_name("live-traces").renderers[0].data_source.change.connect(() => redraws++)
}"""


def run() -> Iterator[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        lab(Path(folder)) as (virtual, rig),
        started("-c", _FAST_SERVER, rig) as url,
        sync_playwright() as playwright,
        watched_page(playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)) as page,
    ):
        (server,) = (each for each in psutil.Process().children() if str(rig) in each.cmdline())
        open_page(page, url, "live")
        press(page, "Connect")
        page.get_by_role("checkbox", name="The guard is shut").check()
        for button in ("Arm", "Spin", "Apply this tuning"):
            press(page, button)
        page.evaluate(_COUNT_REDRAWS)
        began, held = virtual.now(), []
        for end in (began + RIG_S / 4, began + RIG_S):
            until(lambda end=end: virtual.now() > end, seconds=RIG_S)
            held.append(_browser_holds(page) | {"the server's resident MB": server.memory_info().rss / 1e6})
        redraws = page.evaluate("redraws")
    yield Row("redraws of the traces in the hour", str(redraws))
    for name, (early, late) in {name: [each[name] for each in held] for name in held[0]}.items():
        yield Row(name, f"{early:.1f}, then {late:.1f}", "grows ≤ 5 %", late <= 1.05 * early)


def _browser_holds(page):
    """The least of several looks, since a redraw between collecting and counting leaves its old nodes."""
    tools = page.context.new_cdp_session(page)
    looks = [_after_collecting(tools) for _ in range(_LOOKS)]
    return {name: min(each[name] for each in looks) for name in looks[0]}


def _after_collecting(tools):
    tools.send("HeapProfiler.collectGarbage")
    heap, nodes = tools.send("Runtime.getHeapUsage"), tools.send("Memory.getDOMCounters")["nodes"]
    megabytes = (heap["usedSize"] + heap["backingStorageSize"]) / 1e6
    return {"the browser's heap and arrays, MB": megabytes, "the browser's DOM nodes": nodes}
