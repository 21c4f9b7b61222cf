"""Any linear rotor: both directions, gyroscopic terms, and as many modes as it has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.masses import KG_M_PER_G_MM
from pumpamp.model.rotor import Rotor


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

    @classmethod
    def of(cls, rotor: Rotor) -> Self:
        """A rotor that moves in one direction, in its modal coordinates."""
        return cls.of_modes(
            rotor.frequencies_hz, rotor.damping_ratios, rotor.shapes, rotor.shapes, rotor.plane_shapes
        )

    @classmethod
    def of_modes(cls, hz: Floats, ratios: Floats, sensors: Floats, coils: Floats, planes: Floats) -> Self:
        """Uncoupled modes with mass-normalised shapes."""
        omega, unit = math.tau * hz, np.eye(len(hz))
        return cls(
            unit, unit * 2 * ratios * omega, 0 * unit, unit * omega**2, sensors, coils, planes.astype(complex)
        )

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

    def critical_speeds_hz(self) -> Floats:
        """The speeds that equal a natural frequency, Ω = |λ(Ω)|, rising. Backward whirls are among them."""
        squares = np.linalg.eigvals(np.linalg.solve(self.stiffness, self.synchronous_mass))
        speeds = np.sort(np.abs(squares[squares.real > 0]) ** -0.5) / math.tau
        return np.array([self._crossing_near(hz) for hz in speeds])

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

    def _crossing_near(self, hz: float) -> float:
        for _ in range(50):
            natural = np.abs(self.poles(hz).values) / math.tau
            hz, before = float(natural[np.abs(natural - hz).argmin()]), hz
            if abs(hz - before) < 1e-9 * hz:
                break
        return hz
