"""A slider, with a box to type in, for each of the amplifier's parameters."""

import threading
from collections.abc import Callable
from functools import partial

import panel as pn
import panel_material_ui as pmui
from param.parameterized import Event

from pumpamp.dashboard.elements import NumberBox
from pumpamp.dashboard.explore.controls import typed_number
from pumpamp.dashboard.explore.view import KEYS, View, to_people, usual_range
from pumpamp.dashboard.tab import Tab
from pumpamp.model.amplifier import Amplifier

_GROUPS = {
    "Pumps": ("sigma", "gamma_a", "gamma_b", "phi_a", "phi_b"),
    "Feedback": ("kappa2", "kappa3"),
    "Mode and imbalance": ("zeta", "epsilon", "omega_r", "force", "phi_r"),
}
_STEPS = {"epsilon": 0.0005, "omega_r": 0.001, "phi_a": 1.0, "phi_b": 1.0, "phi_r": 1.0}
_COMPACT = {
    "& .MuiFormLabel-root": {"fontSize": "0.875rem", "color": "text.primary", "height": "22px"},
    "&.MuiSlider-root": {"py": "9px"},
}
_BESIDE_THE_LABEL = {"position": "absolute", "top": "0", "right": "18px", "font-size": "14px"}


class Sliders:
    """Calls `moved(name, value)` all through a drag, and `released()` at its end. Angles are in degrees."""

    def __init__(self, tab: Tab, moved: Callable[[str, float], None], released: Callable[[], None]) -> None:
        self._moved, self._released = moved, released
        self._sliders = {name: _slider(name) for name in KEYS}
        self._boxes = {name: _box(slider) for name, slider in self._sliders.items()}
        self._showing = False
        for name, slider in self._sliders.items():
            slider.param.watch(tab.guard(partial(self._slid, name)), ["value", "value_throttled"])
            self._boxes[name].param.watch(tab.guard(partial(self._typed, name)), "entered", onlychanged=False)
        rows = []
        for title, names in _GROUPS.items():
            rows += [_heading(title), *map(self._row, names)]
        self.view = pn.Column(*rows, sizing_mode="stretch_width", margin=0)

    def show(self, view: View) -> None:
        """Move the sliders to a view's values, widening their ranges where needed."""
        self._showing = True
        try:
            for name, slider in self._sliders.items():
                if slider.value != (value := view.amplifier[KEYS[name]]):
                    low, high = usual_range(name)
                    slider.param.update(value=value, start=min(low, value), end=max(high, value))
                    self._boxes[name].text = _text(value)
        finally:
            self._showing = False

    def _row(self, name: str) -> pn.Column:
        parts = self._sliders[name], self._boxes[name]
        return pn.Column(*parts, sizing_mode="stretch_width", css_classes=[f"slider-{name}"])

    def _slid(self, name: str, *events: Event) -> None:
        if self._showing:
            return
        changed, value = {event.name for event in events}, self._sliders[name].value
        if "value" in changed:
            self._boxes[name].text = _text(value)
            self._moved(name, value)
            _merge_waiting_moves(self._sliders[name])
        if "value_throttled" in changed:
            self._released()

    def _typed(self, name: str, event: Event) -> None:
        self._moved(name, typed_number(name, event.new))
        self._released()


def _slider(name: str) -> pmui.FloatSlider:
    spec, is_angle = Amplifier.param[name], KEYS[name] != name
    low, high = usual_range(name)
    slider = pmui.FloatSlider(
        label=f"{spec.label} (°)" if is_angle else spec.label,
        description=f"{spec.doc} Positive leads: cos(Ωτ + φ)." if is_angle else spec.doc,
        value=to_people(name, spec.default),
        start=low,
        end=high,
        step=_STEPS.get(name, 0.01),
        show_value=False,
        tooltips=False,
        size="small",
        track=False,
        sizing_mode="stretch_width",
        margin=(1, 12),
        sx=_COMPACT,
    )
    _set_delay(slider, 0)
    return slider


def _set_delay(slider: pmui.FloatSlider, milliseconds: int) -> None:
    """Panel gathers a widget's changes for this long, by default 50 ms, and then reports the last."""
    slider._debounce = milliseconds  # type: ignore[misc]


def _merge_waiting_moves(slider: pmui.FloatSlider) -> None:
    """Moves that queued up during a redraw become one. A move that comes later is not delayed."""
    _set_delay(slider, 60)
    threading.Timer(0.04, _set_delay, (slider, 0)).start()


def _box(slider: pmui.FloatSlider) -> NumberBox:
    return NumberBox(
        text=_text(slider.value), title=slider.label, width=72, margin=0, styles=_BESIDE_THE_LABEL
    )


def _text(value: float) -> str:
    return f"{value:.5g}"


def _heading(title: str) -> pn.pane.HTML:
    style = {"font-size": "11px", "letter-spacing": "0.08em", "text-transform": "uppercase", "opacity": "0.7"}
    return pn.pane.HTML(title, margin=(8, 12, 2, 12), styles=style)
