"""From the pump generators to the amplifiers, with a feedback unit or without."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.bench.settings import Tone
from pumpamp.errors import InputError
from pumpamp.model.feedback import Feedback
from pumpamp.virtual.generator import Generator
from pumpamp.virtual.models.feedback_unit import FeedbackUnit
from pumpamp.virtual.plant import LoopInput, Multiplier, Plant

SENSOR_VOLTS_PER_M = 4000.0


class PumpPath:
    """With no `unit`, each generator's first output is summed into the one amplifier."""

    def __init__(self, generators: Sequence[Generator], unit: FeedbackUnit | None) -> None:
        self._generators, self._unit = generators, unit
        self._plugged: list[int | None] = [*range(len(generators))] if len(generators) > 1 else [None]
        self.tone_factors = [1.0, 1.0]
        """What each generator channel delivers, over what it was set to."""

    @property
    def loop_input(self) -> LoopInput:
        if self._unit:
            return LoopInput()
        port = self._generators[0].modulation_input
        return LoopInput(port.range_v / SENSOR_VOLTS_PER_M, port.step_v / SENSOR_VOLTS_PER_M, port.delay_s)

    def plug(self, sensor: int | None, sensors: int) -> None:
        """Move the modulation input's cable to a sensor, counted from 1, or take it off."""
        if self._unit or len(self._generators) > 1:
            raise InputError("This virtual rig has no cable to move.")
        if sensor is not None and sensor not in range(1, sensors + 1):
            raise InputError(f"sensor is {sensor}, but must be from 1 to {sensors}.")
        self._plugged = [None if sensor is None else sensor - 1]

    def connect(self, plant: Plant, newtons_per_volt: float) -> Floats:
        """Give the plant its tones and its law. Returns the most volts that each amplifier can be sent."""
        if self._unit:
            return self._through(self._unit, plant, newtons_per_volt)
        tones, multipliers = [], []
        for generator, sensor in zip(self._generators, self._plugged, strict=True):
            plain, multiplied = (self._delivered(generator, each) for each in generator.output(1))
            tones += plain
            if sensor is not None and plant.truth.mistakes.has("modulation"):
                per_metre = SENSOR_VOLTS_PER_M / generator.modulation_input.range_v
                multipliers.append(Multiplier(sensor, [_times(tone, per_metre) for tone in multiplied]))
        plant.tones, plant.multipliers, plant.law = tones, multipliers, np.array([newtons_per_volt])
        return np.array([math.inf])

    def _through(self, unit: FeedbackUnit, plant: Plant, newtons_per_volt: float) -> Floats:
        """The unit's spare inputs and outputs have no cables."""
        sensors, coils = len(plant.sensor_gain), len(plant.coil_gain)
        unit.watch()
        plant.tones = self._delivered(self._generators[0], self._generators[0].tones())
        law = unit.law(SENSOR_VOLTS_PER_M, newtons_per_volt)
        if isinstance(law, Feedback):
            inputs = law.pump[:coils, :sensors], law.sense[:, :sensors]
            plant.law = Feedback(*inputs, law.quadratic[:coils], law.cubic[:coils])
        else:
            plant.law = None if law is None else law[:coils]
        return unit.clamp_volts[:coils]

    def _delivered(self, generator: Generator, tones: list[Tone]) -> list[Tone]:
        for channel, factor in zip(generator.channels, self.tone_factors, strict=True):
            if factor != 1:
                hz = channel.hz * generator.rate
                tones = [_times(tone, factor) if tone.hz == hz else tone for tone in tones]
        return tones


def _times(tone: Tone, factor: float) -> Tone:
    return replace(tone, amplitude=factor * tone.amplitude)
