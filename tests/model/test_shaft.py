import math

import numpy as np
import pytest

from pumpamp.errors import InputError
from pumpamp.model import kit
from pumpamp.model.shaft import Shaft, Stations
from tests.model.ross_examples import NAMES, differences


@pytest.mark.parametrize("name", NAMES)
def test_critical_speeds_and_response_are_those_of_ross(name):
    assert max(differences(name)) < 1e-3


def test_the_kit_bends_as_beam_theory_says():
    """A force at mid-span meets L³/48EI, and half of each bearing's flexibility."""
    (*_, stiffness), nodes = kit.two_discs()
    middle = [nodes["x"][10] - 1, nodes["y"][10] - 1]
    beam = 0.5**3 / (48 * 2.1e11 * math.pi * 0.01**4 / 64)
    expected = beam * np.eye(2) + np.linalg.inv([[2.4e5, 2.5e4], [2.3e4, 1.5e5]]) / 2
    assert np.linalg.inv(stiffness)[np.ix_(middle, middle)] == pytest.approx(expected, rel=1e-6)


def test_the_kit_s_critical_speeds_are_split_and_it_is_stable_beyond_them():
    structure = Shaft.two_disc_kit().structure(Stations(**kit.STATIONS))
    speeds = structure.critical_speeds(2)
    assert [speed.mode for speed in speeds] == [1, 1, 2, 2]
    assert 1.01 < speeds[1].hz / speeds[0].hz < 1.1
    assert structure.poles(1.5 * speeds[-1].hz).values.real.max() < 0


def test_a_rig_file_gets_one_mode_of_each_equal_pair():
    unit, twice = np.eye(4), np.kron([[2e4, -1e4], [-1e4, 2e4]], np.eye(2))
    shaft = Shaft.from_matrices(unit, unit, 0 * unit, twice, positions_mm=[0, 100], x=[1, 3], y=[2, 4])
    rotor = shaft.structure(Stations(sensors_mm=[0, 100], planes_mm=[0, 100])).modal_rotor(2)
    assert rotor.frequencies_hz == pytest.approx(np.sqrt([1e4, 3e4]) / math.tau)
    assert rotor.shapes == pytest.approx(np.array([[1, 1], [1, -1]]) / math.sqrt(2), rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gyroscopic": np.eye(3)}, "gyroscopic matrix must be 2×2"),
        ({"mass": [[1, 2], [2, 1]]}, "mass matrix must be symmetric and positive definite"),
        ({"stiffness": np.zeros((2, 2))}, "support the rotor"),
        ({"y": [3]}, r"y is \[3\], but needs a whole number from 1 to 2"),
    ],
)
def test_bad_matrices_are_explained(change, message):
    unit = np.eye(2)
    keys = {"mass": unit, "damping": unit, "gyroscopic": 0 * unit, "stiffness": unit, "x": [1], "y": [2]}
    with pytest.raises(InputError, match=message):
        Shaft.from_matrices(**keys | change, positions_mm=[0])


def test_a_station_between_nodes_is_refused():
    with pytest.raises(InputError, match=r"no node at 160 mm. The nearest are at 150 and 175 mm"):
        Shaft.two_disc_kit().structure(Stations(sensors_mm=[160], planes_mm=[150]))
