"""What the header's Stop does, and what it says beside it."""

import threading

from pumpamp.bench.protocol import StopReport
from pumpamp.dashboard.station import Station

_NOTHING_CONNECTED = "Nothing is connected, so pumpamp drives no output."


class HeaderStop:
    """One tab's Stop. Any thread may use it, and nothing in it waits."""

    def __init__(self, station: Station) -> None:
        self._station, self._old_news = station, station.report
        self._pressed_idle: object = False
        """The station's latest claim as Stop was pressed with nothing connected."""

    def press(self) -> None:
        if self._station.holder is None:
            self._pressed_idle = self._station.latest
        threading.Thread(target=self._station.stop, args=("Stop was pressed",), name="pumpamp-stop").start()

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


def _told(report: StopReport) -> str:
    return f"Stopped: {report.reason.rstrip('.')}.\n{report}"
