"""The rotor that really turns on a virtual rig, and what a job on it should find."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass, by_plane
from pumpamp.model.rotor import Rotor
from pumpamp.model.structure import Structure
from pumpamp.virtual.flaws import Factors, Flaws, Whirl

_RADIUS_MM = 50.0


@dataclass(frozen=True, eq=False)
class TrueRotor:
    """Its motion is counted from the bowed shape b. The bow then acts as a force, Ω²(M − iG)b − iΩCb."""

    structure: Structure
    machine: Machine
    """What the procedure is told."""
    in_planes: Complexes
    """Each plane's imbalance with the bow's share, in g·mm."""
    elsewhere: Complexes
    """The force over Ω² of the imbalance along the shaft."""
    bow: Complexes
    """b, of the resting shape q = Re(b e^{iθr})."""

    @classmethod
    def of(
        cls,
        structure: Structure,
        machine: Machine,
        flaws: Flaws,
        masses: Iterable[Mass],
        elsewhere: Complexes,
    ) -> Self:
        """The bow is the shape b = (M − iG)⁻¹PᵀU that is bent as `flaws.bow` says. It acts just as U does."""
        bent = np.zeros(len(structure.planes), complex)
        for each in flaws.bow:
            bent[each.plane - 1] += cmath.rect(1e-6 * each.um, math.radians(each.angle_deg))
        shapes = np.linalg.solve(structure.synchronous_mass, structure.force(np.eye(len(bent))))
        share = np.linalg.pinv(structure.planes.real @ shapes) @ bent
        return cls(structure, machine, by_plane(masses, len(bent)) + share, elsewhere, shapes @ share)

    def force(self, added: Iterable[Mass]) -> Complexes:
        """The force over Ω² with some more imbalance in the planes."""
        return self.structure.force(self.in_planes + by_plane(added, len(self.in_planes))) + self.elsewhere

    def carrying(self, fitted: Iterable[Mass]) -> Structure:
        """The structure under the weight of some masses. A plane with no radius takes them at 50 mm."""
        planes = self.machine.planes
        kg = [0.0] * len(planes)
        for mass in fitted:
            kg[mass.plane - 1] += 1e-3 * mass.g_mm / (planes[mass.plane - 1].radius_mm or _RADIUS_MM)
        return self.structure.loaded(kg)

    def answer(self) -> Complexes:
        """Imbalance along the shaft counts as what, in the planes, best matches it at the critical speeds."""
        return self.in_planes + self.structure.best_match(self.elsewhere, self.machine.rotor.n_modes)

    def vibration_um(self, fitted: tuple[Mass, ...]) -> Floats:
        return 1e6 * self.carrying(fitted).peaks(self.force(fitted), self.machine.rotor.n_modes)


def scaled(rotor: Rotor, frequency: Floats, damping: Floats, flaws: Flaws, power: int = 1) -> Rotor:
    """The modes times the factors between a rig file and the truth, or over them for a `power` of −1.

    A coil or a plane that is at a sensor shares that sensor's factors.
    """
    lighter = np.array(flaws.modal_mass or 1.0) ** -0.5
    at_sensors = np.array(flaws.shapes or np.ones(rotor.shapes.shape))

    def shapes(rows: Floats, own: Factors | None) -> Floats:
        factors = np.array(own) if own else _shared(rows, rotor, at_sensors, 1.0)
        return np.asarray(rows * (factors * lighter) ** power)

    return Rotor(
        frequencies_hz=rotor.frequencies_hz * frequency**power,
        damping_ratios=rotor.damping_ratios * damping**power,
        shapes=shapes(rotor.shapes, flaws.shapes),
        plane_shapes=shapes(rotor.plane_shapes, flaws.plane_shapes),
        coil_shapes=shapes(rotor.coil_shapes, None),
    )


def structure_of(rotor: Rotor, flaws: Flaws) -> Structure:
    """A rotor with the modes, and the second direction, that its rig file lacks."""
    extra = flaws.extra_mode
    at_coils = (
        mode.coil_shape or _shared(rotor.coil_shapes, rotor, np.array(mode.shape), 0.0) for mode in extra
    )
    flat = Structure.of_modes(
        np.append(rotor.frequencies_hz, [mode.frequency_hz for mode in extra]),
        np.append(rotor.damping_ratios, [mode.damping_ratio for mode in extra]),
        np.column_stack([rotor.shapes, *(mode.shape for mode in extra)]),
        np.column_stack([rotor.coil_shapes, *at_coils]),
        np.column_stack([rotor.plane_shapes, *(mode.plane_shape or mode.shape for mode in extra)]),
    )
    return _whirling(flat, flaws.whirl) if flaws.whirl else flat


def _whirling(flat: Structure, whirl: Whirl) -> Structure:
    """Each mode becomes a pair (u, v) along the principal axes, and x + iy = (u + iv)·e^{i·axes}."""
    stiffer, turn = np.diag([1, 1 + whirl.split]), cmath.rect(1, -math.radians(whirl.axes_deg))
    coupling = np.pad(whirl.gyroscopic, (0, len(flat.mass) - len(whirl.gyroscopic)))
    axes = turn * np.array([1, -1j])
    planes = np.kron(flat.planes, axes)
    return Structure(
        np.eye(2 * len(flat.mass)),
        np.kron(flat.damping, stiffer).astype(float),
        np.kron(np.diag(coupling), [[0, 1], [-1, 0]]),
        np.kron(flat.stiffness, stiffer**2),
        sensors=np.kron(flat.sensors, axes.real),
        coils=np.kron(flat.coils, axes.real),
        planes=planes,
        nodes=planes,
    )


def _shared(rows: Floats, rotor: Rotor, at_sensors: Floats, otherwise: float) -> Floats:
    """For each row of shapes, the entry of `at_sensors` for the sensor that has the same row."""
    same = (rows[:, None] == rotor.shapes).all(axis=2)
    shared = at_sensors[same.argmax(axis=1)].astype(float)
    shared[~same.any(axis=1)] = otherwise
    return np.asarray(shared)
