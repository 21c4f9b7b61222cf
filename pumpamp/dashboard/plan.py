"""The Plan page: from a model of the rotor to stations, a speed, and what to expect."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from pumpamp.dashboard import forms
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.messages import as_html, explain
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch, drop_zone
from pumpamp.errors import InputError
from pumpamp.model.planning import Plan, plan
from pumpamp.model.shaft import Shaft
from pumpamp.model.shaft_file import read_shaft
from pumpamp.plots.plan import campbell, shaft_modes

_KIT = "The two-disc kit: a steel shaft of 10 × 500 mm, with discs at 150 and 350 mm and a node every 25 mm."
_FILE_TIP = "A .mat or .npz file with M, C, G and K in SI units, positions_mm, and each node's x and y."
_PLACES = "Positions of nodes, with a slash between them."
_MOST_BYTES = 300_000_000


def page(tab: Tab) -> pn.viewable.Viewable:
    return PlanPage(tab).view


class PlanPage:
    """The model and what is allowed on the left, and the advice on the right. Each change plans again."""

    def __init__(self, tab: Tab) -> None:
        self._latest, self._scratch = Latest(tab, pause_s=0), Scratch()
        self._shaft: Callable[[], Shaft] = Shaft.two_disc_kit
        self._model, self.advice, self._plots = forms.words(_KIT), forms.words(), forms.column()
        self.modes = forms.box("Modes", "How many of the lowest modes to balance.", 2)
        self.sensors = forms.box("Sensors may be at (mm)", f"And the coil. {_PLACES}", empty="anywhere")
        self.planes = forms.box("Masses may be at (mm)", _PLACES, "150/350", empty="anywhere")
        self.delta_k = forms.box("Δk", "The largest stiffness modulation that the rig will allow.", 0.1)
        self.mains = forms.box("Mains (Hz)", "The hum to keep clear of.", 50)
        for box in (self.modes, self.sensors, self.planes, self.delta_k, self.mains):
            box.param.watch(tab.guard(lambda _: self._start()), "value")
        upload = drop_zone(tab, "Open your own model", _FILE_TIP, self.open, limit=_MOST_BYTES)
        allowed = forms.row(self.modes, self.delta_k, self.mains), self.sensors, self.planes
        left = [forms.card("Rotor", self._model, upload), forms.card("What is allowed", *allowed)]
        self.view = forms.sides(left, [forms.card("Advice", self.advice), self._plots])
        self._start()

    def open(self, files: dict[str, Path]) -> None:
        """Take a model from a file. Its nodes are not the last one's, so every place is allowed again."""
        if len(files) != 1:
            raise InputError(f"{len(files)} files were sent, but a model is one file.")
        ((name, source),) = files.items()
        self._shaft = partial(read_shaft, self._scratch.keep("", name, source))
        self._model.object = as_html(name)
        self.sensors.value = self.planes.value = ""
        self._start()

    def _start(self) -> None:
        """Advice must never stand beside inputs that did not give it."""
        self._show("Planning…")
        self._latest.start(self._work)

    def _work(self, _: object) -> Iterator[Callable[[], object]]:
        try:
            keys: dict[str, Any] = {
                "modes": forms.required(self.modes),
                "sensors_mm": forms.per_plane(self.sensors),
                "planes_mm": forms.per_plane(self.planes),
                "delta_k": forms.required(self.delta_k),
                "mains_hz": forms.required(self.mains),
            }
            yield partial(self._show_plan, plan(self._shaft(), **keys))
        except Exception as error:
            yield partial(self._show, self._scratch.plain(explain(error)))

    def _show_plan(self, made: Plan) -> None:
        self._show(str(made), forms.plot(shaft_modes(made)), forms.plot(campbell(made)))

    def _show(self, text: str, *plots: object) -> None:
        self.advice.object, self._plots.objects = as_html(text), list(plots)
