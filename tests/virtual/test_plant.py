import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pumpamp.bench.settings import Tone, pumping_for
from pumpamp.model.masses import Mass
from pumpamp.model.shaft import Shaft
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import Imbalance, Mismatch, RigTruth
from tests.model.ross_examples import stored

QUIET = RigTruth(recorder_noise_um=0, imbalance=(Imbalance(plane=1, g_mm=900, angle_deg=57),))


def phasor(time, samples, hz):
    return 2 * np.mean(samples * np.exp(-1j * math.tau * hz * time), axis=-1)


def first_rise(signals):
    i = np.flatnonzero((signals.tacho[:-1] < 2.5) & (signals.tacho[1:] >= 2.5))[0]
    return np.interp(2.5, signals.tacho[i : i + 2], signals.time[i : i + 2])


def test_a_slow_rotor_leans_towards_its_imbalance():
    plant = Plant(QUIET)
    plant.spin_hz = 8
    plant.advance(15)
    signals = plant.record(10_000, 10_000)
    measured = phasor(signals.time - first_rise(signals), signals.displacement, 8)
    assert measured == pytest.approx(QUIET.rotor.response(QUIET.masses, 8), rel=1e-4)
    assert np.degrees(np.angle(measured[0])) == pytest.approx(57, abs=1)


def test_pumped_motion_matches_scipy_in_physical_coordinates():
    rotor, plant = QUIET.rotor, Plant(QUIET)
    pumping = pumping_for(QUIET.machine, 1, rotor.amplifier(1).replace(sigma=0, gamma_a=3.4), "paper")
    plant.spin_hz, plant.tones, plant.law = 8, (pumping.a, pumping.b), pumping.feedback
    signals = plant.record(10_000, 10_000)

    inverse, omega, zero = rotor.modal_filter, math.tau * rotor.frequencies_hz, first_rise(signals)
    m, c, k = (
        inverse.T @ np.diag(d) @ inverse for d in (omega**0, 2 * rotor.damping_ratios * omega, omega**2)
    )

    def slope(t, state):
        x, v = state.reshape(2, 2)
        pump = sum(tone.amplitude * np.cos(math.tau * tone.hz * t) for tone in plant.tones)
        spin = np.array(
            [900e-6 * (math.tau * 8) ** 2 * np.cos(math.tau * 8 * (t - zero) + np.radians(57)), 0]
        )
        return *v, *np.linalg.solve(m, spin + pumping.feedback.force(pump, x) - c @ v - k @ x)

    exact = solve_ivp(slope, (0, 1), np.zeros(4), "DOP853", signals.time, rtol=1e-9, atol=1e-13).y[:2]
    assert np.abs(signals.displacement - exact).max() < 1e-3 * np.abs(exact).max()


