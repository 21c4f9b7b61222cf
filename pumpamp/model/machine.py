"""What is known of a machine before it is measured: the part of a rig file that names no instrument."""

import json
import math
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from pumpamp.errors import InputError
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table
from pumpamp.model.resonances import Resonance, Resonances
from pumpamp.model.rotor import Rotor

_UNCLAMPED_THRESHOLD_SHARE = 0.85


def _optional(default: Any) -> Any:
    """A key that is written only where it is used, so that other machines keep their stored form."""
    return Field(default=default, exclude_if=lambda value: value == default)


class ModalData(Table):
    """A `Rotor`, as it stands in a file."""

    frequencies_hz: tuple[Positive, ...]
    damping_ratios: tuple[Annotated[Positive, Field(lt=1)], ...]
    shapes: tuple[tuple[Number, ...], ...]
    plane_shapes: tuple[tuple[Number, ...], ...] | None = None
    coil_shapes: tuple[tuple[Number, ...], ...] | None = _optional(None)
    resonances: tuple[Resonance, ...] = _optional(())
    """As a job identified them, where the rotor whirls. Each mode above is then the pumped one of a pair."""

    @classmethod
    def of(cls, rotor: Rotor) -> Self:
        return cls(**{name: value.tolist() for name, value in rotor.values().items()})

    def to_rotor(self) -> Rotor:
        return _rotor_of(self.model_dump_json(exclude={"resonances"}))

    @model_validator(mode="after")
    def _is_a_rotor(self) -> Self:
        rotor = self.to_rotor()
        for each in self.resonances:
            if each.mode > rotor.n_modes or (len(each.shape), len(each.push)) != (
                rotor.n_sensors,
                rotor.n_coils,
            ):
                raise ValueError(
                    f"The resonance at {each.frequency_hz:g} Hz does not fit the modes, sensors and coils"
                )
        return self


@lru_cache(maxsize=32)
def _rotor_of(modes: str) -> Rotor:
    """A job asks for its rotor hundreds of times, and a rotor cannot change."""
    return Rotor(**json.loads(modes))


class Loop(Table):
    """The path from the commanded force to the force on the rotor."""

    newtons_per_amp: Positive
    gain: Positive = 1.0
    """True force over commanded force."""
    delay_ms: NonNegative = 0.0
    multiplier: Annotated[bool, Strict()] = _optional(False)
    """Whether a generator stands in for the feedback unit. It multiplies one sensor into one coil."""

    def transfer(self, hz: Any) -> Any:
        """True force over commanded force, as a complex number at each frequency."""
        return self.gain * np.exp(-2e-3j * np.pi * hz * self.delay_ms)

    @property
    def threshold_share(self) -> float:
        """How near pump a may come to its threshold. A multiplier has no clamp and no watchdog."""
        return _UNCLAMPED_THRESHOLD_SHARE if self.multiplier else 1.0


class Plane(Table):
    """Where masses can go in one correction plane."""

    radius_mm: Positive | None = None
    holes: Annotated[Count, Field(ge=3, le=3600)] | None = None
    """Evenly spaced holes. With none, any angle can be used."""
    first_hole_deg: Number = 0.0
    max_grams: Positive | None = None
    """The most that the plane can carry."""


class Limits(Table):
    """What the bench must never exceed. A limit that is left out allows nothing."""

    displacement_um: Positive
    current_a: Positive = _optional(0.0)
    delta_k: Annotated[Positive, Field(lt=1)] = _optional(0.0)
    spin_hz: Positive
    min_spin_hz: NonNegative = _optional(0.0)
    """The slowest that the motor turns steadily."""


