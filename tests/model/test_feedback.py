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
