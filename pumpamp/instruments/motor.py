"""The motor, stepped by a generator's square wave."""

import math

from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.generator import Generator
from pumpamp.instruments.plan import on_grid
from pumpamp.instruments.rigfile import MotorWiring

_STEP_S = 0.1


class ClockedMotor:
    """Changes speed in small steps, which a stepper can follow."""

    def __init__(self, generator: Generator, wiring: MotorWiring, clock: Clock) -> None:
        self._generator, self._wiring, self._clock = generator, wiring, clock

    def prepare(self) -> None:
        """Set up the generator, with its output off."""
        generator, wiring = self._generator, self._wiring
        generator.set_reference(wiring.reference == "external")
        generator.prepare(wiring.channel, "square")
        generator.set_levels(wiring.channel, wiring.clock_volts, wiring.clock_volts / 2)

    def check_speed(self, hz: float) -> None:
        """Refuse what the generator cannot make, before anything is sent."""
        if hz:
            self._generator.check_frequency(hz * self._wiring.pulses_per_turn)

    def ramp(self, start_hz: float, end_hz: float) -> None:
        generator, wiring = self._generator, self._wiring
        steps = math.ceil(abs(end_hz - start_hz) / (wiring.ramp_hz_per_s * _STEP_S))
        began = self._clock.now()
        with generator.ramping():
            for step in range(1, steps + 1):
                hz = end_hz + (start_hz - end_hz) * (steps - step) / steps
                if clock_hz := on_grid(hz * wiring.pulses_per_turn, generator.hz_step):
                    generator.set_frequency(wiring.channel, clock_hz)
                generator.set_output(wiring.channel, clock_hz > 0)
                self._clock.sleep(max(began + _STEP_S - self._clock.now(), 0))
                began = self._clock.now()
