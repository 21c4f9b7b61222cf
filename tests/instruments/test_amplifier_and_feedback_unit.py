import numpy as np
import pytest

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.coefficients import Coefficients
from pumpamp.instruments.drivers.feedback_unit import FeedbackUnit
from pumpamp.instruments.drivers.kepco_bop import KepcoBOP
from tests.instruments.transcript import NO_ERROR, expecting, setting

BOP_36_12 = "KEPCO,BIT 4886 36-12  08-04-2023,H249977,4.04-1.82"
DRIVE = Coefficients("drive", {"drive": np.array([0.25, -1 / 3])})


def test_kepco_is_put_in_current_mode_while_off_and_gets_few_decimals():
    with expecting(
        KepcoBOP,
        *setting("SYST:REM 1", "1"),
        *setting("OUTP OFF", "0"),
        *setting("VOLT:MODE FIX", "FIXED"),
        *setting("CURR:MODE FIX", "FIXED"),
        *setting("FUNC:MODE CURR", "1"),
        *setting("CURR 0", "0.0E0"),
        *setting("VOLT 6.6667", "6.666E0"),
        *setting("OUTP ON", "1"),
        ("OUTP?", "1"),
        "OUTP OFF",
        ("SYST:REM?", "1"),
        ("OUTP?", "0"),
        identity=BOP_36_12,
    ) as amplifier:
        amplifier.prepare(4, 20 / 3)
        amplifier.set_output(True)
        amplifier.check()
        amplifier.mute()


@pytest.mark.parametrize(
    ("identity", "volts", "message"),
    [
        ("KEPCO, BIT 802E 100-2 123456 1.8-1.8", 20, "limits.current_a is 4 A, but must be from 0 to 2 A"),
        ("KEPCO,BOP 20-20,E1234,1.66", 25, "voltage_limit_v is 25 V, but must be from 0 to 20 V"),
        ("KEPCO,BOP 50-20,E1234,1.66", 20, "linear BOP is 1000 W"),
    ],
)
def test_kepco_refuses_what_it_is_not_rated_for(identity, volts, message):
    with expecting(KepcoBOP, identity=identity) as amplifier, pytest.raises(InputError, match=message):
        amplifier.prepare(4, volts)


def test_the_feedback_unit_is_clamped_and_loaded_before_it_is_switched_on():
    with expecting(
        FeedbackUnit,
        ("SYST:STAT?", "2"),
        *setting("MODE OFF", "OFF"),
        *setting("CLAM 4,2.5", "4.000000E+00,2.500000E+00"),
        *setting("WDOG:TIM 10", "10"),
        *setting("WDOG:CLE", "0", query="WDOG:TRIP?"),
        "COEF:DRIV 0.25,-0.333333333",
        "COEF:APPL",
        NO_ERROR,
        ("COEF:DRIV?", "2.500000E-01,-3.333333E-01"),
        *setting("MODE DRIV", "DRIV"),
        "WDOG:FEED",
        ("WDOG:TRIP?", "0"),
        "MODE OFF",
        ("MODE?", "OFF"),
    ) as unit:
        unit.prepare(np.array([4, 2.5]), 10)
        unit.switch_on(DRIVE)
        unit.feed()
        unit.mute()


@pytest.mark.parametrize("reply", ["0.25,0.3333333", "0.25"])
def test_a_coefficient_that_reads_back_wrong_is_never_put_to_work(reply):
    lines = ("COEF:DRIV 0.25,-0.333333333", "COEF:APPL", NO_ERROR, ("COEF:DRIV?", reply))
    with expecting(FeedbackUnit, *lines) as unit, pytest.raises(BenchError, match=r"reads back as 0\.25"):
        unit.switch_on(DRIVE)


def test_a_unit_with_other_stations_is_refused():
    with (
        expecting(FeedbackUnit, ("SYST:STAT?", "3")) as unit,
        pytest.raises(InputError, match="stations is 3"),
    ):
        unit.prepare(np.ones(2), 10)
