"""What is known of a machine before it is measured: the part of a rig file that names no instrument."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table
from pumpamp.model.rotor import Rotor


class ModalData(Table):
    """A `Rotor`, as it stands in a file."""

    frequencies_hz: tuple[Positive, ...]
    damping_ratios: tuple[Annotated[Positive, Field(lt=1)], ...]
    shapes: tuple[tuple[Number, ...], ...]
    plane_shapes: tuple[tuple[Number, ...], ...] | None = None

    @classmethod
    def of(cls, rotor: Rotor) -> Self:
        return cls(**{name: value.tolist() for name, value in rotor.values().items()})

    def to_rotor(self) -> Rotor:
        return Rotor(**self.model_dump())

    @model_validator(mode="after")
    def _is_a_rotor(self) -> Self:
        self.to_rotor()
        return self


class Loop(Table):
    """The path from the feedback unit's command to the force on the rotor."""

    newtons_per_amp: Positive
    gain: Positive = 1.0
    """True force over commanded force."""
    delay_ms: NonNegative = 0.0


class Plane(Table):
    """Where masses can go in one correction plane."""

    radius_mm: Positive | None = None
    holes: Annotated[Count, Field(ge=3, le=3600)] | None = None
    """Evenly spaced holes. With none, any angle can be used."""
    first_hole_deg: Number = 0.0
    max_grams: Positive | None = None
    """The most that the plane can carry."""


class Limits(Table):
    """What the bench must never exceed. Every limit is required."""

    displacement_um: Positive
    current_a: Positive
    delta_k: Annotated[Positive, Field(lt=1)]
    spin_hz: Positive


class Service(Table):
    """How the machine runs once balanced, for the balance grade of ISO 21940-11."""

    mass_kg: Positive
    speed_rpm: Positive
    grade: Positive = 2.5
    """G, in mm/s."""


class Machine(Table):
    """The rotor, its correction planes and its limits."""

    spin_hz: Positive
    """The slow speed at which it is balanced."""
    modes: ModalData
    loop: Loop
    planes: tuple[Plane, ...] = Field(alias="plane")
    limits: Limits
    service: Service | None = None

    @property
    def rotor(self) -> Rotor:
        return self.modes.to_rotor()

    @property
    def max_force_n(self) -> float:
        """The commanded force at the current limit."""
        return self.limits.current_a * self.loop.newtons_per_amp

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(self.planes) != self.rotor.n_planes:
            raise ValueError(
                f"There are {len(self.planes)} [[plane]] tables for {self.rotor.n_planes} planes"
            )
        if self.spin_hz > self.limits.spin_hz:
            raise ValueError(f"spin_hz is {self.spin_hz:g}, but limits.spin_hz is {self.limits.spin_hz:g}")
        if self.limits.spin_hz >= (critical := self.modes.frequencies_hz[0]):
            raise ValueError(f"limits.spin_hz is {self.limits.spin_hz:g}, but must be below {critical:g} Hz")
        return self


def example_machine(rotor: Rotor | None = None) -> Machine:
    """A machine around `rotor`, by default the paper's rig at 8 Hz. All but Eq. (21) is our assumption."""
    rotor = rotor or Rotor.paper_rig()
    scale = float(rotor.frequencies_hz[0]) / 18.9
    return Machine(
        spin_hz=round(8 * scale, 2),
        modes=ModalData.of(rotor),
        loop=Loop(newtons_per_amp=5.0),
        plane=(Plane(radius_mm=50.0, holes=36),) * rotor.n_planes,
        limits=Limits(displacement_um=1500.0, current_a=4.0, delta_k=0.1, spin_hz=round(12 * scale, 2)),
        service=Service(mass_kg=2.5, speed_rpm=round(90 * float(rotor.frequencies_hz[-1]), -1)),
    )
