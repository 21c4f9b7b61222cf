"""The bending of a ROSS model. ROSS itself is never imported: the model brings all that is needed."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.errors import InputError, ValidityWarning

Direction = Literal["x", "y"]

_SLOPES = {"x": "beta", "y": "alpha"}
"""ROSS's name for the rotation that goes with each displacement."""
_CROSS_COUPLING = 0.01


@dataclass(frozen=True, eq=False)
class BendingPlane:
    """M, C and K over the displacements and slopes of one direction."""

    matrices: tuple[Floats, Floats, Floats]
    displacements: dict[int, int]
    """The degree of freedom, counted from 1, that is each node's displacement."""

    def freedoms(self, name: str, nodes: Sequence[int]) -> list[int]:
        """The displacements of some nodes, as `Rotor.from_matrices` counts them."""
        known, listed = sorted(self.displacements), list(nodes) if isinstance(nodes, Iterable) else []
        if not listed or any(node not in known for node in listed) or len(set(listed)) < len(listed):
            raise InputError(
                f"{name} is {nodes!r:.80}, but must list distinct nodes from {known[0]} to {known[-1]}."
            )
        return [self.displacements[node] for node in listed]


def bending_plane(model: Any, direction: Direction, spin_hz: float) -> BendingPlane:
    """The part of a `ross.Rotor` that moves along `direction`, with its bearings as at `spin_hz`."""
    _check(model, direction, spin_hz)
    omega = math.tau * spin_hz
    mass, damping, stiffness = (np.asarray(matrix(omega), float) for matrix in (model.M, model.C, model.K))
    along, across = _indices(model, direction), _indices(model, "y" if direction == "x" else "x")
    for name, matrix in (("stiffness", stiffness), ("damping", damping)):
        _warn_of_cross_coupling(name, matrix, [*along.values()], [*across.values()])
    kept = sorted([*along.values(), *_indices(model, _SLOPES[direction]).values()])
    block = np.ix_(kept, kept)
    displacements = {node: kept.index(index) + 1 for node, index in along.items()}
    return BendingPlane((mass[block], damping[block], stiffness[block]), displacements)


def lateral_model(model: Any, spin_hz: float) -> tuple[list[Floats], dict[str, Any]]:
    """M, C, G and K of a `ross.Rotor` without axial motion and torsion, and its shaft's nodes in them."""
    _check(model, "x", spin_hz)
    omega = math.tau * spin_hz
    rows = {motion: _indices(model, motion) for motion in (*_SLOPES, *_SLOPES.values())}
    kept = sorted(index for each in rows.values() for index in each.values())
    whole = (model.M(omega), model.C(omega), model.G(), model.K(omega))
    nodes: dict[str, Any] = {
        key: [kept.index(rows[key][node]) + 1 for node in model.nodes] for key in _SLOPES
    }
    nodes["positions_mm"] = [round(1000 * float(metres), 6) for metres in model.nodes_pos]
    return [np.asarray(matrix, float)[np.ix_(kept, kept)] for matrix in whole], nodes


def _check(model: Any, direction: str, spin_hz: float) -> None:
    if not all(hasattr(model, name) for name in ("M", "C", "K", "elements")):
        raise InputError(f"model is {model!r:.80}, but must be a ross.Rotor.")
    if direction not in _SLOPES:
        raise InputError(f"direction is {direction!r}, but must be 'x' or 'y'.")
    if not isinstance(spin_hz, Real) or not 0 <= spin_hz < math.inf:
        raise InputError(f"spin_hz is {spin_hz}, but must be a finite number of at least 0.")


def _indices(model: Any, motion: str) -> dict[int, int]:
    """The row of the matrices for one motion of each node. ROSS names them as in "x_3"."""
    named = (item for element in model.elements for item in element.dof_global_index.items())
    parts = ((*name.split("_"), index) for name, index in named)
    return {int(float(node)): int(index) for kind, node, index in parts if kind == motion}


def _warn_of_cross_coupling(name: str, matrix: Floats, along: list[int], across: list[int]) -> None:
    # Moving every node alike strains no shaft element, so these sums hold only the supports and seals.
    direct, crossed = abs(matrix[np.ix_(along, along)].sum()), np.abs(matrix[np.ix_(along, across)]).sum()
    if crossed > _CROSS_COUPLING * direct:
        message = f"The model's cross-coupled {name} is over 1 % of its direct {name}, and is left out."
        warnings.warn(message, ValidityWarning, stacklevel=4)
