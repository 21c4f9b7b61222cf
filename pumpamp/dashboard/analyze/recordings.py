"""Previewing a dropped file, settling how it is read, and saying which channel plays which part."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui
import xarray as xr

from pumpamp.dashboard import forms
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.messages import as_html, explain
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch
from pumpamp.errors import InputError
from pumpamp.plots.preview import channel_plot
from pumpamp.records.read import read_record

_MOST_PLOTS = 8
_TACHO = re.compile(r"tach|trig|key|pulse", re.IGNORECASE)
_PUMP = re.compile(r"pump", re.IGNORECASE)
# Each label is the setting's key, because that is what a reader's message names.
_SETTINGS = {
    "columns": "A name for each column in order. A unit may follow, as in x1 (um); tacho (V).",
    "keep": "Read only these channels, with semicolons between.",
    "units": "Units that the file lacks, as in x1 = um; x2 = um. Samples are not rescaled.",
    "time": "The column that holds the time.",
    "time_step": "The column that holds the time since the sample before.",
    "time_unit": "The unit of that column: s, ms, us, ns or min.",
    "sample_rate_hz": "Samples a second, for a file with no time.",
    "variable": "The variable of a MATLAB file.",
    "group": "The TDMS group, LVM segment or dSPACE raster, by name or counted from 1.",
    "separator": "Between columns: a comma, semicolon or bar, or the word tab or space.",
    "decimal": "A point or a comma.",
    "encoding": "Such as utf-8, utf-16 or cp1252.",
}


class Recordings:
    """The [channels] and [read] tables of a job."""

    def __init__(self, tab: Tab, scratch: Scratch, changed: Callable[[Any], None]) -> None:
        self._scratch, self._latest = scratch, Latest(tab, pause_s=0)
        self._file = forms.choice(
            "File", "The file to look at. Channels and settings hold for all files.", {}
        )
        self._facts, self._plots = forms.words("Drop a run's files to see them here."), forms.flow()
        self._displacement = forms.box("Displacement", "The vibration channels, with semicolons between.")
        self._tacho = forms.box("Tacho", "The channel with one pulse a turn, at the zero mark.")
        self._pump = forms.box(
            "Pump", "The sum of both pumps. Without it you get ordinary 1× balancing.", empty="none"
        )
        self._split = forms.tick(
            "Each channel has its own file",
            "Then type, for each channel above, the part of the file names that marks it, such as CH1.",
        )
        self._boxes = {key: forms.box(key, tip, empty="from the file") for key, tip in _SETTINGS.items()}
        boxes = list(self._boxes.values())
        self._by_hand = forms.tick(
            "Settle how files are read", "For a file that does not say what its columns, units or time are."
        )
        rows = (forms.row(*boxes[start : start + 4]) for start in range(0, len(boxes), 4))
        self._settings = forms.column(self._by_hand, forms.column(*rows, visible=self._by_hand))
        channels = (self._displacement, self._tacho, self._pump)
        for widget in (self._file, *boxes):
            widget.param.watch(tab.guard(lambda _: self._preview()), "value")
        for widget in (*channels, self._split, *boxes):
            widget.param.watch(changed, "value")
        self.view = forms.column(
            forms.card("Channels", forms.row(*channels), self._split),
            forms.card(
                "Preview", self._file, self._facts, self._settings, self._plots, css_classes=["preview"]
            ),
        )

    def offer(self, files: list[Path]) -> None:
        """Let the user preview any of these."""
        options = {path.relative_to(self._scratch.path).as_posix(): str(path) for path in files}
        shown = (
            self._file.value if self._file.value in options.values() else next(iter(options.values()), None)
        )
        again = shown == self._file.value
        self._file.param.update(options=options, value=shown)
        if again:  # its content may have been replaced
            self._preview()

    @property
    def channels(self) -> dict[str, Any]:
        displacement, tacho, pump = (
            forms.listed(self._displacement),
            self._tacho.value.strip(),
            self._pump.value.strip(),
        )
        if not (displacement and tacho):
            raise InputError("Under Channels, name the displacement channels and the tacho channel.")
        return {"displacement": displacement, "tacho": tacho, "pump": pump or None}

    @property
    def channel_marks(self) -> list[str]:
        """What marks each channel's file names. Nothing where a file holds all channels."""
        displacement, *others = self.channels.values()
        marks = [*displacement, *filter(None, others)] if self._split.value else []
        for mark in marks:
            if set(mark) & set("/\\*?"):
                raise InputError(f"{mark!r} must be a part of a file's name, with no slash, * or ?.")
        return marks

    @property
    def settings(self) -> dict[str, Any]:
        return {key: _setting(key, box) for key, box in self._boxes.items() if box.value.strip()}

    def _preview(self) -> None:
        self._plots.objects = []
        self._facts.object = "Reading…" if self._file.value else "Drop a run's files to see them here."
        self._latest.start(partial(self._read, self._file.value))

    def _read(self, path: str | None, _: object) -> Iterator[Callable[[], object]]:
        try:
            if path:
                yield partial(self._show, read_record(path, **self.settings))
        except Exception as error:
            yield partial(self._refuse, self._scratch.plain(explain(error)))

    def _refuse(self, message: str) -> None:
        self._facts.object = f'<b role="alert" style="color: #d55e00">{as_html(message)}</b>'
        self._by_hand.value = True

    def _show(self, record: xr.Dataset) -> None:
        names, time = [str(name) for name in record.data_vars], record.time.values
        span = float(time[-1] - time[0])
        pace = f" in {span:.4g} s, at {(len(time) - 1) / span:.6g} Hz" if span else ""
        more = f" The first {_MOST_PLOTS} are drawn." if len(names) > _MOST_PLOTS else ""
        self._facts.object = as_html(f"{len(time):,} samples{pace}. Channels: {'; '.join(names)}.{more}")
        size = {"sizing_mode": "stretch_width", "styles": {"flex": "1 1 45%", "min-width": "320px"}}
        self._plots.objects = [
            pn.pane.HoloViews(channel_plot(record, name), margin=4, linked_axes=False, **size)
            for name in names[:_MOST_PLOTS]
        ]
        if not (self._displacement.value or self._tacho.value or self._split.value):
            self._suggest(names)

    def _suggest(self, names: list[str]) -> None:
        """Fill in the channels, but only where their names say what they are."""
        tachos, pumps = (list(filter(pattern.search, names)) for pattern in (_TACHO, _PUMP))
        if len(tachos) == 1 and len(pumps) <= 1:
            self._tacho.value, self._pump.value = tachos[0], "".join(pumps)
            self._displacement.value = "; ".join(name for name in names if name not in (*tachos, *pumps))


def _setting(key: str, box: pmui.TextInput) -> Any:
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
