"""A flexible rotor along its length, before sensors, coils and planes are chosen."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError
from pumpamp.files.schema import Number, Table
from pumpamp.model import kit
from pumpamp.model.ross_model import lateral_model
from pumpamp.model.structure import Structure

Matrix = tuple[tuple[Number, ...], ...]

_MODES = 24
_SAME_PLACE_MM = 0.5


class Stations(Table):
    """Where things are along a shaft, in mm. Each must be at a node. Angles run from +x towards +y."""

    sensors_mm: tuple[Number, ...] = Field(min_length=1)
    planes_mm: tuple[Number, ...] = Field(min_length=1)
    coils_mm: tuple[Number, ...] | None = None
    """At the sensors, and along them, by default."""
    sensors_deg: tuple[Number, ...] | None = None
    """The direction that each reads. All read +x by default."""
    coils_deg: tuple[Number, ...] | None = None

    @property
    def n_modes(self) -> int:
        """How many modes they tell apart: one for each place that has a sensor."""
        return len(set(self.sensors_mm))

    @property
    def sensors(self) -> list[tuple[float, float]]:
        """Each one's position and direction."""
        return list(zip(self.sensors_mm, self.sensors_deg or [0.0] * len(self.sensors_mm), strict=True))

    @property
    def coils(self) -> list[tuple[float, float]]:
        if self.coils_mm is None:
            return self.sensors
        return list(zip(self.coils_mm, self.coils_deg or [0.0] * len(self.coils_mm), strict=True))

    @model_validator(mode="after")
    def _has_a_direction_for_each(self) -> Self:
        for name in ("sensors", "coils"):
            places, angles = getattr(self, f"{name}_mm") or (), getattr(self, f"{name}_deg")
            if angles is not None and len(angles) != len(places):
                raise ValueError(f"has {len(angles)} {name}_deg for {len(places)} {name}_mm")
        return self


