"""Previewing a dropped file, settling how it is read, and order-tracking it on its own."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from pumpamp.balancing.jobs.job_records import read_quietly
from pumpamp.balancing.jobs.single_file import channels_by_name, track_csv, track_file, track_text
from pumpamp.dashboard import forms
from pumpamp.dashboard.analyze.channels import ChannelsForm
from pumpamp.dashboard.analyze.tracks import TrackView
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.messages import as_html, explain
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch
from pumpamp.errors import InputError
from pumpamp.files.schema import validate
from pumpamp.plots.preview import channel_plot
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.track import Track

_MOST_PLOTS = 8
_NO_FILE = (
    "Drop a run's files to see them here. For Bode and polar plots alone, one run-up in Run 1 is enough."
)
# Each label is the setting's key, because that is what a reader's message names.
_SETTINGS = {
    "columns": "A name for each column in order. A unit may follow, as in x1 (um); tacho (V).",
    "keep": "Read only these channels, with semicolons between.",
    "units": "Units that the file lacks, as in x1 = um; x2 = um. Samples are not rescaled.",
    "time": "The column that holds the time.",
    "time_step": "The column that holds the time since the sample before.",
    "time_unit": "The unit of that column: s, ms, us, ns or min.",
    "sample_rate_hz": "Samples a second, for a file with no time.",
    "variable": "The variable or dataset of a MATLAB, NumPy or HDF5 file.",
    "group": "The sheet, HDF5 or TDMS group, LVM segment or dSPACE raster, by name or counted from 1.",
    "separator": "Between columns: a comma, semicolon or bar, or the word tab or space.",
    "decimal": "A point or a comma.",
    "encoding": "Such as utf-8, utf-16 or cp1252.",
}


class Recordings:
    """The [channels] and [read] tables of a job."""

    def __init__(self, tab: Tab, scratch: Scratch, changed: Callable[[Any], None]) -> None:
        self._tab, self._scratch = tab, scratch
        self._reading, self._tracking = Latest(tab, pause_s=0), Latest(tab, pause_s=0)
        self._slow_roll: Path | None = None
        self.channels = ChannelsForm(changed, tab.guard(lambda _: self._forget_track()))
        self._file = forms.choice(
            "File", "The file to look at. Channels and settings hold for all files.", {}
        )
        tip = "Order-track this run-up or coast-down, less the slow roll if there is one."
        self._track = forms.button(
            tab, "Bode and polar", tip, self._start_tracking, align="end", disabled=True
        )
        self._facts, self._plots, self._tracked = forms.words(_NO_FILE), forms.flow(), forms.column()
        self._boxes = {key: forms.box(key, tip, empty="from the file") for key, tip in _SETTINGS.items()}
        boxes = list(self._boxes.values())
        self._by_hand = forms.tick(
            "Settle how files are read", "For a file that does not say what its columns, units or time are."
        )
        rows = (forms.row(*boxes[start : start + 4]) for start in range(0, len(boxes), 4))
        settings = forms.column(self._by_hand, forms.column(*rows, visible=self._by_hand))
        for widget in (self._file, *boxes):
            widget.param.watch(tab.guard(lambda _: self._preview()), "value")
        for box in boxes:
            box.param.watch(changed, "value")
        parts = (forms.row(self._file, self._track), self._facts, settings, self._tracked, self._plots)
        self.view = forms.card("Preview", *parts, css_classes=["preview"])

    def offer(self, files: list[Path], slow_roll: list[Path]) -> None:
        """Let the user preview any of these."""
        self._slow_roll = next(iter(slow_roll), None)
        options = {
            path.relative_to(self._scratch.path).as_posix(): str(path) for path in (*files, *slow_roll)
        }
        shown = (
            self._file.value if self._file.value in options.values() else next(iter(options.values()), None)
        )
        again = shown == self._file.value
        self._file.param.update(options=options, value=shown)
        if again:  # its content may have been replaced
            self._preview()

    @property
    def settings(self) -> ReadSettings:
        typed = {key: _setting(key, box) for key, box in self._boxes.items() if box.value.strip()}
        return validate(typed, ReadSettings, "The settings")

    def _preview(self) -> None:
        self._forget_track()
        self._plots.objects, self._track.disabled = [], not self._file.value
        self._facts.object = "Reading…" if self._file.value else as_html(_NO_FILE)
        self._reading.start(partial(self._read, self._file.value))

    def _read(self, path: str | None, _: object) -> Iterator[Callable[[], object]]:
        try:
            if path:
                yield partial(self._show, read_quietly(Path(path), self.settings))
        except Exception as error:
            yield partial(self._refuse, error)

    def _refuse(self, error: Exception) -> None:
        self._facts.object, self._by_hand.value = self._alert(error), True

    def _alert(self, error: Exception) -> str:
        return f'<p class="alert" role="alert">{as_html(self._scratch.plain(explain(error)))}</p>'

    def _show(self, record: xr.Dataset) -> None:
        names, time = [str(name) for name in record.data_vars], record.time.values
        span = float(time[-1] - time[0])
        pace = f" in {span:.4g} s, at {(len(time) - 1) / span:.6g} Hz" if span else ""
        more = f" The first {_MOST_PLOTS} are drawn." if len(names) > _MOST_PLOTS else ""
        facts = f"{len(time):,} samples{pace}. Channels: {'; '.join(names)}.{more}"
        self._facts.object = as_html(f"{facts} {record.attrs.get('notes', '')}".strip())
        size = {"flex": "1 1 45%", "min-width": "320px"}
        self._plots.objects = [
            forms.column(forms.plot(channel_plot(record, name), margin=4), styles=size)
            for name in names[:_MOST_PLOTS]
        ]
        self.channels.suggest(channels_by_name(names))

    def _forget_track(self) -> None:
        self._tracking.start(lambda _: ())
        self._tracked.objects, self._track.loading = [], False

    def _start_tracking(self) -> None:
        if self.channels.marks:
            raise InputError(
                "One file can be tracked on its own only if it holds the tacho and the vibration."
            )
        path = Path(self._file.value)
        slow_roll = None if self._slow_roll and path.parent == self._slow_roll.parent else self._slow_roll
        work = partial(track_file, path, self.channels.table, self.settings, slow_roll)
        self._tracked.objects, self._track.loading = [], True
        self._tracking.start(
            partial(self._work, work, f"{path.name}{', less the slow roll' * bool(slow_roll)}")
        )

    def _work(self, work: Callable[[], Track], title: str, _: object) -> Iterator[Callable[[], object]]:
        try:
            yield partial(self._show_track, work(), title)
        except Exception as error:
            yield partial(setattr, self._tracked, "objects", [forms.markup(self._alert(error))])
        yield partial(setattr, self._track, "loading", False)

    def _show_track(self, track: Track, title: str) -> None:
        text = forms.markup("<br>".join(map(as_html, track_text(track))))
        table = forms.download(
            self._tab, "Vectors", "The 1× vectors as CSV.", "track.csv", partial(track_csv, track)
        )
        self._tracked.objects = [TrackView(self._tab, title, [track], text, table).view]


def _setting(key: str, box: forms.Box) -> Any:
    text = box.value.strip()
    match key:
        case "columns" | "keep":
            return forms.listed(box)
        case "units":
            pairs = (entry.partition("=") for entry in forms.listed(box))
            return {name.strip(): unit.strip() for name, _, unit in pairs}
        case "sample_rate_hz":
            return forms.required(box)
        case "separator":
            return {"tab": "\t", "space": " "}.get(text.lower(), text)
    return int(text) if key == "group" and text.isdecimal() else text
