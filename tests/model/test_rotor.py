import math

import numpy as np
import pytest

from pumpamp import InputError, Mass, Rotor, ValidityWarning

M = np.diag([1.0, 1.5, 0.8])
K = 1e4 * np.array([[5.0, -2, 0], [-2, 6, -3], [0, -3, 7]])
C = 1.2 * M + 2e-5 * K


def test_response_matches_the_matrix_equation():
    rotor, omega = Rotor.from_matrices(M, C, K), math.tau * 21.0
    imbalance = [Mass(1, 100, 30), Mass(3, 50, 200)]
    force = omega**2 * 1e-6 * np.array([complex(imbalance[0]), 0, complex(imbalance[1])])
    expected = np.linalg.solve(K + 1j * omega * C - omega**2 * M, force)
    assert rotor.response(imbalance, 21.0) == pytest.approx(expected, rel=1e-10)


def test_shapes_are_mass_normalised():
    rotor = Rotor.from_matrices(M, C, K)
    assert rotor.modal_filter.T @ rotor.modal_filter == pytest.approx(M, abs=1e-12)


def test_stations_and_planes_pick_rows_counted_from_one():
    whole, part = Rotor.from_matrices(M, C, K), Rotor.from_matrices(M, C, K, stations=[1, 3], planes=[2])
    assert part.shapes == pytest.approx(whole.shapes[[0, 2], :2])
    assert part.plane_shapes == pytest.approx(whole.shapes[[1], :2])


def test_modal_imbalance_keeps_its_quadrant():
    amp = Rotor.paper_rig().amplifier(2, imbalance=[Mass(2, 100, 30)])
    assert math.degrees(amp.phi_r) == pytest.approx(-150)
    assert amp.force == pytest.approx(0.6645 * 100e-6 * (8 / 29.1) ** 2 / 0.01**2)
    assert amp.zeta == pytest.approx(0.45)


def test_damping_that_couples_modes_is_reported():
    with pytest.warns(ValidityWarning, match="couples"):
        Rotor.from_matrices(M, np.diag([5.0, 0, 0]), K)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Rotor.from_matrices(M, C, np.triu(K)), "stiffness matrix must be symmetric"),
        (lambda: Rotor.from_matrices(-M, C, K), "positive definite"),
        (lambda: Rotor.from_matrices(M, C[:2, :2], K), "damping matrix is 2×2, but must be 3×3"),
        (lambda: Rotor.from_matrices(M, C, K - np.diag(K.sum(1))), "support the rotor"),
        (lambda: Rotor.from_matrices(M, C, K, stations=[0, 1]), "from 1 to 3"),
        (lambda: Rotor.paper_rig().replace(shapes=[[1, 1], [2, 2]]), "rank 1"),
        (lambda: Rotor.paper_rig().replace(frequencies_hz=[30, 20]), "rising"),
        (lambda: Rotor.paper_rig().replace(damping_ratios=[0.01]), "covers 1 modes"),
        (lambda: Rotor.paper_rig().amplifier(0), "mode is 0, but must be from 1 to 2"),
        (lambda: Rotor.paper_rig().amplifier(1, spin_hz=20), "18.9 Hz"),
        (lambda: Rotor.paper_rig().modal_imbalance([Mass(3, 1, 0)]), "plane is 3"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
