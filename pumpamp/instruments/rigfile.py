"""The rig file: a machine, and the instruments that are wired to it."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pumpamp.arrays import Floats
from pumpamp.files.schema import Count, Number, Positive, Table, load, up_to_version
from pumpamp.instruments.rigrules import FULL_SCALE_V, MANUAL, RULES
from pumpamp.model.machine import Machine

__all__ = [
    "FULL_SCALE_V",
    "MANUAL",
    "MULTIPLIER_RANGE_V",
    "VERSION",
    "MotorWiring",
    "PumpWiring",
    "Rig",
    "Visa",
    "load_rig",
]

VERSION = 2

MULTIPLIER_RANGE_V = 5.0
"""The modulation input at which a generator puts out its whole tones."""

_LEAST_TONE_V = 0.00101


def _resource(name: str) -> str:
    name = name.strip()
    if not name:
        raise ValueError("is empty. Give the instrument's VISA resource name")
    if not (name.isascii() and name.isprintable()):
        raise ValueError(f"is {name!r}, but a VISA resource name is printable ASCII")
    return MANUAL if name.lower() == MANUAL else name


def _remote(name: str) -> str:
    if name == MANUAL:
        raise ValueError("is 'manual', but only the motor, the feedback unit and the amplifiers can be")
    return name


def _not_zero(value: float) -> float:
    if value == 0:
        raise ValueError("is 0, but must be above or below 0")
    return value


Resource = Annotated[str, AfterValidator(_resource)]
RemoteResource = Annotated[Resource, AfterValidator(_remote)]
Signed = Annotated[Number, AfterValidator(_not_zero)]
Reference = Literal["internal", "external"]


class Visa(Table):
    """How the instruments are reached."""

    backend: str = "@py"
    timeout_s: Annotated[Positive, Field(le=60)] = 3.0
    drivers: tuple[str, ...] = ()
    """Python files that hold the lab's own drivers."""


class PumpWiring(Table):
    """The generator of both pumps. For a feedback unit, its two outputs are summed outside it."""

    resource: RemoteResource
    other_resources: tuple[RemoteResource, ...] = Field(default=(), exclude_if=lambda names: not names)
    """With no feedback unit: a generator for each sensor after the first, so that no cable has to move."""
    channel_a: Count = 1
    channel_b: Count = 2
    volts_per_unit: Positive = 20.0
    """The pump voltage that would modulate a mode by all of its stiffness."""
    ramp_s: Annotated[Positive, Field(le=10)] = 0.4
    reference: Reference = "internal"

    @property
    def channels(self) -> tuple[int, int]:
        return self.channel_a, self.channel_b

    @model_validator(mode="after")
    def _has_two_channels(self) -> Self:
        if self.channel_a == self.channel_b:
            raise ValueError(f"has both pumps on channel {self.channel_a}, but each needs its own")
        return self


class MotorWiring(Table):
    """The generator whose square wave, from 0 V to `clock_volts`, steps the motor."""

    resource: Resource
    channel: Count = 1
    pulses_per_turn: Count = 200
    clock_volts: Annotated[Positive, Field(le=FULL_SCALE_V)] = 5.0
    ramp_hz_per_s: Annotated[Number, Field(ge=0.01)] = 4.0
    reference: Reference = "external"
    """With no pump generator to lock to, the default is its own."""


class FeedbackWiring(Table):
    """The unit that turns pump and sensor voltages into the amplifiers' inputs."""

    resource: Resource
    watchdog_s: Annotated[Number, Field(ge=0.1, le=600)] = 10.0


class AmplifierWiring(Table):
    """The current amplifier of one coil."""

    resource: Resource
    amps_per_volt: Signed
    """Negative if a positive input pushes the rotor towards −x."""
    voltage_limit_v: Positive


class ScopeWiring(Table):
    """The recorder, with direct (1×) inputs."""

    resource: RemoteResource
    displacement_channels: tuple[Count, ...] = (1, 2)
    tacho_channel: Count = 3
    pump_channel: Count = 4
    sample_rate_hz: Annotated[Positive, Field(le=1e6)] | None = None
    """The least that will do. By default it follows from the highest mode and the spin speed."""


