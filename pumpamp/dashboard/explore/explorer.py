"""Joins Explore's controls to its plots: the formula at once, and slower results as they come."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import panel as pn
import xarray as xr

from pumpamp.dashboard.elements import AddressBar, Markup
from pumpamp.dashboard.explore import readouts
from pumpamp.dashboard.explore.charts import Charts, Results
from pumpamp.dashboard.explore.controls import Controls
from pumpamp.dashboard.explore.history import History
from pumpamp.dashboard.explore.presets import first_view, tuned, with_preset
from pumpamp.dashboard.explore.sharing import sharing
from pumpamp.dashboard.explore.sliders import Sliders
from pumpamp.dashboard.explore.study import Curve, Study, flaws
from pumpamp.dashboard.explore.style import SHEET
from pumpamp.dashboard.explore.view import View, from_query, values_of
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.tab import Tab
from pumpamp.solvers.figures import figures
from pumpamp.solvers.validity import cautions

_WHILE_HELD_S, _ONCE_RELEASED_S = 2.0, 0.4
"""How long a slider must rest before the slow work starts."""
_AT_ONCE, _LATER = ("formula", "pinned"), ("exact", "simulated")
_ABOUT = (
    "A slowly turning rotor hardly feels its imbalance. Pump b shifts that small response up to a mode, and "
    "pump a amplifies it there. Bring σ towards 0 and see the gain rise, and the settling time with it. "
    "Amplitudes are dimensionless and zero to peak."
)
_SIDEBAR = {"position": "sticky", "top": "0", "border-right": "1px solid #8c8c8c40", "padding": "8px 4px"}


class Explorer:
    """The page of one tab. Every change is a new `View`, which goes through `show`."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._machine = tab, tab.station.machine
        self._rotor = self._machine.rotor
        first = first_view(self._machine)
        self._study, self._history, self._latest = Study(first), History(first), Latest(tab)
        self._solved = {curve: curve.solve() for curve in self._study.curves("formula")}
        self._cautions: list[str] = []
        self._controls = Controls(self._machine)
        self._sliders = Sliders(tab, self._move, self._settle)
        map_axes = [
            self._controls.map_y,
            pn.pane.HTML("against", align="center", margin=(0, 4), styles={"font-size": "14px"}),
            self._controls.map_x,
        ]
        self._charts = Charts(self._study, self._results(), map_axes, tab.guard(self._click_map))
        self._tiles, self._legend = (
            Markup(stylesheets=[SHEET], sizing_mode="stretch_width", margin=(0, 12, 0, 8)) for _ in range(2)
        )
        self._address = AddressBar(margin=0)
        self.layout = self._lay_out()
        self.go(first)
        self._connect()
        tab.guard(self._follow_link)()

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
        tiles = readouts.figure_tiles(study.amp, figures(study.amp), natural_hz)
        self._cautions = cautions(study.amp, [hz / natural_hz for hz in frequencies])
        self._study, self._solved, self._tiles.html = study, solved, tiles
        self._tab.amplifier, self._tab.mode = study.amp, view.mode
        self._draw_sweeps()
        self._charts.mark_stale()
        self._refine_after(_WHILE_HELD_S)

    def _lay_out(self) -> pn.Row:
        controls = self._controls
        choices = pn.Row(controls.presets, controls.mode, margin=(0, 8))
        about = pn.pane.HTML(_ABOUT, margin=(16, 12), styles={"font-size": "13px", "opacity": "0.75"})
        sidebar = pn.Column(choices, self._sliders.view, about, self._address, width=304, styles=_SIDEBAR)
        bar = controls.bar(*sharing(self._tab, lambda: self.view, self.go, self._address))
        main = pn.Column(bar, self._tiles, self._legend, self._charts.view, sizing_mode="stretch_width")
        return pn.Row(sidebar, main, sizing_mode="stretch_width")

    def _connect(self) -> None:
        controls, machine = self._controls, self._machine
        steps: dict[Any, Callable[[], View]] = {
            controls.tune: lambda: self.view.replace(
                amplifier=values_of(tuned(self._study.amp, *controls.targets()))
            ),
            controls.pin: lambda: self.view.replace(pinned=None if self.view.pinned else self.view.amplifier),
            controls.undo: self._history.undo,
            controls.redo: self._history.redo,
            controls.reset: lambda: first_view(machine),
        }
        for widget, step in steps.items():
            widget.on_click(self._tab.guard(lambda _, step=step: self._take(step)))
        controls.presets.on_click(self._tab.guard(self._use_preset))
        for name in ("mode", "map_x", "map_y"):
            getattr(controls, name).param.watch(self._tab.guard(partial(self._choose, name)), "value")

    def _take(self, step: Callable[[], View]) -> None:
        self._history.record(self.view)
        self.go(step())

    def _use_preset(self, item: Any) -> None:
        self.go(with_preset(self.view, item["label"], self._machine))

    def _follow_link(self) -> None:
        try:
            if linked := from_query(pn.state.session_args):
                self.go(linked)
        except Exception as error:
            error.add_note("The link was not used, so this is the usual first view.")
            raise

    def _move(self, name: str, value: float) -> None:
        try:
            self.show(self.view.with_values(**{name: value}))
        except Exception:
            self._sliders.show(self.view)
            raise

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
        self._address.query = view.as_query()
        controls.mode.value, controls.map_x.value, controls.map_y.value = view.mode, view.map_x, view.map_y
        controls.pin.label = "Unpin" if view.pinned else "Pin"
        controls.undo.disabled, controls.redo.disabled = (
            not self._history.can_undo,
            not self._history.can_redo,
        )

    def _refine_after(self, pause_s: float) -> None:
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
        yield from (partial(self._add, curve, curve.solve(cancel)) for curve in simulated)

    def _add(self, curve: Curve, result: xr.Dataset) -> None:
        self._solved[curve] = result
        self._draw_sweeps()

    def _draw_sweeps(self) -> None:
        self._charts.show_sweeps(self._results(), self._study.point)
        pending = {curve.layer for curve in self._unsolved()}
        notes = [*self._cautions, *flaws(self._solved)]
        self._legend.html = readouts.legend(pending, self.view.pinned is not None, notes)

    def _unsolved(self) -> list[Curve]:
        return [curve for curve in self._study.curves(*_LATER) if curve not in self._solved]

    def _results(self) -> Results:
        return {(curve.layer, curve.swept): result for curve, result in self._solved.items()}
