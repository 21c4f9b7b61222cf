"""Kepco BOP 36-12 bipolar amplifier with a BIT 802E card, driving a voice coil.

Its manual does not say what the analog input does under remote control, so `analog_input` picks a reading:
"switched" adds it to the setpoint while the output is on, "always" even when off, and "ignored" never.
"""

import math
import re

from pumpamp.virtual.scpi import Instrument, boolean, choice, within
from pumpamp.virtual.truth import AnalogInput

RATED_V, RATED_A, FULL_SCALE_INPUT_V = 36.0, 12.0, 10.0
AMPS_PER_VOLT = RATED_A / FULL_SCALE_INPUT_V
_COIL_OHMS = 4.0
_LONGEST_MESSAGE = 253
_STEPS = 2**15
_VOLTAGE_ERROR, _CURRENT_ERROR = 4096, 8192


class KepcoBOP(Instrument):
    identity = "KEPCO, BIT 802E 36-12 SIMULATED 1.8-1.8"

    def __init__(self, analog_input: AnalogInput = "switched") -> None:
        self._analog_input = analog_input
        self._local = True
        super().__init__()

    def reset(self) -> None:
        self.mode, self.enabled = "VOLT", False
        self.amps = self.volts = 0.0

    def grammar(self) -> None:
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        self.on(
            "[SOURce]:FUNCtion:MODE", lambda text: setattr(self, "mode", choice("VOLTage", "CURRent")(text))
        )
        self.on("[SOURce]:FUNCtion:MODE?", lambda: self.mode == "CURR")
        self.on(f"[SOURce]:CURRent{level}", lambda text: self._program("amps", text, RATED_A))
        self.on(f"[SOURce]:CURRent{level}?", lambda: self.amps)
        self.on(f"[SOURce]:VOLTage{level}", lambda text: self._program("volts", text, RATED_V))
        self.on(f"[SOURce]:VOLTage{level}?", lambda: self.volts)
        self.keeps("OUTPut[:STATe]", "enabled", boolean)
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda: self.steady_amps)
        self.on("MEASure[:SCALar]:VOLTage[:DC]?", lambda: self.steady_amps * _COIL_OHMS)
        self.on("STATus:QUEStionable:CONDition?", self._condition)
        self.on("SYSTem:BEEP", lambda: None)

    def execute(self, message: str) -> bytes | None:
        self._local = False
        if len(message) > _LONGEST_MESSAGE:
            self.report(-223)
            return None
        return super().execute(message)

    def show(self, value: object) -> str:
        if isinstance(value, float):
            mantissa, exponent = f"{value:.5E}".split("E")
            return f"{float(mantissa)}E{int(exponent)}"
        return super().show(value)

    def live_outputs(self) -> list[str]:
        return ["output"] if self.enabled or self._local else []

    @property
    def amps_per_volt(self) -> float:
        """Coil current per volt at the analog input. Under local control, the knobs are set for the coil."""
        if self._local:
            return AMPS_PER_VOLT
        if self._analog_input == "ignored" or (self._analog_input == "switched" and not self.enabled):
            return 0.0
        return AMPS_PER_VOLT if self.mode == "CURR" else RATED_V / FULL_SCALE_INPUT_V / _COIL_OHMS

    @property
    def largest_amps(self) -> float:
        """The most current that the programmed limit lets through the coil."""
        if self._local:
            return RATED_V / _COIL_OHMS
        return abs(self.volts) / _COIL_OHMS if self.mode == "CURR" else abs(self.amps)

    @property
    def steady_amps(self) -> float:
        """The direct current that the setpoint drives."""
        return math.copysign(min(abs(self._wanted_amps), self.largest_amps), self._wanted_amps)

    @property
    def _wanted_amps(self) -> float:
        if not self.enabled:
            return 0.0
        return self.amps if self.mode == "CURR" else self.volts / _COIL_OHMS

    def _program(self, name: str, text: str, rating: float) -> None:
        if re.search(r"\.\d{9}", text):
            return  # the card drops a number with over eight decimals, and reports nothing
        value = within(-rating, rating)(text)
        step = (rating if abs(value) > rating / 4 else rating / 4) / _STEPS
        setattr(self, name, round(value / step) * step)

    def _condition(self) -> int:
        if abs(self._wanted_amps) <= self.largest_amps:
            return 0
        return _CURRENT_ERROR if self.mode == "CURR" else _VOLTAGE_ERROR
