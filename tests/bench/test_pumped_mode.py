"""The linear amplifier's one formula, against SciPy, the harmonic-balance solver and the simulated rotor."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pumpamp import demodulate, fit_circle, steady_states
from pumpamp.balancing.procedure.autotune import design
from pumpamp.bench.pumped_mode import pumped_mode
from pumpamp.bench.settings import pumping_for
from pumpamp.model.envelope import Envelope
from pumpamp.records.record import bench_channels
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import EXAMPLE, Mismatch
from tests.balancing.direct_rig import ONE_PLANE
from tests.balancing.simulated_jobs import capture


@pytest.mark.parametrize("detuning", [0.0, 0.5, -1.1])
def test_the_circle_and_the_decay_rate_are_those_of_the_slow_flow(detuning):
    own, pump, direct, mirrored = 1 + 1j * detuning, 0.3 + 0.75j, 2 - 1j, 0.1 + 0.2j
    envelope = Envelope(1.0, detuning, pump, direct, mirrored)

    def settled(e):
        def slope(_, a):
            return -own * a + pump * a.conj() + direct * e + mirrored * np.conj(e)

        return solve_ivp(slope, (0, 80), [0j], rtol=1e-9, atol=1e-9).y[0, -1] / e

    delta = np.array([0.0, 2.0, 4.0])
    assert envelope.circle == pytest.approx(fit_circle(delta, [*map(settled, np.exp(-0.5j * delta))]), 1e-5)
    matrix = [[-1 + pump.real, detuning + pump.imag], [pump.imag - detuning, -1 - pump.real]]
    assert envelope.decay_rate == pytest.approx(-np.linalg.eigvals(matrix).real.max())


def test_an_unstable_amplifier_has_no_peak():
    assert np.isnan(Envelope(1.0, 0.0, 1.1, 1.0).peak)


@pytest.mark.parametrize(
    ("gamma_a", "gamma_b", "sigma"), [(3.3, 6.5, 0), (3.9, 6, -1), (1, 2, 0.7), (3.9, 6, 0)]
)
def test_one_mode_against_the_harmonic_balance_solver(gamma_a, gamma_b, sigma):
    machine = ONE_PLANE.machine
    amp = machine.rotor.amplifier(1, spin_hz=8.0)
    amp = amp.replace(kappa2=0, kappa3=0, gamma_a=gamma_a, gamma_b=gamma_b, sigma=sigma)
    phi_b = np.arange(6) * math.pi / 6
    exact = steady_states(amp, {"phi_b": phi_b}, "harmonic_balance", warn=False).isel(branch=0)
    unpumped = amp.force / (1 - amp.omega_r**2 + 2j * amp.epsilon * amp.zeta * amp.omega_r)
    centre, radius = pumped_mode(machine, pumping_for(machine, 1, amp)).envelope(np.array([unpumped])).circle
    predicted = np.abs(centre + radius * np.exp(-2j * phi_b))
    assert predicted == pytest.approx(exact["a0"].values, abs=0.005 * predicted.max())


@pytest.mark.parametrize(("mode", "sensor"), [(1, None), (2, None), (1, 1), (2, 2)])
def test_two_modes_and_a_late_loop_against_the_simulated_rotor(mode, sensor):
    """With a sensor named, it alone is multiplied, into one coil."""
    loop = {"mismatch": Mismatch(loop_gain=0.9, delay_ms=0.5), "recorder_noise_um": 0.0}
    wiring = EXAMPLE.instruments.model_copy(update={"feedback": "none" if sensor else "unit"})
    truth = EXAMPLE.model_copy(update={**loop, "instruments": wiring})
    known = truth.machine.loop.model_copy(update={"gain": 0.9, "delay_ms": 0.5})
    machine, plant = truth.machine.model_copy(update={"loop": known, "spin_hz": 6.8}), Plant(truth)
    amp = design(machine, mode, 4, sensor)
    predicted, lines = pumped_mode(machine, pumping_for(machine, mode, amp, sensor=sensor)), []
    plant.spin_hz = 6.8
    for phi_b in np.arange(3) * math.pi / 3:
        pumping = pumping_for(machine, mode, amp.replace(phi_b=phi_b), sensor=sensor)
        plant.tones, plant.law = (pumping.a, pumping.b), pumping.feedback
        plant.advance(9 * predicted.time_constant_s)
        lines.append(demodulate(capture(plant), bench_channels(2)).pumped)
    one_x = 1e6 * truth.rotor.response(truth.masses, 6.8)
    centre, radius = predicted.envelope(one_x).circle
    for line in lines:
        z = centre + radius * (turn := np.exp(1j * line.delta))
        expected = (
            predicted.shape * z + predicted.conjugate * z.conjugate() * turn + predicted.through @ one_x
        )
        assert line.amplified == pytest.approx(expected, abs=0.015 * (abs(centre) + abs(radius)))
