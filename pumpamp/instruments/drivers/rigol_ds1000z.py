"""Rigol DS1000Z oscilloscopes."""

import numpy as np

from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.scope import Scope, Trace, round_up_125

_TIME_DIVISIONS = 12
_LONGEST_DIVISION_S = 50
_DEPTHS = (3_000, 30_000, 300_000, 3_000_000, 6_000_000)  # with three or four channels on
_LARGEST_READ = 250_000
_STATUSES = ("RUN", "WAIT", "TD", "AUTO", "STOP")


class RigolDS1000Z(Scope):
    """Its records are 12 divisions of a 1-2-5 time scale: ..., 0.6, 1.2, 2.4, 6, 12 s."""

    identity = r"^RIGOL TECHNOLOGIES,\s*(DS|MSO)1\d\d4Z"
    max_volts_per_division = 10.0
    _depth = _DEPTHS[0]

    def set_record(self, seconds: float, rate_hz: float) -> float:
        self.check_range("the record", seconds, 1e-6, _TIME_DIVISIONS * _LONGEST_DIVISION_S, "s")
        scale = round_up_125(seconds / _TIME_DIVISIONS)
        samples = round(_TIME_DIVISIONS * scale * rate_hz)
        self.check_range("the record", samples, 0, _DEPTHS[-1], "samples")
        self._depth = next(depth for depth in _DEPTHS if depth >= samples)
        self.set_word(":TIM:MODE", "MAIN")
        self.set_number(":TIM:MAIN:SCAL", scale)
        if self.settings.get(":ACQ:MDEP") != f":ACQ:MDEP {self._depth}":
            self.link.write(":RUN")  # a stopped scope ignores a new depth
            self.set_number(":ACQ:MDEP", self._depth)
            self.link.write(":STOP")
        return _TIME_DIVISIONS * scale

    def park_trigger(self, channel: int, volts: float) -> None:
        """A short record that triggers itself could be back in STOP before it was seen to leave."""
        self.set_word(":TRIG:EDG:SOUR", f"CHAN{channel}")
        self.set_number(":TRIG:EDG:LEV", volts, 0.05 * volts)

    def start(self) -> None:
        self.link.write(":SING")

    def has_started(self) -> bool:
        return self._status() != "STOP"

    def trigger(self) -> bool:
        if (status := self._status()) == "WAIT":
            self.link.write(":TFOR")
        return status in ("WAIT", "TD", "STOP")

    def has_finished(self) -> bool:
        return self._status() == "STOP"

    def read(self, channel: int, clock: Clock) -> Trace:
        self.set_word(":WAV:SOUR", f"CHAN{channel}")
        self.set_word(":WAV:FORM", "BYTE")
        self.set_word(":WAV:MODE", "RAW")
        preamble, data = self.preamble(), bytearray()
        for first in range(0, self._depth, _LARGEST_READ):  # old firmware's preamble says 1200 points
            last = min(first + _LARGEST_READ, self._depth)
            clock.sleep(0)
            self.link.write(f":WAV:STAR {first + 1}")
            self.link.write(f":WAV:STOP {last}")
            data += self.block(last - first)
        codes = np.frombuffer(data, np.uint8).astype(np.float64)
        volts = (codes - preamble.y_origin - preamble.y_reference) * preamble.y_increment
        return Trace(volts, preamble.x_increment, clipped=bool(codes.min() == 0 or codes.max() == 255))

    def _status(self) -> str:
        if (status := self.link.query(":TRIG:STAT?")) not in _STATUSES:
            raise self.nonsense(status, "a trigger status")
        return status
