import numpy as np
import pytest
from scipy.linalg import eigh

from pumpamp.model.machine import example_machine
from pumpamp.survey.modes import machine_with
from pumpamp.survey.poles import fit_resonances
from pumpamp.survey.response import Response

MASS = np.diag([1.2, 0.7, 1.5])
STIFFNESS = 4e4 * np.array([[3.0, -2, 0], [-2, 5, -3], [0, -3, 4.5]])
DAMPING = 1e-4 * STIFFNESS
ENDS = [0, 2]


def responses(stiffness=STIFFNESS, delay_s=6e-4):
    """Of a chain of three masses, by solving its equations. Sensors and coils are on the outer two."""
    rng = np.random.default_rng(1)
    for hz in np.geomspace(5, 250, 23):
        s = 2j * np.pi * hz
        exact = 1e6 * np.linalg.inv(MASS * s**2 + DAMPING * s + stiffness) * np.exp(-s * delay_s)
        for coil, place in enumerate(ENDS, 1):
            noise = np.full(2, 2e-3 * np.abs(exact[ENDS, place]).max())
            yield Response(coil, hz, 1.0, exact[ENDS, place] + noise * rng.normal(size=2), noise, np.zeros(2))


def test_a_coarse_sweep_gives_every_resonance_and_no_other():
    squares, shapes = eigh(STIFFNESS, MASS)
    found = fit_resonances(list(responses()))
    assert found.frequencies_hz == pytest.approx(np.sqrt(squares) / (2 * np.pi), rel=2e-3)
    assert found.damping_ratios == pytest.approx(1e-4 * np.sqrt(squares) / 2, rel=0.15)
    assert found.delay_ms_at(40) == pytest.approx(0.6, abs=0.02)

    rotor = machine_with(example_machine(), found).rotor
    expected = shapes[ENDS, :2] * np.sign(shapes[0, :2])
    assert rotor.shapes == pytest.approx(expected, abs=0.01)
    assert rotor.coil_shapes == pytest.approx(expected, abs=0.01)


def test_a_stiff_rotor_has_no_resonance_in_the_range():
    assert fit_resonances(list(responses(1e3 * STIFFNESS))).between(5, 250).frequencies_hz.size == 0