class SurveyRange(Table):
    """Where a survey looks for resonances."""

    from_hz: Positive = 5.0
    to_hz: Positive = 250.0
    coil_at_sensor: Count | None = _optional(None)
    """The sensor that is nearest to a single coil. The first by default."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.from_hz >= self.to_hz:
            raise ValueError(f"goes from {self.from_hz:g} to {self.to_hz:g} Hz, but must rise")
        return self


class Service(Table):
    """How the machine runs once balanced, for the balance grade of ISO 21940-11."""

    mass_kg: Positive
    speed_rpm: Positive
    grade: Positive = 2.5
    """G, in mm/s."""
    bearings_mm: tuple[Number, Number] | None = _optional(None)
    """Where the two bearings are along the shaft, from any origin."""
    planes_mm: tuple[Number, ...] | None = _optional(None)
    """Where each correction plane is, from the same origin."""
    centre_mm: Number | None = _optional(None)
    """Where the centre of mass is."""


class Machine(Table):
    """The rotor, its correction planes and its limits."""

    spin_hz: Positive = 0.0
    """The slow speed at which it is balanced. Until there are modes, it defaults to 2/3 of its limit."""
    modes: ModalData | None = None
    """None until they are known, which is enough for a survey or a plain job."""
    loop: Loop = Loop(newtons_per_amp=1.0)
    planes: tuple[Plane, ...] = Field(default=(), alias="plane")
    """By default there is one for each row of `modes.plane_shapes`, or for each sensor."""
    limits: Limits
    service: Service | None = None
    survey: SurveyRange = _optional(SurveyRange())

    @property
    def rotor(self) -> Rotor:
        if self.modes is None:
            raise InputError(
                "The rig file has no [modes] table, which pumping needs. Measure the modes with "
                "`pumpamp survey`, or balance without them with `pumpamp balance --plain`."
            )
        return self.modes.to_rotor()

    @property
    def resonances(self) -> Resonances:
        """All the poles that are known."""
        identified = self.modes.resonances if self.modes else ()
        return Resonances.from_tables(identified) if identified else Resonances.of(self.rotor)

    @property
    def n_sensors(self) -> int:
        return len(self.modes.shapes if self.modes else self.planes)

    @property
    def n_coils(self) -> int:
        if self.modes:
            return len(self.modes.coil_shapes or self.modes.shapes)
        return 1 if self.loop.multiplier else self.n_sensors

    @property
    def max_force_n(self) -> float:
        """The commanded force at the current limit."""
        return self.limits.current_a * self.loop.newtons_per_amp

    @property
    def least_newtons(self) -> float:
        """The weakest drive that the instruments can make."""
        return 0.0

    def most_stiffness(self, sensor: int) -> float:
        """The most commanded N/m that the instruments can make of this sensor, counted from 1."""
        return math.inf

    def _fill_in(self, **values: Any) -> None:
        """Defaults that depend on other keys, set while the table is being validated."""
        self.__dict__.update(values)

    @model_validator(mode="after")
    def _fits_its_modes(self) -> Self:
        if not self.planes:
            self._fill_in(planes=(Plane(),) * (self.rotor.n_planes if self.modes else self.n_sensors))
        if self.modes is None:
            return self
        for key in ("spin_hz", "loop") if self.n_coils else ("spin_hz",):
            if key not in self.model_fields_set:
                raise ValueError(f"{key} is missing")
        rotor = self.rotor
        if len(self.planes) != rotor.n_planes:
            raise ValueError(f"There are {len(self.planes)} [[plane]] tables for {rotor.n_planes} planes")
        if self.limits.spin_hz >= (critical := self.modes.frequencies_hz[0]):
            raise ValueError(f"limits.spin_hz is {self.limits.spin_hz:g}, but must be below {critical:g} Hz")
        return self

    @model_validator(mode="after")
    def _turns_within_its_limits(self) -> Self:
        slowest, fastest = self.limits.min_spin_hz, self.limits.spin_hz
        if not self.spin_hz:
            self._fill_in(spin_hz=max(float(f"{2 / 3 * fastest:.3g}"), slowest))
        if slowest > fastest:
            raise ValueError(f"limits.min_spin_hz is {slowest:g}, but limits.spin_hz is {fastest:g}")
        if self.spin_hz > fastest:
            raise ValueError(f"spin_hz is {self.spin_hz:g}, but limits.spin_hz is {fastest:g}")
        if self.spin_hz < slowest:
            raise ValueError(f"spin_hz is {self.spin_hz:g}, but limits.min_spin_hz is {slowest:g}")
        return self


def example_machine(rotor: Rotor | None = None, *, multiplier: bool = False) -> Machine:
    """A machine around `rotor`, by default the paper's rig at 8 Hz. All but Eq. (21) is our assumption.

    With `multiplier` it has no feedback unit, and only the first of the rotor's coils.
    """
    rotor = rotor or Rotor.paper_rig()
    if multiplier:
        rotor = rotor.replace(coil_shapes=rotor.coil_shapes[:1])
    scale = float(rotor.frequencies_hz[0]) / 18.9
    return Machine(
        spin_hz=round(8 * scale, 2),
        modes=ModalData.of(rotor),
        loop=Loop(newtons_per_amp=5.0, multiplier=multiplier),
        plane=(Plane(radius_mm=50.0, holes=36),) * rotor.n_planes,
        limits=Limits(displacement_um=1500.0, current_a=4.0, delta_k=0.1, spin_hz=round(12 * scale, 2)),
        service=Service(mass_kg=2.5, speed_rpm=round(90 * float(rotor.frequencies_hz[-1]), -1)),
    )
