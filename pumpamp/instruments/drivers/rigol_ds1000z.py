"""Rigol DS1000Z oscilloscopes."""

import numpy as np

from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.scope import Scope, Trace, round_up_125

_TIME_DIVISIONS = 12
_SHORTEST_DIVISION_S, _LONGEST_DIVISION_S = 0.02, 50  # a shorter record would often end unseen
_NEW_DEPTH_S = 15.0
_DEPTHS = (30_000, 300_000, 3_000_000, 6_000_000)  # with three or four channels on
_LARGEST_READ = 250_000
_STATUSES = ("RUN", "WAIT", "TD", "AUTO", "STOP")


class RigolDS1000Z(Scope):
    """Its records are 12 divisions of a 1-2-5 time scale: 0.24, 0.6, 1.2, 2.4, 6, 12 s and so on.

    A forced trigger does not always end a record, so it triggers on the mains. A new depth takes seconds, so
    it rather samples at down to half the rate, and the depth only grows until the bench is armed again.
    """

    identity = r"^RIGOL TECHNOLOGIES,\s*(DS|MSO)1\d\d4Z"
    max_volts_per_division = 10.0
    _depth = _DEPTHS[0]

    def reset(self) -> None:
        super().reset()
        for channel in range(1, self.channels + 1):
            self.set_switch(f":CHAN{channel}:DISP", True)  # the depths on offer depend on how many are on
        self._load_depth(self.link.clock)

    def start_afresh(self) -> None:
        super().start_afresh()
        self._depth = _DEPTHS[0]

    def set_record(self, seconds: float, rate_hz: float) -> float:
        self.check_range("the record", seconds, 1e-6, _TIME_DIVISIONS * _LONGEST_DIVISION_S, "s")
        scale = round_up_125(max(seconds / _TIME_DIVISIONS, _SHORTEST_DIVISION_S))
        samples = round(_TIME_DIVISIONS * scale * rate_hz)
        self.check_range("the record", samples, 0, _DEPTHS[-1], "samples")
        self._depth = next(depth for depth in _DEPTHS if depth >= max(samples / 2, self._depth))
        self.set_word(":TIM:MODE", "MAIN")
        self.set_number(":TIM:MAIN:SCAL", scale)
        self.set_word(":TRIG:EDG:SOUR", "AC")
        return _TIME_DIVISIONS * scale

    def acquire(self, seconds: float, clock: Clock) -> None:
        self._load_depth(clock)
        super().acquire(seconds, clock)

    def start(self) -> None:
        self.link.write(":SING")

    def has_started(self) -> bool:
        return self._status() != "STOP"

    def trigger(self) -> bool:
        return self._forced_status() in ("TD", "STOP")

    def has_finished(self) -> bool:
        return self._forced_status() == "STOP"

    def read(self, channel: int, clock: Clock) -> Trace:
        self.select(channel)
        self.set_word(":WAV:FORM", "BYTE")
        self.set_word(":WAV:MODE", "RAW")
        preamble, data = self.preamble(), bytearray()
        for first in range(0, self._depth, _LARGEST_READ):  # old firmware's preamble says 1200 points
            last = min(first + _LARGEST_READ, self._depth)
            clock.sleep(0)
            if self.settings.get(":WAV:STAR") != (span := f":WAV:STAR {first + 1}, :WAV:STOP {last}"):
                self.link.write(f":WAV:STAR {first + 1}")
                self.link.write(f":WAV:STOP {last}")
                self.settings[":WAV:STAR"] = span
            data += self.block(last - first)
        codes = np.frombuffer(data, np.uint8).astype(np.float64)
        volts = (codes - preamble.y_origin - preamble.y_reference) * preamble.y_increment
        return Trace(volts, preamble.x_increment, clipped=bool(codes.min() == 0 or codes.max() == 255))

    def _load_depth(self, clock: Clock) -> None:
        """An error query while the depth changes jams the scope's port until it is switched off."""

        def in_use() -> bool:
            return self.link.query(":ACQ:MDEP?", patient=True) == str(self._depth)

        if self.settings.get(":ACQ:MDEP") != (command := f":ACQ:MDEP {self._depth}") and not in_use():
            self.link.write(":RUN")  # a stopped scope ignores a new depth
            self.link.write(command)
            if not self.wait_for(in_use, _NEW_DEPTH_S, clock):
                raise self.link.failure(f"{command} did not read back within {_NEW_DEPTH_S:g} s")
            self.link.write(":STOP")
        self.settings[":ACQ:MDEP"] = command

    def _forced_status(self) -> str:
        if (status := self._status()) != "WAIT":
            return status
        self.link.write(":TFOR")
        return self._status()

    def _status(self) -> str:
        if (status := self.link.query(":TRIG:STAT?")) not in _STATUSES:
            raise self.nonsense(status, "a trigger status")
        return status