class Shaft(Table):
    """M q̈ + (C + ΩG) q̇ + K q = f in SI units. It turns from +x towards +y, at Ω rad/s."""

    mass: Matrix
    damping: Matrix
    gyroscopic: Matrix
    stiffness: Matrix
    positions_mm: tuple[Number, ...] = Field(min_length=1)
    """Of the nodes, rising."""
    x: Matrix
    """Node × q: each node's displacement along x."""
    y: Matrix

    @classmethod
    def from_matrices(
        cls,
        mass: ArrayLike,
        damping: ArrayLike,
        gyroscopic: ArrayLike,
        stiffness: ArrayLike,
        *,
        positions_mm: Sequence[float],
        x: Sequence[int],
        y: Sequence[int],
        modes: int = _MODES,
    ) -> Self:
        """M, C, G and K, reduced to their lowest `modes` undamped modes. Their couplings are all kept.

        `x` and `y` list each node's two degrees of freedom, counted from 1.
        """
        from scipy.linalg import eigh

        m, c, g, k = _checked(mass=mass, damping=damping, gyroscopic=gyroscopic, stiffness=stiffness)
        for name, numbers in (("x", x), ("y", y)):
            if len(numbers) != len(positions_mm) or any(each not in range(1, len(m) + 1) for each in numbers):
                raise InputError(
                    f"{name} is {list(numbers)!r:.80}, but needs a whole number from 1 to {len(m)} "
                    f"for each of {len(positions_mm)} positions."
                )
        if modes < 2:
            raise InputError(f"modes is {modes}, but must be at least 2.")
        _, basis = eigh((k + k.T) / 2, m, subset_by_index=(0, min(modes, len(m)) - 1))
        return cls(
            mass=np.eye(basis.shape[1]).tolist(),
            damping=(basis.T @ c @ basis).tolist(),
            gyroscopic=(basis.T @ g @ basis).tolist(),
            stiffness=(basis.T @ k @ basis).tolist(),
            positions_mm=[float(each) for each in positions_mm],
            x=basis[np.array(x, int) - 1].tolist(),
            y=basis[np.array(y, int) - 1].tolist(),
        )

    @classmethod
    def from_ross(cls, model: Any, *, spin_hz: float = 0.0, modes: int = _MODES) -> Self:
        """The bending of a `ross.Rotor`, with its bearings' coefficients as they are at `spin_hz`."""
        matrices, nodes = lateral_model(model, spin_hz)
        return cls.from_matrices(*matrices, **nodes, modes=modes)

    @classmethod
    @cache
    def two_disc_kit(cls) -> Self:
        """A 10 mm steel shaft, 500 mm long, with discs at 150 and 350 mm, in unequal, coupled bearings."""
        matrices, nodes = kit.two_discs()
        return cls.from_matrices(*matrices, **nodes, modes=16)

    @classmethod
    def named(cls, name: str) -> Self:
        """A shaft that comes with pumpamp."""
        if name != "two-disc-kit":
            raise InputError(f'shaft is {name!r:.80}, but must be a table or "two-disc-kit".')
        return cls.two_disc_kit()

    @property
    def nodes(self) -> Complexes:
        """Node × q: x less i times y."""
        return np.asarray(np.array(self.x) - 1j * np.array(self.y))

    @property
    def length_shares(self) -> Floats:
        """The share of the shaft's length that is nearest to each node."""
        gaps = np.diff(self.positions_mm)
        lengths = np.append(gaps, 0) + np.append(0, gaps) if gaps.size else np.ones(1)
        return np.asarray(lengths / lengths.sum())

    def node_at(self, mm: float) -> int:
        """The array index of the node at a position."""
        distances = np.abs(np.array(self.positions_mm) - mm)
        if not distances.min() <= _SAME_PLACE_MM:
            nearest = " and ".join(f"{self.positions_mm[each]:g}" for each in sorted(distances.argsort()[:2]))
            raise InputError(f"The shaft has no node at {mm:g} mm. The nearest are at {nearest} mm.")
        return int(distances.argmin())

    def structure(self, stations: Stations) -> Structure:
        """The shaft with its sensors, coils and planes."""
        nodes = self.nodes

        def along(places: list[tuple[float, float]]) -> Floats:
            rows = [nodes[self.node_at(mm)] * np.exp(1j * math.radians(angle)) for mm, angle in places]
            return np.real(rows).reshape(len(places), len(self.mass))

        return Structure(
            np.array(self.mass),
            np.array(self.damping),
            np.array(self.gyroscopic),
            np.array(self.stiffness),
            sensors=along(stations.sensors),
            coils=along(stations.coils),
            planes=nodes[[self.node_at(mm) for mm in stations.planes_mm]],
            nodes=nodes,
        )

    @model_validator(mode="after")
    def _is_a_shaft(self) -> Self:
        mass, *_ = _checked(
            **{key: getattr(self, key) for key in ("mass", "damping", "gyroscopic", "stiffness")}
        )
        for name, rows in (("x", self.x), ("y", self.y)):
            if [len(row) for row in rows] != [len(mass)] * len(self.positions_mm):
                raise ValueError(f"needs {len(self.positions_mm)} rows of {len(mass)} numbers in {name}")
        if np.any(np.diff(self.positions_mm) <= 0):
            raise ValueError(f"has positions_mm of {list(self.positions_mm)!r:.80}, which must rise")
        return self


def _checked(**matrices: ArrayLike) -> list[Floats]:
    """Mass first and stiffness last, as square arrays of one size, of a rotor that is held."""
    arrays: list[Floats] = []
    for name, values in matrices.items():
        try:
            array = np.asarray(values).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            array = np.zeros(0)
        size = len(arrays[0]) if arrays else len(np.atleast_1d(array))
        if not array.size or array.shape != (size, size) or not np.isfinite(array).all():
            wanted = f"{size}×{size}" if arrays else "square"
            raise InputError(f"The {name} matrix must be {wanted}, and of finite real numbers.")
        arrays.append(array)
    mass, stiffness = arrays[0], arrays[-1]
    if np.abs(mass - mass.T).max() > 1e-8 * np.abs(mass).max() or np.linalg.eigvalsh(mass)[0] <= 0:
        raise InputError("The mass matrix must be symmetric and positive definite.")
    if np.linalg.eigvalsh(stiffness + stiffness.T)[0] <= 1e-13 * np.abs(stiffness).max():
        raise InputError("The stiffness matrix must be positive definite: support the rotor.")
    return arrays
