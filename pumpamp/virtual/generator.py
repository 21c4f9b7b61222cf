"""What the simulated two-channel generators share: the signal behind the settings."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from pumpamp.bench.settings import Tone
from pumpamp.virtual.scpi import Instrument, boolean, choice, number_or_limit, within

SOURCE_OHMS = 50.0
PEAK_V, SMALLEST_VPP = 10.0, 0.002
_SQUARE_HARMONICS = (1, 3, 5, 7, 9)
_ATTENUATORS_VPP = (0.02, 0.064, 0.2, 0.64, 2.0, 6.4, 20.0)


@dataclass(frozen=True)
class ModulationInput:
    """The rear input that external AM multiplies by. No manual gives its step or its delay."""

    range_v: float = 5.0
    """It clips here, where the carrier has its full amplitude."""
    step_v: float = 10 / 4096
    delay_s: float = 5e-5
    ohms: float = 5000.0


class Output(NamedTuple):
    """One connector. Its volts are Σ plain + Σ multiplied · u / range_v, with u the modulation input."""

    plain: list[Tone]
    multiplied: list[Tone]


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
    held_vpp: float | None = None
    """The most that the attenuator passes while it is held. None lets it follow the amplitude."""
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
    modulation_input = ModulationInput()
    channels: list[Channel]

    def __init__(self, now: Callable[[], float], crystal: float, rng: np.random.Generator) -> None:
        self._now, self.crystal, self._rng = now, crystal, rng
        self.reference: Generator | None = None
        """The generator whose 10 MHz output is cabled to this one's input."""
        self.breaks = 0
        """How often a live output was cut by its attenuator or restarted. The rotor does not feel it."""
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
        """The sum of both outputs, in volts, with nothing at the modulation input."""
        return [*self.output(1).plain, *self.output(2).plain]

    def output(self, number: int) -> Output:
        """What is on a connector. A channel that is combined into it counts even with its own output off."""
        channel, output = self.channels[number - 1], Output([], [])
        for source in self.sources_of(channel) if channel.on else ():
            waves = self.waves_of(source)
            for tones, share in zip(output, _shares(source), strict=True):
                tones.extend(replace(wave, amplitude=share * wave.amplitude) for wave in waves if share)
            if source.offset:
                output.plain.append(Tone(0.0, source.offset))
        return output

    def sources_of(self, output: Channel) -> list[Channel]:
        return self.channels if output.combined else [output]

    def swing(self, output: Channel) -> float:
        """The most volts, peak to peak, that a connector may carry at these settings."""
        return sum(source.vpp for source in self.sources_of(output))

    def spare_vpp(self, output: Channel) -> float:
        """What a connector's swing may still grow by, within its limits and its attenuator."""
        low, high = output.window
        within_limits = 2 * min(high - output.offset, output.offset - low)
        return min(within_limits, output.held_vpp or math.inf) - self.swing(output)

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
        fed = [output for output in self.channels if output is channel or output.combined]
        room = max(channel.vpp + min(map(self.spare_vpp, fed)), SMALLEST_VPP)
        before, shown = self._live_attenuators(), channel.divider
        channel.vpp = self.clamp(text, SMALLEST_VPP * shown, room * shown) / shown
        self.breaks += self._live_attenuators() != before

    def set_offset(self, channel: Channel, text: str) -> None:
        (low, high), peak, shown = channel.window, channel.vpp / 2, channel.divider
        channel.offset = self.clamp(text, (low + peak) * shown, (high - peak) * shown) / shown

    def _live_attenuators(self) -> list[float]:
        return [each.held_vpp or _attenuator_for(self.swing(each)) for each in self.channels if each.on]

    def waves_of(self, channel: Channel) -> list[Tone]:
        """0° is a sine's rising zero crossing."""
        peak, hz = channel.vpp / 2, channel.hz * self.rate
        angle = channel.start_angle + self.phase_sign * math.radians(channel.phase_deg)
        angle -= math.tau * (hz * channel.started_at % 1)
        series = {"SIN": {1: 1.0}, "SQU": {n: 4 / (math.pi * n) for n in _SQUARE_HARMONICS}, "DC": {}}
        return [
            Tone(n * hz, peak * size, n * angle - math.pi / 2) for n, size in series[channel.shape].items()
        ]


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
        self.on("[SOURce#]:VOLTage:RANGe:AUTO", self._set_auto_range)
        self.on("[SOURce#]:VOLTage:RANGe:AUTO?", lambda channel: channel.held_vpp is None)
        self.keeps("[SOURce#]:AM:STATe", "modulated", boolean)
        self.keeps("[SOURce#]:AM:DSSC", "carrier_suppressed", boolean)
        self.keeps("[SOURce#]:AM[:DEPTh]", "modulation_depth", within(0, 120))
        self.keeps("OUTPut#[:STATe]", "on", boolean)
        self.on("OUTPut#:LOAD", self._set_load)
        self.on("OUTPut#:LOAD?", lambda channel: min(channel.load, 9.9e37))
        self.on("[SYSTem]:ROSCillator:SOURce:CURRent?", lambda: "EXT" if self.locked else "INT")

    def _set_auto_range(self, channel: Channel, text: str) -> None:
        channel.held_vpp = None if boolean(text) else _attenuator_for(self.swing(channel))

    def _set_unit(self, channel: Channel, text: str) -> None:
        choice("VPP")(text)

    def _set_load(self, channel: Channel, text: str) -> None:
        channel.load = math.inf if text in ("INF", "INFINITY") else self.clamp(text, 1.0, 10_000.0)


def _shares(channel: Channel) -> tuple[float, float]:
    """Of the carrier, the part that is plain and the part that the modulation input multiplies."""
    if not channel.modulated:
        return 1.0, 0.0
    depth = channel.modulation_depth / 100 if channel.modulation_source == "EXT" else 0.0
    return (0.0, depth) if channel.carrier_suppressed else (0.5, depth / 2)


def _attenuator_for(vpp: float) -> float:
    return next((top for top in _ATTENUATORS_VPP if vpp <= top + 1e-9), _ATTENUATORS_VPP[-1])
