import math

import numpy as np
import pytest

from pumpamp import Amplifier, InputError, Rotor
from pumpamp.model.feedback import feedback_for

AMP = Amplifier(kappa2=0.7, kappa3=1.3)
THREE = Rotor(
    frequencies_hz=[20, 33, 51],
    damping_ratios=[0.01] * 3,
    shapes=[[0.4, 0.7, 0.5], [0.7, 0.1, -0.6], [0.5, -0.6, 0.4]],
)
CASES = [(Rotor.paper_rig(), 1), (Rotor.paper_rig(), 2), (THREE, 2)]


def modal_force(rotor, mode, form, pump, eta):
    """The right-hand side of Eq. (12) that the law gives."""
    size = AMP.epsilon**2
    force = feedback_for(rotor, mode, AMP, form).force(pump, size * rotor.shapes @ eta)
    return rotor.shapes.T @ force / (size * (math.tau * rotor.frequencies_hz[mode - 1]) ** 2)


def wanted(rotor, mode, pump, eta):
    own, e = eta[mode - 1], AMP.epsilon
    return -np.eye(rotor.n_modes)[mode - 1] * (
        pump * own + e * AMP.kappa2 * own**2 + e**2 * AMP.kappa3 * own**3
    )


@pytest.mark.parametrize(("rotor", "mode"), CASES)
def test_the_decoupled_form_sees_and_forces_one_mode(rotor, mode):
    eta = np.array([7.0, -4.0, 9.0])[: rotor.n_modes]
    assert modal_force(rotor, mode, "decoupled", 0.05, eta) == pytest.approx(wanted(rotor, mode, 0.05, eta))


@pytest.mark.parametrize(("rotor", "mode"), CASES)
def test_the_papers_form_has_other_modes_only_at_second_order(rotor, mode):
    def error(others):
        eta = np.full(rotor.n_modes, others)
        eta[mode - 1] = 7.0
        return modal_force(rotor, mode, "paper", 0.05, eta) - wanted(rotor, mode, 0.05, eta)

    assert error(0.0) == pytest.approx(0, abs=1e-12)
    assert error(2e-3)[mode - 1] / error(1e-3)[mode - 1] == pytest.approx(4, rel=1e-3)
    assert np.delete(error(3.0), mode - 1) == pytest.approx(0, abs=1e-12)


def test_the_papers_form_needs_motion_at_every_station():
    rotor = Rotor.paper_rig().replace(shapes=[[1, 0], [0.5, 1]])
    with pytest.raises(InputError, match="Station 1 is a node of mode 2"):
        feedback_for(rotor, 2, AMP, "paper")


@pytest.mark.parametrize("sensor", [None, 1, 3])
@pytest.mark.parametrize("coils", [[[0.3, -0.5, 0.2]], [[0.3, -0.5, 0.2], [0.1, 0.4, 0.9], [-0.6, 0.1, 0.1]]])
def test_any_coils_and_any_sensor_give_the_mode_its_amplifier(coils, sensor):
    rotor, eta, size = THREE.replace(coil_shapes=coils), np.array([0, 7.0, 0]), AMP.epsilon**2
    force = feedback_for(rotor, 2, AMP, sensor=sensor).force(0.05, size * rotor.shapes @ eta)
    modal = rotor.coil_shapes.T @ force / (size * (math.tau * 33) ** 2)
    held = slice(None) if len(coils) == 3 else 1
    assert modal[held] == pytest.approx(wanted(rotor, 2, 0.05, eta)[held])


def test_coils_follow_the_sensors_unless_they_were_placed():
    assert THREE.replace(shapes=np.eye(3)).coil_shapes.tolist() == np.eye(3).tolist()
    at_a_node = THREE.replace(coil_shapes=[[1, 0, 1]]).replace(shapes=np.eye(3))
    with pytest.raises(InputError, match="Every coil is at a node of mode 2"):
        feedback_for(at_a_node, 2, AMP)
    with pytest.raises(InputError, match="Sensor 2 is at a node of mode 1"):
        feedback_for(at_a_node, 1, AMP, sensor=2)
