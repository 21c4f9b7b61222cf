"""Masses on the rotor, and their complex form."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.errors import InputError

KG_M_PER_G_MM = 1e-6


@dataclass(frozen=True)
class Mass:
    """An imbalance in one plane, counted from 1. The angle runs from the zero mark, with the rotation."""

    plane: int
    g_mm: float
    angle_deg: float

    def __post_init__(self) -> None:
        if not 0 <= self.g_mm < math.inf:
            raise InputError(f"g_mm is {self.g_mm} in plane {self.plane}, but must be finite and at least 0.")
        if not math.isfinite(self.angle_deg):
            raise InputError(f"angle_deg is {self.angle_deg} in plane {self.plane}, but must be finite.")

    @classmethod
    def from_complex(cls, plane: int, value: complex) -> Self:
        """The mass U e^{iφ}, with its angle in [0°, 360°)."""
        return cls(plane, float(abs(value)), degrees_of(value))

    def __complex__(self) -> complex:
        return cmath.rect(self.g_mm, math.radians(self.angle_deg))

    def __str__(self) -> str:
        return f"plane {self.plane}: {self.g_mm:.1f} g·mm at {round(self.angle_deg, 1) % 360:.1f}°"


def degrees_of(value: complex) -> float:
    """The argument in [0°, 360°)."""
    return (math.degrees(cmath.phase(value)) + 360) % 360


def by_plane(masses: Iterable[Mass], planes: int) -> Complexes:
    """The vector sum of the masses in each plane, in g·mm."""
    total = np.zeros(planes, complex)
    for mass in masses:
        if not 1 <= mass.plane <= planes:
            raise InputError(f"plane is {mass.plane}, but must be from 1 to {planes}.")
        total[mass.plane - 1] += complex(mass)
    return total


def as_masses(values: Iterable[complex]) -> tuple[Mass, ...]:
    """One mass for each plane's complex imbalance."""
    return tuple(Mass.from_complex(plane, value) for plane, value in enumerate(values, 1))
