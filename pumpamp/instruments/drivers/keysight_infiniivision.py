"""Keysight (Agilent) InfiniiVision oscilloscopes."""

import math

import numpy as np

from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.scope import Scope, Trace, round_up_125

_LONGEST_RECORD_S = 500
_FEWEST_POINTS, _MOST_POINTS = 1_000, 2_000_000
_RUNNING = 8
_NO_DATA, _CLIPPED_LOW, _CLIPPED_HIGH = 0, 0x0100, 0xFF00  # an 8-bit code fills a word's upper byte


class KeysightInfiniiVision(Scope):
    """The four-channel X-series. A waveform query while it runs would restart the capture and block."""

    identity = r"^(AGILENT|KEYSIGHT) TECHNOLOGIES,\s*[DM]SO-?X ?[12346]\d\d4[A-Z]"
    _points = _FEWEST_POINTS

    def set_record(self, seconds: float, rate_hz: float) -> float:
        self.check_range("the record", seconds, 1e-6, _LONGEST_RECORD_S, "s")
        step = 10.0 ** (math.floor(math.log10(seconds)) - 1)
        length = math.ceil(seconds / step - 1e-9) * step
        self.check_range("the record", length * rate_hz, 0, _MOST_POINTS, "samples")
        self._points = round(round_up_125(max(length * rate_hz, _FEWEST_POINTS)))
        self.set_word(":TIM:MODE", "MAIN")
        self.set_number(":TIM:RANG", length)
        return length

    def start(self) -> None:
        self.link.write(":STOP")
        self.link.query(":AER?")  # reading it clears the last capture's event
        self.link.write(":SING")

    def has_started(self) -> bool:
        """Always: `trigger` waits for an event that only a new capture sets."""
        return True

    def trigger(self) -> bool:
        if armed := self.number(self.link.query(":AER?")) == 1:
            self.link.write(":TRIG:FORC")
        return armed

    def has_finished(self) -> bool:
        return not int(self.number(self.link.query(":OPER:COND?"))) & _RUNNING

    def read(self, channel: int, clock: Clock) -> Trace:
        clock.sleep(0)
        self.set_word(":WAV:SOUR", f"CHAN{channel}")
        self.set_word(":WAV:FORM", "WORD")
        self.set_switch(":WAV:UNS", True)
        self.set_word(":WAV:BYT", "LSBF")
        self.set_word(":WAV:POIN:MODE", "RAW")
        self.link.write(f":WAV:POIN {self._points}")  # it may deliver fewer, and the preamble says how many
        preamble = self.preamble()
        codes = np.frombuffer(self.block(2 * int(preamble.points)), "<u2").astype(np.float64)
        if not codes.size or codes.min() == _NO_DATA:
            raise self.link.failure(f"channel {channel}'s record has samples with no data")
        volts = (codes - preamble.y_reference) * preamble.y_increment + preamble.y_origin
        clipped = bool(codes.min() <= _CLIPPED_LOW or codes.max() >= _CLIPPED_HIGH)
        return Trace(volts, preamble.x_increment, clipped)
