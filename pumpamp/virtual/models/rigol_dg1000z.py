"""Rigol DG1000Z generator. It starts at 5 Vpp, clamps in silence and prints only seven digits."""

from pumpamp.virtual.generator import Channel, SourceTreeGenerator
from pumpamp.virtual.scpi import choice


class RigolDG1000Z(SourceTreeGenerator):
    identity = "Rigol Technologies,DG1062Z,SIMULATED,03.01.12  "
    default_vpp, default_load, highest_hz = 10.0, 50.0, 60e6

    def grammar(self) -> None:
        super().grammar()
        self.on("[SOURce#]:PHASe[:ADJust]", self._set_phase)
        self.on("[SOURce#]:PHASe[:ADJust]?", lambda channel: channel.phase_deg)
        self.on("[SOURce#]:PHASe:SYNChronize", self._synchronise)
        self.on("[SYSTem]:ROSCillator:SOURce", self._set_reference)
        self.on("[SYSTem]:ROSCillator:SOURce?", lambda: "EXT" if self.locked else "INT")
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
        self.reference_source = choice("INTernal", "EXTernal")(text)
        if not self.locked:
            self.reference_source = "INT"
