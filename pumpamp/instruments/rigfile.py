"""The rig file: a machine, and the instruments that are wired to it."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pumpamp.arrays import Floats
from pumpamp.files.schema import Count, Number, Positive, Table, load, up_to_version
from pumpamp.model.machine import Machine

MANUAL = "manual"
"""Stands in place of a resource, for a device that a person operates."""

FULL_SCALE_V = 10.0
"""The most that the feedback unit's inputs and outputs carry."""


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
    """The generator of both pumps. Its two outputs are summed, with unit gain, outside it."""

    resource: RemoteResource
    channel_a: Count = 1
    channel_b: Count = 2
    volts_per_unit: Positive = 20.0
    """The pump voltage that would modulate a mode by all of its stiffness."""
    ramp_s: Annotated[Positive, Field(le=10)] = 0.4
    reference: Reference = "internal"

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


class FeedbackWiring(Table):
    """The unit that turns pump and sensor voltages into the amplifiers' inputs."""

    resource: Resource
    watchdog_s: Annotated[Number, Field(ge=0.1, le=600)] = 10.0


class AmplifierWiring(Table):
    """The current amplifier of one station's coil."""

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

    @property
    def channels(self) -> tuple[int, ...]:
        """Displacements, tacho, pump."""
        return (*self.displacement_channels, self.tacho_channel, self.pump_channel)

    @model_validator(mode="after")
    def _has_a_channel_each(self) -> Self:
        channel, uses = Counter(self.channels).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"has {uses} signals on channel {channel}, but each needs its own")
        return self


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

    version: Annotated[Count, up_to_version(1)]
    visa: Visa = Visa()
    pump: PumpWiring
    motor: MotorWiring
    feedback: FeedbackWiring
    amplifiers: tuple[AmplifierWiring, ...] = Field(alias="amplifier")
    scope: ScopeWiring
    sensors: Sensors
    operator: OperatorWiring | None = None

    @property
    def resources(self) -> dict[str, str]:
        """Each instrument's resource name, or "manual", by its role."""
        return {
            "pump": self.pump.resource,
            "motor": self.motor.resource,
            "feedback": self.feedback.resource,
            **{f"amplifier{number}": each.resource for number, each in enumerate(self.amplifiers, 1)},
            "scope": self.scope.resource,
        }

    @property
    def sensor_volts_per_m(self) -> Floats:
        """For each station."""
        return np.array([1e3 * volts for volts in self.sensors.volts_per_mm])

    @property
    def coil_newtons_per_volt(self) -> Floats:
        """Each station's commanded force for one volt from the feedback unit."""
        return np.array([self.loop.newtons_per_amp * each.amps_per_volt for each in self.amplifiers])

    @property
    def clamp_volts(self) -> Floats:
        """Each output of the feedback unit at the current limit."""
        return self.max_force_n / np.abs(self.coil_newtons_per_volt)

    @model_validator(mode="after")
    def _wires_every_station(self) -> Self:
        stations = self.rotor.n_stations
        for name, entries in (
            ("[[amplifier]]", self.amplifiers),
            ("scope.displacement_channels", self.scope.displacement_channels),
            ("sensors.volts_per_mm", self.sensors.volts_per_mm),
        ):
            if len(entries) != stations:
                raise ValueError(f"{name} has {len(entries)} entries, but there are {stations} stations")
        return self

    @model_validator(mode="after")
    def _gives_each_instrument_one_role(self) -> Self:
        roles: dict[str, str] = {}
        for role, name in self.resources.items():
            if name != MANUAL and (first := roles.setdefault(name.upper(), role)) != role:
                raise ValueError(f"{first} and {role} are both {name}, but each needs its own instrument")
        return self

    @model_validator(mode="after")
    def _can_see_its_limits(self) -> Self:
        for key, volts in (
            ("displacement_um", 1e-6 * self.limits.displacement_um * np.abs(self.sensor_volts_per_m).max()),
            ("current_a", self.clamp_volts.max()),
            ("delta_k", self.limits.delta_k * self.pump.volts_per_unit),
        ):
            if round(volts, 9) > FULL_SCALE_V:
                raise ValueError(
                    f"limits.{key} is {getattr(self.limits, key):g}, which is {volts:.3g} V on the wire, "
                    f"but the feedback unit carries at most {FULL_SCALE_V:g} V"
                )
        return self

    @model_validator(mode="after")
    def _outwaits_a_slow_reply(self) -> Self:
        if self.feedback.resource != MANUAL and self.feedback.watchdog_s < 2 * self.visa.timeout_s:
            raise ValueError(
                f"feedback.watchdog_s is {self.feedback.watchdog_s:g}, "
                f"but must be at least twice visa.timeout_s, which is {self.visa.timeout_s:g}"
            )
        return self


def load_rig(path: str | Path) -> Rig:
    """Read and check a rig file. The driver files that it names are relative to it."""
    rig, folder = load(path, Rig), Path(path).resolve().parent
    drivers = tuple(str(folder / name.replace("\\", "/")) for name in rig.visa.drivers)
    return rig.model_copy(update={"visa": rig.visa.model_copy(update={"drivers": drivers})})
