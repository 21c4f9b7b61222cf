"""The stock wiring, in which a generator multiplies, and mistakes in any wiring."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pumpamp.bench.settings import Tone
from pumpamp.virtual.plant import LoopInput, Multiplier, Plant
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, Fault, RigTruth
from tests.virtual.wire import Desk, Line, phasor

AM = ("OUTP:LOAD INF", "FREQ 3", "VOLT 8", "AM:SOUR EXT", "AM:DSSC ON", "AM:STAT ON", "OUTP ON")


def multiplying(role="pump", **keys):
    """A spinning rotor, and a generator whose carrier is 4 V peak at 3 Hz. The amplifier is off."""
    desk = Desk(feedback="none", **keys)
    desk.amplifier1("OUTP OFF")
    desk.spin(8)
    getattr(desk, role)(*AM)
    desk.wait(12)
    return desk


def side_band(desk):
    """The product's line at 8 + 3 Hz, over each sensor's at 8 Hz."""
    time, volts = desk.record()
    return abs(phasor(time, volts[3], 11)) / np.abs([phasor(time, row, 8) for row in volts[:2]])


def test_the_scope_sees_the_product_with_whichever_sensor_is_plugged_in():
    desk = multiplying()
    assert list(desk.wiring.instruments) == ["pump", "motor", "amplifier1", "scope"]
    assert side_band(desk) == pytest.approx([0, 0], abs=0.005)
    for sensor in (1, 2):
        desk.wiring.plug(sensor)
        assert side_band(desk)[sensor - 1] == pytest.approx(4 / 5 / 2, rel=0.02)


def test_with_a_generator_for_each_sensor_no_cable_moves():
    assert side_band(multiplying("pump2", generator_per_sensor=True))[1] == pytest.approx(0.4, rel=0.02)


def test_a_late_input_that_clips_and_rounds_matches_scipy():
    truth = RigTruth(recorder_noise_um=0, instruments={"feedback": "none"})
    port, rotor = LoopInput(range_m=2e-4, step_m=1e-7, delay_s=3e-4), truth.rotor
    plant = Plant(truth, port)
    plant.tones, plant.law = [Tone(18.9, 0.3, -math.pi / 2)], np.array([1.0])
    plant.multipliers = [Multiplier(1, [Tone(37.8, 3000.0, 1.0)])]
    signals, omega = plant.record(2000, 2000), math.tau * rotor.frequencies_hz

    def cable(t, q, v):
        """Over so short a delay, the past follows from the present's slope."""
        late = rotor.shapes[1] @ (q * np.cos(omega * port.delay_s) - v * np.sin(omega * port.delay_s) / omega)
        return 0.3 * np.sin(math.tau * 18.9 * t) + 3000 * np.cos(math.tau * 37.8 * t + 1) * np.clip(
            late, -2e-4, 2e-4
        )

    def slope(t, state):
        q, v = state.reshape(2, 2)
        return *v, *(rotor.shapes[0] * cable(t, q, v) - 2 * rotor.damping_ratios * omega * v - omega**2 * q)

    exact = solve_ivp(slope, (0, 1), np.zeros(4), "RK45", signals.time, rtol=1e-6, atol=1e-11).y
    assert np.abs(signals.displacement[1]).max() > 1.3 * port.range_m
    assert signals.displacement == pytest.approx(rotor.shapes @ exact[:2], abs=5e-7)
    volts = [cable(t, *state.reshape(2, 2)) for t, state in zip(signals.time, exact.T, strict=True)]
    assert signals.pump == pytest.approx(volts, abs=2e-3)


def test_the_operator_moves_the_cable():
    with (
        VirtualRig(RigTruth(instruments={"feedback": "none"})) as rig,
        Line(rig.resources["operator"]) as operator,
    ):
        assert operator.query("PLUG 2;PLUG 0;SYST:ERR?").startswith("0")
        assert operator.query("PLUG 3;SYST:ERR?").startswith("-222")
        tables = rig.rig_file()
        assert ("feedback" not in tables, len(tables["amplifier"]), tables["version"]) == (True, 1, 2)


@pytest.mark.parametrize(
    ("mistakes", "expected"),
    [
        ({"reversed_coils": [1]}, lambda x: -x),
        ({"reversed_sensors": [2]}, lambda x: x * [[1], [-1]]),
        ({"swapped_sensors": True}, lambda x: x[::-1]),
        ({"missing_cables": ["sensor1"]}, lambda x: x * [[0], [1]]),
        ({"missing_cables": ["coil1"]}, lambda x: 0 * x),
    ],
)
def test_a_mistake_shows_in_the_response_to_a_coil(mistakes, expected):
    def response(**keys):
        plant = Plant(RigTruth(recorder_noise_um=0, **keys))
        plant.tones, plant.law = [Tone(25, 1.0)], np.array([1.0, 0.0])
        return plant.record(200, 1000).displacement

    assert response(mistakes=mistakes) == pytest.approx(expected(response()), abs=1e-15)


@pytest.mark.parametrize(
    ("kind", "factors"),
    [
        ("dead_sensor", [0, 1, 1]),
        ("instability", [3, 3, 1]),
        ("missing_tone", [0, 0, 0]),
        ("tripled_tone", [3, 3, 3]),
    ],
)
def test_a_fault_changes_the_signals(kind, factors):
    def lines(*faults):
        desk = Desk()
        desk.drive(25)
        for fault in faults:
            desk.wiring.suffer(fault)
        desk.wait(10)
        time, volts = desk.record()
        return np.abs([phasor(time, volts[row], 25) for row in (0, 1, 3)])

    assert lines(Fault(kind=kind)) / lines() == pytest.approx(factors, abs=0.05)


def test_a_person_works_the_motor_and_a_feedback_unit_with_no_watchdog():
    with VirtualRig(EXAMPLE) as rig:
        rig.turn_by_hand(7.0)
        for role, line in (("feedback", "MODE DRIV"), ("amplifier1", "OUTP OFF"), ("amplifier2", "OUTP OFF")):
            rig.front_panel(role, line)
        rig.sleep(30)
        assert rig.live_outputs() == ["feedback outputs", "motor by hand"]
        assert not rig.commands
