"""One sitting of a job: the stage that it is in, and its measurements, taken or read back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.balancing.estimate.verdict import NoAnswer
from pumpamp.balancing.procedure.logbook import Logbook, Logged
from pumpamp.balancing.procedure.progress import Reporter
from pumpamp.bench.protocol import Operator
from pumpamp.errors import BenchError, InputError
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass
from pumpamp.records.demodulate import demodulate
from pumpamp.records.phasors import Edge, Phasors
from pumpamp.records.record import bench_channels


class Sitting:
    """For a measurement that the logbook has, it moves nothing and asks nothing of anyone."""

    def __init__(
        self, acquisition: Acquisition, operator: Operator, logbook: Logbook, reporter: Reporter
    ) -> None:
        self.acquisition, self.logbook, self.reporter = acquisition, logbook, reporter
        self._operator, self._purpose = operator, ""
        self.masses: tuple[Mass, ...] = ()
        self.edge: Edge | None = None
        self.steps: dict[Phasors, int] = {}
        """Where the run file has each capture that was read."""
        self._speeds: list[float] = []
        self._interrupted = False
        self._read: dict[int, tuple[xr.Dataset, Phasors]] = {}

    @property
    def machine(self) -> Machine:
        return self.acquisition.bench.machine

    @machine.setter
    def machine(self, machine: Machine) -> None:
        self.acquisition.bench.machine = machine

    @contextmanager
    def job(self) -> Iterator[None]:
        """Stop the bench after the block.

        A refusal between measurements means that the stage's records showed a fault of the rig. They
        are rejected, so that the job can be resumed once that is mended.
        """
        with self.acquisition.job():
            try:
                yield
            except (BenchError, NoAnswer) as error:
                with suppress(InputError):
                    if not self._interrupted:
                        self.logbook.reject(self._purpose, str(error))
                raise

    def begin(self, stage: str, masses: Sequence[Mass] = (), purpose: str = "") -> None:
        """Start a stage in which the rotor carries `masses`. `purpose` tells its repeats apart."""
        self.reporter.stage, self._purpose, self.masses = stage, purpose or stage, tuple(masses)
        self.reporter.step("starting", 0)

    def measure(
        self,
        detail: str,
        part: float,
        spin_hz: float,
        conditions: Mapping[str, Any],
        take: Callable[[], object],
    ) -> list[Logged]:
        """Every capture that `take` makes at this speed. It must leave the coils muted."""
        self.reporter.step(detail, part)
        name, masses = f"{self._purpose}: {detail}", [asdict(mass) for mass in self.masses]
        conditions = {"masses": masses, "spin_hz": spin_hz, **conditions}
        if entries := self.logbook.find(name, conditions):
            return entries
        self._read.clear()
        self._interrupted = True
        try:
            self._prepare(spin_hz)
            take()
        except BaseException as error:
            self.acquisition.stop_for(error)
            with suppress(InputError):  # a full disk must not hide the cause
                self.logbook.add(name, conditions, self.acquisition.collect(), finished=False)
            raise
        self._interrupted = False
        entries = self.logbook.add(name, conditions, self.acquisition.collect())
        self._speeds += [self.read(entry).spin_hz for entry in entries if "drive_hz" not in entry.setting]
        return entries

    def unpumped(self, spin_hz: float, count: int = 1, detail: str = "unpumped") -> list[Phasors]:
        """Captures with the coils muted."""

        def take() -> None:
            self.acquisition.record(count, lambda: self.reporter.advance(len(self.acquisition.kept) / count))

        return [self.read(entry) for entry in self.measure(detail, 0, spin_hz, {"captures": count}, take)]

    def measured_spin_hz(self) -> float:
        """What the tacho has shown since the last change of speed. Call it within `take`, before any coil."""
        if not self._speeds:
            self._speeds.append(self.read(Logged.of(self.acquisition.capture())).spin_hz)
        return float(np.mean(self._speeds[-8:]))

    def read(self, entry: Logged) -> Phasors:
        """A capture's lines."""
        if (known := self._read.get(id(entry.record))) is None:
            try:
                known = self._read[id(entry.record)] = (
                    entry.record,
                    lines_in(entry.record, self.machine, self.edge),
                )
            except InputError as error:
                raise BenchError(f"A record could not be read. {error}") from None
        self.edge = known[1].edge
        self.steps[known[1]] = max(entry.step, self.steps.get(known[1], 0))
        return known[1]

    def _prepare(self, spin_hz: float) -> None:
        self.acquisition.fit(self.masses, self._operator, self._purpose)
        if spin_hz != self.acquisition.spin_hz:
            self.acquisition.spin(spin_hz)
            self._speeds.clear()


def lines_in(record: xr.Dataset, machine: Machine, edge: Edge | None = None) -> Phasors:
    """A bench's record, demodulated clear of any mode that still rings."""
    poles = machine.resonances.poles.tolist() if machine.modes else []
    return demodulate(record, bench_channels(machine.n_sensors), edge=edge, poles=poles)
