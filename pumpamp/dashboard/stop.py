"""The header's Stop. The same element shows the rig's state, and carries the tab's heartbeat."""

from collections.abc import Callable
from pathlib import Path

import panel as pn

from pumpamp.bench.protocol import StopReport
from pumpamp.dashboard.elements import Element
from pumpamp.dashboard.heartbeat import PING_S
from pumpamp.dashboard.tab import Tab

_ASSETS = Path(__file__).with_name("assets")
_NOTHING_CONNECTED = "Nothing is connected, so pumpamp drives no output."


class StopElement(Element):
    """Each message to it is a ping, with the status to show. It sends back "here" and "stop"."""

    _esm = (_ASSETS / "stop.js").read_text(encoding="utf-8")
    _stylesheets = [(_ASSETS / "stop.css").read_text(encoding="utf-8")]  # noqa: RUF012

    def __init__(self, receive: Callable[[object], None]) -> None:
        super().__init__(width=256, height=36, margin=0)
        self._receive = receive

    def send(self, status: dict[str, str]) -> None:
        self._send_msg(status)

    def _handle_msg(self, data: object) -> None:
        self._receive(data)


class HeaderStop:
    """One tab's Stop."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._station = tab, tab.station
        self._old_news = self._station.report
        self._pressed_idle: object = False
        """The station's latest claim as Stop was pressed with nothing connected."""
        self.view = StopElement(self._receive)
        self._document = pn.state.curdoc
        if self._document is not None and self._document.session_context is not None:
            self._document.add_periodic_callback(self._ping, round(1000 * PING_S))

    def status(self) -> dict[str, str]:
        """The state in a word or two, its level (idle, connected, armed or alarm), and any notice."""
        station = self._station
        claim, report = station.latest, station.report
        if report and report.unconfirmed:
            return {"state": "Not confirmed off", "level": "alarm", "notice": _told(report)}
        if claim and not claim.ended.is_set():
            level = "armed" if claim.armed else "connected"
            state = (
                "Stopping…" if claim.cancel.is_set() else level.title() if claim.session else "Connecting…"
            )
            return {"state": state, "level": level, "notice": ""}
        if self._pressed_idle is claim:
            notice = f"{_NOTHING_CONNECTED}\n{_told(report)}" if report else _NOTHING_CONNECTED
            return {"state": "Not connected", "level": "idle", "notice": notice}
        if claim and claim.stopped_by and report:
            notice = "" if report is self._old_news else _told(report)
            return {"state": "Stopped", "level": "idle", "notice": notice}
        return {"state": "Not connected", "level": "idle", "notice": ""}

    def _ping(self) -> None:
        session = getattr(self._document and self._document.session_context, "session", None)
        connected = session is not None and session.connection_count > 0
        self._tab.heartbeat.pinged(connected=connected)
        if connected:
            self.view.send(self.status())

    def _receive(self, message: object) -> None:
        if message == "here":
            self._tab.heartbeat.answered()
        elif message == "stop":
            self._stop()

    def _stop(self) -> None:
        station = self._station
        if station.holder is None:
            self._pressed_idle = station.latest
        self._tab.run(lambda: station.stop("Stop was pressed"), lambda _: None)


def _told(report: StopReport) -> str:
    return f"Stopped: {report.reason.rstrip('.')}.\n{report}"
