"""A rotor as a set of lightly damped modes, moving in one direction."""

import cmath
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import param
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError, ValidityWarning
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.checked import Checked
from pumpamp.model.masses import KG_M_PER_G_MM, Mass, by_plane
from pumpamp.model.ross_model import Direction, bending_plane


class Rotor(Checked):
    """M ẍ + C ẋ + K x = f, in modal form: x = Φq and q̈ + 2ζ̂ωq̇ + ω²q = Φᵀf.

    A *station* has a displacement sensor. There is a voice coil at each, unless `coil_shapes` puts the coils
    elsewhere. A *plane* carries imbalance and takes corrections. All of them, and the modes, count from 1.
    """

    frequencies_hz = param.Array(constant=True, doc="Undamped natural frequencies, rising.")
    damping_ratios = param.Array(constant=True, doc="Fractions of critical damping, one for each mode.")
    shapes = param.Array(constant=True, doc="Φ, station × mode, mass-normalised, in 1/√kg.")
    plane_shapes = param.Array(constant=True, doc="The same modes at the planes. Φ by default.")
    coil_shapes = param.Array(constant=True, doc="The same modes at the coils, coil × mode. Φ by default.")

    def __init__(
        self,
        *,
        frequencies_hz: ArrayLike,
        damping_ratios: ArrayLike,
        shapes: ArrayLike,
        plane_shapes: ArrayLike | None = None,
        coil_shapes: ArrayLike | None = None,
    ) -> None:
        stations = _array("shapes", shapes, 2)
        super().__init__(
            frequencies_hz=_array("frequencies_hz", frequencies_hz, 1),
            damping_ratios=_array("damping_ratios", damping_ratios, 1),
            shapes=stations,
            plane_shapes=stations if plane_shapes is None else _array("plane_shapes", plane_shapes, 2),
            coil_shapes=stations if coil_shapes is None else _array("coil_shapes", coil_shapes, 2),
        )
        self._check_modes()

    @classmethod
    def paper_rig(cls) -> Self:
        """The two-disc demonstrator of the paper's Eq. (21), with its damping read at ε = 0.01."""
        return cls(
            frequencies_hz=[18.9, 29.1],
            damping_ratios=[0.01, 0.0045],
            shapes=[[0.6411, 0.6312], [0.6230, -0.6645]],
        )

    @classmethod
    def from_matrices(
        cls,
        mass: ArrayLike,
        damping: ArrayLike,
        stiffness: ArrayLike,
        *,
        modes: int | None = None,
        stations: Sequence[int] | None = None,
        planes: Sequence[int] | None = None,
    ) -> Self:
        """The lowest `modes` modes of M, C and K, in SI units.

        `stations` and `planes` list degrees of freedom, counted from 1. Stations default to all of them,
        planes to the stations, and `modes` to the number of stations. Damping that couples modes is left out.
        """
        from scipy.linalg import LinAlgError, eigh

        m = _symmetric("mass", mass)
        c, k = _symmetric("damping", damping, len(m)), _symmetric("stiffness", stiffness, len(m))
        at_stations = _rows("stations", stations or range(1, len(m) + 1), len(m))
        at_planes = _rows("planes", planes, len(m)) if planes else at_stations
        modes = len(at_stations) if modes is None else modes
        if not 1 <= modes <= len(at_stations):
            raise InputError(
                f"modes is {modes}, but must be from 1 to {len(at_stations)}, one for each station."
            )
        try:
            squares, vectors = eigh(k, m, subset_by_index=(0, modes - 1))
        except LinAlgError:
            raise InputError("The mass matrix must be positive definite.") from None
        if squares[0] <= 1e-12 * np.max(np.diag(k) / np.diag(m)):
            raise InputError(f"Mode 1 has ω² = {squares[0]:.3g} /s², but must be above 0: support the rotor.")
        vectors *= np.where(vectors[at_stations[0]] < 0, -1, 1)
        modal_damping = vectors.T @ c @ vectors
        _warn_of_coupling(modal_damping)
        return cls(
            frequencies_hz=np.sqrt(squares) / math.tau,
            damping_ratios=np.diag(modal_damping) / (2 * np.sqrt(squares)),
            shapes=vectors[at_stations],
            plane_shapes=vectors[at_planes],
        )

    @classmethod
    def from_ross(
        cls,
        model: Any,
        *,
        stations: Sequence[int],
        planes: Sequence[int] | None = None,
        modes: int | None = None,
        direction: Direction = "x",
        spin_hz: float = 0.0,
    ) -> Self:
        """The lowest bending modes of a `ross.Rotor`, in one direction.

        `stations` and `planes` are ROSS's own node numbers, which count from 0. The bearings' coefficients
        are taken at `spin_hz`. Gyroscopic terms and all coupling to the other direction are left out.
        """
        bending = bending_plane(model, direction, spin_hz)
        return cls.from_matrices(
            *bending.matrices,
            modes=modes,
            stations=bending.freedoms("stations", stations),
            planes=None if planes is None else bending.freedoms("planes", planes),
        )

    @property
    def n_modes(self) -> int:
        return len(self.frequencies_hz)

    @property
    def n_stations(self) -> int:
        return len(self.shapes)

    @property
    def n_sensors(self) -> int:
        return self.n_stations

    @property
    def n_coils(self) -> int:
        return len(self.coil_shapes)

    @property
    def n_planes(self) -> int:
        return len(self.plane_shapes)

    @property
    def modal_filter(self) -> Floats:
        """Φ⁻¹ = ΦᵀM, mode × station: turns displacements into modal coordinates.

        It tells apart as many of the lowest modes as there are sensors. A higher one is only projected on.
        """
        told, beyond = np.split(self.shapes, [self.n_sensors], axis=1)
        return np.vstack(
            [np.linalg.pinv(told), (beyond / np.sum(beyond**2, axis=0).clip(1e-300)).T], dtype=float
        )

    def values(self) -> dict[str, Any]:
        """Coils that are at the stations are left out, so that they follow a change of `shapes`."""
        values = super().values()
        if np.array_equal(self.coil_shapes, self.shapes):
            del values["coil_shapes"]
        return values

    @property
    def poles(self) -> Complexes:
        """−ζ̂ω + iω√(1 − ζ̂²) of each mode, in 1/s."""
        ratios = self.damping_ratios
        return np.asarray(math.tau * self.frequencies_hz * (1j * np.sqrt(1 - ratios**2) - ratios))

    def mode_index(self, mode: int) -> int:
        """The array index of a mode counted from 1."""
        if mode not in range(1, self.n_modes + 1):
            raise InputError(f"mode is {mode}, but must be from 1 to {self.n_modes}.")
        return int(mode) - 1

    def modal_imbalance(self, imbalance: Iterable[Mass]) -> Complexes:
        """ΦᵀU for each mode (Eq. B.7), in g·mm/√kg."""
        return np.asarray(self.plane_shapes.T @ by_plane(imbalance, self.n_planes))

    def receptances(self, hz: ArrayLike) -> Complexes:
        """1 / (ωk² − ω² + 2iζ̂ωkω) in s², with the modes along a new last axis."""
        omega, natural = math.tau * np.asarray(hz, float)[..., None], math.tau * self.frequencies_hz
        return np.asarray(1 / (natural**2 - omega**2 + 2j * self.damping_ratios * natural * omega))

    def response(self, imbalance: Iterable[Mass], spin_hz: ArrayLike) -> Complexes:
        """The unpumped 1× vibration X in metres, x = Re(X e^{iθr}), with stations along a new last axis."""
        omega = math.tau * np.asarray(spin_hz, float)[..., None]
        force = omega**2 * self.modal_imbalance(imbalance) * KG_M_PER_G_MM
        return np.asarray((self.receptances(spin_hz) * force) @ self.shapes.T)

    def amplifier(
        self,
        mode: int,
        *,
        spin_hz: float = 8.0,
        imbalance: Iterable[Mass] | None = None,
        epsilon: float = 0.01,
    ) -> Amplifier:
        """One mode as an untuned amplifier, in the coordinate η of x = ε²Φη. With no imbalance, P = 1."""
        index = self.mode_index(mode)
        Amplifier.check("epsilon", epsilon)
        natural_hz = float(self.frequencies_hz[index])
        if not 0 < spin_hz < natural_hz:
            raise InputError(
                f"spin_hz is {spin_hz}, but must lie between 0 and mode {mode}'s {natural_hz:g} Hz."
            )
        ratio, force = spin_hz / natural_hz, 1 + 0j
        if imbalance is not None:
            force = complex(self.modal_imbalance(imbalance)[index]) * KG_M_PER_G_MM * (ratio / epsilon) ** 2
        zeta = float(self.damping_ratios[index]) / epsilon
        return Amplifier(
            epsilon=epsilon, zeta=zeta, omega_r=ratio, force=abs(force), phi_r=cmath.phase(force)
        )

    def _check_modes(self) -> None:
        hz, ratios = self.frequencies_hz, self.damping_ratios
        if hz[0] <= 0 or np.any(np.diff(hz) <= 0):
            raise InputError(f"frequencies_hz is {hz.tolist()}, but must be above 0 and rising.")
        if np.any((ratios < 0) | (ratios >= 1)):
            raise InputError(f"damping_ratios is {ratios.tolist()}, but each must be at least 0 and below 1.")
        for name in ("damping_ratios", "shapes", "plane_shapes", "coil_shapes"):
            if (count := getattr(self, name).shape[-1]) != self.n_modes:
                raise InputError(f"{name} covers {count} modes, but frequencies_hz has {self.n_modes}.")
        told = min(self.n_modes, self.n_sensors)
        if (rank := np.linalg.matrix_rank(self.shapes[:, :told], rtol=1e-6)) < told:
            raise InputError(f"shapes has rank {rank}, but needs {told} to tell the modes apart.")


