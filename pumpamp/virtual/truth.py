"""The virtual-rig file: the truth about a simulated machine, which the procedure never sees."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, Strict, model_validator

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError, suggest
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table, up_to_version
from pumpamp.model import kit
from pumpamp.model.machine import Machine, ModalData, example_machine
from pumpamp.model.masses import Mass
from pumpamp.model.rotor import Rotor
from pumpamp.model.shaft import Shaft, Stations
from pumpamp.virtual.flaws import Flaws, Mistakes
from pumpamp.virtual.true_rotor import TrueRotor, scaled, structure_of

GeneratorModel = Literal["keysight-33500", "rigol-dg1000z", "siglent-sdg", "siglent-sdg1000x"]
ScopeModel = Literal["keysight-infiniivision", "rigol-ds1000z"]
AnalogInput = Literal["switched", "always", "ignored"]
FaultKind = Literal[
    "timeout",
    "late_reply",
    "dropped_link",
    "error_reply",
    "short_block",
    "cut_block",
    "runaway",
    "lost_tacho",
    "dead_sensor",
    "noisy_sensor",
    "instability",
    "missing_tone",
    "tripled_tone",
]
FAULT_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)


class Imbalance(Table):
    plane: Count
    g_mm: NonNegative
    angle_deg: Number


class ShaftImbalance(Table):
    at_mm: Number
    g_mm: NonNegative
    angle_deg: Number


class Mismatch(Table):
    """True values over nominal ones."""

    frequency: tuple[Positive, ...] | None = None
    damping: tuple[Positive, ...] | None = None
    loop_gain: Positive = 1.0
    delay_ms: Annotated[NonNegative, Field(le=100)] = 0.0

    @property
    def factors(self) -> tuple[Floats, Floats]:
        """Of the frequencies and of the damping ratios."""
        return np.array(self.frequency or 1.0), np.array(self.damping or 1.0)


class Instruments(Table):
    """Which models are simulated."""

    pump: GeneratorModel = "keysight-33500"
    motor: GeneratorModel = "keysight-33500"
    scope: ScopeModel = "keysight-infiniivision"
    amplifier_input: AnalogInput = "switched"
    """How the Kepco's analog input behaves under remote control, which its manual leaves open."""
    reference_cable: Annotated[bool, Strict()] = True
    """Whether the generators' 10 MHz references are cabled to each other."""
    feedback: Literal["unit", "none"] = "unit"
    """With "none", the pump generator multiplies one sensor itself, and feeds the first coil."""
    generator_per_sensor: Annotated[bool, Strict()] = False
    """Whether each sensor then has a pump generator of its own, so that no cable is moved."""

    @model_validator(mode="after")
    def _can_multiply(self) -> Self:
        if self.feedback == "none" and self.pump != "keysight-33500":
            raise ValueError(f'has the pump {self.pump!r}, but feedback = "none" needs "keysight-33500"')
        if self.generator_per_sensor and self.feedback != "none":
            raise ValueError('has generator_per_sensor, which needs feedback = "none"')
        return self


class Fault(Table):
    """Something that goes wrong, at the first command from `at_command` on that it can spoil."""

    kind: FaultKind
    at_command: Count = 1
    """Counts the lines sent to `role`, or to all instruments if there is none."""
    role: str | None = None
    lasting: Annotated[bool, Strict()] = False
    """Whether the instrument stays at fault. A fault of the rotor, a sensor or a tone always lasts."""
    channel: Count = 1
    """Which sensor, or which of the pump's two channels, for the kinds that strike one."""

    def check_role(self, roles: tuple[str, ...]) -> None:
        """Refuse a role that is not among `roles`."""
        if self.role is not None and self.role not in roles:
            raise InputError(
                f"A fault's role is {self.role!r}, which the rig lacks. {suggest(self.role, roles)}"
            )


