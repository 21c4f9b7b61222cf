"""A slider, with a box to type in, for each of the amplifier's parameters."""

from collections.abc import Callable
from functools import partial

import panel as pn
import panel_material_ui as pmui
from bokeh.models import CustomJSTickFormatter

from pumpamp.dashboard.explore.view import KEYS, View, to_people, usual_range
from pumpamp.model.amplifier import Amplifier

_GROUPS = {
    "Pumps": ("sigma", "gamma_a", "gamma_b", "phi_a", "phi_b"),
    "Feedback": ("kappa2", "kappa3"),
    "Mode and imbalance": ("zeta", "epsilon", "omega_r", "force", "phi_r"),
}
_STEPS = {"epsilon": 0.0005, "omega_r": 0.001, "phi_a": 1.0, "phi_b": 1.0, "phi_r": 1.0}
_COMPACT = {
    "& .MuiFormLabel-root": {"fontSize": "0.875rem", "maxWidth": "none", "flex": 1, "color": "text.primary"},
    "& .MuiFormLabel-root + div": {"flex": "0 0 104px", "alignItems": "center"},
    "& .MuiTextField-root": {"mr": 0},
    "& .MuiInput-root": {"fontSize": "0.875rem", "m": 0},
    "& .MuiInput-input": {"p": 0, "textAlign": "right", "height": "22px"},
    "& .MuiInput-root > :not(input)": {"display": "none"},
    "&.MuiSlider-root": {"py": "9px"},
}


class Sliders:
    """Calls `moved(name, value)` all through a drag, and `released()` at its end. Angles are in degrees."""

    def __init__(self, moved: Callable[[str, float], None], released: Callable[[], None]) -> None:
        self._sliders = {name: _slider(name) for name in KEYS}
        self._showing = False
        for name, slider in self._sliders.items():
            slider.param.watch(partial(self._changed, name, moved, released), ["value", "value_throttled"])
        rows = []
        for title, names in _GROUPS.items():
            rows += [_heading(title), *(self._sliders[name] for name in names)]
        self.view = pn.Column(*rows, sizing_mode="stretch_width", margin=0)

    def show(self, view: View) -> None:
        """Move the sliders to a view's values, widening their ranges where needed."""
        self._showing = True
        try:
            for name, slider in self._sliders.items():
                if slider.value != (value := view.amplifier[KEYS[name]]):
                    low, high = usual_range(name)
                    slider.param.update(value=value, start=min(low, value), end=max(high, value))
        finally:
            self._showing = False

    def _changed(
        self, name: str, moved: Callable[[str, float], None], released: Callable[[], None], *events: object
    ) -> None:
        if self._showing:
            return
        changed = {event.name for event in events}
        if "value" in changed:
            moved(name, self._sliders[name].value)
        if "value_throttled" in changed:
            released()


def _slider(name: str) -> pmui.EditableFloatSlider:
    spec, is_angle = Amplifier.param[name], KEYS[name] != name
    low, high = usual_range(name)
    slider = pmui.EditableFloatSlider(
        label=f"{spec.label} (°)" if is_angle else spec.label,
        description=f"{spec.doc} Positive leads: cos(Ωτ + φ)." if is_angle else spec.doc,
        value=to_people(name, spec.default),
        start=low,
        end=high,
        step=_STEPS.get(name, 0.01),
        format=CustomJSTickFormatter(code="return String(Number(Number(tick).toPrecision(5)))"),
        size="small",
        track=False,
        sizing_mode="stretch_width",
        margin=(1, 12),
        sx=_COMPACT,
        css_classes=[f"slider-{name}"],
    )
    # Panel would wait 50 ms before each change. Changes that come while one is worked on still merge.
    slider._debounce = 0  # type: ignore[misc]
    return slider


def _heading(title: str) -> pn.pane.HTML:
    style = {"font-size": "11px", "letter-spacing": "0.08em", "text-transform": "uppercase", "opacity": "0.7"}
    return pn.pane.HTML(title, margin=(8, 12, 2, 12), styles=style)
