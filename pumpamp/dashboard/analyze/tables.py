"""The forms for a job's speeds, and for coefficients that are known already."""

from collections.abc import Callable
from typing import Any

from pumpamp.balancing.result import Coefficients
from pumpamp.dashboard import forms
from pumpamp.errors import InputError


class SpeedsForm:
    """The [speeds] table."""

    def __init__(self, changed: Callable[[Any], None]) -> None:
        self.rpm = forms.box(
            "Speeds (rpm)",
            "The speeds to balance at, with semicolons between. Type readings speed by speed, in this order.",
        )
        self._weights = forms.box("Weights", "How much each speed counts. 0 leaves one out.", empty="equal")
        self._range = [
            forms.box(f"{end} (rpm)", "To balance over this range of the run-ups, in place of single speeds.")
            for end in ("From", "To")
        ]
        for box in (self.rpm, self._weights, *self._range):
            box.param.watch(changed, "value")
        self.view = forms.card("Speeds", forms.row(self.rpm, self._weights, *self._range))

    def show_for(self, typed: bool) -> None:
        self.rpm.placeholder = "one speed" if typed else "all that the runs share"
        for box in self._range:
            box.visible = not typed

    def use(self, rpm: list[float]) -> None:
        """These speeds, and no range."""
        self.rpm.value = "; ".join(f"{each:.6g}" for each in rpm)
        for box in self._range:
            box.value = ""

    @property
    def table(self) -> dict[str, Any]:
        table: dict[str, Any] = {
            key: [forms.parse(box.label, part) for part in forms.listed(box)]
            for key, box in (("rpm", self.rpm), ("weights", self._weights))
        }
        if any(box.visible and box.value.strip() for box in self._range):
            table["range_rpm"] = [forms.required(box) for box in self._range]
        return table


class InfluenceForm:
    """The job's `influence`, with its units."""

    def __init__(self, changed: Callable[[Any], None]) -> None:
        self._rows = forms.box(
            "Coefficients",
            "What a unit of imbalance at 0° adds to each reading, as amplitude@degrees. Put a slash between "
            "planes, and a semicolon between readings.",
            empty="0.2@335 / 0.05@80; 0.04@110 / 0.3@10",
        )
        self._unit = forms.box("Vibration in", "Such as um or mil.", empty="as recorded")
        self._per = forms.choice(
            "Per", "The unit of imbalance that they are for.", {"g": "g", "g·mm": "g_mm"}
        )
        for widget in (self._rows, self._unit, self._per):
            widget.param.watch(changed, "value")
        self.view = forms.card("Known coefficients", self._rows, forms.row(self._unit, self._per))

    def show_for(self, typed: bool) -> None:
        self._unit.visible = not typed

    def use(self, coefficients: Coefficients, unit: str) -> None:
        """Those of a result whose imbalance is in `unit`."""
        units = {label.unit for label in coefficients.readings}
        self._rows.value = "; ".join(" / ".join(row) for row in coefficients.typed())
        self._unit.value = units.pop() if len(units) == 1 else ""
        self._per.value = "g" if unit == "g" else "g_mm"

    @property
    def keys(self) -> dict[str, Any]:
        if not (rows := forms.listed(self._rows)):
            raise InputError("Coefficients is empty. Type them, or calibrate by trial runs.")
        return {
            "influence": [[part.strip() for part in row.split("/")] for row in rows],
            "influence_per": self._per.value,
            "influence_unit": (self._unit.visible and self._unit.value.strip()) or None,
        }
