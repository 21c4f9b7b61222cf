"""Many equations of motion and their states, in the form that the compiled integrator reads."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pumpamp.arrays import Complexes, Floats
from pumpamp.solvers.grid import Points
from pumpamp.solvers.modal import OtherModes

Records = NDArray[np.void]
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]

POINT = np.dtype(
    [(name, float) for name in ("nu", "omega_r", "damping", "quadratic", "cubic")]
    + [(name, complex) for name in ("pump_a", "pump_b", "forced")],
    align=True,
)
STATE = np.dtype([(name, float) for name in ("x", "v", "theta0", "theta_r")], align=True)

RUNAWAY = 1e9
"""A motion has diverged once it is this many times the size that it started from or is driven to."""
FASTEST = 64
"""The highest rate, over the natural frequency, that the first step is fitted to. It bounds the work."""


class Status(IntEnum):
    """How an integration ended."""

    OK = 0
    DIVERGED = 1
    UNSETTLED = 2
    INACCURATE = 3


STATUS_NAMES = np.array([status.name.lower() for status in Status])


@dataclass(frozen=True)
class Equations:
    """For each point, with the running phases θ0' = ν and θr' = Ωr,

        x'' + 2dx' + x + Re(pump_a e^{2iθ0} + pump_b e^{i(θ0 − θr)}) x + g(x) = P cos(θr + φr),

    where g(x) = quadratic·x² + cubic·x³, and `forced` is the response to P alone. Where a rotor's other modes
    reach the feedback, g(x) becomes Σ weight·g(x + Re(offset e^{iθr})).
    """

    points: Records
    offsets: Complexes
    """Point × term."""
    weights: Floats

    @classmethod
    def of(cls, at: Points, others: OtherModes) -> Self:
        """Eq. (2) at each point. Only the imbalance pushes the other modes, so their motion is known."""
        points = np.empty(len(at.epsilon), POINT)
        points["nu"], points["omega_r"] = 1 + at.epsilon * at.sigma, at.omega_r
        points["damping"] = at.epsilon * at.zeta
        points["quadratic"], points["cubic"] = at.epsilon * at.kappa2, at.epsilon**2 * at.kappa3
        points["pump_a"] = at.epsilon * at.gamma_a * np.exp(1j * at.phi_a)
        points["pump_b"] = at.epsilon * at.gamma_b * np.exp(1j * at.phi_b)
        stiffness = 1 - at.omega_r**2 + 2j * points["damping"] * at.omega_r
        points["forced"] = at.force * np.exp(1j * at.phi_r) / stiffness
        if len(others.weights) == 1:  # the one term senses x alone
            return cls(points, np.empty((len(points), 0), complex), np.empty(0))
        offsets = others.response(at.omega_r) @ others.mixing.T
        return cls(points, np.ascontiguousarray(offsets), np.array(others.weights))

    def __getitem__(self, which: slice | NDArray[np.intp]) -> Self:
        return type(self)(self.points[which], self.offsets[which], self.weights)

    @property
    def confined(self) -> Flags:
        """Where a hardening spring or huge damping holds the motion in, so a runaway is the step's fault."""
        return np.asarray((self.points["cubic"] > RUNAWAY**-2) | (self.points["damping"] > FASTEST))

    def size(self, states: Records) -> Floats:
        """The amplitude to expect before any amplification."""
        return np.asarray(np.abs(self.points["forced"]) + np.hypot(states["x"], states["v"]))

    def ceiling(self, states: Records) -> Floats:
        """The amplitude beyond which a motion that starts from `states` has diverged."""
        return RUNAWAY * np.maximum(self.size(states), 1)

    def first_step(self, states: Records, tolerance: float) -> Floats:
        """A step to try first: the paper's amplifier needs 1 for 1e-6, and faster dynamics need less."""
        points, size = self.points, self.size(states)
        stiffness = 1 + np.abs(points["pump_a"]) + np.abs(points["pump_b"])
        stiffness += size * (np.abs(points["quadratic"]) + size * np.abs(points["cubic"]))
        rate = np.maximum(np.sqrt(stiffness), np.maximum(np.abs(points["nu"]), 2 * points["damping"]))
        # Whole powers of √2, so that like points have equal steps and can share the lanes.
        speed_up = np.sqrt(2) ** np.floor(2 * np.log2(np.minimum(rate, FASTEST)))
        return np.asarray(min((tolerance / 1e-6) ** (1 / 8), 1.25) / speed_up)


def states_at(x: ArrayLike, v: ArrayLike, count: int) -> Records:
    """`count` states at τ = 0."""
    states = np.zeros(count, STATE)
    states["x"], states["v"] = x, v
    return states
