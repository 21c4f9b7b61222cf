"""The chain with no feedback unit: a generator multiplies one sensor, and feeds the one amplifier."""

from typing import cast

import xarray as xr

from pumpamp.errors import InputError
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.coils import Coils
from pumpamp.instruments.devices import Devices
from pumpamp.instruments.drivers.multiplier import Multiplier
from pumpamp.instruments.plan import Multiplying, Plan
from pumpamp.instruments.product import CableError, with_pumps
from pumpamp.instruments.rigfile import MULTIPLIER_RANGE_V, Rig
from pumpamp.instruments.tones import Tones, check_tones

_TONE_SLACK_V = 0.001
_MOST_REMINDERS = 2


class MultiplierCoils(Coils):
    """With one generator, a person moves its input from sensor to sensor, and the records show that they did.

    The tones' peaks are held to the current limit, which the product then cannot pass.
    """

    def __init__(self, rig: Rig, devices: Devices, clock: Clock) -> None:
        super().__init__(rig, devices)
        assert rig.pump is not None
        self._generators = cast(tuple[Multiplier, ...], devices.pumps)
        self._tones = [Tones(generator, rig.pump, clock) for generator in self._generators]
        self._limit_v = rig.most_tone_volts
        self._has_one_cable = len(self._generators) < rig.n_sensors
        self._plugged: int | None = None
        self._reminders = 0
        self._complaint = ""

    def forget(self) -> None:
        super().forget()
        self._reminders = _MOST_REMINDERS
        for tones in self._tones:
            tones.forget()

    def prepare(self) -> None:
        for generator, tones in zip(self._generators, self._tones, strict=True):
            range_v = generator.input_range_v
            generator.check_range("its input's range", range_v, MULTIPLIER_RANGE_V, MULTIPLIER_RANGE_V, "V")
            tones.prepare()
            generator.prepare_sum(self._limit_v)
        super().prepare()

    def check_plan(self, plan: Plan) -> None:
        if plan.peak_volts > self._limit_v:
            amps_per_volt = abs(self._rig.amplifiers[0].amps_per_volt)
            raise InputError(
                f"The generator's tones come to {plan.peak_volts:.3g} V, which could give "
                f"{plan.peak_volts * amps_per_volt:.3g} A; the limit is {self._limit_v * amps_per_volt:.3g} A"
                ". Lower the pumps, or give the sensor more volts for each millimetre."
            )
        self._tones[0].check(plan.waves, 2 * self._limit_v)

    def apply(self, plan: Plan) -> None:
        route = cast(Multiplying, plan.route)
        index = route.sensor - 1 if route.sensor and not self._has_one_cable else 0
        if self.plan is None or route != self.plan.route:
            self.mute()
            if route.sensor and self._has_one_cable and route.sensor != self._plugged:
                self._have_plugged(route.sensor)
            self._person.set(self._amplifiers_on_by_hand())
            self._generators[index].set_multiplying(route.sensor is not None)
            self._generators[index].hold_range(1, route.range_vpp)
            self._switch_amplifiers(True)
        self._tones[index].play(plan.waves)
        super().apply(plan)

    def mute(self) -> None:
        for tones in self._tones:
            tones.silence()
        super().mute()

    def check(self, record: xr.Dataset) -> xr.Dataset:
        record = super().check(record).assign(product=record["pump"])
        if self.plan is None:
            return record
        route = cast(Multiplying, self.plan.route)
        if route.sensor is None:
            check_tones(self.plan.waves, record, _TONE_SLACK_V)
            return record
        return with_pumps(record, self._rig, self.plan.waves, route)

    def ask_again(self, error: CableError) -> bool:
        """Have a cable put right, unless that has been tried often enough. Returns whether it was."""
        if not (self.plan and self._has_one_cable and self._reminders):
            return False
        plan, left = self.plan, self._reminders - 1
        self._plugged, self._complaint = None, f"{error}\n"
        self.mute()
        self.apply(plan)
        self._reminders = left
        return True

    def _have_plugged(self, sensor: int) -> None:
        complaint, self._complaint, self._plugged = self._complaint, "", None
        self._person.ask(
            f"{complaint}Connect sensor {sensor} to the pump generator's Modulation In, and leave every "
            "sensor on the scope. Keep clear of the rotor."
        )
        self._plugged, self._reminders = sensor, _MOST_REMINDERS
