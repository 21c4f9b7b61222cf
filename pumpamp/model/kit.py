"""A two-disc rotor kit, by finite elements. It is of the size sold for teaching, but is no maker's own."""

import math
from typing import Any

import numpy as np

from pumpamp.arrays import Floats

STATIONS = {"sensors_mm": (175.0, 325.0), "planes_mm": (150.0, 350.0)}
"""The discs are the planes, and each has a sensor and a coil beside it."""

_YOUNG_PA, _KG_PER_M3 = 2.1e11, 7850.0
_DIAMETER_M, _ELEMENT_M, _NODES = 0.010, 0.025, 21
_DISCS_KG, _DISC_RADIUS_M = {6: 0.8, 14: 0.9}, 0.06  # by node
_BEARING_N_PER_M = np.array([[2.4e5, 2.5e4], [2.3e4, 1.5e5]])
_BEARING_NS_PER_M = np.diag([12.0, 10.0])
_DRAG_PER_S = 2.2


def two_discs() -> tuple[tuple[Any, Any, Any, Any], dict[str, Any]]:
    """M, C, G and K, and the nodes. q is each node's x and dx/dz, then the same in y."""
    half = 2 * _NODES
    mass, stiffness, polar = np.zeros((3, half, half))
    element_mass, element_stiffness = _beam()
    for first in range(0, half - 2, 2):
        mass[first : first + 4, first : first + 4] += element_mass
        stiffness[first : first + 4, first : first + 4] += element_stiffness
    for node, kg in _DISCS_KG.items():
        shift, tilt = 2 * node, 2 * node + 1
        polar[tilt, tilt] = kg * _DISC_RADIUS_M**2 / 2
        mass[shift, shift] += kg
        mass[tilt, tilt] += polar[tilt, tilt] / 2
    ends = np.diag(np.isin(np.arange(half), (0, half - 2)))
    both = np.kron(np.eye(2), mass)
    matrices = (
        both,
        _DRAG_PER_S * both + np.kron(_BEARING_NS_PER_M, ends),
        np.kron([[0, 1], [-1, 0]], polar),
        np.kron(np.eye(2), stiffness) + np.kron(_BEARING_N_PER_M, ends),
    )
    positions_mm = [round(1000 * _ELEMENT_M * node) for node in range(_NODES)]
    return matrices, {"positions_mm": positions_mm, "x": range(1, half, 2), "y": range(half + 1, 2 * half, 2)}


def _beam() -> tuple[Floats, Floats]:
    """An Euler–Bernoulli element's consistent mass and its stiffness."""
    area, second_moment = math.pi * _DIAMETER_M**2 / 4, math.pi * _DIAMETER_M**4 / 64
    each = np.array([1, _ELEMENT_M, 1, _ELEMENT_M])
    lengths = np.outer(each, each)
    mass = lengths * [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    stiffness = lengths * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    return _KG_PER_M3 * area * _ELEMENT_M / 420 * mass, _YOUNG_PA * second_moment / _ELEMENT_M**3 * stiffness
