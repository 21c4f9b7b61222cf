"""Explore's buttons and lists. They only look; `Explorer` makes them act."""

import io
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from pumpamp.dashboard.explore.presets import GAIN, MARGIN, preset_names
from pumpamp.dashboard.explore.style import SHEET
from pumpamp.dashboard.explore.view import KEYS
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.plots.axes import dimension

SMALL: dict[str, Any] = {"size": "small", "margin": (4, 4), "align": "center"}
_FIELD = {"& .MuiInputBase-root": {"fontSize": "0.875rem"}}


class Controls:
    """The bar above the plots, the choice of mode, and the map's axes."""

    def __init__(self, machine: Machine) -> None:
        modes = {f"{n}: {hz:.4g} Hz": n for n, hz in enumerate(machine.rotor.frequencies_hz, 1)}
        self.presets = pmui.MenuButton(
            label="Presets",
            items=[{"label": name} for name in preset_names(machine)],
            description="Start from an example, or from a mode of the rig.",
            variant="outlined",
            **SMALL,
        )
        self.mode = pmui.Select(
            label="Mode",
            options=modes,
            description="Its frequency turns τ into seconds and hertz, and Live pumps this mode. "
            "Its preset also sets ζ and Ωr.",
            width=125,
            sx=_FIELD,
            **SMALL,
        )
        self._delta_k = _field(
            "Δk",
            machine.limits.delta_k,
            "For Tune: the largest change of stiffness, ε(γa + γb), from 0 to 1.",
        )
        self._margin = _field(
            "Margin %",
            100 * MARGIN,
            "For Tune: how far γa stays below instability. 0 is the paper's Eq. (7).",
        )
        self._gain = _field("Gain", GAIN, "For Tune: choose σ for this gain at the best φb. Empty keeps σ.")
        self.tune = button("Tune", "tune", "Set κ₃, γa, γb and σ for this Δk, margin and gain.", "contained")
        self.pin = button("Pin", "push_pin", "Keep these curves in grey to compare with, or let them go.")
        self.undo = _icon("undo", "Undo")
        self.redo = _icon("redo", "Redo")
        self.reset = _icon("restart_alt", "Reset: back to the first view. Undo brings yours back.")
        self.map_x = _axis("The parameter along the map.")
        self.map_y = _axis("The parameter up the map.")

    def bar(self, *sharing: Any) -> pn.Row:
        tuning = pn.Row(self._delta_k, self._margin, self._gain, self.tune, margin=(0, 12, 0, 0))
        editing = pn.Row(self.pin, self.undo, self.redo, self.reset)
        return pn.Row(
            tuning,
            editing,
            pn.HSpacer(),
            pn.Row(*sharing),
            sizing_mode="stretch_width",
            margin=(8, 8, 4, 4),
            css_classes=["wrapping"],
            stylesheets=[SHEET],
        )

    def targets(self) -> tuple[float, float, float | None]:
        """The Δk, the margin as a fraction, and the gain that Tune should aim for."""
        margin = _number(self._margin)
        if not 0 <= margin <= 100:
            raise InputError(f"The margin is {margin:g} %, but must be from 0 to 100 %.")
        return _number(self._delta_k), margin / 100, _number(self._gain) if self._gain.value.strip() else None


def button(label: str, icon: str, tip: str, variant: str = "text") -> pmui.Button:
    return pmui.Button(label=label, icon=icon, description=tip, variant=variant, **SMALL)


def download(label: str, filename: str, tip: str, text: Callable[[], str]) -> pmui.FileDownload:
    widget = pmui.FileDownload(
        label=label, filename=filename, description=tip, callback=lambda: io.BytesIO(text().encode()), **SMALL
    )
    widget.variant = "text"  # as an argument, it would raise a warning
    return widget


def _icon(icon: str, tip: str) -> pmui.IconButton:
    return pmui.IconButton(icon=icon, description=tip, css_classes=[icon], **SMALL)


def _field(label: str, value: float, tip: str) -> pmui.TextInput:
    return pmui.TextInput(label=label, value=f"{value:g}", description=tip, width=96, sx=_FIELD, **SMALL)


def _axis(tip: str) -> pmui.Select:
    options = {dimension(name).label: name for name in KEYS}
    return pmui.Select(options=options, description=tip, variant="standard", width=52, sx=_FIELD, **SMALL)


def _number(field: pmui.TextInput) -> float:
    return typed_number(field.label, field.value)


def typed_number(name: str, text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise InputError(f"{name} is {text!r:.40}, but must be a number such as 0.5 or 1e-3.") from None
