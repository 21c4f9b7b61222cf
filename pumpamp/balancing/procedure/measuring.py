"""Taking the procedure's measurements: masses on, rotor up to speed, wait, verify, capture."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from pumpamp.balancing.procedure.logbook import Logbook
from pumpamp.balancing.procedure.progress import Point, Reporter
from pumpamp.balancing.result import Run
from pumpamp.bench.protocol import Bench, Operator
from pumpamp.bench.settings import Drive, Pumping, pumping_for
from pumpamp.errors import BenchError, Cancelled
from pumpamp.model.amplifier import Amplifier, linear_decay_rate
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass
from pumpamp.records.demodulate import demodulate
from pumpamp.records.phasors import Edge, Phasors, Pumped
from pumpamp.records.record import bench_channels

_TURNS_A_CAPTURE = 16
_FREE_DECAY_WAIT = 6.0
"""After a change of speed, in time constants of the slowest mode: the pumps would prolong any ringing."""
_LEEWAY = 2.0
"""A response counts as settled with at most this many times the planned remainder still to go."""
_PATIENCE = 2.0
"""Give up on settling after this many further waits."""


@dataclass(frozen=True)
class SweepPlan:
    """How carefully to sweep φb over half a turn."""

    phases: int
    wait: float
    """In time constants, before each capture."""
    lead_in: bool = False
    """Whether to begin one phase early. Every capture then follows the same step by the same time, so what
    is left of the transients lies on the circle, is linear in the imbalance, and is calibrated away."""
    captures: int = 1
    """At each phase."""


def time_constant_s(machine: Machine, mode: int, amp: Amplifier) -> float:
    """How long a transient of the pumped mode takes to fall to 1/e."""
    return 1 / (linear_decay_rate(amp) * math.tau * machine.modes.frequencies_hz[mode - 1])


class Measuring:
    """Works the bench. For a step that the logbook has, it moves nothing and asks nothing of anyone."""

    def __init__(
        self, bench: Bench, operator: Operator, logbook: Logbook, reporter: Reporter, cancel: threading.Event
    ) -> None:
        self.bench, self.logbook, self.reporter = bench, logbook, reporter
        self._operator, self._cancel = operator, cancel
        self._wanted: tuple[Mass, ...] = ()
        self._fitted: tuple[Mass, ...] | None = None
        self._spin_hz = 0.0
        self._edge: Edge | None = None
        self._steps: dict[Phasors, int] = {}

    def begin(self, stage: str, masses: Sequence[Mass] = ()) -> None:
        """Start a stage in which the rotor carries `masses`."""
        self.reporter.stage, self._wanted = stage, tuple(masses)
        self.reporter.step("starting", 0)

    def driven(self, drive: Drive, wait_s: float, *, mode: int) -> xr.Dataset:
        """The steady response of the resting rotor to a drive."""

        def take() -> xr.Dataset:
            self._prepare(0.0, drive)
            self._wait(wait_s)
            return self._capture()

        detail = f"mode {mode}, {drive.hz:.3f} Hz"
        self.reporter.step(detail, (mode - 1) / self.bench.machine.rotor.n_modes)
        return self.logbook.record(self._name(detail), {"newtons": drive.newtons.tolist()}, take)[0]

    def unpumped(self) -> Phasors:
        """The plain 1× response."""
        spin_hz = self.bench.machine.spin_hz

        def take() -> xr.Dataset:
            self._prepare(spin_hz, None)
            return self._capture()

        self.reporter.step("unpumped", 0)
        return self._logged("unpumped", {"spin_hz": spin_hz}, take)

    def sweep(self, mode: int, amp: Amplifier, plan: SweepPlan, size_um: float) -> list[Phasors]:
        """The settled response at each pump phase. Settling is judged against the amplitude `size_um`."""
        machine, captures = self.bench.machine, []
        time_constant = time_constant_s(machine, mode, amp)
        held: int | None = None
        station = int(np.abs(machine.rotor.shapes[:, mode - 1]).argmax())

        def at(step: int) -> Amplifier:
            return amp.replace(phi_b=math.pi * step / plan.phases)

        def hold(step: int) -> xr.Dataset:
            self._prepare(machine.spin_hz, pumping_for(machine, mode, at(step)))
            self._wait(plan.wait * time_constant - self._capture_s / 2)
            return self._capture()

        def take(step: int) -> xr.Dataset:
            nonlocal held
            if plan.lead_in and held is None:
                hold(step - 1)
            record = self._capture() if held == step else hold(step)
            held = step
            allowed = _LEEWAY * math.exp(-plan.wait) * size_um / time_constant
            return self._settled(record, allowed, _PATIENCE * plan.wait * time_constant)

        for step, repeat in product(range(plan.phases), range(1, plan.captures + 1)):
            detail = f"mode {mode}, γa = {amp.gamma_a:.3f}, φb = {math.degrees(at(step).phi_b):.1f}°"
            self.reporter.step(detail, (mode - 1 + step / plan.phases) / machine.rotor.n_modes)
            conditions = {"mode": mode, "amplifier": at(step).values(), "capture": repeat}
            captures.append(self._logged(detail, conditions, partial(take, step)))
            line = _amplified(captures[-1])
            self.reporter.tell(Point(self.reporter.stage, mode, line.delta, complex(line.amplified[station])))
        return captures

    def halt(self, reason: str) -> None:
        """Ramp down and stop. An output that cannot be confirmed off is an error."""
        if self.bench.armed:
            self.bench.apply(None)
            self.bench.spin(0.0)
        self._spin_hz = 0.0
        if (report := self.bench.stop(reason)).unconfirmed:
            raise BenchError(str(report))

    def steps_of(self, run: Run) -> list[int]:
        """Where the run file has the records of a run."""
        return [self._steps[capture] for capture in run.captures]

    def _logged(self, detail: str, conditions: dict[str, Any], take: Callable[[], xr.Dataset]) -> Phasors:
        masses = [asdict(mass) for mass in self._wanted]
        record, number = self.logbook.record(self._name(detail), {"masses": masses, **conditions}, take)
        capture = self._read(record)
        self._steps[capture] = number
        return capture

    def _name(self, detail: str) -> str:
        return f"{self.reporter.stage}: {detail}"

    def _prepare(self, spin_hz: float, setting: Pumping | Drive | None) -> None:
        self._check_cancel()
        if self._fitted != self._wanted:
            self._check_not_stopped()
            self.halt("masses are being changed")
            self._operator.fit(self._wanted, self.reporter.stage)
            self._fitted = self._wanted
            self._check_cancel()
            self.bench.arm()
        if spin_hz != self._spin_hz:
            self.bench.apply(None)
            self.bench.spin(spin_hz)
            self._spin_hz = spin_hz
            rotor = self.bench.machine.rotor
            self._wait(_FREE_DECAY_WAIT / np.min(math.tau * rotor.frequencies_hz * rotor.damping_ratios))
        self.bench.apply(setting)

    def _settled(self, record: xr.Dataset, allowed_um_s: float, patience_s: float) -> xr.Dataset:
        """`record`, or the first later one in which the amplified line changes slowly enough."""
        give_up = self.bench.clock() + patience_s
        while _rate(self._read(record)) > allowed_um_s:
            if self.bench.clock() > give_up:
                return record.assign_attrs(unsettled=1)
            record = self._capture()
        return record

    def _wait(self, seconds: float) -> None:
        """Wait in captures, so that the guard sees all motion."""
        end = self.bench.clock() + seconds
        while self.bench.clock() < end - self._capture_s / 4:
            self._capture()

    def _capture(self) -> xr.Dataset:
        self._check_cancel()
        record = self.bench.capture(self._capture_s)
        self._check_not_stopped()
        self.reporter.tell()
        return record

    @property
    def _capture_s(self) -> float:
        return _TURNS_A_CAPTURE / self.bench.machine.spin_hz

    def _read(self, record: xr.Dataset) -> Phasors:
        capture = demodulate(record, bench_channels(self.bench.machine.rotor.n_stations), edge=self._edge)
        self._edge = capture.edge
        if record.attrs.get("unsettled"):
            warning = f"A response had not settled after {1 + _PATIENCE:g} times the planned wait."
            return replace(capture, warnings=(*capture.warnings, warning))
        return capture

    def _check_cancel(self) -> None:
        if self._cancel.is_set():
            raise Cancelled("The job was cancelled.")

    def _check_not_stopped(self) -> None:
        """Someone else's Stop ends the job: it must never be undone by arming for the next run."""
        if self._fitted is not None and not self.bench.armed:
            self._check_cancel()
            raise BenchError("The bench was stopped during the job.")


def _amplified(capture: Phasors) -> Pumped:
    if capture.pumped is None:
        raise BenchError(" ".join(["The pump channel does not show both pumps.", *capture.warnings]))
    return capture.pumped


def _rate(capture: Phasors) -> float:
    """How fast the amplified line changes, beyond what noise explains, in µm/s."""
    rate, noise = _amplified(capture).rate, math.sqrt(12) * capture.noise / capture.seconds
    return 0.0 if rate is None else float(np.max(np.abs(rate) - 3 * noise))
