"""Any linear rotor: both directions, gyroscopic terms, and as many modes as it has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError
from pumpamp.model.masses import KG_M_PER_G_MM
from pumpamp.model.rotor import Rotor


class CriticalSpeed(NamedTuple):
    """A speed that equals a natural frequency, Ω = |λ(Ω)|."""

    hz: float
    mode: int
    """Counted from 1. Both halves of a split critical speed have the same number."""


@dataclass(frozen=True, eq=False)
class Poles:
    """The motion in first-order modal form: ż = λz + L f, with (q, q̇) = Re(V z) and z = W (q, q̇).

    Of each conjugate pair only the pole with the positive frequency is kept.
    """

    values: Complexes
    """λ, in 1/s, by rising magnitude."""
    right: Complexes
    """V, (q, q̇) × pole."""
    left: Complexes
    """W, pole × (q, q̇)."""
    forcing: Complexes
    """L, pole × q."""

    @property
    def shapes(self) -> Complexes:
        """The displacements of V, q × pole."""
        return self.right[: len(self.right) // 2]

    def where(self, chosen: NDArray[np.bool_]) -> "Poles":
        return Poles(self.values[chosen], self.right[:, chosen], self.left[chosen], self.forcing[chosen])


@dataclass(frozen=True, eq=False)
class Structure:
    """M q̈ + (C + ΩG) q̇ + K q = Bᵀf + Ω² Re(PᵀU e^{iθr}), and the sensors read S q. Units are SI.

    The rotor turns from +x towards +y, so a row of P is the plane's x less i times its y.
    """

    mass: Floats
    damping: Floats
    gyroscopic: Floats
    stiffness: Floats
    sensors: Floats
    """S, sensor × q."""
    coils: Floats
    """B, coil × q."""
    planes: Complexes
    """P, plane × q."""
    nodes: Complexes
    """Rows like those of P, for every place that can carry imbalance."""

    @classmethod
    def of_modes(cls, hz: Floats, ratios: Floats, sensors: Floats, coils: Floats, planes: Floats) -> Self:
        """Uncoupled modes in one direction, with mass-normalised shapes."""
        omega, unit, rows = math.tau * hz, np.eye(len(hz)), planes.astype(complex)
        return cls(unit, unit * 2 * ratios * omega, 0 * unit, unit * omega**2, sensors, coils, rows, rows)

    @property
    def directions(self) -> int:
        """1 or 2. With two, modes come in pairs."""
        return 2 if self.nodes.imag.any() else 1

    @property
    def both_ways(self) -> Floats:
        """Rows that give the nodes' x, then their −y."""
        return np.vstack([self.nodes.real, self.nodes.imag])

    def at_every_node(self) -> Self:
        """With each node as a plane."""
        return replace(self, planes=self.nodes)

    def loaded(self, kg: Sequence[float]) -> Self:
        """With a point mass in each plane."""
        added = (self.planes.conj().T * kg) @ self.planes
        return replace(self, mass=self.mass + added.real)

    def poles(self, spin_hz: float) -> Poles:
        """The free motion at one speed."""
        n, inverse = len(self.mass), np.linalg.inv(self.mass)
        slope = np.zeros((2 * n, 2 * n))
        slope[:n, n:] = np.eye(n)
        slope[n:, :n] = -inverse @ self.stiffness
        slope[n:, n:] = -inverse @ (self.damping + math.tau * spin_hz * self.gyroscopic)
        values, right = (np.asarray(each, complex) for each in np.linalg.eig(slope))
        kept = [index for index in np.argsort(np.abs(values)) if values[index].imag >= 0]
        left, twice = np.linalg.inv(right)[kept], np.where(values[kept].imag > 0, 2, 1)
        return Poles(values[kept], twice * right[:, kept], left, left[:, n:] @ inverse)

    def check_damped(self, spin_hz: float) -> None:
        """Raise `InputError` unless every free motion dies away at this speed."""
        values = self.poles(spin_hz).values
        if (lasting := values[values.real > -1e-9 * np.abs(values)]).size:
            raise InputError(
                f"At a speed of {spin_hz:.3g} Hz, the mode at {lasting[0].imag / math.tau:.4g} Hz has no "
                "damping, or grows. The model must be damped and stable."
            )

    def resting_modes(self) -> tuple[Floats, Floats]:
        """The undamped frequencies in Hz and the mass-normalised shapes, q × mode, with no spin."""
        root = np.linalg.inv(np.linalg.cholesky(self.mass))
        squares, vectors = np.linalg.eigh(root @ (self.stiffness + self.stiffness.T) @ root.T / 2)
        return np.sqrt(squares) / math.tau, root.T @ vectors

    def critical_speeds(self, modes: int) -> list[CriticalSpeed]:
        """Those of the lowest `modes` modes, or pairs of modes, rising. Backward whirls are among them."""
        inverse_squares, whirls = np.linalg.eig(np.linalg.solve(self.stiffness, self.synchronous_mass))
        shares = np.abs(self.resting_modes()[1].T @ self.mass @ whirls)
        numbers = shares.argmax(axis=0) // self.directions + 1
        return sorted(
            CriticalSpeed(self._crossing_near(abs(value) ** -0.5 / math.tau), int(mode))
            for value, mode in zip(inverse_squares, numbers, strict=True)
            if value.real > 0 and mode <= modes
        )

    def modal_rotor(self, modes: int) -> Rotor:
        """The lowest modes at rest that move mostly along +x, as a rig file would have them."""
        slant = (self.nodes * np.exp(0.01j)).real  # a hair off +x, so that axes at 45° make no tie
        held = 1e-6 * self.resting_modes()[0][0] ** 2 * slant.T @ slant / np.linalg.norm(slant) ** 2
        hz, shapes = replace(self, stiffness=self.stiffness + held).resting_modes()  # parts equal pairs
        along = (
            np.linalg.norm(slant @ shapes, axis=0) ** 2 > np.linalg.norm(self.nodes @ shapes, axis=0) ** 2 / 2
        )
        hz, shapes = hz[along][:modes], shapes[:, along][:, :modes]
        shapes = shapes * np.where(self.sensors[0] @ shapes < 0, -1, 1)
        return Rotor(
            frequencies_hz=hz,
            damping_ratios=np.diag(shapes.T @ self.damping @ shapes) / (2 * math.tau * hz),
            shapes=self.sensors @ shapes,
            plane_shapes=self.planes.real @ shapes,
            coil_shapes=self.coils @ shapes,
        )

    @property
    def synchronous_mass(self) -> Complexes:
        """M − iG, the inertia that a motion at the speed of the spin meets."""
        return self.mass - 1j * self.gyroscopic

    def force(self, imbalance: ArrayLike) -> Complexes:
        """PᵀU, the force on q over Ω², of each plane's imbalance in g·mm."""
        return np.asarray(self.planes.T @ np.asarray(imbalance, complex) * KG_M_PER_G_MM)

    def motion(self, force: Complexes, spin_hz: float) -> Complexes:
        """The steady Q of q = Re(Q e^{iθr}) under the force Ω² Re(force · e^{iθr})."""
        omega = math.tau * spin_hz
        impedance = self.stiffness + 1j * omega * self.damping - omega**2 * self.synchronous_mass
        return np.asarray(np.linalg.solve(impedance, omega**2 * force))

    def peaks(self, force: Complexes, modes: int) -> Floats:
        """Each mode's amplitude in metres at its critical speed, for a force over Ω², or a matrix of them.

        It is the largest at any sensor or along any node's orbit, and at the worse half of a split speed.
        """
        peaks = np.zeros((modes, *force.shape[1:]))
        for hz, mode in self.critical_speeds(modes):
            motion = self.motion(force, hz)
            orbits = (np.abs(self.nodes @ motion) + np.abs(self.nodes.conj() @ motion)) / 2
            peaks[mode - 1] = np.max([peaks[mode - 1], *orbits, *np.abs(self.sensors @ motion)], axis=0)
        return peaks

    def best_match(self, force: Complexes, modes: int) -> Complexes:
        """The imbalance in the planes, in g·mm, that acts most like a force at the critical speeds."""
        speeds, planes = self.critical_speeds(modes), self.force(np.eye(len(self.planes)))
        ours, theirs = (
            np.concatenate([self.both_ways @ self.motion(each, hz) for hz, _ in speeds])
            for each in (planes, force)
        )
        return np.asarray(np.linalg.lstsq(ours, theirs)[0])

    def _crossing_near(self, hz: float) -> float:
        for _ in range(50):
            natural = np.abs(self.poles(hz).values) / math.tau
            hz, before = float(natural[np.abs(natural - hz).argmin()]), hz
            if abs(hz - before) < 1e-9 * hz:
                break
        return hz
