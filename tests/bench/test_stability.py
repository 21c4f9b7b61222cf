import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pumpamp.bench.settings import Pumping, Tone
from pumpamp.bench.stability import least_decay
from pumpamp.model.feedback import feedback_for
from pumpamp.model.machine import example_machine

MACHINE = example_machine(multiplier=True)
ROTOR = MACHINE.rotor


def floquet_decay(law, tone):
    """From the monodromy matrix of the whole linear equation under one tone."""
    omega, coupling = 2 * np.pi * ROTOR.frequencies_hz, ROTOR.coil_shapes.T @ law.pump @ ROTOR.shapes

    def slope(t, state):
        q, v = state.reshape(2, 2, 4)
        stiffness = np.diag(omega**2) + tone.amplitude * np.cos(2 * np.pi * tone.hz * t) * coupling
        return np.ravel([v, -stiffness @ q - (2 * ROTOR.damping_ratios * omega)[:, None] * v])

    end = solve_ivp(slope, (0, 1 / tone.hz), np.eye(4).ravel(), rtol=1e-8, atol=1e-10).y[:, -1]
    return -np.log(np.abs(np.linalg.eigvals(end.reshape(4, 4))).max()) * tone.hz


@pytest.mark.parametrize(
    ("sensor", "hz", "modes"),
    [(2, 10.2, (1, 2)), (2, 10.9, (1, 2)), (1, 48.0, (1, 2)), (1, 58.1, (2,))],
)
def test_the_decay_near_a_sum_or_a_difference_is_floquets(sensor, hz, modes):
    law, tone = feedback_for(ROTOR, 1, ROTOR.amplifier(1), sensor=sensor), Tone(hz, 0.05)
    decay = least_decay(MACHINE, Pumping(1, Tone(2 * (hz + 8), 0), tone, law))
    assert decay.per_second == pytest.approx(floquet_decay(law, tone), abs=0.03)
    assert decay.per_second > 0.8 or decay.modes == modes
