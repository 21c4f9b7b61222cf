"""Siglent SDG2000X generator, firmware 39R7. Settings are key-value lists; a bad one is silently ignored."""

import math
from collections.abc import Callable
from contextlib import suppress

from pumpamp.virtual.generator import PEAK_V, Channel, Generator
from pumpamp.virtual.scpi import ScpiError, boolean, choice, number

_SHAPES = {"SINE": "SIN", "SQUARE": "SQU", "DC": "DC"}


class SiglentSDG(Generator):
    identity = "Siglent Technologies,SDG2042X,SIMULATED,2.01.01.39R7"
    default_vpp, default_load, highest_hz = 4.0, math.inf, 40e6
    phase_sign = -1  # no manual gives the sign, so one model takes the other

    def reset(self) -> None:
        super().reset()
        self._phase_locked = True
        self._clock_out = True

    def grammar(self) -> None:
        self.on("C#:BaSicWaVe", self._set_wave)
        self.on("C#:BaSicWaVe?", self._wave)
        self.on("C#:OUTPut", self._set_output)
        self.on("C#:OUTPut?", self._output)
        self.on("C#:MoDulateWaVe", self._set_modulation)
        self.on("C#:MoDulateWaVe?", lambda ch: f"{self._name(ch)}:MDWV STATE,{_on_off(ch.modulated)}")
        self.on("C#:CoMBiNe", lambda channel, text: setattr(channel, "combined", boolean(text)))
        self.on("C#:CoMBiNe?", lambda channel: f"{self._name(channel)}:CMBN {_on_off(channel.combined)}")
        self.on("MODE", self._set_mode)
        self.on("MODE?", lambda: "MODE PHASE-LOCKED" if self._phase_locked else "MODE INDEPENDENT")
        self.on("EQPHASE", self.align)
        self.on("ROSCillator", self._set_reference)
        self.on("ROSCillator?", lambda: f"ROSC {self.reference_source},10MOUT,{_on_off(self._clock_out)}")

    @property
    def gives_reference(self) -> bool:
        return self._clock_out and super().gives_reference

    def _name(self, channel: Channel) -> str:
        return "C1" if channel is self.channels[0] else "C2"

    def _set_wave(self, channel: Channel, *words: str) -> None:
        setters: dict[str, Callable[[Channel, str], None]] = {
            "WVTP": lambda channel, text: setattr(channel, "shape", _SHAPES[text]),
            "FRQ": self._set_hz,
            "AMP": self.set_vpp,
            "OFST": self.set_offset,
            "PHSE": lambda channel, text: setattr(channel, "phase_deg", math.fmod(number(text), 360)),
            "DUTY": lambda channel, text: setattr(channel, "duty", self.clamp(text, 0.001, 99.999)),
            "MAX_OUTPUT_AMP": self._cap,
        }
        for key, text in zip(words[::2], words[1::2], strict=False):
            with suppress(KeyError, ScpiError):
                setters[key](channel, text)

    def _set_hz(self, channel: Channel, text: str) -> None:
        before = channel.hz
        self.set_hz(channel, text)
        if self._phase_locked and channel.hz != before:
            self.breaks += any(each.on for each in self.channels)
            self.align()

    def _cap(self, channel: Channel, text: str) -> None:
        peak = self.clamp(text, 1.0, 2 * PEAK_V) / 2
        for each in self.channels:
            each.lowest, each.highest, each.limited = -peak, peak, True
            each.vpp = min(each.vpp, 2 * peak)

    def _wave(self, channel: Channel) -> str:
        vpp, offset = channel.vpp * channel.divider, channel.offset * channel.divider
        fields = {
            "WVTP": next(word for word, shape in _SHAPES.items() if shape == channel.shape),
            "FRQ": f"{channel.hz:.10g}HZ",
            "PERI": f"{1 / channel.hz:.6g}S",
            "AMP": f"{vpp:.6g}V",
            "AMPVRMS": f"{vpp * (0.3535 if channel.shape == 'SIN' else 0.5):.6g}Vrms",
            "MAX_OUTPUT_AMP": f"{2 * channel.highest:.6g}V" if channel.limited else None,
            "OFST": f"{offset:.6g}V",
            "HLEV": f"{offset + vpp / 2:.6g}V",
            "LLEV": f"{offset - vpp / 2:.6g}V",
            "PHSE": f"{channel.phase_deg:.6g}",
            "DUTY": f"{channel.duty:.6g}" if channel.shape == "SQU" else None,
        }
        return f"{self._name(channel)}:BSWV " + ",".join(
            f"{key},{text}" for key, text in fields.items() if text
        )

    def _set_output(self, channel: Channel, *words: str) -> None:
        if words and words[0] in ("ON", "OFF"):
            channel.on = words[0] == "ON"
        if "LOAD" in words[:-1]:
            text = words[words.index("LOAD") + 1]
            with suppress(ScpiError):
                channel.load = math.inf if text == "HZ" else self.clamp(text, 50.0, 100_000.0)

    def _output(self, channel: Channel) -> str:
        load = "HZ" if math.isinf(channel.load) else f"{channel.load:g}"
        return f"{self._name(channel)}:OUTP {_on_off(channel.on)},LOAD,{load},POWERON_STATE,OFF,PLRT,NOR"

    def _set_modulation(self, channel: Channel, key: str, *words: str) -> None:
        if key == "STATE":
            channel.modulated = words[:1] == ("ON",)
        elif channel.modulated:
            channel.carrier_suppressed = key == "DSBAM"

    def _set_mode(self, text: str) -> None:
        self._phase_locked = choice("PHASELOCKED", "INDEPENDENT")(text) == "PHASELOCKED"

    def _set_reference(self, *words: str) -> None:
        if words and words[0] in ("INT", "EXT"):
            self.reference_source = words[0]
        if "10MOUT" in words:
            self._clock_out = False  # even when told ON


class SiglentSDG1000X(SiglentSDG):
    """It has no error queue, and like any unknown query, the one for it gets no reply."""

    identity = "Siglent Technologies,SDG1032X,SIMULATED,1.01.01.33R1"
    highest_hz = 30e6

    def next_error(self) -> None:
        return None


def _on_off(on: bool) -> str:
    return "ON" if on else "OFF"
