"""The chain from the pump generator through the feedback unit to the amplifiers."""

import math
import time

import numpy as np
import xarray as xr

from pumpamp.errors import BenchError
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.devices import Devices
from pumpamp.instruments.drivers.amplifier import CurrentAmplifier
from pumpamp.instruments.drivers.feedback_unit import FeedbackUnit
from pumpamp.instruments.plan import Plan, round_vpp
from pumpamp.instruments.rigfile import Rig

_RAMP_STEPS = 8
_FEEDS_PER_PERIOD = 5
_PUMP_TOLERANCE = 0.25


class Coils:
    """Takes the chain from one plan to the next. Coefficients change only while the pumps are off."""

    def __init__(self, rig: Rig, devices: Devices, clock: Clock) -> None:
        self._rig, self._clock = rig, clock
        self._generator, self._unit, self._amplifiers = devices.pump, devices.feedback, devices.amplifiers
        self.plan: Plan | None = None
        self._levels: dict[int, float] = {}
        self._fed_at: tuple[float, float] | None = None

    def forget(self) -> None:
        """Take note that a stop has switched everything off."""
        self.plan, self._levels, self._fed_at = None, {}, None

    def prepare(self) -> None:
        """Set up the instruments, with their outputs off."""
        rig, generator = self._rig, self._generator
        generator.set_reference(rig.pump.reference == "external")
        for channel in (rig.pump.channel_a, rig.pump.channel_b):
            generator.prepare(channel, "sine")
            generator.set_levels(channel, generator.min_vpp, 0.0)
        if isinstance(self._unit, FeedbackUnit):
            self._unit.prepare(rig.clamp_volts, rig.feedback.watchdog_s)
        for amplifier, wiring in zip(self._amplifiers, rig.amplifiers, strict=True):
            if isinstance(amplifier, CurrentAmplifier):
                amplifier.prepare(rig.limits.current_a, wiring.voltage_limit_v)

    def check_plan(self, plan: Plan) -> None:
        """Refuse what the generator cannot make, before anything is sent."""
        for wave in plan.waves.values():
            self._generator.check_frequency(wave.hz)
            self._generator.check_amplitude(wave.vpp)

    def apply(self, plan: Plan) -> None:
        """Levels fall before the frequencies change and rise after, so no state between is the stronger."""
        self.feed()
        if self.plan is None or not plan.coefficients.same_as(self.plan.coefficients):
            self._ramp({})
            self._switch_unit_off()
            for amplifier in self._amplifiers:
                amplifier.set_output(True)
            self._unit.switch_on(plan.coefficients)
            self._fed_at = self._times()
        levels = {channel: wave.vpp for channel, wave in plan.waves.items()}
        self._ramp(
            {channel: min(now, levels[channel]) for channel, now in self._levels.items() if channel in levels}
        )
        for channel, wave in plan.waves.items():
            self._generator.set_frequency(channel, wave.hz)
            self._generator.set_phase(channel, wave.degrees)
        self._ramp(levels)
        self.plan = plan

    def mute(self) -> None:
        """Ramp down, then switch off along the chain."""
        self._ramp({})
        self._switch_unit_off()
        for amplifier in self._amplifiers:
            amplifier.set_output(False)
        self.plan = None

    def feed(self) -> None:
        """Feed the watchdog, if it is running, and raise if it has tripped."""
        if self._fed_at and isinstance(self._unit, FeedbackUnit):
            self._fed_at = self._times()
            self._unit.feed()

    def feed_if_due(self) -> None:
        if self._fed_at:
            elapsed = max(now - then for now, then in zip(self._times(), self._fed_at, strict=True))
            if elapsed > self._rig.feedback.watchdog_s / _FEEDS_PER_PERIOD:
                self.feed()

    def check(self, record: xr.Dataset) -> None:
        """Raise `BenchError` unless the chain did as planned while `record` was taken."""
        if self.plan is None:
            return
        self.feed()
        for amplifier in self._amplifiers:
            if isinstance(amplifier, CurrentAmplifier):
                amplifier.check()
        _check_pump(self.plan, record)

    def _switch_unit_off(self) -> None:
        self._fed_at = None
        self._unit.switch_off()

    def _ramp(self, levels: dict[int, float]) -> None:
        """Move to these amplitudes in Vpp. A channel that is not among them ends switched off."""
        generator, start = self._generator, self._levels
        if levels == start:
            return
        for step in range(1, _RAMP_STEPS + 1):
            for channel in sorted({*start, *levels}):
                first, last = start.get(channel, 0.0), levels.get(channel, 0.0)
                level = round_vpp(first + (last - first) * step / _RAMP_STEPS)
                generator.set_amplitude(channel, max(level, generator.min_vpp))
                generator.set_output(channel, step < _RAMP_STEPS or channel in levels)
            self._clock.sleep(self._rig.pump.ramp_s / _RAMP_STEPS)
        self._levels = levels

    def _times(self) -> tuple[float, float]:
        """A virtual rig's time can run faster or slower than its watchdog's."""
        return self._clock.now(), time.monotonic()


def _check_pump(plan: Plan, record: xr.Dataset) -> None:
    """Catches a dead cable, a missing tone, and a 50 Ω terminator that halves the volts."""
    seconds = float(np.ptp(record["time"].values))
    if not plan.waves or seconds * min(wave.hz for wave in plan.waves.values()) < 3:
        return
    expected = math.sqrt(sum(wave.vpp**2 for wave in plan.waves.values()) / 8)
    measured = float(record["pump"].values.std())
    if abs(measured - expected) > _PUMP_TOLERANCE * expected + 0.01:
        raise BenchError(
            f"The pump channel reads {measured:.3g} V rms, but {expected:.3g} V rms was set. "
            "Check its cables, and that the sum has unit gain and no 50 Ω load."
        )
