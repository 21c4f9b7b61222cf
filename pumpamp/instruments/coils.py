"""The chain from the pump generator to the amplifiers: what its wirings have in common."""

import xarray as xr

from pumpamp.instruments.devices import Devices
from pumpamp.instruments.drivers.amplifier import CurrentAmplifier
from pumpamp.instruments.manual import Manual, ManualAmplifier
from pumpamp.instruments.plan import Plan
from pumpamp.instruments.rigfile import Rig


class Coils:
    """Takes the chain from one plan to the next. On its own it is the chain of a rig with no coil.

    Whatever a person must do is asked for while the pumps and the remote amplifiers are off. A manual
    amplifier stays on between plans, because its input is confirmed dead.
    """

    def __init__(self, rig: Rig, devices: Devices) -> None:
        self.plan: Plan | None = None
        self._rig, self._person = rig, devices.person
        self._amplifiers = devices.amplifiers
        self._remote = [each for each in devices.amplifiers if isinstance(each, CurrentAmplifier)]

    def forget(self) -> None:
        """Take note that a stop has switched everything off."""
        self.plan = None

    def prepare(self) -> None:
        """Set up the instruments, with their outputs off."""
        for amplifier, wiring in zip(self._amplifiers, self._rig.amplifiers, strict=True):
            if isinstance(amplifier, CurrentAmplifier):
                amplifier.prepare(self._rig.limits.current_a, wiring.voltage_limit_v)

    def check_plan(self, plan: Plan) -> None:
        """Refuse what the instruments cannot make, before anything is sent."""

    def apply(self, plan: Plan) -> None:
        self.plan = plan

    def mute(self) -> None:
        self._switch_amplifiers(False)
        self.plan = None

    def feed_if_due(self) -> None:
        """Feed the watchdog, if there is one."""

    def check(self, record: xr.Dataset) -> xr.Dataset:
        """The record as a bench gives it out, or a `BenchError` if the chain did not do as planned."""
        if self.plan is None:
            return record
        for amplifier in self._remote:
            amplifier.check()
        if self.plan.newtons_per_volt is not None:
            record.attrs["newtons_per_volt"] = self.plan.newtons_per_volt
        return record

    def _switch_amplifiers(self, on: bool) -> None:
        for amplifier in self._remote:
            amplifier.set_output(on)

    def _amplifiers_on_by_hand(self) -> dict[Manual, str]:
        return {each: each.on for each in self._amplifiers if isinstance(each, ManualAmplifier)}