class RigTruth(Table):
    """A virtual rig."""

    version: Annotated[Count, up_to_version(2)] = 2
    seed: Annotated[int, Strict(), Field(ge=0)] = 0
    recorder_noise_um: NonNegative = 0.5
    """Rms of each sample, added after the feedback loop."""
    loop_noise_um: NonNegative = 0.0
    """Rms at 10 kHz, added at the sensors: both the feedback unit and the recorder see it."""
    speed_wander: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """The peak of a slow swing of the spin speed, as a fraction of it."""
    imbalance: tuple[Imbalance, ...] = ()
    mismatch: Mismatch = Mismatch()
    flaws: Flaws = Flaws()
    mistakes: Mistakes = Mistakes()
    modes: ModalData | None = None
    """The nominal rotor, which the procedure is told. The paper's rig by default."""
    shaft: Shaft | None = None
    """The true rotor, in place of `modes`. The word "two-disc-kit" stands for `Shaft.two_disc_kit()`."""
    stations: Stations | None = None
    shaft_imbalance: tuple[ShaftImbalance, ...] = ()
    instruments: Instruments = Instruments()
    fault: tuple[Fault, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        """The instruments, as a rig file names them."""
        machine, models = self.machine, self.instruments
        others = [f"pump{n}" for n in range(2, machine.n_sensors + 1) if models.generator_per_sensor]
        unit = [] if machine.loop.multiplier else ["feedback"]
        amplifiers = [f"amplifier{n}" for n in range(1, machine.n_coils + 1)]
        return ("pump", *others, "motor", *unit, *amplifiers, "scope")

    @property
    def machine(self) -> Machine:
        """What the procedure starts from."""
        modes = self.modes
        if self.shaft and self.stations:
            modes = _told_of(self.shaft, self.stations, self.mismatch, self.flaws)
        return _machine_around(modes, self.instruments.feedback == "none")

    @property
    def rotor(self) -> Rotor:
        """The rig file's modes as they really are, with nothing fitted."""
        return scaled(self.machine.rotor, *self.mismatch.factors, self.flaws)

    @property
    def true_rotor(self) -> TrueRotor:
        """The rotor that really turns, with all that the rig file lacks."""
        if not (self.shaft and self.stations):
            structure = structure_of(self.rotor, self.flaws)
            elsewhere = np.zeros(len(structure.mass), complex)
        else:
            structure = self.shaft.structure(self.stations)
            structure = replace(structure, coils=structure.coils[: self.machine.n_coils])
            nodes = [self.shaft.node_at(each.at_mm) for each in self.shaft_imbalance]
            g_mm = [cmath.rect(each.g_mm, math.radians(each.angle_deg)) for each in self.shaft_imbalance]
            elsewhere = replace(structure, planes=structure.nodes[nodes]).force(g_mm)
        return TrueRotor.of(structure, self.machine, self.flaws, self.masses, elsewhere)

    @property
    def sensor_order(self) -> list[int]:
        """The array index of the sensor that is really behind each sensor's cable."""
        order = list(range(self.machine.n_sensors))
        return [*order[1::-1], *order[2:]] if self.mistakes.swapped_sensors else order

    @property
    def masses(self) -> tuple[Mass, ...]:
        """The imbalance in the planes, without the bow's share."""
        return tuple(Mass(each.plane, each.g_mm, each.angle_deg) for each in self.imbalance)

    @property
    def answer(self) -> Complexes:
        """What a job should find in each plane, in g·mm from the zero mark: imbalance and the bow's share.

        Taking it away stops the vibration at every critical speed, unless there is imbalance along the shaft.
        """
        return self.true_rotor.answer()

    def vibration_um(self, fitted: Iterable[Mass] = ()) -> Floats:
        """The true amplitude at each known mode's critical speed, with the masses that are really fitted.

        It is the largest anywhere on the rotor, without runout and the bow itself. A split critical speed
        counts by its worse half.
        """
        return self.true_rotor.vibration_um(tuple(fitted))

    def check_fault(self, fault: Fault) -> None:
        """Refuse a fault of something that the rig lacks."""
        fault.check_role(self.roles)
        most = self.machine.n_sensors if fault.kind.endswith("sensor") else 2
        if fault.channel > most:
            raise InputError(f"A fault's channel is {fault.channel}, but must be from 1 to {most}.")

    @model_validator(mode="before")
    @classmethod
    def _knows_the_kit(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or not isinstance(name := keys.get("shaft"), str):
            return keys
        return {"stations": kit.STATIONS, **keys, "shaft": Shaft.named(name)}

    @model_validator(mode="after")
    def _has_one_rotor(self) -> Self:
        if self.shaft is None and (self.stations or self.shaft_imbalance):
            raise ValueError("stations and shaft_imbalance need a shaft")
        if self.shaft and (self.modes or self.flaws.extra_mode or self.flaws.whirl):
            raise ValueError(
                "A shaft has its own modes, so leave out modes, flaws.extra_mode and flaws.whirl"
            )
        if self.shaft and not self.stations:
            raise ValueError("stations is missing: a shaft needs its sensors_mm and planes_mm")
        return self

    @model_validator(mode="after")
    def _fits_the_rotor(self) -> Self:
        bare = self.model_copy(update={"mismatch": Mismatch(), "flaws": Flaws()}).machine.rotor
        for name, factors in (("frequency", self.mismatch.frequency), ("damping", self.mismatch.damping)):
            if factors is not None and len(factors) != bare.n_modes:
                raise ValueError(
                    f"mismatch.{name} is {list(factors)}, but needs a factor for each of {bare.n_modes} modes"
                )
        self.flaws.check_fit(bare)
        self.mistakes.check_fit(bare)
        _ = self.true_rotor
        for fault in self.fault:
            self.check_fault(fault)
        return self


@lru_cache(maxsize=16)
def _machine_around(modes: ModalData | None, multiplier: bool) -> Machine:
    return example_machine(modes.to_rotor() if modes else None, multiplier=multiplier)


@lru_cache(maxsize=16)
def _told_of(shaft: Shaft, stations: Stations, mismatch: Mismatch, flaws: Flaws) -> ModalData:
    """A mode for each place that has a sensor, as far off the truth as the mismatch and the flaws say."""
    structure = shaft.structure(stations)
    structure.check_damped(0.0)
    return ModalData.of(scaled(structure.modal_rotor(stations.n_modes), *mismatch.factors, flaws, power=-1))


EXAMPLE = RigTruth(
    seed=7,
    imbalance=(Imbalance(plane=1, g_mm=120, angle_deg=57), Imbalance(plane=2, g_mm=70, angle_deg=234)),
    mismatch=Mismatch(frequency=(1.002, 0.997), damping=(1.1, 0.9), loop_gain=0.95, delay_ms=0.2),
)
"""The rig that runs when no file is given."""
