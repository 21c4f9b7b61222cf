"""The frame around the pages. Its header is plain HTML, so it shows, and Stop works, before any page does."""

import gc
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import panel as pn
from panel.viewable import Viewable

from pumpamp.dashboard.elements import Frame
from pumpamp.dashboard.heartbeat import PING_S
from pumpamp.dashboard.station import DEMONSTRATION, Station
from pumpamp.dashboard.stop import HeaderStop
from pumpamp.dashboard.tab import Tab

PAGES = {
    "explore": "See how the amplifier responds, and tune it",
    "balance": "Find the imbalance and its correction",
    "live": "Drive the rig by hand and watch it",
    "analyze": "Balance from your own recordings or readings",
    "plan": "Choose stations and a speed from a model of the rotor",
    "survey": "Find a new rig's resonances, wiring and noise",
}
"""Each is a module of this package with a function `page(tab)`."""
_SCRIPTS_SENT_MS = 200
"""From then on the browser is busy with its scripts, and the server can load the first page's libraries."""
_NEED_MODES = ("explore", "live")


def dashboard(station: Station = DEMONSTRATION, *, stop_line: bool = False) -> pn.Template:
    """The dashboard for one browser tab. `stop_line` says that the server has opened Stop's own line."""
    shell, template = _Shell(Tab(station)), pn.Template(_assets("page.html"))
    for name, root in {"frame": shell.roots, **shell.holders}.items():
        template.add_panel(name, root)
    variables = {
        "pages": PAGES,
        "rig_name": f"Rig: {station.rig.name}" if station.rig else "Simulated rig",
        "stop_line": stop_line,
        "frame_css": _assets("frame.css"),
        "elements_css": _assets("elements.css", "pages.css"),
        "scripts": _assets("frame.js", "stop.js", "elements.js"),
    }
    for name, value in variables.items():
        template.add_variable(name, value)
    return template


@cache
def page_maker(name: str) -> Callable[[Tab], Viewable]:
    """Import a page. What it loads is then hidden from the garbage collector, which halts every thread."""
    page: Callable[[Tab], Viewable] = import_module(f"pumpamp.dashboard.{name}").page
    gc.freeze()
    return page


class _Shell:
    """Builds each page when it is first opened, and pings the tab. Each page is laid out by itself."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._stop = tab, HeaderStop(tab.station)
        self._frame = Frame(tab.guard(self._receive), margin=0)
        self.roots = pn.Row(self._frame, tab.banner, margin=0)
        self.holders = {name: pn.Column(sizing_mode="stretch_width", margin=0) for name in PAGES}
        self._made_without_modes: set[str] = set()
        self._document = pn.state.curdoc
        if self._document is not None and self._document.session_context is not None:
            self._document.add_periodic_callback(self._ping, round(1000 * PING_S))
            asked = pn.state.session_args.get("page", [b""])[0].decode(errors="replace").lower()
            first = asked if asked in PAGES else next(iter(PAGES))
            self._document.add_timeout_callback(tab.guard(lambda: page_maker(first)), _SCRIPTS_SENT_MS)

    def _ping(self) -> None:
        session = getattr(self._document and self._document.session_context, "session", None)
        connected = session is not None and session.connection_count > 0
        self._tab.heartbeat.pinged(connected=connected)
        if connected:
            self._frame.send({"status": self._stop.status()})

    def _receive(self, message: Any) -> None:
        if message == "here":
            self._tab.heartbeat.answered()
        elif message == "stop":
            self._stop.press()
        elif (name := message["show"]) in PAGES:
            self._show(name)

    def _show(self, name: str) -> None:
        self._tab.page = name
        modes = self._tab.station.machine.modes
        if not self.holders[name].objects or (modes and name in self._made_without_modes):
            self._made_without_modes.discard(name)
            if modes is None and name in _NEED_MODES:
                self._made_without_modes.add(name)
            self._frame.send({"built": name})  # it leaves with the page, or with the error
            self.holders[name].objects = [page_maker(name)(self._tab)]
            self._tab.heartbeat.excuse()


@cache
def _assets(*names: str) -> str:
    return "\n".join(Path(__file__).with_name("assets").joinpath(name).read_text("utf-8") for name in names)
