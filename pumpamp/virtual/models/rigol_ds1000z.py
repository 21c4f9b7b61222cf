"""Rigol DS1000Z scope: 8 bits, deep memory read in chunks, and the old record until the new one is done."""

import math

import numpy as np

from pumpamp.virtual.acquisition import Stage
from pumpamp.virtual.models.rigol import RigolFirmware
from pumpamp.virtual.scope import Input, Scope, Trace, nearest_1_2_5
from pumpamp.virtual.scpi import ScpiError, block, choice, number, within

_DIVISIONS, _CODES_PER_DIV, _CENTRE_CODE = 12, 25, 127
_SCREEN_POINTS = 1200
_LONGEST_READ = {"BYTE": 250_000, "WORD": 125_000}
_DEPTHS_OF_FOUR = (3_000, 30_000, 300_000, 3_000_000, 6_000_000)
_NEW_DEPTH_S, _WAIT_PER_POLL_S = 4.0, 0.2
_STATUS = {Stage.FILLING: "WAIT", Stage.WAITING: "WAIT", Stage.TRIGGERED: "TD"}


class RigolDS1000Z(RigolFirmware, Scope):
    """It reads WAIT before it would take a trigger, and misses the first force of each record.

    A new depth reads back only after some seconds. An error query meanwhile jams it for good.
    """

    identity = "RIGOL TECHNOLOGIES,DS1054Z,SIMULATED,00.04.04.SP4"
    jammed = False

    def reset(self) -> None:
        super().reset()
        self.span_s = _DIVISIONS * 1e-6
        self.acquire_type, self.format, self.read_mode = "NORM", "BYTE", "NORM"
        self.first, self.last = 1, _SCREEN_POINTS
        self._depth_of_four: int | None = None
        self._old_depth: int | str = "AUTO"
        self._depth_ready_at = -math.inf
        self._forces = 0

    def grammar(self) -> None:
        super().grammar()
        self.on("CHANnel#:SCALe", self._set_scale)
        self.keeps("CHANnel#:COUPling", "coupling", choice("AC", "DC", "GND"))
        self.keeps("CHANnel#:BWLimit", "bandwidth_limit", choice("20M", "OFF"))
        self.on("TIMebase[:MAIN]:SCALe", self._set_time_scale)
        self.on("TIMebase[:MAIN]:SCALe?", lambda: self.span_s / _DIVISIONS)
        self.keeps("TIMebase[:MAIN]:OFFSet", "delay_s", within(-500, 500))
        self.keeps("ACQuire:TYPE", "acquire_type", choice("NORMal", "AVERages", "PEAK", "HRESolution"))
        self.on("ACQuire:MDEPth", self._set_depth)
        self.on("ACQuire:MDEPth?", self._read_depth)
        self.on("ACQuire:SRATe?", lambda: self.depth / self.span_s)
        self.keeps_edge_trigger("TRIGger:EDGe", mains="AC")
        self.keeps("TRIGger:SWEep", "sweep", choice("AUTO", "NORMal", "SINGle"))
        self.on("TRIGger:STATus?", lambda: "AUTO" if self.free_running else _STATUS.get(self.poll(), "STOP"))
        self.on("TFORce", self.force)
        self.keeps("WAVeform:FORMat", "format", choice("BYTE", "WORD"))
        self.keeps("WAVeform:MODE", "read_mode", choice("NORMal", "MAXimum", "RAW"))
        self.keeps("WAVeform:STARt", "first", _position)
        self.keeps("WAVeform:STOP", "last", _position)
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def execute(self, message: str) -> bytes | None:
        reply = super().execute(message)
        return None if self.jammed else reply

    def next_error(self) -> str | None:
        self.jammed |= self._now() < self._depth_ready_at
        return super().next_error()

    def single(self) -> None:
        super().single()
        self._forces = 0

    def force(self) -> None:
        self._forces += 1
        if self._forces > 1:
            super().force()

    def show(self, value: object) -> str:
        return f"{value:.6e}" if isinstance(value, float) else super().show(value)

    @property
    def depth(self) -> int:
        return (self._depth_of_four or _DEPTHS_OF_FOUR[-2]) * self._memory_share

    @property
    def _memory_share(self) -> int:
        """Fewer channels get more of the memory."""
        return {0: 4, 1: 4, 2: 2}.get(sum(channel.shown for channel in self.channels), 1)

    def _set_depth(self, text: str) -> None:
        if not self.running:
            return
        depths = {depth * self._memory_share: depth for depth in _DEPTHS_OF_FOUR}
        if text != "AUTO" and number(text) not in depths:
            raise ScpiError(-224)
        self._old_depth, self._depth_ready_at = self._read_depth(), self._now() + _NEW_DEPTH_S
        self._depth_of_four = None if text == "AUTO" else depths[int(number(text))]

    def _read_depth(self) -> int | str:
        if self._now() < self._depth_ready_at:
            self._hurry(self._now() + _WAIT_PER_POLL_S)
            return self._old_depth
        return self.depth if self._depth_of_four else "AUTO"

    def _set_scale(self, channel: Input, text: str) -> None:
        volts = within(1e-3 * channel.probe, 10 * channel.probe)(text)
        channel.volts_per_div = volts if channel.fine else nearest_1_2_5(volts)

    def _set_time_scale(self, text: str) -> None:
        self.span_s = _DIVISIONS * nearest_1_2_5(within(5e-9, 50)(text))

    def _readable(self) -> Trace:
        """The memory when stopped and asked for it, and otherwise the screen."""
        trace = self.trace()
        if (self.read_mode != "NORM" and not self.running) or len(trace.volts) <= _SCREEN_POINTS:
            return trace
        stride = len(trace.volts) / _SCREEN_POINTS
        picked = (np.arange(_SCREEN_POINTS) * stride).astype(int)
        return Trace(trace.volts[picked], trace.settings, trace.first_s, trace.step_s * stride)

    def _preamble(self) -> str:
        trace = self._readable()
        volts_per_code, origin = _vertical(trace.settings)
        kinds = ("BYTE", "WORD").index(self.format), ("NORM", "MAX", "RAW").index(self.read_mode)
        horizontal = len(trace.volts), 1, trace.step_s, trace.first_s, 0
        return ",".join(map(self.show, (*kinds, *horizontal, volts_per_code, origin, _CENTRE_CODE)))

    def _data(self) -> bytes:
        if not 0 <= self.last - self.first < _LONGEST_READ[self.format]:
            self.report(-222)
            return block(b"", 9)
        trace = self._readable()
        volts_per_code, origin = _vertical(trace.settings)
        codes = np.rint(trace.volts[self.first - 1 : self.last] / volts_per_code) + origin + _CENTRE_CODE
        return block(codes.clip(0, 255).astype("u1" if self.format == "BYTE" else "<u2").tobytes(), 9)


def _vertical(settings: Input) -> tuple[float, int]:
    volts_per_code = settings.volts_per_div / _CODES_PER_DIV
    return volts_per_code, round(settings.offset / volts_per_code)


def _position(text: str) -> int:
    return round(within(1, 4 * _DEPTHS_OF_FOUR[-1])(text))
