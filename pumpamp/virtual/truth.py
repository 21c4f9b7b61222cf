"""The virtual-rig file: the truth about a simulated machine, which the procedure never sees."""

from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, Strict, model_validator

from pumpamp.errors import InputError, suggest
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table, up_to_version
from pumpamp.model.machine import Machine, ModalData, example_machine
from pumpamp.model.masses import Mass, by_plane
from pumpamp.model.rotor import Rotor

GeneratorModel = Literal["keysight-33500", "rigol-dg1000z", "siglent-sdg"]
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
]
FAULT_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)


class Imbalance(Table):
    plane: Count
    g_mm: NonNegative
    angle_deg: Number


class Mismatch(Table):
    """True values over nominal ones."""

    frequency: tuple[Positive, ...] | None = None
    damping: tuple[Positive, ...] | None = None
    loop_gain: Positive = 1.0
    delay_ms: Annotated[NonNegative, Field(le=100)] = 0.0


class Instruments(Table):
    """Which models are simulated."""

    pump: GeneratorModel = "keysight-33500"
    motor: GeneratorModel = "keysight-33500"
    scope: ScopeModel = "keysight-infiniivision"
    amplifier_input: AnalogInput = "switched"
    """How the Kepco's analog input behaves under remote control, which its manual leaves open."""
    reference_cable: Annotated[bool, Strict()] = True
    """Whether the generators' 10 MHz references are cabled to each other."""


class Fault(Table):
    """Something that goes wrong, at the first command from `at_command` on that it can spoil."""

    kind: FaultKind
    at_command: Count = 1
    """Counts the lines sent to `role`, or to all instruments if there is none."""
    role: str | None = None
    lasting: Annotated[bool, Strict()] = False
    """Whether the instrument stays at fault. A runaway and a lost tacho always last."""

    def check_role(self, roles: tuple[str, ...]) -> None:
        if self.role is not None and self.role not in roles:
            raise InputError(
                f"A fault's role is {self.role!r}, which the rig lacks. {suggest(self.role, roles)}"
            )


class RigTruth(Table):
    """A virtual rig."""

    version: Annotated[Count, up_to_version(1)] = 1
    seed: Annotated[int, Strict(), Field(ge=0)] = 0
    recorder_noise_um: NonNegative = 0.5
    """Rms of each sample, added after the feedback loop."""
    loop_noise_um: NonNegative = 0.0
    """Rms at the simulation's step, added at the sensors: both the feedback unit and the recorder see it."""
    speed_wander: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """The peak of a slow swing of the spin speed, as a fraction of it."""
    imbalance: tuple[Imbalance, ...] = ()
    mismatch: Mismatch = Mismatch()
    modes: ModalData | None = None
    """The nominal rotor, which the procedure is told. The paper's rig by default."""
    instruments: Instruments = Instruments()
    fault: tuple[Fault, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        """The instruments, as a rig file names them."""
        amplifiers = (f"amplifier{station + 1}" for station in range(self.machine.rotor.n_stations))
        return ("pump", "motor", "feedback", *amplifiers, "scope")

    @property
    def machine(self) -> Machine:
        """What the procedure starts from."""
        return example_machine(self.modes.to_rotor() if self.modes else None)

    @property
    def rotor(self) -> Rotor:
        """The rotor that really turns."""
        nominal = self.machine.rotor
        return nominal.replace(
            frequencies_hz=nominal.frequencies_hz * np.array(self.mismatch.frequency or 1.0),
            damping_ratios=nominal.damping_ratios * np.array(self.mismatch.damping or 1.0),
        )

    @property
    def masses(self) -> tuple[Mass, ...]:
        """The imbalance that is to be found."""
        return tuple(Mass(each.plane, each.g_mm, each.angle_deg) for each in self.imbalance)

    @model_validator(mode="after")
    def _fits_the_rotor(self) -> Self:
        modes = self.machine.rotor.n_modes
        for name, factors in (("frequency", self.mismatch.frequency), ("damping", self.mismatch.damping)):
            if factors is not None and len(factors) != modes:
                raise ValueError(
                    f"mismatch.{name} is {list(factors)}, but needs a factor for each of {modes} modes"
                )
        by_plane(self.masses, self.rotor.n_planes)
        for fault in self.fault:
            fault.check_role(self.roles)
        return self


EXAMPLE = RigTruth(
    seed=7,
    imbalance=(Imbalance(plane=1, g_mm=120, angle_deg=57), Imbalance(plane=2, g_mm=70, angle_deg=234)),
    mismatch=Mismatch(frequency=(1.002, 0.997), damping=(1.1, 0.9), loop_gain=0.95, delay_ms=0.2),
)
"""The rig that runs when no file is given."""
