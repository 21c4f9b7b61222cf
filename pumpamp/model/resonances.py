"""A rotor between its coils and its sensors, as poles and residues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from pumpamp.arrays import Complexes
from pumpamp.files.schema import Count, Number, Positive, Table
from pumpamp.model.rotor import Rotor

Pairs = tuple[tuple[Number, Number], ...]
"""Complex numbers, as their real and imaginary parts."""


class Resonance(Table):
    """One pole of `Resonances`, as it is stored."""

    mode: Count
    frequency_hz: Positive
    damping_ratio: Annotated[Positive, Field(lt=1)]
    shape: Pairs
    push: Pairs


@dataclass(frozen=True, eq=False)
class Resonances:
    """x = Σ vr qr + its conjugate, with dqr/dt = pr qr + lr·f. Units are SI.

    It holds at one speed, for any linear rotor. On one that whirls, each mode is a pair of poles.
    """

    poles: Complexes
    """p, each with a positive frequency."""
    shapes: Complexes
    """v, sensor × pole, 1 at each pole's largest sensor."""
    pushes: Complexes
    """l, pole × coil."""
    modes: np.ndarray
    """The mode that each pole belongs to, counted from 1."""

    @classmethod
    def of(cls, rotor: Rotor) -> Self:
        """Those of real modes, which have a pole each."""
        largest = rotor.shapes[np.abs(rotor.shapes).argmax(axis=0), np.arange(rotor.n_modes)]
        pushes = (rotor.coil_shapes * largest / (2j * rotor.poles.imag)).T
        return cls(
            rotor.poles, (rotor.shapes / largest).astype(complex), pushes, np.arange(rotor.n_modes) + 1
        )

    @classmethod
    def from_tables(cls, tables: Sequence[Resonance]) -> Self:
        poles = np.array([pole_at(each.frequency_hz, each.damping_ratio) for each in tables])
        shapes, pushes = (
            np.array([getattr(each, key) for each in tables]) @ [1, 1j] for key in ("shape", "push")
        )
        return cls(poles, shapes.T, pushes, np.array([each.mode for each in tables]))

    def tables(self) -> tuple[Resonance, ...]:
        def pairs(values: Complexes) -> list[list[float]]:
            return [[each.real, each.imag] for each in values.tolist()]

        return tuple(
            Resonance(
                mode=mode,
                frequency_hz=abs(p) / math.tau,
                damping_ratio=-p.real / abs(p),
                shape=pairs(v),
                push=pairs(push),
            )
            for mode, p, v, push in zip(
                self.modes.tolist(), self.poles.tolist(), self.shapes.T, self.pushes, strict=True
            )
        )

    @property
    def whirls(self) -> bool:
        """Whether some mode is a pair, whose poles may then move with the speed."""
        return len(self.poles) > len(set(self.modes.tolist()))

    @property
    def splits_hz(self) -> list[float]:
        """How far apart each mode's poles are: 0 where it has one."""
        hz = self.poles.imag / math.tau
        return [float(np.ptp(hz[self.modes == mode])) for mode in np.unique(self.modes)]

    def with_conjugates(self) -> "Resonances":
        """All the poles of the real system: these, and then their conjugates."""
        poles, shapes, pushes = (
            np.concatenate([each, each.conj()]) for each in (self.poles, self.shapes.T, self.pushes)
        )
        return Resonances(poles, shapes.T, pushes, np.tile(self.modes, 2))

    def nearest(self, mode: int, hz: float) -> int:
        """The index of that mode's pole which is nearest to a frequency."""
        return int(np.where(self.modes == mode, np.abs(self.poles.imag - math.tau * hz), np.inf).argmin())

    def receptance(self, hz: float) -> Complexes:
        """Sensor × coil, in m/N."""
        full = self.with_conjugates()
        return np.asarray(full.shapes / (1j * math.tau * hz - full.poles) @ full.pushes)

    def residue(self, mode: int) -> Complexes:
        """Σ 2iωr vr lrᵀ over a mode's poles, sensor × coil. For a real mode it is φψᵀ."""
        return np.asarray(self.shapes * (2j * self.poles.imag * (self.modes == mode)) @ self.pushes)


def pole_at(hz: float, damping_ratio: float) -> complex:
    """In 1/s, from the undamped natural frequency."""
    return math.tau * hz * complex(-damping_ratio, math.sqrt(1 - damping_ratio**2))