def test_the_flawed_rig_matches_scipy():
    """The bow is a force here, the coils' lag is a state, and the fitted mass is in the mass matrix."""
    certain = "runout bow slip sensor_offset hum coil_bandwidth unequal_channels extra_mode shapes tacho_zero"
    truth = with_flaws(QUIET, 3, certain.split())
    flaws, rotor, plant, spin = truth.flaws, truth.rotor, Plant(truth), math.tau * 8 * (1 - truth.flaws.slip)
    pumping = pumping_for(QUIET.machine, 2, QUIET.rotor.amplifier(2).replace(sigma=-0.4, gamma_a=3.4))
    plant.spin_hz, plant.tones, plant.law = 8, (pumping.a, pumping.b), pumping.feedback
    plant.masses = [Mass(2, 1000, 10)]
    signals = plant.record(3000, 3000)

    (third,) = flaws.extra_mode
    shapes = np.column_stack([rotor.shapes, third.shape])
    omega = math.tau * np.append(rotor.frequencies_hz, third.frequency_hz)
    damping = 2 * np.append(rotor.damping_ratios, third.damping_ratio) * omega
    inverse_mass = np.linalg.inv(np.eye(3) + 0.020 * np.outer(shapes[1], shapes[1]))
    bow = np.linalg.pinv(shapes) @ [
        1e-6 * each.um * np.exp(1j * np.radians(each.angle_deg)) for each in flaws.bow
    ]
    imbalance = 1e-6 * np.array([complex(QUIET.masses[0]), complex(plant.masses[0])]) @ shapes
    start = np.radians(flaws.tacho_zero_deg) - spin * first_rise(signals)

    def sensed(t, q):
        um = np.array(flaws.sensor_offset_um) + flaws.hum_um * np.cos(math.tau * 50 * t)
        for each in flaws.runout:
            um[each.sensor - 1] += each.um * np.cos(
                each.order * (start + spin * t) + np.radians(each.angle_deg)
            )
        return flaws.sensor_scale * (shapes @ q + 1e-6 * um)

    def slope(t, state):
        q, v, lagged = np.split(state, [3, 6])
        pump = sum(tone.amplitude * np.cos(math.tau * tone.hz * t) for tone in plant.tones)
        turning = ((spin**2 * imbalance + omega**2 * bow) * np.exp(1j * (start + spin * t))).real
        force = turning + (flaws.coil_gain * lagged) @ shapes - damping * v - omega**2 * q
        command = pumping.feedback.force(pump, sensed(t, q))
        return *v, *inverse_mass @ force, *math.tau * flaws.coil_bandwidth_hz * (command - lagged)

    bowed = bow * np.exp(1j * start)
    state = [*bowed.real, *(1j * spin * bowed).real, 0, 0]
    q = solve_ivp(slope, (0, 1), state, "DOP853", signals.time, rtol=1e-6, atol=1e-11).y[:3]
    exact = np.transpose([sensed(t, each) for t, each in zip(signals.time, q.T, strict=True)])
    assert np.abs(signals.displacement - exact).max() < 1e-3 * np.abs(exact).max()


def test_loop_gain_and_delay_act_on_the_coil_force():
    truth = RigTruth(recorder_noise_um=0, mismatch=Mismatch(loop_gain=0.9, delay_ms=0.37))
    plant, rotor = Plant(truth), truth.rotor
    plant.tones, plant.law = (Tone(19, 1.0),), np.array([0.1, 0.0])
    plant.advance(15)
    signals = plant.record(2000, 2000)
    ideal = rotor.shapes @ (rotor.receptances(19) * (rotor.shapes.T @ plant.law))
    expected = 0.9 * np.exp(-1j * math.tau * 19 * 0.37e-3) * ideal
    assert phasor(signals.time, signals.displacement, 19) == pytest.approx(expected, rel=1e-4)


def test_only_noise_inside_the_loop_moves_the_rotor():
    def line_after_pumping(**noise):
        truth = RigTruth(**noise)
        plant = Plant(truth)
        pumping = pumping_for(truth.machine, 1, truth.rotor.amplifier(1).replace(sigma=0, gamma_a=3.8))
        plant.tones, plant.law = (pumping.a, pumping.b), pumping.feedback
        x = plant.record(2_000_000, 10_000).displacement[0]
        near_the_mode = np.abs(np.fft.rfftfreq(len(x), 1e-4) - 18.9) < 0.03
        return np.linalg.norm(np.fft.rfft(x)[near_the_mode])

    inside = line_after_pumping(recorder_noise_um=0, loop_noise_um=5)
    assert inside > 5 * line_after_pumping(recorder_noise_um=5, loop_noise_um=0)


def test_the_virtual_rotor_s_response_is_that_of_ross():
    model, figures = stored("rotor_example_with_damping")
    shaft = Shaft.from_ross(model)
    heavy, *read = (shaft.positions_mm[node] for node in (figures["heavy"], *figures["read"]))
    stations = {"sensors_mm": np.repeat(read, 2).tolist(), "sensors_deg": [0, 90] * 2, "planes_mm": read}
    imbalance = [{"at_mm": heavy, "g_mm": 100, "angle_deg": 30}]
    plant = Plant(RigTruth(recorder_noise_um=0, shaft=shaft, stations=stations, shaft_imbalance=imbalance))
    real, imaginary = np.array(figures["metres"])
    for hz, expected in zip(figures["spins_hz"], real + 1j * imaginary, strict=True):
        plant.spin_hz = hz
        signals = plant.record(80_000, 400 * hz)
        window = 2 * np.hanning(80_000)  # the free motion is too lightly damped to wait for
        measured = phasor(signals.time - first_rise(signals), window * signals.displacement, hz)
        assert measured == pytest.approx(expected, rel=5e-3, abs=0)
