"""The feedback unit and the amplifiers, judged by how the rotor moves."""

import numpy as np
import pytest

from pumpamp.virtual.truth import EXAMPLE
from tests.virtual.wire import Desk, phasor

CURRENT_MODE = ("FUNC:MODE CURR", "VOLT 20")


def compliance(hz):
    """Volts at sensor 1 for one commanded newton at station 1."""
    rotor = EXAMPLE.rotor
    return 4000 * EXAMPLE.mismatch.loop_gain * abs(rotor.shapes[0] ** 2 @ rotor.receptances(hz))


@pytest.mark.parametrize(
    ("reading", "lines", "amps_per_volt"),
    [
        ("switched", (*CURRENT_MODE, "OUTP ON"), 1.2),
        ("switched", CURRENT_MODE, 0),
        ("always", CURRENT_MODE, 1.2),
        ("ignored", (*CURRENT_MODE, "OUTP ON"), 0),
        ("switched", ("FUNC:MODE CURR", "OUTP ON"), 0),
        ("switched", ("CURR 5", "OUTP ON"), 0.9),
    ],
)
def test_a_tone_reaches_the_rotor_as_the_amplifier_allows(reading, lines, amps_per_volt):
    desk = Desk(amplifier_input=reading)
    desk.drive(15, lines)
    desk.wait(10)
    time, volts = desk.record()
    expected = 0.1 * amps_per_volt * 5 * compliance(15)
    assert abs(phasor(time, volts[0], 15)) == pytest.approx(expected, rel=2e-3, abs=1e-5)


def test_a_setpoint_deflects_the_rotor_and_comes_back_with_the_output():
    desk = Desk()
    desk.amplifier1(*CURRENT_MODE, "CURR 0.5", "OUTP ON", "OUTP OFF")
    assert desk.amplifier1("MEAS:CURR?") == "0.0E0"
    desk.amplifier1("OUTP ON")
    desk.wait(10)
    assert desk.record()[1][0].mean() == pytest.approx(2.5 * compliance(0) / 0.95, rel=2e-3)


def test_the_kepco_s_quirks():
    desk = Desk()
    kepco = desk.amplifier1
    assert "amplifier1 output" in desk.wiring.live_outputs()
    assert kepco("OUTP?;FUNC:MODE?") == "0;0"
    assert "amplifier1 output" not in desk.wiring.live_outputs()
    assert kepco("CURR 0.123456789;CURR?;SYST:ERR?") == '0.0E0;0,"No error"'
    assert kepco("CURR 13;SYST:ERR?").startswith("-222")
    assert kepco("CURR 0.005;CURR?;:FUNC:MODE CURR;:CURR 0.005;CURR?") == "5.85938E-3;5.0354E-3"
    assert kepco("FUNC:MODE CURR", "CURR 2", "VOLT 1", "OUTP 1", "STAT:QUES:COND?") == "8192"


def test_the_law_in_volts_stiffens_the_rotor_as_documented():
    desk = Desk()
    desk.pump("OUTP:LOAD INF", "FUNC DC", "VOLT:OFFS 2", "OUTP ON")
    desk.feedback(
        "CLAM 3,3", "COEF:PUMP 0.1,0,0,0;SENS 2,0;QUAD 0.05,0;CUB 0.02,0;APPL", "WDOG:TIM 600", "MODE FEED"
    )
    desk.amplifier1(*CURRENT_MODE, "CURR 0.5", "OUTP ON")
    desk.wait(30)
    v = desk.record()[1][0].mean()
    u = -(2 * 0.1 * v + 0.05 * (2 * v) ** 2 + 0.02 * (2 * v) ** 3)
    assert v == pytest.approx(compliance(0) * (2.5 / 0.95 + 6 * u), rel=2e-3)
    assert abs(6 * u) > 0.3


def test_the_clamp_limits_the_force():
    desk = Desk()
    desk.drive(15)
    desk.feedback("CLAM 0.002,0.002")
    desk.wait(10)
    time, volts = desk.record()
    assert abs(phasor(time, volts[0], 15)) == pytest.approx(4 / np.pi * 0.002 * 6 * compliance(15), rel=0.02)


def test_coefficients_work_only_once_applied_and_only_if_they_fit():
    unit = Desk().feedback
    assert unit("COEF:DRIV 1,2;DRIV?") == "0.000000E+00,0.000000E+00"
    assert unit("COEF:APPL;DRIV?") == "1.000000E+00,2.000000E+00"
    assert unit("COEF:DRIV 3,4;SENS 1,0,0,1;APPL;:SYST:ERR?").startswith("-221")
    assert unit("COEF:DRIV?") == "1.000000E+00,2.000000E+00"


def test_the_watchdog_trips_unless_fed_and_stays_tripped():
    desk = Desk()
    desk.feedback("WDOG:TIM 100", "MODE DRIV")
    for _ in range(3):
        desk.wait(60)
        assert desk.feedback("WDOG:FEED", "MODE?") == "DRIV"
    for _ in range(2):
        desk.feedback("MODE DRIV")
        desk.wait(60)
    assert desk.feedback("MODE?;WDOG:TRIP?") == "OFF;1"
    assert desk.feedback("MODE FEED;MODE?;SYST:ERR?") == 'OFF;-221,"Settings conflict"'
    assert desk.feedback("WDOG:CLE", "MODE FEED;MODE?") == "FEED"


@pytest.mark.parametrize(("line", "turns"), [("OUTP ON", True), ("OUTP OFF", False), ("VOLT 1", False)])
def test_the_motor_follows_a_clock_of_logic_levels(line, turns):
    desk = Desk()
    desk.spin(8)
    desk.motor(line)
    desk.wait(10)
    time, volts = desk.record()
    expected = 4000 * abs(EXAMPLE.rotor.response(EXAMPLE.masses, 8.0)) * turns
    assert [abs(phasor(time, x, 8)) for x in volts[:2]] == pytest.approx(expected, rel=0.01, abs=1e-6)
