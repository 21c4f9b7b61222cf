"""Keysight (Agilent) InfiniiVision oscilloscopes."""

import math

import numpy as np

from pumpamp.errors import InputError
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.scope import Scope, Trace, round_up_125

_LONGEST_RECORD_S = 500
_FEWEST_POINTS, _MOST_POINTS = 1_000, 1_000_000  # half of the largest memory that all series can have
_RUNNING = 8
_NO_DATA, _CLIPPED_LOW, _CLIPPED_HIGH = 0, 0x0100, 0xFF00  # an 8-bit code fills a word's upper byte


class KeysightInfiniiVision(Scope):
    """The four-channel X-series. A waveform query while it runs would restart the capture and block.

    It triggers on the mains. A pair of channels shares one memory, whose size *IDN? does not tell.
    """

    identity = r"^(AGILENT|KEYSIGHT) TECHNOLOGIES,\s*[DM]SO-?X ?[12346]\d\d4[A-Z]"
    _points, _rate_hz, _memory = _FEWEST_POINTS, 0.0, math.inf
    _armed = _at_rest = False

    def start_afresh(self) -> None:
        super().start_afresh()
        self._at_rest = False

    def set_record(self, seconds: float, rate_hz: float) -> float:
        self.check_range("the record", seconds, 1e-6, _LONGEST_RECORD_S, "s")
        step = 10.0 ** (math.floor(math.log10(seconds)) - 1)
        length = math.ceil(seconds / step - 1e-9) * step
        self.check_range("the record", length * rate_hz, 0, _MOST_POINTS, "samples")
        if length * rate_hz > 2 * self._memory:
            raise InputError(f"{self.link.role} ({self.link.resource}): {self._too_long(rate_hz)}.")
        self._rate_hz = rate_hz
        self._points = round(round_up_125(max(length * rate_hz, _FEWEST_POINTS)))
        self.set_word(":TIM:MODE", "MAIN")
        self.set_number(":TIM:RANG", length)
        self.set_word(":TRIG:EDGE:SOUR", "LINE")
        return length

    def start(self) -> None:
        if not self._at_rest:
            self.link.write(":STOP")
            self.link.query(":AER?")  # reading it clears the last capture's event
        self._armed = self._at_rest = False
        self.link.write(":SING")

    def has_started(self) -> bool:
        return self._running() or self._is_armed()

    def trigger(self) -> bool:
        """Being armed does not prove that it would take a force, so `has_finished` repeats it."""
        if armed := self._is_armed():
            self._force()
        return armed

    def has_finished(self) -> bool:
        self._at_rest = not (self._running() and self._force())
        return self._at_rest

    def read(self, channel: int, clock: Clock) -> Trace:
        clock.sleep(0)
        self.select(channel)
        self.set_word(":WAV:FORM", "WORD")
        self.set_switch(":WAV:UNS", True)
        self.set_word(":WAV:BYT", "LSBF")
        self.set_word(":WAV:POIN:MODE", "RAW")
        if self.settings.get(":WAV:POIN") != (command := f":WAV:POIN {self._points}"):
            self.link.write(command)  # it may deliver fewer, and the preamble says how many
            self.settings[":WAV:POIN"] = command
        preamble = self.preamble()
        if preamble.x_increment * self._rate_hz > 2:
            self.check_errors(command)
            self._memory = preamble.points
            raise self.link.failure(self._too_long(self._rate_hz))
        codes = np.frombuffer(self.block(2 * int(preamble.points)), "<u2").astype(np.float64)
        if not codes.size or codes.min() == _NO_DATA:
            raise self.link.failure(f"channel {channel}'s record has samples with no data")
        volts = (codes - preamble.y_reference) * preamble.y_increment + preamble.y_origin
        clipped = bool(codes.min() <= _CLIPPED_LOW or codes.max() >= _CLIPPED_HIGH)
        return Trace(volts, preamble.x_increment, clipped)

    def _running(self) -> bool:
        return bool(int(self.number(self.link.query(":OPER:COND?"))) & _RUNNING)

    def _is_armed(self) -> bool:
        self._armed = self._armed or self.number(self.link.query(":AER?")) == 1
        return self._armed

    def _force(self) -> bool:
        """Returns whether it still runs."""
        self.link.write(":TRIG:FORC")
        return self._running()

    def _too_long(self, rate_hz: float) -> str:
        return (
            f"it holds {self._memory:.0f} samples a channel, as each pair of channels shares its memory. "
            f"Capture at most {2 * self._memory / rate_hz:.3g} s, or lower scope.sample_rate_hz"
        )
