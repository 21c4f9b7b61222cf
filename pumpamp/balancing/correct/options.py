"""How the user wants an imbalance corrected."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from pumpamp.balancing.correct.grade import Places
from pumpamp.balancing.correct.optimise import Objective
from pumpamp.balancing.correct.placement import Angles, counted, per_gram
from pumpamp.balancing.result import Weighing
from pumpamp.errors import InputError
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table, validate
from pumpamp.model.machine import Plane, Service

_PLANE_KEYS = ("radius_mm", "holes", "first_hole_deg", "max_grams")


class CorrectionOptions(Table):
    """What is not set comes from the rig or job file. A list has one value, or one for each plane."""

    remove: bool = False
    """Take material away, opposite to where it would be added."""
    angles: Angles | None = None
    """Count angles and holes "with" or "against" the rotation."""
    objective: Objective = "least_squares"
    trials_left_on: bool = False
    """The masses of the last trial run stay on the rotor."""
    drop_planes: tuple[Count, ...] = ()
    drop_dependent: bool = False
    """Also leave out each plane that does little which the others cannot."""
    radius_mm: tuple[Positive, ...] = ()
    holes: tuple[Annotated[int, Field(ge=0)], ...] = ()
    """0 stands for any angle."""
    first_hole_deg: tuple[Number, ...] = ()
    """In the direction of `angles`."""
    max_grams: tuple[NonNegative, ...] = ()
    """0 stands for no cap."""
    rotor_kg: Positive | None = None
    service_rpm: Positive | None = None
    grade: Positive | None = None
    bearings_mm: tuple[Number, ...] = ()
    """Where the two bearings are along the shaft, from any origin."""
    planes_mm: tuple[Number, ...] = ()
    """Where each plane is, from the same origin."""
    centre_mm: Number | None = None
    """Where the centre of mass is."""
    centre_of_mass: Annotated[Number, Field(ge=-10, le=10)] | None = None
    """The same, as its fraction of the way from plane 1 to plane 2."""
    scale_g: NonNegative | None = None
    """The step of the user's scale, to which grams are rounded: 0.01 unless set, and 0 for no rounding."""
    weighing_percent: Annotated[NonNegative, Field(le=20)] | None = None
    """The rms error of a fitted mass × radius: 0.3 unless set."""
    placing_deg: Annotated[NonNegative, Field(le=20)] | None = None
    """The rms error of its angle: 0.2 unless set."""

    def weighing(
        self, planes: Sequence[Plane], unit: str = "g·mm", known: Weighing | None = None
    ) -> Weighing:
        """The `known` errors of a mass in `planes`, or the usual ones, changed as these options say."""
        known = known or Weighing()
        return Weighing(
            known.relative if self.weighing_percent is None else self.weighing_percent / 100,
            known.angle_deg if self.placing_deg is None else self.placing_deg,
            known.scale_g if self.scale_g is None else self.scale_g,
            tuple(per_gram(plane, unit) for plane in planes),
        )

    def planes(self, known: Sequence[Plane], angles: Angles | None) -> tuple[Plane, ...]:
        """The `known` planes, changed as these options say."""
        if beyond := [plane for plane in self.drop_planes if plane > len(known)]:
            raise InputError(f"drop_planes has {beyond[0]}, but planes run from 1 to {len(known)}.")
        tables = [plane.model_dump() for plane in known]
        for key in _PLANE_KEYS:
            values = getattr(self, key)
            if len(values) not in (0, 1, len(known)):
                raise InputError(
                    f"{key} has {len(values)} values, but needs 1, or {len(known)}: one a plane."
                )
            for table, value in zip(tables, values * len(known), strict=False):
                table[key] = counted(value, angles) if key == "first_hole_deg" else value or None
        return tuple(validate(table, Plane, f"Plane {number}") for number, table in enumerate(tables, 1))

    def service(self, known: Service | None) -> Service | None:
        """The `known` service data, changed as these options say."""
        given = {"mass_kg": self.rotor_kg, "speed_rpm": self.service_rpm, "grade": self.grade}
        table: dict[str, Any] = known.model_dump() if known else {}
        table |= {key: value for key, value in given.items() if value is not None}
        if table and not {"mass_kg", "speed_rpm"} <= table.keys():
            raise InputError("The balance grade needs both the rotor's mass and its service speed.")
        return Service(**table) if table else None

    def places(self, service: Service) -> Places:
        """Where `service` puts bearings, planes and the centre of mass, changed as these options say."""
        if self.centre_mm is not None and self.centre_of_mass is not None:
            raise InputError("centre_mm and centre_of_mass both place the centre of mass. Give one of them.")
        return Places(
            self.bearings_mm or service.bearings_mm or (),
            self.planes_mm or service.planes_mm or (),
            service.centre_mm if self.centre_mm is None else self.centre_mm,
            self.centre_of_mass,
        )
