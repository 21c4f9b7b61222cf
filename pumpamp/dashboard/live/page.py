"""The Live page as a whole. It redraws from the station, so every tab shows the same."""

import panel as pn

from pumpamp.dashboard import forms
from pumpamp.dashboard.live import readouts
from pumpamp.dashboard.live.charts import Charts
from pumpamp.dashboard.live.controls import Controls
from pumpamp.dashboard.live.driver import Message
from pumpamp.dashboard.live.preview import SPANS, Preview
from pumpamp.dashboard.tab import Tab
from pumpamp.instruments.bench import VisaBench

_LOG_LINES = 200
_SIDE_WIDTH = 360
_NO_MODES = "Live needs the rotor's modes, and the rig file has none yet. Measure and save them on Survey."


def page(tab: Tab) -> pn.viewable.Viewable:
    return LivePage(tab).view if tab.station.machine.modes else forms.words(_NO_MODES, margin=24)


class LivePage:
    """The controls on the left. On the right the rig's state, its plots, and its instruments."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._station = tab, tab.station
        self._controls, self._charts = Controls(tab, self.refresh), Charts(tab)
        self._status, self._tiles, self._instruments, self._log = (forms.markup() for _ in range(4))
        self._refused: Message | None = None
        self._pause = forms.tick("Hold", "Keep the lines still, to read them. The log goes on recording.")
        note = forms.markup(readouts.prediction_note(self._station.simulated))
        details = forms.card("Instruments", self._instruments), forms.card("SCPI log", self._log, self._pause)
        right = self._status, self._controls.prompt.view, self._tiles, self._charts.view, note
        left = *self._controls.cards, self._downloads()
        self.view = forms.sides(left, [*right, forms.row(*details)], _SIDE_WIDTH)
        self.refresh()
        tab.heartbeat.listeners.append(tab.guard(self._follow))

    def refresh(self) -> None:
        """Bring the page into line with the station. What has not changed is not sent."""
        station, shown = self._station, self._station.driver
        self._controls.refresh()
        self._status.object = readouts.status(station, self._controls.driver)
        self._tiles.object = readouts.tiles(shown, station.machine)
        self._tell()
        if shown and shown.reading:
            self._charts.show_record(shown.reading.record, running=shown.connected)
        sweeps, expected = shown.sweeps if shown else {}, Preview.of(self._tab, shown)
        for name in SPANS:
            self._charts.show_sweep(name, sweeps.get(name, expected))
        bench = self._bench()
        self._instruments.object = readouts.instruments(bench.connections() if bench else [])
        if not self._pause.value:
            self._log.object = readouts.log(bench.log.entries()[-_LOG_LINES:] if bench else [])

    def _follow(self) -> None:
        """Behind another page, redrawing would only slow that one."""
        if self._tab.page == "live":
            self.refresh()
        else:
            self._tell()

    def _downloads(self) -> pn.viewable.Viewable:
        tip = "The last 2,000 lines that passed to and from the instruments."
        save = forms.download(self._tab, "SCPI log", tip, "scpi-log.txt", self._log_text)
        return forms.card("Download", forms.flow(*self._charts.downloads(), save))

    def _tell(self) -> None:
        """Refusals are for the controlling tab alone."""
        own = self._controls.driver
        if own and own.refusal and own.refusal is not self._refused:
            self._refused = own.refusal
            self._tab.say(own.refusal.text, "warning")

    def _bench(self) -> VisaBench | None:
        """The instruments of the latest job, whichever page began it."""
        claim = self._station.latest
        bench = claim.session.bench if claim and claim.session else None
        return bench if isinstance(bench, VisaBench) else None

    def _log_text(self) -> str:
        bench = self._bench()
        return "".join(f"{readouts.log_line(entry)}\n" for entry in (bench.log.entries() if bench else []))
