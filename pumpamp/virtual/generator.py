"""What the simulated two-channel generators share: the signal behind the settings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pumpamp.bench.settings import Tone
from pumpamp.virtual.scpi import Instrument, boolean, choice, number_or_limit, within

SOURCE_OHMS = 50.0
PEAK_V, SMALLEST_VPP = 10.0, 0.002
_SQUARE_HARMONICS = (1, 3, 5, 7, 9)


@dataclass
class Channel:
    """Levels are those that a high-impedance input gets. The load only rescales what is typed and shown."""

    vpp: float
    load: float
    shape: str = "SIN"
    hz: float = 1000.0
    offset: float = 0.0
    phase_deg: float = 0.0
    duty: float = 50.0
    on: bool = False
    combined: bool = False
    modulated: bool = False
    carrier_suppressed: bool = False
    modulation_source: str = "INT"
    modulation_depth: float = 100.0
    auto_range: bool = True
    highest: float = PEAK_V
    lowest: float = -PEAK_V
    limited: bool = False
    started_at: float = 0.0
    start_angle: float = 0.0

    @property
    def divider(self) -> float:
        """Volts shown over volts delivered: 1/2 when set to 50 Ω."""
        return 1 / (1 + SOURCE_OHMS / self.load)

    @property
    def window(self) -> tuple[float, float]:
        """The lowest and the highest level that the output may reach."""
        return (self.lowest, self.highest) if self.limited else (-PEAK_V, PEAK_V)


class Generator(Instrument):
    """A direct digital synthesiser. Its crystal runs `crystal` times as fast as the rig's clock."""

    default_vpp: ClassVar[float]
    default_load: ClassVar[float]
    highest_hz: ClassVar[float]
    phase_sign: ClassVar[int] = 1
    channels: list[Channel]

    def __init__(self, now: Callable[[], float], crystal: float, rng: np.random.Generator) -> None:
        self._now, self.crystal, self._rng = now, crystal, rng
        self.reference: Generator | None = None
        """The generator whose 10 MHz output is cabled to this one's input."""
        super().__init__()

    def reset(self) -> None:
        self.reference_source = "INT"
        self.channels = [Channel(self.default_vpp, self.default_load) for _ in range(2)]

    def live_outputs(self) -> list[str]:
        return [f"channel {number}" for number, channel in enumerate(self.channels, 1) if channel.on]

    @property
    def locked(self) -> bool:
        """Whether it follows the other generator's crystal."""
        return (
            self.reference_source == "EXT" and self.reference is not None and self.reference.gives_reference
        )

    @property
    def gives_reference(self) -> bool:
        """Whether its 10 MHz output carries its own crystal."""
        return self.reference_source == "INT"

    @property
    def rate(self) -> float:
        """True frequency over programmed frequency."""
        return self.reference.crystal if self.reference and self.locked else self.crystal

    def tones(self) -> list[Tone]:
        """The sum of both outputs, in volts."""
        first, second = self.channels
        feeds = [(first, first), (second, second), (first, second), (second, first)]
        return [
            tone
            for output, source in feeds
            if output.on and (source is output or output.combined)
            for tone in self._tones_of(source)
        ]

    def align(self) -> None:
        """Restart both channels at their phases."""
        for channel in self.channels:
            channel.started_at, channel.start_angle = self._now(), 0.0

    def clamp(self, text: str, low: float, high: float) -> float:
        """The nearest value in range."""
        value = number_or_limit(text, low, high)
        if not low - 1e-12 <= value <= high + 1e-12:
            self.clamped()
        return min(max(value, low), high)

    def clamped(self) -> None:
        """Called when a value was out of range. Most models say nothing."""

    def set_hz(self, channel: Channel, text: str) -> None:
        """No manual promises that the phase survives a change, so here it does not."""
        if (hz := round(self.clamp(text, 1e-6, self.highest_hz), 6)) != channel.hz:
            channel.hz, channel.start_angle = hz, self._rng.uniform(0, math.tau)

    def set_vpp(self, channel: Channel, text: str) -> None:
        low, high = channel.window
        room = max(2 * min(high - channel.offset, channel.offset - low), SMALLEST_VPP)
        shown = channel.divider
        channel.vpp = self.clamp(text, SMALLEST_VPP * shown, room * shown) / shown

    def set_offset(self, channel: Channel, text: str) -> None:
        (low, high), peak, shown = channel.window, channel.vpp / 2, channel.divider
        channel.offset = self.clamp(text, (low + peak) * shown, (high - peak) * shown) / shown

    def _tones_of(self, channel: Channel) -> list[Tone]:
        """0° is a sine's rising zero crossing. Nothing is wired to the modulation input."""
        peak = channel.vpp / 2
        if channel.modulated:
            peak *= 0.0 if channel.carrier_suppressed else 0.5
        hz = channel.hz * self.rate
        angle = channel.start_angle + self.phase_sign * math.radians(channel.phase_deg)
        angle -= math.tau * (hz * channel.started_at % 1)
        series = {"SIN": {1: 1.0}, "SQU": {n: 4 / (math.pi * n) for n in _SQUARE_HARMONICS}, "DC": {}}
        tones = [
            Tone(n * hz, peak * size, n * angle - math.pi / 2) for n, size in series[channel.shape].items()
        ]
        return [*tones, Tone(0.0, channel.offset)] if channel.offset else tones


class SourceTreeGenerator(Generator):
    """The SOURce and OUTPut commands that Keysight and Rigol have in common."""

    def grammar(self) -> None:
        volts = "[SOURce#]:VOLTage[:LEVel][:IMMediate]"
        self.keeps("[SOURce#]:FUNCtion[:SHAPe]", "shape", choice("SINusoid", "SQUare", "DC"))
        self.keeps("[SOURce#]:FUNCtion:SQUare:DCYCle", "duty", within(0.01, 99.99))
        self.on("[SOURce#]:FREQuency[:FIXed]", self.set_hz)
        self.on("[SOURce#]:FREQuency[:FIXed]?", lambda channel: channel.hz)
        self.on(f"{volts}[:AMPLitude]", self.set_vpp)
        self.on(f"{volts}[:AMPLitude]?", lambda channel: channel.vpp * channel.divider)
        self.on(f"{volts}:OFFSet", self.set_offset)
        self.on(f"{volts}:OFFSet?", lambda channel: channel.offset * channel.divider)
        self.on("[SOURce#]:VOLTage:UNIT", self._set_unit)
        self.on("[SOURce#]:VOLTage:UNIT?", lambda channel: "VPP")
        self.keeps("[SOURce#]:VOLTage:RANGe:AUTO", "auto_range", boolean)
        self.keeps("[SOURce#]:AM:STATe", "modulated", boolean)
        self.keeps("[SOURce#]:AM:DSSC", "carrier_suppressed", boolean)
        self.keeps("[SOURce#]:AM[:DEPTh]", "modulation_depth", within(0, 120))
        self.keeps("OUTPut#[:STATe]", "on", boolean)
        self.on("OUTPut#:LOAD", self._set_load)
        self.on("OUTPut#:LOAD?", lambda channel: min(channel.load, 9.9e37))
        self.on("[SYSTem]:ROSCillator:SOURce:CURRent?", lambda: "EXT" if self.locked else "INT")

    def _set_unit(self, channel: Channel, text: str) -> None:
        choice("VPP")(text)

    def _set_load(self, channel: Channel, text: str) -> None:
        channel.load = math.inf if text in ("INF", "INFINITY") else self.clamp(text, 1.0, 10_000.0)
