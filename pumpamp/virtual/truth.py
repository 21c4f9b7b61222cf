"""The virtual-rig file: the truth about a simulated machine, which the procedure never sees."""

import cmath
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, Strict, model_validator

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError, suggest
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table, up_to_version
from pumpamp.model.machine import Machine, ModalData, example_machine
from pumpamp.model.masses import Mass, by_plane
from pumpamp.model.rotor import Rotor
from pumpamp.model.structure import Structure
from pumpamp.virtual.flaws import Flaws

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
    "dead_sensor",
    "noisy_sensor",
    "instability",
    "missing_tone",
    "tripled_tone",
]
ALL_FAULT_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)
FAULT_KINDS = ALL_FAULT_KINDS[:8]

_RADIUS_MM = 50.0
_BEYOND_THE_MODEL = 1.25  # times its highest frequency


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
    """Whether the instrument stays at fault. A fault of the rotor, a sensor or a tone always lasts."""
    channel: Count = 1
    """Which sensor, or which of the pump's two channels, for the kinds that strike one."""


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
        return _machine_around(self.modes)

    @property
    def rotor(self) -> Rotor:
        """The rig file's modes as they really are, with nothing fitted."""
        nominal, flaws = self.machine.rotor, self.flaws
        lighter = np.array(flaws.modal_mass or 1.0) ** -0.5
        shared = flaws.shapes if np.array_equal(nominal.shapes, nominal.plane_shapes) else None
        return nominal.replace(
            frequencies_hz=nominal.frequencies_hz * np.array(self.mismatch.frequency or 1.0),
            damping_ratios=nominal.damping_ratios * np.array(self.mismatch.damping or 1.0),
            shapes=nominal.shapes * np.array(flaws.shapes or 1.0) * lighter,
            plane_shapes=nominal.plane_shapes * np.array(flaws.plane_shapes or shared or 1.0) * lighter,
        )

    @property
    def structure(self) -> Structure:
        """The rotor that really turns, with the modes that the rig file lacks."""
        rotor, extra = self.rotor, self.flaws.extra_mode
        sensors = np.column_stack([rotor.shapes, *(mode.shape for mode in extra)])
        return Structure.of_modes(
            np.append(rotor.frequencies_hz, [mode.frequency_hz for mode in extra]),
            np.append(rotor.damping_ratios, [mode.damping_ratio for mode in extra]),
            sensors,
            sensors,
            np.column_stack([rotor.plane_shapes, *(mode.plane_shape or mode.shape for mode in extra)]),
        )

    @property
    def masses(self) -> tuple[Mass, ...]:
        """The imbalance, without the bow's share."""
        return tuple(Mass(each.plane, each.g_mm, each.angle_deg) for each in self.imbalance)

    @property
    def answer(self) -> Complexes:
        """What a job should find in each plane, in g·mm from the zero mark: imbalance and the bow's share.

        Taking it away stops the vibration at every critical speed.
        """
        structure = self.structure
        return by_plane(self.masses, len(structure.planes)) + self._bow_as_imbalance(structure)

    @property
    def bow(self) -> Complexes:
        """The resting shape b of the structure, q = Re(b e^{iθr})."""
        structure = self.structure
        force = structure.force(self._bow_as_imbalance(structure))
        return np.asarray(np.linalg.solve(structure.synchronous_mass, force))

    @property
    def excitation(self) -> Complexes:
        """The force on the structure over Ω², with nothing fitted."""
        return self.structure.force(self.answer)

    def kilograms(self, fitted: Iterable[Mass]) -> list[float]:
        """What some masses weigh, by plane. A plane with no radius takes them at 50 mm."""
        planes = self.machine.planes
        total = [0.0] * len(planes)
        for mass in fitted:
            total[mass.plane - 1] += 1e-3 * mass.g_mm / (planes[mass.plane - 1].radius_mm or _RADIUS_MM)
        return total

    def vibration_um(self, fitted: Iterable[Mass] = ()) -> Floats:
        """The true amplitude at each known mode's critical speed, with the masses that are really fitted.

        It is the largest at any sensor, without runout and the bow itself. A split critical speed counts by
        its worse half.
        """
        fitted, known = tuple(fitted), self.rotor.frequencies_hz
        structure = self.structure.loaded(self.kilograms(fitted))
        force = self.excitation + structure.force(by_plane(fitted, len(structure.planes)))
        peaks, speeds = np.zeros(len(known)), structure.critical_speeds_hz()
        for hz in speeds[speeds < _BEYOND_THE_MODEL * known[-1]]:
            mode = np.abs(np.log(hz / known)).argmin()
            peaks[mode] = max(
                peaks[mode], 1e6 * np.abs(structure.sensors @ structure.motion(force, hz)).max()
            )
        return peaks

    def _bow_as_imbalance(self, structure: Structure) -> Complexes:
        """The U for which the shape b = (M − iG)⁻¹PᵀU is bent as `flaws.bow` says. It acts as U does."""
        bent = np.zeros(len(structure.planes), complex)
        for each in self.flaws.bow:
            bent[each.plane - 1] += cmath.rect(each.um, math.radians(each.angle_deg))
        um_per_g_mm = structure.planes.real @ np.linalg.solve(structure.synchronous_mass, structure.planes.T)
        return np.asarray(np.linalg.pinv(um_per_g_mm) @ bent)

    @model_validator(mode="after")
    def _fits_the_rotor(self) -> Self:
        modes = self.machine.rotor.n_modes
        for name, factors in (("frequency", self.mismatch.frequency), ("damping", self.mismatch.damping)):
            if factors is not None and len(factors) != modes:
                raise ValueError(
                    f"mismatch.{name} is {list(factors)}, but needs a factor for each of {modes} modes"
                )
        sensors, planes = len(self.machine.modes.shapes), len(self.machine.planes)
        self.flaws.check_fit(sensors=sensors, coils=sensors, planes=planes, modes=modes)
        by_plane(self.masses, self.rotor.n_planes)
        for fault in self.fault:
            self.check_fault(fault)
        return self

    def check_fault(self, fault: Fault) -> None:
        """Refuse a fault of something that the rig lacks."""
        if fault.role is not None and fault.role not in self.roles:
            raise InputError(
                f"A fault's role is {fault.role!r}, which the rig lacks. {suggest(fault.role, self.roles)}"
            )
        most = len(self.machine.modes.shapes) if fault.kind.endswith("sensor") else 2
        if fault.channel > most:
            raise InputError(f"A fault's channel is {fault.channel}, but must be from 1 to {most}.")


@lru_cache(maxsize=16)
def _machine_around(modes: ModalData | None) -> Machine:
    return example_machine(modes.to_rotor() if modes else None)


EXAMPLE = RigTruth(
    seed=7,
    imbalance=(Imbalance(plane=1, g_mm=120, angle_deg=57), Imbalance(plane=2, g_mm=70, angle_deg=234)),
    mismatch=Mismatch(frequency=(1.002, 0.997), damping=(1.1, 0.9), loop_gain=0.95, delay_ms=0.2),
)
"""The rig that runs when no file is given."""
