"""A bench wired straight to the simulated rotor, with no instruments between."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes
from pumpamp.bench.limits import check_capture, check_setting, check_spin
from pumpamp.bench.prediction import one_x_of
from pumpamp.bench.protocol import StopReport
from pumpamp.bench.settings import Drive, Pumping, Tone
from pumpamp.errors import BenchError
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass
from pumpamp.records.record import make_record
from pumpamp.virtual.latency import DIRECT_GAP_S
from pumpamp.virtual.plant import Plant

_PUMP_VOLTS_PER_UNIT = 20.0
_SAMPLES_PER_PERIOD = 64


class DirectBench:
    """A `Bench` with ideal instruments and any number of stations. It runs as fast as it can."""

    def __init__(self, plant: Plant, machine: Machine, *, rate_hz: float | None = None) -> None:
        self.machine = machine
        self._plant = plant
        highest_hz = (machine if machine.modes else plant.truth.machine).rotor.frequencies_hz[-1]
        self._rate_hz = rate_hz or 1000.0 * math.ceil(_SAMPLES_PER_PERIOD * highest_hz / 1000)
        self._lock = threading.RLock()
        self._stopped: StopReport | None = StopReport("it has not been armed")
        self._stops = 0
        self._one_x: Complexes | None = None

    @property
    def armed(self) -> bool:
        return self._stopped is None

    @property
    def stops(self) -> int:
        """How many times anyone has called `stop`."""
        return self._stops

    def clock(self) -> float:
        return self._plant.time

    def arm(self) -> None:
        self._stopped = None

    def spin(self, hz: float) -> None:
        check_spin(self.machine, hz)
        with self._lock:
            if hz:
                self._require_armed()
            if hz != self._plant.spin_hz:
                self._plant.spin_hz, self._one_x = hz, None

    def apply(self, setting: Pumping | Drive | None) -> None:
        with self._lock:
            if setting is None:
                self._plant.tones, self._plant.law = (), None
                return
            check_setting(self.machine, setting, self._one_x)
            self._require_armed()
            if isinstance(setting, Drive):
                self._plant.tones = (Tone(setting.hz, 1 / _PUMP_VOLTS_PER_UNIT),)
                self._plant.law = setting.newtons * _PUMP_VOLTS_PER_UNIT
            else:
                self._plant.tones, self._plant.law = (setting.a, setting.b), setting.feedback

    def capture(self, seconds: float) -> xr.Dataset:
        with self._lock:
            signals = self._plant.record(math.ceil(seconds * self._rate_hz), self._rate_hz)
            self._plant.advance(DIRECT_GAP_S * self._plant.truth.flaws.latency)
            law, spin_hz = self._plant.law, self._plant.spin_hz
        channels = {f"x{number}": (1e6 * x, "µm") for number, x in enumerate(signals.displacement, 1)}
        channels |= {"tacho": (signals.tacho, "V"), "pump": (signals.pump * _PUMP_VOLTS_PER_UNIT, "V")}
        attrs = {"newtons_per_volt": law / _PUMP_VOLTS_PER_UNIT} if isinstance(law, np.ndarray) else {}
        record = make_record(signals.time, channels, attrs)
        try:
            check_capture(self.machine, record, spin_hz)
        except BenchError as error:
            error.add_note(str(self.stop(str(error))))
            raise
        if self._one_x is None and law is None:
            self._one_x = one_x_of(self.machine, record, spin_hz)
        return record

    def stop(self, reason: str) -> StopReport:
        with self._lock:
            self._stops += 1
            self.apply(None)
            self._plant.spin_hz, self._one_x = 0.0, None
            self._stopped = StopReport(reason)
            return self._stopped

    def snapshot(self) -> dict[str, Any]:
        return {"bench": "simulated, with no instruments", "sample_rate_hz": self._rate_hz}

    def _require_armed(self) -> None:
        if self._stopped:
            raise BenchError(f"The bench is not armed: {self._stopped.reason.rstrip('.')}.")


class VirtualOperator:
    """An `Operator` who fits every mass at once, as well as the rig's `[flaws]` allow."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def fit(self, masses: Sequence[Mass], purpose: str) -> None:
        self._plant.fit(masses)

    @property
    def fitted(self) -> tuple[Mass, ...]:
        """What the rotor really carries beyond its imbalance."""
        return tuple(self._plant.masses)
