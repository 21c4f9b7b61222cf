"""Explore's boxes and lists. They only look; `Explorer` makes them act."""

from collections.abc import Callable
from typing import Any

from pumpamp.dashboard import forms
from pumpamp.dashboard.explore.presets import GAIN, MARGIN, preset_names
from pumpamp.dashboard.explore.view import KEYS
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.plots.axes import dimension

SMALL: dict[str, Any] = {"variant": "text", "margin": (0, 2), "align": "center"}
_NARROW: dict[str, Any] = {"width": 92, "margin": 4, "sizing_mode": None}


class Controls:
    """The presets, the choice of mode, Tune's targets and the map's axes."""

    def __init__(self, machine: Machine, use_preset: Callable[[str], None]) -> None:
        self.presets = forms.choice(
            "",
            "Start from an example, or from a mode of the rig.",
            {name: name for name in preset_names(machine)},
            listener=use_preset,
            value=None,
            placeholder="Presets",
            css_classes=["menu"],
            margin=4,
        )
        self.mode = forms.choice(
            "Mode",
            "Its frequency turns τ into seconds and hertz, and Live pumps this mode. "
            "Its preset also sets ζ and Ωr.",
            {f"{n}: {hz:.4g} Hz": n for n, hz in enumerate(machine.rotor.frequencies_hz, 1)},
            margin=4,
        )
        targets = {
            "Δk": ("the largest change of stiffness, ε(γa + γb), from 0 to 1.", machine.limits.delta_k),
            "Margin %": ("how far γa stays below instability. 0 is the paper's Eq. (7).", 100 * MARGIN),
            "Gain": ("choose σ for this gain at the best φb. Empty keeps σ.", GAIN),
        }
        self.boxes = [
            forms.box(label, f"For Tune: {tip}", value, **_NARROW) for label, (tip, value) in targets.items()
        ]
        self.map_x = _axis("The parameter along the map.")
        self.map_y = _axis("The parameter up the map.")

    def targets(self) -> tuple[float, float, float | None]:
        """The Δk, the margin as a fraction, and the gain that Tune should aim for."""
        delta_k, margin, gain = self.boxes
        if not 0 <= (percent := forms.required(margin)) <= 100:
            raise InputError(f"The margin is {percent:g} %, but must be from 0 to 100 %.")
        return forms.required(delta_k), percent / 100, forms.number(gain)


def _axis(tip: str) -> forms.Choice:
    options = {dimension(name).label: name for name in KEYS}
    return forms.choice("", tip, options, css_classes=["bare"], **_NARROW | {"width": 44, "margin": (2, 4)})
