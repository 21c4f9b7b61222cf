"""Masses as a fitter needs them: grams at a radius, in holes, added or removed."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from pumpamp.balancing.result import Removal
from pumpamp.model.machine import Plane
from pumpamp.model.masses import Mass

Angles = Literal["with", "against"]


@dataclass(frozen=True)
class Placement:
    """One thing to do to the rotor. Its angle and hole number count in the direction that was asked for."""

    plane: int
    action: Literal["add", "remove"]
    amount: float
    """In g·mm, or in grams where trial masses had no radius."""
    angle_deg: float
    grams: float | None
    radius_mm: float | None
    hole: int | None
    """Counted from 1, at the plane's first hole."""
    scale_g: float = field(default=0.0, compare=False)
    """The step of the scale, which sets how many decimals `grams` is shown with."""

    @property
    def weight(self) -> str | None:
        """`grams` with its unit, as the scale shows it. What lies between its steps is not hidden."""
        if self.grams is None:
            return None
        if self.scale_g and abs(math.remainder(self.grams, self.scale_g)) < 1e-6 * self.scale_g:
            return f"{self.grams:.{len(f'{self.scale_g:.9f}'.rstrip('0').partition('.')[2])}f} g"
        return f"{figure(self.grams)} g"

    def __str__(self) -> str:
        amount = self.weight or f"{figure(self.amount)} g·mm"
        hole = f" (hole {self.hole})" if self.hole else ""
        radius = f", radius {self.radius_mm:g} mm" if self.radius_mm else ""
        return f"Plane {self.plane}: {self.action} {amount} at {angle(self.angle_deg)}{hole}{radius}"


def figure(value: float, digits: int = 4) -> str:
    """A number with `digits` significant digits and no exponent, for people."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(max(decimals, 0), 6)}f}"


def angle(degrees: float) -> str:
    """An angle from 0.0° to 359.9°, for people."""
    return f"{round(degrees, 1) % 360:.1f}°"


def counted(degrees: float, angles: Angles | None) -> float:
    """An angle with the rotation as it reads in the direction `angles`, or the other way about."""
    return (360 - degrees % 360 if angles == "against" else 360 + degrees % 360) % 360


def per_gram(plane: Plane, unit: str) -> float | None:
    """What one gram in `plane` counts for in `unit`, if that is known."""
    return 1.0 if unit == "g" else plane.radius_mm


def split(mass: Mass, plane: Plane) -> tuple[Mass, ...]:
    """The masses in the one or two nearest holes whose vector sum is `mass`, by the law of sines."""
    if not plane.holes:
        return (mass,)
    pitch = 360 / plane.holes
    before, past = divmod(mass.angle_deg - plane.first_hole_deg, pitch)
    shares = (math.sin(math.radians(gap)) / math.sin(math.radians(pitch)) for gap in (pitch - past, past))
    return tuple(
        Mass(mass.plane, mass.g_mm * share, counted(plane.first_hole_deg + (before + step) * pitch, "with"))
        for step, share in enumerate(shares)
        if share > 1e-9
    )


def made_up(
    mass: Mass, plane: Plane, step: float = 0.0, *, remove: bool = False, most: float = math.inf
) -> tuple[Mass, ...]:
    """The nearest to `mass` that whole `step`s in the holes can come, with no more than `most` in all.

    The two parts of a split mass are rounded together, as one may make up for the other.
    """
    parts = split(replace(mass, angle_deg=mass.angle_deg + 180 * remove), plane) if mass.g_mm else ()
    if step:
        ways = itertools.product(
            *(
                [replace(part, g_mm=step * to(part.g_mm / step)) for to in (math.floor, math.ceil)]
                for part in parts
            )
        )
        exact = sum(map(complex, parts))
        parts = min(
            ways,
            key=lambda way: (
                sum(part.g_mm for part in way) > most * (1 + 1e-9),
                abs(sum(map(complex, way)) - exact),
            ),
        )
    kind = Removal if remove else Mass
    return tuple(
        kind(part.plane, part.g_mm, (part.angle_deg + 180 * remove) % 360) for part in parts if part.g_mm
    )


def place(
    masses: Iterable[Mass],
    planes: Sequence[Plane],
    *,
    remove: bool = False,
    angles: Angles | None = "with",
    unit: str = "g·mm",
    scale_g: float = 0.0,
) -> tuple[Placement, ...]:
    """How to give the rotor `masses`. With `remove`, or for a `Removal`, from the opposite side."""
    placements = []
    for mass in masses:
        plane, removed = planes[mass.plane - 1], remove or isinstance(mass, Removal)
        radius = per_gram(plane, unit)
        parts = split(Mass(mass.plane, mass.g_mm, mass.angle_deg + 180 * removed), plane) if mass.g_mm else ()
        for part in parts:
            from_first = counted(part.angle_deg - plane.first_hole_deg, angles)
            placements.append(
                Placement(
                    plane=part.plane,
                    action="remove" if removed else "add",
                    amount=part.g_mm,
                    angle_deg=counted(part.angle_deg, angles),
                    grams=round(part.g_mm / radius, 12) if radius else None,
                    radius_mm=plane.radius_mm,
                    hole=round(from_first * plane.holes / 360) % plane.holes + 1 if plane.holes else None,
                    scale_g=scale_g,
                )
            )
    return tuple(sorted(placements, key=lambda each: (each.plane, each.hole or 0)))
