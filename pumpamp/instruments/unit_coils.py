"""The chain from the pump generator through a feedback unit to the amplifiers."""

import time

import xarray as xr

from pumpamp.instruments.clock import Clock
from pumpamp.instruments.coefficients import Coefficients
from pumpamp.instruments.coils import Coils
from pumpamp.instruments.devices import Devices
from pumpamp.instruments.drivers.feedback_unit import FeedbackUnit
from pumpamp.instruments.manual import ManualFeedback
from pumpamp.instruments.plan import LARGEST_DRIVE_V, Plan
from pumpamp.instruments.rigfile import Rig
from pumpamp.instruments.tones import Tones, check_tones

_FEEDS_PER_PERIOD = 5
_TONE_SLACK_V = 0.01


class UnitCoils(Coils):
    """Coefficients change only while the pumps are off."""

    def __init__(self, rig: Rig, devices: Devices, clock: Clock) -> None:
        super().__init__(rig, devices)
        assert rig.pump is not None
        assert rig.feedback is not None
        self._wiring, self._watchdog_s, self._clock = rig.pump, rig.feedback.watchdog_s, clock
        self._generator, self._unit = devices.pumps[0], devices.feedback
        self._tones = Tones(self._generator, rig.pump, clock)
        most_v = max(LARGEST_DRIVE_V, rig.limits.delta_k * rig.pump.volts_per_unit)
        self._most_vpp = min(2 * most_v, self._generator.max_vpp)
        self._running: Coefficients | None = None
        self._fed_at: tuple[float, float] | None = None

    def forget(self) -> None:
        super().forget()
        self._tones.forget()
        self._running = self._fed_at = None

    def prepare(self) -> None:
        self._tones.prepare()
        for channel in self._wiring.channels:
            self._generator.hold_range(channel, self._most_vpp)
        if isinstance(self._unit, FeedbackUnit):
            self._unit.prepare(self._rig.clamp_volts, self._watchdog_s)
        super().prepare()

    def check_plan(self, plan: Plan) -> None:
        self._tones.check(plan.waves, self._most_vpp)

    def apply(self, plan: Plan) -> None:
        assert isinstance(plan.route, Coefficients)
        self._feed()
        if self._running is None or not plan.route.same_as(self._running):
            self._switch_on(plan.route)
        self._tones.play(plan.waves)
        super().apply(plan)

    def mute(self) -> None:
        """A manual unit may stay as it is if it has no powers: without the pumps it then puts out nothing."""
        running = self._running
        self._mute_remotely()
        if running and not running.is_linear:
            self._person.switch_off([self._unit])

    def feed_if_due(self) -> None:
        if self._fed_at:
            elapsed = max(now - then for now, then in zip(self._times(), self._fed_at, strict=True))
            if elapsed > self._watchdog_s / _FEEDS_PER_PERIOD:
                self._feed()

    def check(self, record: xr.Dataset) -> xr.Dataset:
        self._feed()
        if self._fed_at and isinstance(self._unit, FeedbackUnit):
            self._unit.check_errors("feeding its watchdog")
        record = super().check(record)
        if self.plan:
            check_tones(self.plan.waves, record, _TONE_SLACK_V)
        return record

    def _switch_on(self, coefficients: Coefficients) -> None:
        self._mute_remotely()
        by_hand = self._amplifiers_on_by_hand()
        if isinstance(self._unit, ManualFeedback):
            by_hand[self._unit] = self._unit.running(coefficients)
        self._person.set(by_hand)
        self._switch_amplifiers(True)
        if isinstance(self._unit, FeedbackUnit):
            self._unit.switch_on(coefficients)
            self._fed_at = self._times()
        self._running = coefficients

    def _mute_remotely(self) -> None:
        self._running = self._fed_at = None
        if isinstance(self._unit, FeedbackUnit):
            self._unit.switch_off()
        self._tones.silence()
        super().mute()

    def _feed(self) -> None:
        """Feed the watchdog, if it is running, and raise if it has tripped."""
        if self._fed_at and isinstance(self._unit, FeedbackUnit):
            self._fed_at = self._times()
            self._unit.feed()

    def _times(self) -> tuple[float, float]:
        """A virtual rig's time can run faster or slower than its watchdog's."""
        return self._clock.now(), time.monotonic()
