"""The masses that leave the least vibration, within what each plane can take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import qr
from scipy.optimize import minimize

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import PumpampError

Objective = Literal["least_squares", "min_max"]

_FAINTEST_READING = 0.02
_LEAST_INDEPENDENCE = 0.2


@dataclass(frozen=True, eq=False)
class Cap:
    """The most that a plane takes: a circle, or with holes the polygon that has a corner at each of them."""

    size: float
    holes: Floats | None = None
    """Evenly spaced angles in radians. The two parts of a split mass count together."""

    def load(self, mass: complex) -> Floats:
        """How far `mass` reaches towards each side of the cap, in the unit of `size`."""
        if self.holes is None:
            return np.array([abs(mass)])
        half_pitch = np.pi / len(self.holes)
        return np.asarray((mass * np.exp(-1j * (self.holes + half_pitch))).real / np.cos(half_pitch))

    def clip(self, mass: complex) -> complex:
        """`mass`, shortened if need be until it fits."""
        load = self.load(mass).max()
        return mass if load <= self.size else complex(mass * self.size / load)


def dependent_planes(matrix: Complexes) -> tuple[int, ...]:
    """The planes, counted from 1, that do little which stronger planes cannot.

    Darlow's test: by Gram-Schmidt from the strongest plane down, under a fifth of its column is new.
    Readings are first brought to one size, so that a sensitive one cannot hide what the others tell apart.
    """
    strongest_first = np.argsort(-np.linalg.norm(matrix, axis=0), kind="stable")
    sizes = np.linalg.norm(matrix, axis=1, keepdims=True)
    matrix = matrix / np.maximum(sizes, _FAINTEST_READING * sizes.max() or 1)
    lengths = np.linalg.norm(matrix, axis=0)
    kept: list[int] = []
    for plane in strongest_first:
        if len(kept) < len(matrix):
            new = abs(qr(matrix[:, [*kept, plane]], mode="economic")[1][-1, -1])
            kept += [plane] if new > _LEAST_INDEPENDENCE * lengths[plane] else []
    return tuple(plane + 1 for plane in range(len(lengths)) if plane not in kept)


def best_masses(
    matrix: Complexes, readings: Complexes, caps: Sequence[Cap | None], objective: Objective
) -> Complexes:
    """The w within `caps` that minimises the rms, or the largest, of |readings + matrix @ w|."""
    free = np.linalg.lstsq(matrix, -readings)[0].astype(complex)
    start = _clipped(free, caps)
    cancels = np.linalg.norm(readings + matrix @ free) <= 1e-9 * np.linalg.norm(readings)
    if np.array_equal(start, free) and (objective == "least_squares" or cancels):
        return free
    # The search needs numbers near 1: a unit of each mass then moves the readings by what is left of them.
    level = float(np.linalg.norm(readings + matrix @ start))
    lengths = np.linalg.norm(matrix, axis=0)
    units = level / np.where(lengths > 0, lengths, 1)
    scaled = [cap and Cap(cap.size / unit, cap.holes) for cap, unit in zip(caps, units, strict=True)]
    found = _search(matrix * units / level, readings / level, scaled, objective, start / units)
    return _clipped(found * units, caps)


def _clipped(masses: Complexes, caps: Sequence[Cap | None]) -> Complexes:
    return np.array([cap.clip(mass) if cap else mass for mass, cap in zip(masses, caps, strict=True)])


def _search(
    matrix: Complexes, readings: Complexes, caps: Sequence[Cap | None], objective: Objective, start: Complexes
) -> Complexes:
    """Minimise a bound on the vibration. The problem is convex, so a local minimum is the least."""

    def masses_of(x: Floats) -> Complexes:
        return np.asarray(x[1::2] + 1j * x[2::2])

    def slack(x: Floats) -> Floats:
        masses = masses_of(x)
        left = np.abs(readings + matrix @ masses)
        vibration = left if objective == "min_max" else np.linalg.norm(left, axis=0, keepdims=True)
        room = [cap.size - cap.load(mass) for mass, cap in zip(masses, caps, strict=True) if cap]
        return np.concatenate([x[0] - vibration, *room])

    found = minimize(
        lambda x: x[0],
        np.concatenate([[1.0], start.view(float)]),
        method="SLSQP",
        jac="3-point",
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-10, "maxiter": 1000},
    )
    if not found.success and slack(found.x).min() < -1e-6:
        raise PumpampError("The search for corrections did not converge. Try dropping dependent planes.")
    return masses_of(found.x)
