"""A bench of real or simulated instruments, driven through PyVISA."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import TracebackType
from typing import Any, Literal, Self

import xarray as xr

from pumpamp.arrays import Complexes
from pumpamp.bench.limits import SPEED_TOLERANCE, check_capture, check_setting, check_spin, measured_spin_hz
from pumpamp.bench.prediction import ONE_X_TURNS, one_x_of, predicted_peaks
from pumpamp.bench.prompt import Ask
from pumpamp.bench.protocol import StopReport
from pumpamp.bench.settings import Drive, Pumping
from pumpamp.errors import BenchError, InputError
from pumpamp.instruments import signals
from pumpamp.instruments.clock import BenchClock, Clock, WallClock
from pumpamp.instruments.coils import Coils
from pumpamp.instruments.devices import connect
from pumpamp.instruments.drivers.generator import Generator
from pumpamp.instruments.interlock import Interlock
from pumpamp.instruments.link import State
from pumpamp.instruments.log import ScpiLog
from pumpamp.instruments.manual import Manual, ManualMotor
from pumpamp.instruments.motor import ClockedMotor
from pumpamp.instruments.multiplier_coils import MultiplierCoils
from pumpamp.instruments.plan import FINEST_HZ_STEP, on_grid, plan_for
from pumpamp.instruments.product import CableError
from pumpamp.instruments.recorder import Recorder
from pumpamp.instruments.rigfile import MANUAL, Rig
from pumpamp.instruments.stopping import in_thread, mute_all, wait_out
from pumpamp.instruments.transcript import Transcript
from pumpamp.instruments.unit_coils import UnitCoils
from pumpamp.model.machine import Machine

_LONGEST_CAPTURE_S = 60.0
_MANUAL_SPEED_TOLERANCE = 0.1
_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Connection:
    """How one role of the rig file stands."""

    role: str
    resource: str
    identity: str
    state: State | Literal["manual"]


class VisaBench:
    """A `Bench` on the instruments of a rig file. Making one connects, and leaves every output off.

    Use it in a `with` block. Calls from several threads take turns, except `stop`, which overtakes them.
    `clock` is the rig's time, and `ask` shows an instruction for a manual device and waits for confirmation.
    It is first called while connecting, to confirm that those devices are off.
    """

    def __init__(
        self,
        rig: Rig,
        *,
        clock: Clock | None = None,
        ask: Ask | None = None,
        transcript: Transcript | None = None,
    ) -> None:
        rig_clock = clock or WallClock()
        self._clock = clock = BenchClock(rig_clock, self._keep_watch)
        self.machine: Machine = rig
        self.log = ScpiLog(clock, transcript=transcript)
        self.last_stop: StopReport | None = None
        """The latest stop since the bench was armed, with the reason of the first."""
        self._rig, self._interlock = rig, Interlock()
        self._turn, self._stopping = threading.RLock(), threading.Lock()
        self._closed = False
        self._spin_hz = 0.0
        self._one_x: Complexes | None = None

        self._devices = devices = connect(
            rig, self.log, self._interlock.check, ask and self._interlock.gated(ask), rig_clock
        )
        self.found_on = devices.found_on
        """The outputs that were on before connecting switched them off."""
        chain = UnitCoils if rig.feedback else MultiplierCoils
        self._coils = chain(rig, devices, clock) if rig.pump else Coils(rig, devices)
        self._recorder = Recorder(rig, devices.scope, clock)
        motor = devices.motor
        self._motor = motor if isinstance(motor, ManualMotor) else ClockedMotor(motor, rig.motor, clock)
        self._generators = [each for each in devices.instruments if isinstance(each, Generator)]
        self._hz_step = max([FINEST_HZ_STEP, *(each.hz_step for each in self._generators)])
        self._begin(can_ask=ask is not None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close(_cause(error) if error else "the bench was closed")
        if error:
            _note(error, self.last_stop)

    @property
    def armed(self) -> bool:
        return self._interlock.armed

    @property
    def stops(self) -> int:
        """How many stops there have been, by anyone and for any reason."""
        return self._interlock.permit.stops

    def clock(self) -> float:
        return self._clock.now()

    def arm(self) -> None:
        """Confirm that everything is off, and set it all up again, in case a knob was turned meanwhile."""
        with self._work(stoppable=True), self._stopping_on_failure():
            if self.armed:
                return
            with self._stopping:  # wait for one that is under way
                self.last_stop = None
            for source in self._devices.sources:
                if not isinstance(source, Manual):
                    source.mute()
            self._devices.person.switch_off(self._devices.sources)
            self._prepare()
            self._interlock.arm()

    def spin(self, hz: float) -> None:
        check_spin(self.machine, hz)
        hz = on_grid(hz, self._hz_step)
        if isinstance(self._motor, ClockedMotor):
            self._motor.check_speed(hz)
        with self._work(stoppable=True):
            if hz:
                self._require_armed()
            with self._stopping_on_failure():
                self._change_speed(hz)

    def apply(self, setting: Pumping | Drive | None) -> None:
        if setting is None:
            with self._work(stoppable=True), self._stopping_on_failure():
                self._coils.mute()
            return
        check_setting(self._rig if not self._rig.pump else self.machine, setting)
        plan = plan_for(self._rig, setting, self._hz_step)
        self._coils.check_plan(plan)
        with self._work(stoppable=True):
            self._require_armed()
            if isinstance(setting, Pumping) and self._spin_hz and self._one_x is None:
                self.capture(ONE_X_TURNS / self._spin_hz)
            check_setting(self.machine, setting, self._one_x)
            if self.machine.modes:
                self._recorder.expect(predicted_peaks(self.machine, setting, self._one_x))
            self._recorder.cover(setting.hz if isinstance(setting, Drive) else setting.a.hz / 2)
            with self._stopping_on_failure():
                self._coils.apply(plan)

    def capture(self, seconds: float) -> xr.Dataset:
        if not 1e-3 <= seconds <= _LONGEST_CAPTURE_S:
            raise InputError(
                f"The capture is {seconds:g} s, but must be from 0.001 to {_LONGEST_CAPTURE_S:g} s."
            )
        with self._work(stoppable=self.armed), self._stopping_on_failure():
            record = self._record(seconds)
            self._interlock.check()
            if self._one_x is None and self._spin_hz and self.machine.modes:
                self._one_x = one_x_of(self.machine, record, measured_spin_hz(record, self._spin_hz))
            return record

    def stop(self, reason: str) -> StopReport:
        """A Ctrl-C or SIGTERM that arrives meanwhile is held back until the stop is complete."""
        return self._stop(reason, disconnect=False)

    def interrupt(self, reason: str) -> threading.Event:
        """Begin a stop and return at once, as a signal handler must. The outcome is logged."""
        self._interlock.trip(reason)
        return in_thread(lambda: self._switch_off(reason, announce=True))

    def close(self, reason: str = "the bench was closed") -> None:
        """Stop and disconnect. Outputs that are not confirmed off are logged."""
        if not self._closed and (report := self._stop(reason, disconnect=True)).unconfirmed:
            _logger.warning("%s", report)

    def connections(self) -> list[Connection]:
        """Every role, without talking to any instrument."""
        links = {each.link.role: each.link for each in self._devices.instruments}
        return [
            Connection(role, resource, links[role].identity, links[role].state)
            if role in links
            else Connection(role, MANUAL, "", "manual")
            for role, resource in self._rig.resources.items()
        ]

    def snapshot(self) -> dict[str, Any]:
        sent = {each.link.role: list(each.settings.copy().values()) for each in self._devices.instruments}
        return {
            "bench": "VISA",
            "rig": self._rig.model_dump(mode="json", by_alias=True, exclude_none=True),
            "instruments": {
                each.role: {
                    "resource": each.resource,
                    "identity": each.identity,
                    "settings": sent.get(each.role, []),
                }
                for each in self.connections()
            },
        }

    def _begin(self, *, can_ask: bool) -> None:
        try:
            for instrument in (*self._generators, self._devices.scope):
                instrument.reset()
            self._prepare()
            if can_ask:
                self._devices.person.switch_off(self._devices.sources)
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise
        signals.watch(self)

    def _prepare(self) -> None:
        for instrument in self._devices.instruments:
            instrument.start_afresh()
        self._coils.prepare()
        if isinstance(self._motor, ClockedMotor):
            self._motor.prepare()
        self._recorder.prepare()

    def _change_speed(self, hz: float) -> None:
        person, plan = self._devices.person, self._coils.plan
        if isinstance(self._motor, ClockedMotor):
            self._motor.ramp(self._spin_hz, hz)
        elif hz != self._spin_hz and (hz or plan):
            self._coils.mute()  # nothing watches the rotor while a person is asked
            person.set({self._motor: self._motor.at(hz) if hz else self._motor.off})
            if plan:
                self._coils.apply(plan)
        if not hz and not plan:
            person.switch_off(self._devices.sources)
        if hz != self._spin_hz:
            self._spin_hz, self._one_x = hz, None

    def _record(self, seconds: float) -> xr.Dataset:
        while True:
            try:
                return self._recorder.capture(seconds, self._coils.plan, self._guard)
            except CableError as error:
                if not (isinstance(self._coils, MultiplierCoils) and self._coils.ask_again(error)):
                    raise

    def _guard(self, record: xr.Dataset, clipped: bool) -> xr.Dataset:
        tolerance = _MANUAL_SPEED_TOLERANCE if isinstance(self._motor, ManualMotor) else SPEED_TOLERANCE
        check_capture(self.machine, record, self._spin_hz, tolerance)
        return record if clipped else self._coils.check(record)

    def _keep_watch(self) -> None:
        self._interlock.check()
        self._coils.feed_if_due()

    def _require_armed(self) -> None:
        if not self.armed:
            raise BenchError(f"The bench is not armed: {self._interlock.permit.cause.rstrip('.')}.")

    @contextmanager
    def _work(self, *, stoppable: bool) -> Iterator[None]:
        """Wait for this call's turn. A stop from now on, even during the wait, ends a stoppable call."""
        permit = self._interlock.permit
        with self._turn, self._interlock.bound_to(permit if stoppable else None):
            if not self.armed:
                self._coils.forget()
                self._spin_hz, self._one_x = 0.0, None
            yield

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            cause = self._interlock.permit.cause if self._interlock.overtaken else _cause(error)
            _note(error, self.stop(cause))
            raise

    def _stop(self, reason: str, *, disconnect: bool) -> StopReport:
        self._interlock.trip(reason)
        reports: list[StopReport] = []
        if interruption := wait_out(
            in_thread(lambda: reports.append(self._switch_off(reason, disconnect=disconnect)))
        ):
            _note(interruption, reports[0])
            raise interruption
        return reports[0]

    def _switch_off(self, reason: str, *, disconnect: bool = False, announce: bool = False) -> StopReport:
        with self._stopping, self._interlock.bound_to(None):
            if not self._closed:
                unconfirmed = mute_all(self._devices.sources, self._rig.visa.timeout_s)
                if not self.last_stop or _roles(unconfirmed) != _roles(self.last_stop.unconfirmed):
                    first = self.last_stop.reason if self.last_stop else reason
                    self.last_stop = StopReport(first, unconfirmed)
            if disconnect:
                self._disconnect()
            report = self.last_stop or StopReport(reason)
            if announce:
                _logger.warning("Stopped by %s. %s", reason, report)
            return report

    def _disconnect(self) -> None:
        self._closed = True
        for instrument in self._devices.instruments:
            instrument.link.close()
        signals.release(self)


def _roles(problems: tuple[str, ...]) -> list[str]:
    """A dead instrument fails in other words each time, but it need be reported only once."""
    return [problem.split()[0].rstrip(":") for problem in problems]


def _cause(error: BaseException) -> str:
    return "Ctrl-C" if isinstance(error, KeyboardInterrupt) else str(error) or type(error).__name__


def _note(error: BaseException, report: StopReport | None) -> None:
    if report and not any(str(report) in said for said in (str(error), *getattr(error, "__notes__", []))):
        error.add_note(str(report))
