"""A whole virtual rig: the rotor, its instruments, and a server for each of them."""

import re
import threading
import time
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, Self

from pumpamp.model.masses import Mass
from pumpamp.virtual.control import Control
from pumpamp.virtual.faults import Connection, Faults, Strike
from pumpamp.virtual.flawed import FLAWED_EXAMPLE
from pumpamp.virtual.server import Conversation, Servers
from pumpamp.virtual.truth import Fault, RigTruth
from pumpamp.virtual.wiring import Wiring


class VirtualRig:
    """Serves until closed. It is also the `Clock` and the `Operator` of a bench in the same process."""

    def __init__(self, truth: RigTruth = FLAWED_EXAMPLE, *, realtime: bool = False) -> None:
        self._truth, self._lock = truth, threading.Lock()
        self._wiring, self._faults = Wiring(truth, realtime=realtime), Faults()
        self._control = Control(self._wiring)
        self._faults.waiting += truth.fault
        roles = {role: partial(self._converse, role) for role in truth.roles}
        self._servers = Servers({**roles, "operator": lambda: self._operate}, self._tick)
        self.resources = self._servers.resources
        """VISA resource names by role."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._servers.close()

    def now(self) -> float:
        """Seconds of rig time."""
        self._tick()
        return self._wiring.time

    def sleep(self, seconds: float) -> None:
        """Let rig time pass, which on the fast clock takes only as long as simulating it."""
        if self._wiring.realtime:
            time.sleep(seconds)
        with self._lock:
            self._wiring.skip(seconds)

    def fit(self, masses: Sequence[Mass], purpose: str) -> None:
        """Make `masses` all that the rotor carries beyond its imbalance."""
        with self._lock:
            self._wiring.fit(masses)

    @property
    def fitted(self) -> tuple[Mass, ...]:
        """What the rotor really carries beyond its imbalance, with the errors of weighing and placing."""
        return self._wiring.fitted

    def turn_by_hand(self, hz: float) -> None:
        """Set the motor's speed with a knob, so that from now on it ignores its generator. 0 stops it."""
        with self._lock:
            self._wiring.catch_up()
            self._wiring.motor_knob_hz = hz

    def front_panel(self, role: str, line: str) -> None:
        """Carry out a line as if at the instrument's own keys: in no time, uncounted, and with no fault."""
        with self._lock:
            self._wiring.front_panel(role, line)

    def plug(self, sensor: int | None) -> None:
        """Cable a sensor, counted from 1, to the pump generator's modulation input. None unplugs it."""
        with self._lock:
            self._wiring.plug(sensor)

    def live_outputs(self) -> list[str]:
        """The outputs that are on, as the instruments themselves know, such as "pump channel 1"."""
        with self._lock:
            return self._wiring.live_outputs()

    @property
    def commands(self) -> Counter[str]:
        """How many lines each instrument has received, by role."""
        with self._lock:
            return self._faults.counts.copy()

    @property
    def strikes(self) -> list[Strike]:
        """The faults that have happened."""
        return list(self._faults.struck)

    def inject(self, fault: Fault) -> None:
        """Add a fault. One whose command is already past strikes as soon as it can."""
        self._truth.check_fault(fault)
        with self._lock:
            self._faults.waiting.append(fault)

    def rig_file(self) -> dict[str, Any]:
        """The tables of a rig file that points at this rig. Of the truth, they tell nothing."""
        constants = self._wiring.constants()
        tables: dict[str, dict[str, Any]] = {
            role: {"resource": name} for role, name in self.resources.items()
        }
        amplifiers = [tables.pop(role) for role in self.resources if role.startswith("amplifier")]
        if others := [
            tables.pop(role)["resource"] for role in self.resources if re.fullmatch(r"pump\d", role)
        ]:
            tables["pump"]["other_resources"] = others
        machine = self._wiring.machine
        return {
            "version": 2
            if machine.loop.multiplier or machine.rotor.values().get("coil_shapes") is not None
            else 1,
            **machine.model_dump(mode="json", by_alias=True, exclude_none=True),
            **{role: table | constants.get(role, {}) for role, table in tables.items()},
            "amplifier": [table | constants["amplifier"] for table in amplifiers],
            "sensors": constants["sensors"],
        }

    def _tick(self) -> None:
        if self._wiring.realtime:
            with self._lock:
                self._wiring.catch_up()

    def _converse(self, role: str) -> Conversation:
        connection = Connection(self._wiring, role, self._faults)

        def answer(message: str) -> bytes:
            with self._lock:
                self._wiring.prepare_for(role, message)
                reply = connection.answer(message)
                seconds = self._wiring.latency(role, message, reply)
                self._wiring.skip(seconds)
            if seconds and self._wiring.realtime:
                time.sleep(seconds)
            return reply

        return answer

    def _operate(self, message: str) -> bytes:
        with self._lock:
            reply = self._control.execute(message)
        return reply + b"\n" if reply else b""
