"""The form that says which channel of the recordings plays which part."""

from collections.abc import Callable, Mapping
from typing import Any

from pumpamp.dashboard import forms
from pumpamp.errors import InputError

_NUMBERS = {
    "pulses_per_turn": ("Pulses a turn", "With several, one must be wider or taller, or follow a gap.", "1"),
    "tacho_bit": ("Tacho bit", "Counted from 0, where the tacho is one line of a logic channel.", "none"),
    "high_pass_hz": ("AC coupling (Hz)", "The corner of the recorder's AC coupling, to be undone.", "none"),
}


class ChannelsForm:
    """The [channels] table."""

    def __init__(self, *changed: Callable[[Any], None]) -> None:
        self._displacement = forms.box("Displacement", "The vibration channels, with semicolons between.")
        self._tacho = forms.box("Tacho", "The channel with a pulse at the zero mark, of either polarity.")
        self._pump = forms.box(
            "Pump", "The sum of both pumps. Without it you get ordinary 1× balancing.", empty="none"
        )
        self._numbers = {
            key: forms.box(label, tip, empty=empty) for key, (label, tip, empty) in _NUMBERS.items()
        }
        self._split = forms.tick(
            "Each channel has its own file",
            "Then type, for each channel above, the part of the file names that marks it, such as CH1.",
        )
        names = (self._displacement, self._tacho, self._pump)
        for widget in (*names, *self._numbers.values(), self._split):
            for watcher in changed:
                widget.param.watch(watcher, "value")
        self.view = forms.card("Channels", forms.row(*names), forms.row(*self._numbers.values()), self._split)

    @property
    def table(self) -> dict[str, Any]:
        displacement, tacho = forms.listed(self._displacement), self._tacho.value.strip()
        if not (displacement and tacho):
            raise InputError("Under Channels, name the displacement channels and the tacho channel.")
        numbers = {
            key: value for key, box in self._numbers.items() if (value := forms.number(box)) is not None
        }
        return {
            "displacement": displacement,
            "tacho": tacho,
            "pump": self._pump.value.strip() or None,
            **numbers,
        }

    @property
    def marks(self) -> list[str]:
        """What marks each channel's file names. Nothing where a file holds all channels."""
        table = self.table
        marks = (
            [*table["displacement"], table["tacho"], *filter(None, [table["pump"]])]
            if self._split.value
            else []
        )
        for mark in marks:
            if set(mark) & set("/\\*?"):
                raise InputError(f"{mark!r} must be a part of a file's name, with no slash, * or ?.")
        return marks

    def suggest(self, table: Mapping[str, Any]) -> None:
        """Fill in the names, unless the user has begun to."""
        if table and not (self._displacement.value or self._tacho.value or self._split.value):
            self._displacement.value = "; ".join(table["displacement"])
            self._tacho.value, self._pump.value = table["tacho"], table.get("pump") or ""
