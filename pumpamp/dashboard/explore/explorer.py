"""Joins Explore's controls to its plots: the formula at once, and slower results as they come."""

import threading
from collections.abc import Callable, Iterator
from functools import partial

import panel as pn
import xarray as xr

from pumpamp.dashboard import forms
from pumpamp.dashboard.explore import readouts
from pumpamp.dashboard.explore.charts import Charts, Results
from pumpamp.dashboard.explore.controls import SMALL, Controls
from pumpamp.dashboard.explore.history import History
from pumpamp.dashboard.explore.presets import first_view, tuned, with_preset
from pumpamp.dashboard.explore.sharing import Sharing
from pumpamp.dashboard.explore.sliders import Sliders
from pumpamp.dashboard.explore.study import Curve, Study, flaws
from pumpamp.dashboard.explore.view import View, from_query, values_of
from pumpamp.dashboard.formula import at_once
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.tab import Tab
from pumpamp.solvers.validity import cautions

_WHILE_HELD_S, _ONCE_RELEASED_S = 2.0, 0.4
"""How long a slider must rest before the slow work starts."""
_AT_ONCE, _LATER = ("formula", "pinned"), ("exact", "simulated")
_ABOUT = (
    "A slowly turning rotor hardly feels its imbalance. Pump b shifts that small response up to a mode, and "
    "pump a amplifies it there. Bring σ towards 0 and see the gain rise, and the settling time with it. "
    "Amplitudes are dimensionless and zero to peak."
)
_NO_MODEL = " The rig file has no modes yet, so these are the paper's. Survey measures yours."
_SIDEBAR = {"position": "sticky", "top": "0", "border-right": "1px solid #8c8c8c40", "padding": "8px 4px"}
_LOADING = "Loading the solvers. The first start compiles them, for about half a minute."
_solvers_loaded = threading.Event()


