"""The tones of one pump generator: bringing them up, and seeing them in a record."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from pumpamp.errors import BenchError
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.generator import Generator
from pumpamp.instruments.plan import Wave, round_vpp
from pumpamp.instruments.rigfile import PumpWiring
from pumpamp.records.lines import Averaged, fit_lines

Waves = Mapping[int, Wave]

_RAMP_STEPS = 8
_FEWEST_PERIODS = 3
_VALUES_PER_PERIOD = 20
_TONE_TOLERANCE = 0.1
_STRAY_TOLERANCE, _STRAY_V = 0.25, 0.01


class Tones:
    """Ramps a generator's channels from one set of waves to the next."""

    def __init__(self, generator: Generator, wiring: PumpWiring, clock: Clock) -> None:
        self._generator, self._wiring, self._clock = generator, wiring, clock
        self._levels: dict[int, float] = {}

    def forget(self) -> None:
        """Take note that a stop has switched them off."""
        self._levels = {}

    def prepare(self) -> None:
        """Set up the generator, with its outputs off."""
        generator = self._generator
        generator.set_reference(self._wiring.reference == "external")
        for channel in self._wiring.channels:
            generator.prepare(channel, "sine")
            generator.set_levels(channel, generator.min_vpp, 0.0)

    def check(self, waves: Waves, most_vpp: float) -> None:
        """Refuse what the generator cannot make, before anything is sent."""
        generator = self._generator
        for wave in waves.values():
            generator.check_frequency(wave.hz)
            generator.check_amplitude(wave.vpp)
            generator.check_range("the amplitude", wave.vpp, generator.min_vpp, most_vpp, "Vpp")

    def play(self, waves: Waves) -> None:
        """Levels fall before the frequencies change and rise after, so no state between is the stronger."""
        levels = {channel: wave.vpp for channel, wave in waves.items()}
        self._ramp({each: min(now, levels[each]) for each, now in self._levels.items() if each in levels})
        with self._generator.ramping():
            for channel, wave in waves.items():
                self._generator.set_frequency(channel, wave.hz)
                self._generator.set_phase(channel, wave.degrees)
        self._ramp(levels)

    def silence(self) -> None:
        """At once: taking a force away starts no motion larger than it gave, and a ring-down can follow."""
        for channel in sorted(self._levels, reverse=True):
            self._generator.set_output(channel, False)
        self._levels = {}

    def _ramp(self, levels: dict[int, float]) -> None:
        """Move to these amplitudes in Vpp. A channel that is not among them ends switched off.

        The commands' own time counts towards the ramp, so a slow generator gets fewer steps.
        """
        generator, start, began = self._generator, self._levels, self._clock.now()
        if levels == start:
            return
        step, step_s = 0, self._wiring.ramp_s / _RAMP_STEPS
        with generator.ramping():
            while step < _RAMP_STEPS:
                step = min(max(step + 1, round((self._clock.now() - began) / step_s) + 1), _RAMP_STEPS)
                for channel in sorted({*start, *levels}):
                    first, last = start.get(channel, 0.0), levels.get(channel, 0.0)
                    level = round_vpp(first + (last - first) * step / _RAMP_STEPS)
                    generator.set_amplitude(channel, max(level, generator.min_vpp))
                    generator.set_output(channel, step < _RAMP_STEPS or channel in levels)
                self._clock.sleep(max(began + step * step_s - self._clock.now(), 0))
        self._levels = levels


def is_long_enough(waves: Waves, record: xr.Dataset) -> bool:
    """Whether there are tones, and the record has periods enough of each to judge it."""
    slowest = min((wave.hz for wave in waves.values()), default=0.0)
    return bool(slowest * np.ptp(record["time"].values) >= _FEWEST_PERIODS)


def check_tones(waves: Waves, record: xr.Dataset, slack_v: float) -> None:
    """Raise `BenchError` unless the pump channel has each tone at its level, and little else.

    This catches a dead cable, a wrong gain or frequency, and a 50 Ω terminator that halves the volts.
    """
    if not is_long_enough(waves, record):
        return
    hz = np.array([wave.hz for wave in waves.values()])
    data = Averaged.of(record["time"].values, [record["pump"].values], _VALUES_PER_PERIOD * hz.max())
    lines = fit_lines(data, math.tau * np.outer(hz, data.centred))
    peaks = np.abs(lines.phasor[:, 0])
    for wave, peak in zip(waves.values(), peaks, strict=True):
        if not abs(peak - wave.vpp / 2) <= _TONE_TOLERANCE * wave.vpp / 2 + 4 * lines.noise[0] + slack_v:
            raise BenchError(
                f"The pump channel reads {peak:.3g} V of {wave.name}, at {wave.hz:g} Hz, "
                f"but {wave.vpp / 2:.3g} V was set. "
                "Check its cables, and that the sum has unit gain and no 50 Ω load."
            )
    power = float(peaks @ peaks) / 2
    if (stray := data.values.var() - power) > (_STRAY_TOLERANCE * math.sqrt(power) + _STRAY_V) ** 2 + (
        power / (hz.min() * data.seconds)  # a tone's own power, over a record of no whole periods
    ):
        raise BenchError(
            f"The pump channel reads {math.sqrt(stray):.3g} V rms beside the tones that were set. "
            "Check that nothing else feeds the sum."
        )
