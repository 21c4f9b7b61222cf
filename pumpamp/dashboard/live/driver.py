"""The thread that works the bench for the Live page. Tabs give it orders, and read what it has."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.bench.prompt import Prompter
from pumpamp.dashboard.heartbeat import Heartbeat
from pumpamp.dashboard.messages import explain
from pumpamp.dashboard.station import Claim, Station
from pumpamp.errors import BenchError, Cancelled, InputError
from pumpamp.experiment import Experiment, Reading
from pumpamp.model.amplifier import Amplifier
from pumpamp.virtual.truth import RigTruth

_POLL_S = 0.1
PREDICTED_POINTS = 241


@dataclass(frozen=True, eq=False)
class Sweep:
    """A sweep as far as it has come."""

    predicted: xr.Dataset
    measured: xr.Dataset


@dataclass(frozen=True, eq=False)
class Message:
    """Words for the page. Equal words that are said twice are two messages."""

    text: str


class Driver:
    """One connection, from Connect to Stop. While it is armed and has no order, it captures without pause.

    Every public attribute is replaced, never altered, so a tab can tell by identity what has changed.
    """

    def __init__(
        self,
        station: Station,
        controller: Heartbeat,
        prompter: Callable[[threading.Event], Prompter] = Prompter,
        *,
        truth: RigTruth | None = None,
        realtime: bool = True,
    ) -> None:
        self.controller = controller
        self.claim: Claim | None = None
        self.experiment: Experiment | None = None
        self.reading: Reading | None = None
        self.sweeps: dict[str, Sweep] = {}
        self.activity = "Connecting"
        """What it is doing beyond watching, if anything."""
        self.refusal: Message | None = None
        self._station, self._truth, self._realtime = station, truth, realtime
        self._orders: dict[str, Callable[[Experiment], object]] = {}
        self._lock, self._read_at = threading.Lock(), 0.0
        self._finished, self._end_sweep = threading.Event(), threading.Event()
        self.prompter = prompter(self._finished)

    @property
    def connected(self) -> bool:
        return self.claim is not None and not self.claim.ended.is_set()

    @property
    def idle(self) -> bool:
        """Whether every order has been carried out."""
        with self._lock:
            return not (self.activity or self._orders)

    @property
    def sweeping(self) -> bool:
        return self.activity.startswith("Sweeping")

    def run(self) -> None:
        """Connect, and work until stopped. It blocks, so call it from a thread. A fault is raised."""
        claiming = self._station.claim(
            "the Live page",
            self.prompter.ask,
            truth=self._truth,
            realtime=self._realtime,
            cancel=self._finished,
            heartbeat=self.controller,
        )
        try:
            with claiming as session:
                self.claim = self._station.latest
                self.experiment = Experiment(session.bench, self._took)
                self._station.driver = self
                while not self._finished.is_set():
                    self._step(self.experiment)
        except (BenchError, Cancelled):
            if not self._finished.is_set():
                raise
        finally:
            self.activity = ""

    def arm(self) -> None:
        self._order("Arming", lambda experiment: experiment.bench.arm())

    def spin(self, hz: float) -> None:
        self._order("Changing speed", lambda experiment: experiment.spin(hz))

    def apply(self, amp: Amplifier | None, mode: int = 1) -> None:
        self._order("Setting the pumps", lambda experiment: experiment.apply(amp, mode))

    def adjust(self, name: str, value: float) -> None:
        """Change "sigma" or "phi_b" of whatever is applied by the time its turn comes."""

        def change(experiment: Experiment) -> None:
            if experiment.amplifier is None:
                raise InputError("The pumps are off. Apply a tuning first.")
            experiment.apply(experiment.amplifier.replace(**{name: value}), experiment.mode)

        self._order(f"Changing {_symbol(name)}", change)

    def sweep(self, name: str, values: Floats) -> None:
        self._order(f"Sweeping {_symbol(name)}", partial(self._sweep, name, values))

    def cancel_sweep(self) -> None:
        with self._lock:
            self._orders = {key: each for key, each in self._orders.items() if not key.startswith("Sweeping")}
            self._end_sweep.set()

    def disconnect(self) -> None:
        """Ramp down and give the rig up, in place of any order that waits."""
        with self._lock:
            self._orders = {"Ramping down": self._ramp_down}
            self._end_sweep.set()

    def _order(self, activity: str, action: Callable[[Experiment], object]) -> None:
        """It replaces a waiting order of its kind, and ends a sweep, which could hold it up for minutes."""
        with self._lock:
            self._orders.pop(activity, None)
            self._orders[activity] = action
            self._end_sweep.set()

    def _step(self, experiment: Experiment) -> None:
        was_armed = experiment.bench.armed
        with self._lock:
            self.activity = next(iter(self._orders), "")
            action = self._orders.pop(self.activity, None)
            if not self._orders:
                self._end_sweep.clear()
        if action and (was_armed or self.activity in ("Arming", "Ramping down")):
            self._carry_out(action, experiment)
        elif action:
            self.refusal = Message("The bench is not armed. Press Arm first.")
        self.activity = ""
        if was_armed and not self._finished.is_set():
            experiment.read()
        elif not action:
            self._finished.wait(_POLL_S)

    def _took(self, reading: Reading) -> None:
        """Only a simulation can finish a record in less than its length. That one is held to real time."""
        if self._realtime:
            self._finished.wait(self._read_at + np.ptp(reading.record["time"].values) - time.monotonic())
        self.reading, self._read_at = reading, time.monotonic()

    def _carry_out(self, action: Callable[[Experiment], object], experiment: Experiment) -> None:
        try:
            action(experiment)
        except InputError as error:
            if not experiment.bench.armed:
                raise
            self.refusal = Message(f"Refused. {explain(error)}")

    def _sweep(self, name: str, values: Floats, experiment: Experiment) -> None:
        low, high = (-math.pi / 2, math.pi / 2) if name == "phi_b" else (values.min(), values.max())

        def show(measured: xr.Dataset) -> None:
            if done := measured.sizes[name]:
                predicted = self.sweeps[name].predicted
            else:
                predicted = experiment.predict(name, np.linspace(low, high, PREDICTED_POINTS))
            self.sweeps = self.sweeps | {name: Sweep(predicted, measured)}
            self.activity = f"Sweeping {_symbol(name)}: {done} of {len(values)} points measured"

        with suppress(Cancelled):
            experiment.sweep(name, values, on_progress=show, cancel=self._end_sweep)

    def _ramp_down(self, experiment: Experiment) -> None:
        if experiment.bench.armed:
            experiment.spin(0.0)
        self._finished.set()


def _symbol(name: str) -> str:
    return "σ" if name == "sigma" else "φb"
