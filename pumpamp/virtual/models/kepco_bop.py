"""Kepco BOP 36-12 bipolar amplifier with a BIT 802E card, driving a voice coil.

Its manual does not say what the analog input does under remote control, so `analog_input` picks a reading:
"switched" adds it to the setpoint while the output is on, "always" even when off, and "ignored" never.
"""

import math
import re
from collections.abc import Callable

from pumpamp.virtual.scpi import Instrument, boolean, choice, within
from pumpamp.virtual.truth import AnalogInput

RATED_V, RATED_A, FULL_SCALE_INPUT_V = 36.0, 12.0, 10.0
AMPS_PER_VOLT = RATED_A / FULL_SCALE_INPUT_V
_COIL_OHMS = 4.0
_LONGEST_MESSAGE = 253
_STEPS, _LIMIT_STEPS = 2**15, 2**11
_ERROR_WINDOW_A = 32 * RATED_A / _STEPS
_COMMAND_S = 0.025
_XON, _XOFF = b"\x11", b"\x13"
_VOLTAGE_ERROR, _CURRENT_ERROR = 4096, 8192

_stepping = choice("FIXed", "LIST")


class KepcoBOP(Instrument):
    identity = "KEPCO, BIT 802E 36-12 SIMULATED 1.8-1.8"

    def __init__(
        self,
        analog_input: AnalogInput = "switched",
        *,
        serial: bool = False,
        now: Callable[[], float] | None = None,
    ) -> None:
        """On a `serial` or Telnet line it echoes, and stays under local control until it is told otherwise.

        Given the clock `now`, it loses a line that follows a command sooner than it is rated for.
        """
        self._analog_input, self._serial, self._now = analog_input, serial, now
        self._local, self._busy_until = True, -math.inf
        self.mean_input_v = 0.0
        """At the analog input, over the card's 16 samples. A tone does not average out in so few."""
        super().__init__()

    def reset(self) -> None:
        self.mode, self.enabled = "VOLT", False
        self.amps = self.volts = 0.0
        self.stepping, self._listed_amps = "FIX", 0.0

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
        for tree in ("CURRent", "VOLTage"):
            self.on(f"[SOURce]:{tree}:MODE", lambda text: setattr(self, "stepping", _stepping(text)))
            self.on(f"[SOURce]:{tree}:MODE?", lambda: "FIXED" if self.stepping == "FIX" else "LIST")
        self.on("[SOURce]:LIST:CURRent", self._set_list)
        self.on("OUTPut[:STATe]", lambda text: setattr(self, "enabled", boolean(text) and not self._local))
        self.on("OUTPut[:STATe]?", lambda: self.enabled and not self._local)
        self.on("SYSTem:REMote", lambda text: setattr(self, "_local", not boolean(text)))
        self.on("SYSTem:REMote?", lambda: not self._local)
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda: self.steady_amps)
        self.on("MEASure[:SCALar]:VOLTage[:DC]?", lambda: self.steady_amps * _COIL_OHMS)
        self.on("STATus:QUEStionable:CONDition?", self._condition)
        self.on("SYSTem:BEEP", lambda: None)

    def execute(self, message: str) -> bytes | None:
        self._local &= self._serial
        if self._now and self._now() < self._busy_until:
            return None
        if len(message) > _LONGEST_MESSAGE:
            self.report(-223)
            return None
        reply = super().execute(message)
        if self._now and reply is None:
            self._busy_until = self._now() + _COMMAND_S - 1e-9
        if not self._serial:
            return reply
        echo = _XON + message.encode("latin-1") + _XOFF + b"\r"
        return echo if reply is None else echo + b"\n" + reply + b"\r"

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
        if self.mode == "CURR":
            return self._listed_amps if self.stepping == "LIST" else self.amps
        return self.volts / _COIL_OHMS

    def _set_list(self, *texts: str) -> None:
        """Only its mean is simulated."""
        self._listed_amps = sum(map(within(-RATED_A, RATED_A), texts)) / max(len(texts), 1)

    def _program(self, name: str, text: str, rating: float) -> None:
        if re.search(r"\.\d{9}", text):
            return  # the card drops a number with over eight decimals, and reports nothing
        value = within(-rating, rating)(text)
        step = (rating if abs(value) > rating / 4 else rating / 4) / _STEPS
        if (name == "volts") == (self.mode == "CURR"):  # the limit, which has a coarser converter
            step = rating / _LIMIT_STEPS
        setattr(self, name, round(value / step) * step)

    def _condition(self) -> int:
        """It compares what it measures with the digital setpoint, and knows nothing of the analog input."""
        measured = self.steady_amps + self.amps_per_volt * self.mean_input_v
        if abs(measured - self._wanted_amps) <= _ERROR_WINDOW_A:
            return 0
        return _CURRENT_ERROR if self.mode == "CURR" else _VOLTAGE_ERROR
