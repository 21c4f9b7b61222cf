"""A slider, with a box to type in, for each of the amplifier's parameters."""

from collections.abc import Callable
from typing import Any

from pumpamp.dashboard import forms
from pumpamp.dashboard.elements import SliderPanel
from pumpamp.dashboard.explore.view import KEYS, View, usual_range
from pumpamp.dashboard.tab import Tab
from pumpamp.model.amplifier import Amplifier

_GROUPS = {
    "Pumps": ("sigma", "gamma_a", "gamma_b", "phi_a", "phi_b"),
    "Feedback": ("kappa2", "kappa3"),
    "Mode and imbalance": ("zeta", "epsilon", "omega_r", "force", "phi_r"),
}
_STEPS = {"epsilon": 0.0005, "omega_r": 0.001, "phi_a": 1.0, "phi_b": 1.0, "phi_r": 1.0}


class Sliders:
    """Calls `moved(name, value)` all through a drag, and `released()` at its end. Angles are in degrees."""

    def __init__(self, tab: Tab, moved: Callable[[str, float], None], released: Callable[[], None]) -> None:
        self._moved, self._released = moved, released
        specs = [
            _spec(name, group * (name == names[0])) for group, names in _GROUPS.items() for name in names
        ]
        self.view = SliderPanel(
            tab.guard(self._receive), specs=specs, sizing_mode="stretch_width", margin=(0, 16, 0, 12)
        )

    def show(self, view: View) -> None:
        """Move the sliders to a view's values. Their ranges widen where needed."""
        self.view.values = {name: view.amplifier[key] for name, key in KEYS.items()}

    def _receive(self, move: dict[str, Any]) -> None:
        try:
            self._moved(move["name"], forms.parse(move["name"], move["text"]))
        finally:
            self.view.send("next")
            if move.get("released"):
                self._released()


def _spec(name: str, heading: str) -> dict[str, Any]:
    parameter, is_angle = Amplifier.param[name], KEYS[name] != name
    start, end = usual_range(name)
    return {
        "name": name,
        "heading": heading,
        "label": f"{parameter.label} (°)" if is_angle else parameter.label,
        "tip": f"{parameter.doc} Positive leads: cos(Ωτ + φ)." if is_angle else parameter.doc,
        "start": start,
        "end": end,
        "step": _STEPS.get(name, 0.01),
    }
