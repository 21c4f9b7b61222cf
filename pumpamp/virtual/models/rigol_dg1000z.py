"""Rigol DG1000Z generator. It starts at 5 Vpp, clamps in silence and prints only seven digits."""

import math
from dataclasses import replace

from pumpamp.bench.settings import Tone
from pumpamp.virtual.generator import Channel, SourceTreeGenerator
from pumpamp.virtual.models.rigol import RigolFirmware
from pumpamp.virtual.scpi import choice

_LOCKING_S = 0.8
_LOADING_S = 0.04


class RigolDG1000Z(RigolFirmware, SourceTreeGenerator):
    """Switched on just after a change, an output carries the wave from before it, until the next change."""

    identity = "Rigol Technologies,DG1062Z,SIMULATED,03.01.12  "
    default_vpp, default_load, highest_hz = 10.0, 50.0, 60e6

    def reset(self) -> None:
        super().reset()
        self._locked_at = -math.inf
        self._loaded = [replace(channel) for channel in self.channels]
        self._changed_at = [-math.inf, -math.inf]
        self._stuck = [False, False]

    def execute(self, message: str) -> bytes | None:
        before = [replace(channel) for channel in self.channels]
        reply = super().execute(message)
        for row, (old, new) in enumerate(zip(before, self.channels, strict=True)):
            if (old.shape, old.hz, old.vpp) != (new.shape, new.hz, new.vpp):
                self._loaded[row], self._changed_at[row], self._stuck[row] = old, self._now(), False
            if new.on and not old.on:
                self._stuck[row] = self._now() < self._changed_at[row] + _LOADING_S
        return reply

    @property
    def locked(self) -> bool:
        return super().locked and self._now() >= self._locked_at

    def waves_of(self, channel: Channel) -> list[Tone]:
        row = int(channel is self.channels[1])
        return super().waves_of(self._loaded[row] if self._stuck[row] else channel)

    def grammar(self) -> None:
        super().grammar()
        self.on("[SOURce#]:PHASe[:ADJust]", self._set_phase)
        self.on("[SOURce#]:PHASe[:ADJust]?", lambda channel: channel.phase_deg)
        self.on("[SOURce#]:PHASe:SYNChronize", self._synchronise)
        self.on("[SYSTem]:ROSCillator:SOURce", self._set_reference)
        self.keeps("[SOURce#]:AM:SOURce", "modulation_source", choice("INTernal", "EXTernal"))

    def show(self, value: object) -> str:
        if isinstance(value, bool):
            return "ON" if value else "OFF"
        return f"{value:.6E}" if isinstance(value, float) else super().show(value)

    def show_error(self, code: int, text: str) -> str:
        return super().show_error(code, f"{text}; keyword cannot be found" if code == -113 else text)

    def _set_phase(self, channel: Channel, text: str) -> None:
        channel.phase_deg = round(self.clamp(text, 0.0, 360.0), 3)

    def _synchronise(self, channel: Channel) -> None:
        if not any(each.modulated for each in self.channels):
            self.align()

    def _set_reference(self, text: str) -> None:
        """It can only be set. With no signal it falls back on its own crystal."""
        before, self.reference_source = self.reference_source, choice("INTernal", "EXTernal")(text)
        if not super().locked:
            self.reference_source = "INT"
        elif before == "INT":
            self._locked_at = self._now() + _LOCKING_S
