"""What the simulated four-channel scopes share: inputs, triggering and the record in memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.virtual.acquisition import Acquisition, Edge, Mains, Stage
from pumpamp.virtual.scpi import Instrument, ScpiError, boolean, choice, number, within

INPUTS = 4
_ARMING_S = 0.02
_WAIT_PER_POLL_S = 0.05
_FASTEST_HZ = 2.5e6  # beyond this the simulation could not keep up with the wall clock

_CHANNELS = tuple(f"CHANnel{number}" for number in range(1, INPUTS + 1))


@dataclass
class Input:
    """Plain cables are plugged in, so with a probe factor of 10 every voltage reads ten times too large."""

    shown: bool
    probe: float = 10.0
    volts_per_div: float = 1.0
    offset: float = 0.0
    coupling: str = "DC"
    bandwidth_limit: str = "OFF"
    inverted: bool = False
    fine: bool = False

    def reading(self, volts: Floats) -> Floats:
        passed = volts - volts.mean() if self.coupling == "AC" else volts * (self.coupling == "DC")
        return passed * (-self.probe if self.inverted else self.probe)


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel of a finished record, with the settings that it was taken at."""

    volts: Floats
    settings: Input
    first_s: float
    step_s: float


class Scope(Instrument):
    """`hurry(t)` lets the rig's time pass to t if its clock is the fast one."""

    channels: list[Input]
    span_s: float

    def __init__(self, now: Callable[[], float], hurry: Callable[[float], None]) -> None:
        self._now, self._hurry = now, hurry
        super().__init__()

    def reset(self) -> None:
        self.channels = [Input(shown=row == 0) for row in range(INPUTS)]
        self.acquisition: Acquisition | None = None
        self.free_running = True
        self.time_mode, self.delay_s = "MAIN", 0.0
        self.trigger_mode, self.sweep = "EDGE", "AUTO"
        self.trigger_source, self.trigger_slope, self.trigger_level = "CHAN1", "POS", 0.0
        self.source = "CHAN1"
        self._traces: dict[str, Trace] = {}
        self._reported: Stage | None = None

    def grammar(self) -> None:
        self.keeps("CHANnel#:DISPlay", "shown", boolean)
        self.keeps("CHANnel#:INVert", "inverted", boolean)
        self.keeps("CHANnel#:VERNier", "fine", boolean)
        self.keeps("CHANnel#:OFFSet", "offset", within(-1000, 1000))
        self.on("CHANnel#:PROBe", self._set_probe)
        self.on("CHANnel#:PROBe?", lambda channel: channel.probe)
        self.on("CHANnel#:SCALe?", lambda channel: channel.volts_per_div)
        self.keeps("TIMebase:MODE", "time_mode", choice("MAIN", "XY", "ROLL"))
        self.keeps("TRIGger:MODE", "trigger_mode", choice("EDGE"))
        self.keeps("WAVeform:SOURce", "source", choice(*_CHANNELS))
        self.on("RUN", lambda: self._halt(free_running=True))
        self.on("STOP", lambda: self._halt(free_running=False))
        self.on("SINGle", self.single)

    def keeps_edge_trigger(self, path: str, mains: str) -> None:
        """Nothing is wired to the external trigger input, so only a force triggers then."""
        self.keeps(f"{path}:SOURce", "trigger_source", choice(*_CHANNELS, "EXTernal", mains))
        self.keeps(f"{path}:SLOPe", "trigger_slope", choice("POSitive", "NEGative"))
        self.keeps(f"{path}:LEVel", "trigger_level", number)

    @property
    def running(self) -> bool:
        return self.free_running or self.acquisition is not None

    @property
    def depth(self) -> int:
        """Samples in the next record."""
        raise NotImplementedError

    def single(self) -> None:
        """Arm for one record. The old one stays in memory until the new one is complete."""
        if self.time_mode != "MAIN":
            raise ScpiError(-221)
        points = max(2, min(self.depth, round(self.span_s * _FASTEST_HZ)))
        rate_hz = points / self.span_s
        before = min(max(round(points / 2 - self.delay_s * rate_hz), 0), points - 1)
        self.acquisition = Acquisition(self._now() + _ARMING_S, rate_hz, points, before, self._edge())
        self.free_running, self._reported = False, None

    def force(self) -> None:
        if self.acquisition:
            self.acquisition.force()
            self._finish(self.acquisition)

    def take(self, volts: Floats) -> None:
        """Receive the samples that the acquisition has asked for."""
        if self.acquisition:
            self.acquisition.take(volts)
            self._finish(self.acquisition)

    def poll(self) -> Stage:
        """How far the record is. On the fast clock, asking twice in one stage makes that stage pass."""
        if self.acquisition and self.acquisition.stage is self._reported:
            self._hurry(self.acquisition.stage_ends_at or self._now() + _WAIT_PER_POLL_S)
        self._reported = self.acquisition.stage if self.acquisition else Stage.DONE
        return self._reported

    def trace(self) -> Trace:
        """The selected channel of the last complete record. It is empty if the channel was off."""
        empty = Trace(np.zeros(0), self.channels[int(self.source[-1]) - 1], 0.0, self.span_s / self.depth)
        return self._traces.get(self.source, empty)

    def _finish(self, record: Acquisition) -> None:
        if record.stage is not Stage.DONE:
            return
        step_s = 1 / record.rate_hz
        self._traces = {
            f"CHAN{row + 1}": Trace(channel.reading(volts), replace(channel), -record.before * step_s, step_s)
            for row, (channel, volts) in enumerate(zip(self.channels, record.samples, strict=True))
            if channel.shown
        }
        self.acquisition = None

    def _halt(self, *, free_running: bool) -> None:
        self.acquisition, self.free_running = None, free_running

    def _edge(self) -> Edge | Mains | None:
        if not self.trigger_source.startswith("CHAN"):
            return None if self.trigger_source == "EXT" else Mains()
        row = int(self.trigger_source[-1]) - 1
        return Edge(row, self.trigger_level / self.channels[row].probe, self.trigger_slope == "POS")

    def _set_probe(self, channel: Input, text: str) -> None:
        """The input's real sensitivity stays, so the scale and the offset that are shown change."""
        probe = within(0.01, 1000)(text)
        channel.volts_per_div *= probe / channel.probe
        channel.offset *= probe / channel.probe
        channel.probe = probe


def nearest_1_2_5(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    exponent = math.floor(math.log10(value))
    steps = (float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10))
    return min(steps, key=lambda step: abs(math.log(step / value)))
