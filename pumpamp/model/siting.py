"""Where along a shaft the sensors, the planes and the coil do most good."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.errors import InputError
from pumpamp.model.shaft import Shaft, Stations

Nodes = tuple[int, ...]

_READING_ERROR = 0.003  # of the largest slow response
_STARTS = 12


class Residual:
    """The mean square vibration that a job leaves at the critical speeds, as a share of that before it.

    With the symbols of `leakage`, it is tr[(I − E)ᴴ Q (I − E) W] + σ² tr[Sp⁺ᴴ Q Sp⁺]. Q weighs imbalance by
    the motion that it gives, each mode alike, W spreads it along the shaft, and σ is the error of a reading.
    """

    def __init__(self, shaft: Shaft, modes: int, spin_hz: float) -> None:
        everywhere = shaft.structure(Stations(sensors_mm=shaft.positions_mm, planes_mm=shaft.positions_mm))
        forces, self._spread = everywhere.force(np.eye(len(shaft.positions_mm))), shaft.length_shares
        by_mode = np.zeros((modes, len(self._spread), len(self._spread)), complex)
        for hz, mode in everywhere.critical_speeds(modes):
            motions = everywhere.both_ways @ everywhere.motion(forces, hz)
            by_mode[mode - 1] += motions.conj().T @ motions
        shares = [each / (np.diag(each).real @ self._spread) for each in by_mode if each.any()]
        self._weights: Complexes = np.mean(shares, axis=0)
        self._slow = everywhere.sensors @ everywhere.motion(forces, spin_hz)
        self._noise = _READING_ERROR**2 * (np.abs(self._slow) ** 2 @ self._spread).max()

    def __call__(self, sensors: Nodes, planes: Nodes) -> float:
        read, rows = self._slow[list(sensors)], list(planes)
        try:
            inverse = np.linalg.inv(read[:, rows])
        except np.linalg.LinAlgError:
            return np.inf
        left = np.eye(len(self._spread), dtype=complex)
        left[rows] -= inverse @ read
        leaked = (left.conj() * (self._weights @ left)).sum(axis=0) @ self._spread
        noisy = (inverse.conj() * (self._weights[np.ix_(rows, rows)] @ inverse)).sum()
        return float((leaked + self._noise * noisy).real)


def best_stations(
    shaft: Shaft,
    modes: int,
    spin_hz: float,
    sensors_mm: Sequence[float] | None = None,
    planes_mm: Sequence[float] | None = None,
) -> Stations:
    """A sensor and a plane for each mode, among the places allowed, and one coil that reaches all modes."""
    allowed = _allowed(shaft, "sensors_mm", sensors_mm, modes), _allowed(shaft, "planes_mm", planes_mm, modes)
    residual, rng = Residual(shaft, modes, spin_hz), np.random.default_rng(0)
    starts = (
        [tuple(rng.choice(each, modes, replace=False).tolist()) for each in allowed] for _ in range(_STARTS)
    )
    sensors, planes = min(
        (_descend(residual, allowed, *start) for start in starts), key=lambda at: residual(*at)
    )
    places = {"sensors_mm": sensors, "planes_mm": planes, "coils_mm": [_best_coil(shaft, modes, allowed[0])]}
    return Stations(
        **{key: sorted(shaft.positions_mm[node] for node in nodes) for key, nodes in places.items()}
    )


def _descend(
    residual: Residual, allowed: tuple[Nodes, Nodes], sensors: Nodes, planes: Nodes
) -> tuple[Nodes, Nodes]:
    """Move one sensor or plane at a time, for as long as that helps."""
    while True:
        moves = [(each, planes) for each in _moves(sensors, allowed[0])]
        moves += [(sensors, each) for each in _moves(planes, allowed[1])]
        best = min([(sensors, planes), *moves], key=lambda at: residual(*at))
        if best == (sensors, planes):
            return best
        sensors, planes = best


def _moves(nodes: Nodes, allowed: Nodes) -> list[Nodes]:
    pairs = product(range(len(nodes)), allowed)
    return [(*nodes[:index], node, *nodes[index + 1 :]) for index, node in pairs if node not in nodes]


def _best_coil(shaft: Shaft, modes: int, allowed: Nodes) -> int:
    """The place that is furthest from a node of any of the modes."""
    everywhere = shaft.structure(Stations(sensors_mm=shaft.positions_mm, planes_mm=shaft.positions_mm))
    shapes = np.abs(everywhere.modal_rotor(modes).shapes)
    return max(allowed, key=lambda node: (shapes[node] / shapes.max(axis=0)).min())


def _allowed(shaft: Shaft, name: str, places: Sequence[float] | None, modes: int) -> Nodes:
    nodes = sorted({shaft.node_at(mm) for mm in places or shaft.positions_mm})
    if len(nodes) < modes:
        raise InputError(f"{name} allows {len(nodes)} places, but {modes} modes need at least {modes}.")
    return tuple(nodes)