class Explorer:
    """The page of one tab. Every change is a new `View`, which goes through `show`."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._machine = tab, tab.station.model
        self._rotor = self._machine.rotor
        first = first_view(self._machine)
        self._study, self._history, self._latest = Study(first), History(first), Latest(tab)
        self._solved: dict[Curve, xr.Dataset] = {}
        self._drawn = False
        self._cautions: list[str] = []
        self._controls = controls = Controls(self._machine, tab.guard(self._use_preset))
        self._sliders = Sliders(tab, self._move, self._settle)
        map_axes = [controls.map_y, forms.words("against", align="center", sizing_mode=None), controls.map_x]
        self._charts = Charts(tab, map_axes, tab.guard(self._click_map))
        self._tiles, self._legend = (forms.markup(margin=(0, 12, 0, 8)) for _ in range(2))
        self._sharing = Sharing(tab, lambda: self.view, self.go)
        self.layout = self._lay_out()
        self.go(first)
        for name in ("mode", "map_x", "map_y"):
            getattr(controls, name).param.watch(tab.guard(partial(self._choose, name)), "value")
        tab.guard(self._follow_link)()
        tab.later(self._draw_next, self._charts.drawing(lambda: self._study))

    @property
    def view(self) -> View:
        return self._study.view

    def go(self, view: View) -> None:
        """Show a view, as a step that can be undone."""
        self.show(view)
        self._settle()

    def show(self, view: View) -> None:
        """Draw the formula and start the slow work. A view that cannot be computed changes nothing."""
        study, frequencies = Study(view), self._rotor.frequencies_hz.tolist()
        natural_hz = frequencies.pop(self._rotor.mode_index(view.mode))
        solved = {
            curve: self._solved[curve] for curve in study.curves(*_AT_ONCE, *_LATER) if curve in self._solved
        }
        solved |= {curve: curve.solve() for curve in study.curves(*_AT_ONCE) if curve not in solved}
        tiles = readouts.figure_tiles(study.amp, study.figures(), natural_hz)
        self._cautions = at_once(cautions, study.amp, [hz / natural_hz for hz in frequencies])
        self._study, self._solved, self._tiles.object = study, solved, tiles
        self._tab.amplifier, self._tab.mode = study.amp, view.mode
        self._draw_sweeps()
        self._charts.mark_stale()
        self._refine_after(_WHILE_HELD_S)

    def _draw_next(self, drawing: Iterator[None]) -> None:
        for _ in drawing:
            self._tab.later(self._draw_next, drawing)
            return
        self._drawn = True
        self._refine_after(_ONCE_RELEASED_S)

    def _lay_out(self) -> pn.Row:
        controls = self._controls
        choices = forms.row(controls.presets, controls.mode, margin=(4, 12, 0, 8))
        about = _ABOUT + _NO_MODEL * (self._tab.station.machine.modes is None)
        words = forms.markup(f'<p class="small">{about}</p>', margin=(12, 12))
        sidebar = pn.Column(choices, self._sliders.view, words, width=304, styles=_SIDEBAR)
        buttons = *controls.boxes, *self._steps(), pn.HSpacer(), *self._sharing.buttons
        bar = forms.flow(*buttons, margin=(12, 8, 4, 4))
        return forms.row(
            sidebar, forms.column(bar, self._tiles, self._legend, self._charts.view, self._sharing.panel)
        )

    def _steps(self) -> list[forms.Button]:
        """The buttons that each lead to another view."""

        def button(
            label: str, icon: str, tip: str, step: Callable[[], View], **looks: object
        ) -> forms.Button:
            looks = {**SMALL, "color": "" if label else "plain", "css_classes": [icon], **looks}
            return forms.button(self._tab, label, tip, partial(self._take, step), icon=icon, **looks)

        tip = "Set κ₃, γa, γb and σ for this Δk, margin and gain."
        tune = button("Tune", "tune", tip, self._tuned, variant="contained", margin=(0, 16, 0, 4))
        self._pin = button(
            "Pin",
            "pin",
            "Keep these curves in grey to compare with, or let them go.",
            lambda: self.view.replace(pinned=None if self.view.pinned else self.view.amplifier),
        )
        self._undo = button("", "undo", "Undo", self._history.undo)
        self._redo = button("", "redo", "Redo", self._history.redo)
        tip = "Reset: back to the first view. Undo brings yours back."
        reset = button("", "reset", tip, partial(first_view, self._machine))
        return [tune, self._pin, self._undo, self._redo, reset]

    def _tuned(self) -> View:
        return self.view.replace(amplifier=values_of(tuned(self._study.amp, *self._controls.targets())))

    def _take(self, step: Callable[[], View]) -> None:
        self._history.record(self.view)
        self.go(step())

    def _use_preset(self, name: str) -> None:
        self.go(with_preset(self.view, name, self._machine))

    def _follow_link(self) -> None:
        try:
            if linked := from_query(pn.state.session_args):
                self.go(linked)
        except Exception as error:
            error.add_note("The link was not used, so this is the usual first view.")
            raise

    def _move(self, name: str, value: float) -> None:
        if (view := self.view.with_values(**{name: value})) != self.view:
            self.show(view)

    def _choose(self, name: str, _: object) -> None:
        value, old = getattr(self._controls, name).value, getattr(self.view, name)
        if value != old:
            swapped = {axis: old for axis in ("map_x", "map_y") if getattr(self.view, axis) == value}
            self.go(self.view.replace(**swapped, **{name: value}))

    def _click_map(self, x: float | None, y: float | None) -> None:
        if values := self._charts.on_map(x, y):
            self.go(self.view.with_values(**values))

    def _settle(self) -> None:
        """Record the view, and bring the controls and the address into line with it."""
        view, controls = self.view, self._controls
        self._history.record(view)
        self._refine_after(_ONCE_RELEASED_S)
        self._sliders.show(view)
        self._sharing.link.query = view.as_query()
        controls.mode.value, controls.map_x.value, controls.map_y.value = view.mode, view.map_x, view.map_y
        self._pin.label = "Unpin" if view.pinned else "Pin"
        self._undo.disabled, self._redo.disabled = not self._history.can_undo, not self._history.can_redo

    def _refine_after(self, pause_s: float) -> None:
        if self._drawn:
            self._latest.pause_s = pause_s
            self._latest.start(partial(self._refine, self._study, self._unsolved()))

    def _refine(
        self, study: Study, curves: list[Curve], cancel: threading.Event
    ) -> Iterator[Callable[[], None]]:
        """The slow work, quickest first. It runs in a thread, so it touches nothing of the page."""
        yield partial(self._charts.show_map, study.gain_map(), study.point)
        exact, simulated = ([curve for curve in curves if curve.layer == layer] for layer in _LATER)
        yield from (partial(self._add, curve, curve.solve(cancel)) for curve in exact)
        yield partial(self._charts.show_motion, *study.motion(cancel))
        _solvers_loaded.set()
        yield from (partial(self._add, curve, curve.solve(cancel)) for curve in simulated)

    def _add(self, curve: Curve, result: xr.Dataset) -> None:
        self._solved[curve] = result
        self._draw_sweeps()

    def _draw_sweeps(self) -> None:
        self._charts.show_sweeps(self._results(), self._study.point)
        pending = {curve.layer for curve in self._unsolved()}
        notes = [*self._cautions, *flaws(self._solved)]
        waiting = "" if _solvers_loaded.is_set() or not pending else _LOADING
        self._legend.object = readouts.legend(pending, self.view.pinned is not None, notes, waiting)

    def _unsolved(self) -> list[Curve]:
        return [curve for curve in self._study.curves(*_LATER) if curve not in self._solved]

    def _results(self) -> Results:
        return {(curve.layer, curve.swept): result for curve, result in self._solved.items()}
