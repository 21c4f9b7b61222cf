"""How the influence coefficients change with speed, below and between the balancing speeds."""

import cmath
from dataclasses import dataclass
from typing import Self

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.estimate.vectors import Vectors

_LEAST_SPREAD = 1.1


@dataclass(frozen=True, eq=False)
class SpeedLaw:
    """a(f) = f²·G·(I + (f² − f1²)·B)⁻¹ through two speeds, where G is a/f² at the slower, f1.

    It is exact for as many undamped modes as there are planes, each of which goes as f²/(1 − f²/fn²).
    """

    speeds: tuple[int, int]
    """Their places among the job's speeds."""
    hz: tuple[float, float]
    per_square: Complexes
    """a/f² at each: speed × sensor × plane."""

    @classmethod
    def through(cls, vectors: Vectors, coefficients: Complexes) -> Self | None:
        """Through the slowest speed and the next that is clearly faster. It needs a sensor for each plane."""
        weights = vectors.weights or [1] * len(vectors.speeds_hz)
        known = sorted((hz, place) for place, hz in enumerate(vectors.speeds_hz) if hz and weights[place])
        faster = [each for each in known if each[0] >= _LEAST_SPREAD * known[0][0]]
        if not faster or len(vectors.sensors) < coefficients.shape[1]:
            return None
        (low, first), (high, second) = known[0], faster[0]
        by_speed = coefficients.reshape(len(vectors.speeds_hz), len(vectors.sensors), -1)
        return cls(
            (first, second), (low, high), np.array([by_speed[first] / low**2, by_speed[second] / high**2])
        )

    def __call__(self, hz: float) -> Complexes:
        """Sensor × plane."""
        return np.asarray(hz**2 * self.per_square[0] @ np.linalg.pinv(self._bracket(hz)))

    def reaches(self, hz: float) -> bool:
        """Whether no mode's part at `hz` is so much larger than at f1 that small errors would decide it."""
        return bool(np.abs(np.linalg.eigvals(self._bracket(hz))).min() > 0.25)

    @property
    def below_critical(self) -> bool:
        """Whether both speeds are under the first critical speed, where a/f² grows and barely turns."""
        slow, fast = self.per_square
        growth = complex(np.vdot(slow, fast) / np.vdot(slow, slow))
        return abs(growth) > 0.97 and abs(cmath.phase(growth)) < 0.6

    def _bracket(self, hz: float) -> Complexes:
        slow, fast = self.per_square
        part = (hz**2 - self.hz[0] ** 2) / (self.hz[1] ** 2 - self.hz[0] ** 2)
        return np.asarray((1 - part) * np.eye(slow.shape[1]) + part * np.linalg.pinv(fast) @ slow)