def _array(name: str, values: Any, dimensions: int) -> Floats:
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != dimensions or array.size == 0 or not np.isfinite(array).all():
        kind = "a list" if dimensions == 1 else "a matrix"
        raise InputError(f"{name} is {values!r:.80}, but must be {kind} of finite real numbers.")
    array.flags.writeable = False
    return array


def _symmetric(name: str, values: ArrayLike, size: int | None = None) -> Floats:
    matrix = _array(name, values, 2)
    size = size or len(matrix)
    if matrix.shape != (size, size):
        raise InputError(
            f"The {name} matrix is {matrix.shape[0]}×{matrix.shape[1]}, but must be {size}×{size}."
        )
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise InputError(
            f"The {name} matrix must be symmetric: leave out gyroscopic and cross-coupled terms."
        )
    return matrix


def _rows(name: str, numbers: Sequence[int], size: int) -> list[int]:
    if any(number not in range(1, size + 1) for number in numbers) or len(set(numbers)) < len(numbers):
        raise InputError(f"{name} is {list(numbers)}, but must be distinct whole numbers from 1 to {size}.")
    return [int(number) - 1 for number in numbers]


def _warn_of_coupling(modal_damping: Floats) -> None:
    own = np.abs(np.diag(modal_damping))
    if np.any(np.abs(modal_damping - np.diag(np.diag(modal_damping))) > 0.3 * np.sqrt(np.outer(own, own))):
        message = "The damping couples modes by over 30 % of their own damping; the coupling is left out."
        warnings.warn(message, ValidityWarning, stacklevel=3)
