"""Keysight 33500B generator. It starts at 50 Ω, so a high-impedance input gets twice the programmed volts.

Its voltage limits refuse settings, those of a channel combined into the output too. They clip nothing.
"""

import math
from dataclasses import replace
from typing import Any

from pumpamp.virtual.generator import PEAK_V, Channel, SourceTreeGenerator
from pumpamp.virtual.scpi import ScpiError, boolean, choice


class Keysight33500(SourceTreeGenerator):
    identity = "Agilent Technologies,33522B,SIMULATED,2.09-1.19-2.00-52-00"
    default_vpp, default_load, highest_hz = 0.2, 50.0, 30e6

    def reset(self) -> None:
        super().reset()
        self.angle_unit = "DEG"

    def grammar(self) -> None:
        super().grammar()
        self.keeps("UNIT:ANGLe", "angle_unit", choice("DEGree", "RADian"))
        self.on("[SOURce#]:PHASe", self._set_phase)
        self.on("[SOURce#]:PHASe?", lambda channel: channel.phase_deg / self._degrees_per_unit)
        self.on("[SOURce#]:PHASe:SYNChronize", lambda channel: self.align())
        self.keeps("[SOURce]:ROSCillator:SOURce", "reference_source", choice("INTernal", "EXTernal"))
        self.keeps("[SOURce#]:AM:SOURce", "modulation_source", choice("INTernal", "EXTernal", "CH1", "CH2"))
        self.on("[SOURce#]:COMBine:FEED", self._set_feed)
        self.on(
            "[SOURce#]:COMBine:FEED?", lambda channel: self._other(channel) if channel.combined else "NONE"
        )
        self.on("[SOURce#]:VOLTage:HIGH?", lambda ch: (ch.offset + ch.vpp / 2) * ch.divider)
        self.on("[SOURce#]:VOLTage:LOW?", lambda ch: (ch.offset - ch.vpp / 2) * ch.divider)
        self.on("[SOURce#]:VOLTage:LIMit:HIGH", lambda ch, v: self._change(ch, highest=self._level(ch, v)))
        self.on("[SOURce#]:VOLTage:LIMit:HIGH?", lambda channel: channel.highest * channel.divider)
        self.on("[SOURce#]:VOLTage:LIMit:LOW", lambda ch, v: self._change(ch, lowest=self._level(ch, v)))
        self.on("[SOURce#]:VOLTage:LIMit:LOW?", lambda channel: channel.lowest * channel.divider)
        self.on("[SOURce#]:VOLTage:LIMit:STATe", lambda ch, text: self._change(ch, limited=boolean(text)))
        self.on("[SOURce#]:VOLTage:LIMit:STATe?", lambda channel: channel.limited)
        self.on("SYSTem:BEEPer[:IMMediate]", lambda: None)

    def show(self, value: object) -> str:
        return f"{value:+.14E}".replace("E", "0E") if isinstance(value, float) else super().show(value)

    def show_error(self, code: int, text: str) -> str:
        return f'{code:+d},"{text}"'

    def clamped(self) -> None:
        self.report(-222)

    @property
    def _degrees_per_unit(self) -> float:
        return 1.0 if self.angle_unit == "DEG" else math.degrees(1)

    def _set_phase(self, channel: Channel, text: str) -> None:
        turn = 360 / self._degrees_per_unit
        channel.phase_deg = self.clamp(text, -turn, turn) * self._degrees_per_unit

    def _other(self, channel: Channel) -> str:
        return "CH2" if channel is self.channels[0] else "CH1"

    def _set_feed(self, channel: Channel, text: str) -> None:
        self._change(channel, combined=choice(self._other(channel), "NONE")(text) != "NONE")

    def _level(self, channel: Channel, text: str) -> float:
        return self.clamp(text, -PEAK_V * channel.divider, PEAK_V * channel.divider) / channel.divider

    def _change(self, channel: Channel, **settings: Any) -> None:
        """Refused if the signal would then be beyond the limits."""
        if self.spare_vpp(replace(channel, **settings)) < -1e-9:
            raise ScpiError(-221)
        vars(channel).update(settings)