class Sensors(Table):
    """The displacement sensors, which read 0 V at rest, and the tacho."""

    volts_per_mm: tuple[Signed, ...]
    tacho_volts: Positive = 5.0
    """The tacho's level furthest from 0 V."""


class OperatorWiring(Table):
    """Where a stand-alone virtual rig is told which masses to fit."""

    resource: RemoteResource


class Rig(Machine):
    """All that a rig file says."""

    version: Annotated[Count, up_to_version(VERSION)]
    visa: Visa = Visa()
    pump: PumpWiring | None = None
    motor: MotorWiring = MotorWiring(resource=MANUAL)
    feedback: FeedbackWiring | None = None
    """With none, the pump generator is the multiplier."""
    amplifiers: tuple[AmplifierWiring, ...] = Field(default=(), alias="amplifier")
    scope: ScopeWiring
    sensors: Sensors
    operator: OperatorWiring | None = None

    @property
    def n_sensors(self) -> int:
        return len(self.sensors.volts_per_mm)

    @property
    def n_coils(self) -> int:
        return len(self.amplifiers)

    @property
    def resources(self) -> dict[str, str]:
        """Each instrument's resource name, or "manual", by its role."""
        pumps = (self.pump.resource, *self.pump.other_resources) if self.pump else ()
        return {
            **{f"pump{number}" if number > 1 else "pump": name for number, name in enumerate(pumps, 1)},
            "motor": self.motor.resource,
            **({"feedback": self.feedback.resource} if self.feedback else {}),
            **{f"amplifier{number}": each.resource for number, each in enumerate(self.amplifiers, 1)},
            "scope": self.scope.resource,
        }

    @property
    def scope_channels(self) -> tuple[int, ...]:
        """Displacements, tacho, and the pump if there is one."""
        pump = (self.scope.pump_channel,) if self.pump else ()
        return (*self.scope.displacement_channels, self.scope.tacho_channel, *pump)

    @property
    def sensor_volts_per_m(self) -> Floats:
        """For each sensor."""
        return np.array([1e3 * volts for volts in self.sensors.volts_per_mm])

    @property
    def coil_newtons_per_volt(self) -> Floats:
        """Each coil's commanded force for one volt at its amplifier."""
        return np.array([self.loop.newtons_per_amp * each.amps_per_volt for each in self.amplifiers])

    @property
    def clamp_volts(self) -> Floats:
        """Each amplifier's input at the current limit, and 0 for any further output of a feedback unit."""
        spare = max(self.n_sensors - self.n_coils, 0)
        return np.pad(self.max_force_n / np.abs(self.coil_newtons_per_volt), (0, spare))

    @property
    def most_tone_volts(self) -> float:
        """A multiplier's tones keep under this peak, so that even a full input passes no current limit."""
        return math.floor(100 * min(self.clamp_volts[0], FULL_SCALE_V) + 1e-6) / 100

    @property
    def least_newtons(self) -> float:
        return _LEAST_TONE_V * abs(float(self.coil_newtons_per_volt[0])) if self.loop.multiplier else 0.0

    def most_stiffness(self, sensor: int) -> float:
        if not self.loop.multiplier:
            return math.inf
        newtons = self.most_tone_volts * self.coil_newtons_per_volt[0]
        return float(abs(newtons * self.sensor_volts_per_m[sensor - 1] / MULTIPLIER_RANGE_V))

    @model_validator(mode="after")
    def _is_wired_as_it_can_be(self) -> Self:
        for rule in RULES:
            if problem := rule(self):
                raise ValueError(problem)
        self._fill_in(loop=self.loop.model_copy(update={"multiplier": bool(self.pump and not self.feedback)}))
        if not self.pump and "reference" not in self.motor.model_fields_set:
            self._fill_in(motor=self.motor.model_copy(update={"reference": "internal"}))
        return self


def load_rig(path: str | Path) -> Rig:
    """Read and check a rig file. The driver files that it names are relative to it."""
    rig, folder = load(path, Rig), Path(path).resolve().parent
    drivers = tuple(str(folder / name.replace("\\", "/")) for name in rig.visa.drivers)
    return rig.model_copy(update={"visa": rig.visa.model_copy(update={"drivers": drivers})})
