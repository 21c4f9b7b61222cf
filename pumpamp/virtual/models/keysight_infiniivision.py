"""Keysight InfiniiVision scope. It may deliver fewer points than asked for, and marks clipped samples."""

import math
from collections.abc import Callable

import numpy as np

from pumpamp.virtual.acquisition import Stage
from pumpamp.virtual.scope import Input, Scope, Trace
from pumpamp.virtual.scpi import ScpiError, block, boolean, choice, within

_FEWEST_POINTS, _MEMORY_POINTS = 10_000, 100_000
_USEFUL_HZ = 10_000  # the rotor is simulated no more finely, and samples between are interpolated
_TIME_DIVISIONS, _VOLT_DIVISIONS = 10, 8
_RUNNING_BIT = 8
_CLIPPED_LOW = 1


class KeysightInfiniiVision(Scope):
    identity = "AGILENT TECHNOLOGIES,DSO-X 2024A,SIMULATED,01.10.2011031600"

    def reset(self) -> None:
        super().reset()
        self.span_s = 1e-3
        self.acquire_type, self.format, self.byte_order, self.unsigned = "NORM", "BYTE", "MSBF", True
        self.points_mode, self.points = "NORM", 1000
        self.time_reference = "CENT"
        self._arm_event_pending = False

    def grammar(self) -> None:
        super().grammar()
        self.on("CHANnel#:SCALe", self._set_scale)
        self.keeps("CHANnel#:COUPling", "coupling", choice("AC", "DC"))
        self.keeps("TIMebase:RANGe", "span_s", within(2e-8, 500))
        self.on(
            "TIMebase:SCALe", lambda text: setattr(self, "span_s", _TIME_DIVISIONS * within(2e-9, 50)(text))
        )
        self.on("TIMebase:SCALe?", lambda: self.span_s / _TIME_DIVISIONS)
        self.keeps("TIMebase:POSition", "delay_s", within(-500, 500))
        self.keeps("TIMebase:REFerence", "time_reference", choice("CENTer"))
        self.keeps("ACQuire:TYPE", "acquire_type", choice("NORMal", "HRESolution"))
        self.keeps_edge_trigger("TRIGger[:EDGE]", mains="LINE")
        self.keeps("TRIGger:SWEep", "sweep", choice("AUTO", "NORMal"))
        self.on("TRIGger:FORCe", self.force)
        self.on("AER?", self._arm_event)
        self.on("OPERegister:CONDition?", self._condition)
        self.keeps("WAVeform:FORMat", "format", choice("BYTE", "WORD"))
        self.keeps("WAVeform:UNSigned", "unsigned", boolean)
        self.keeps("WAVeform:BYTeorder", "byte_order", choice("LSBFirst", "MSBFirst"))
        self.keeps("WAVeform:POINts:MODE", "points_mode", choice("NORMal", "MAXimum", "RAW"))
        self.on("WAVeform:POINts", lambda text: setattr(self, "points", round(within(100, 8e6)(text))))
        self.on("WAVeform:POINts?", self._when_stopped(lambda trace: len(trace.volts)))
        self.on("WAVeform:PREamble?", self._when_stopped(self._preamble))
        self.on("WAVeform:DATA?", self._when_stopped(self._data))

    def show(self, value: object) -> str:
        if isinstance(value, float):
            return f"{value:+.8E}"
        return f"{value:+d}" if type(value) is int else super().show(value)

    def show_error(self, code: int, text: str) -> str:
        return f'{code:+d},"{text}"'

    @property
    def depth(self) -> int:
        return min(max(round(self.span_s * _USEFUL_HZ), _FEWEST_POINTS), self._memory)

    @property
    def _memory(self) -> int:
        """Channels 1 and 2 share one memory, and 3 and 4 another."""
        shared = any(all(each.shown for each in pair) for pair in (self.channels[:2], self.channels[2:]))
        return _MEMORY_POINTS // (1 + shared)

    def single(self) -> None:
        super().single()
        self._arm_event_pending = True

    def _set_scale(self, channel: Input, text: str) -> None:
        channel.volts_per_div = within(1e-3 * channel.probe, 5 * channel.probe)(text)

    def _arm_event(self) -> int:
        """1 once it is sampling, which may be too early for a trigger. Reading it clears it."""
        if not self._arm_event_pending or self.poll() is Stage.ARMING:
            return 0
        self._arm_event_pending = False
        return 1

    def _condition(self) -> int:
        return _RUNNING_BIT if self.free_running or self.poll() is not Stage.DONE else 0

    def _when_stopped(self, answer: Callable[[Trace], object]) -> Callable[[], object]:
        """While the scope runs, a waveform query restarts the capture and gets no reply."""

        def query() -> object:
            if self.acquisition:
                self.single()
            return None if self.running else answer(self._decimated())

        return query

    def _decimated(self) -> Trace:
        trace = self.trace()
        if not len(trace.volts):
            raise ScpiError(-230)
        if (finer := min(self.points, self._memory) // (count := len(trace.volts))) > 1:
            volts = np.interp(np.arange(finer * count) / finer, np.arange(count), trace.volts)
            return Trace(volts, trace.settings, trace.first_s, trace.step_s / finer)
        stride = math.ceil(len(trace.volts) / self.points)
        return Trace(trace.volts[::stride], trace.settings, trace.first_s, trace.step_s * stride)

    @property
    def _codes(self) -> int:
        return 256 if self.format == "BYTE" else 65_536

    def _preamble(self, trace: Trace) -> str:
        kinds = ("BYTE", "WORD").index(self.format), 3 if self.acquire_type == "HRES" else 0
        horizontal = len(trace.volts), 1, trace.step_s, trace.first_s, 0
        volts_per_code = _VOLT_DIVISIONS * trace.settings.volts_per_div / self._codes
        vertical = volts_per_code, trace.settings.offset, self._codes // 2 * self.unsigned
        return ",".join(map(self.show, (*kinds, *horizontal, *vertical)))

    def _data(self, trace: Trace) -> bytes:
        """The converter has 8 bits, or 12 in high resolution, whatever the format."""
        levels = min(4096 if self.acquire_type == "HRES" else 256, self._codes)
        screen = (trace.volts - trace.settings.offset) / (_VOLT_DIVISIONS * trace.settings.volts_per_div)
        codes = np.rint((screen + 0.5) * levels) * (self._codes // levels)
        codes = codes.clip(_CLIPPED_LOW, self._codes - 1) - (0 if self.unsigned else self._codes // 2)
        order = "<" if self.byte_order == "LSBF" else ">"
        dtype = f"{order}{'u' if self.unsigned else 'i'}{1 if self.format == 'BYTE' else 2}"
        return block(codes.astype(dtype).tobytes(), 8)
