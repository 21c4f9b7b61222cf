"""Drivers that were written for the real instruments, by other people, against our simulators."""

import pytest
from pymeasure.instruments.agilent import Agilent33500
from pymeasure.instruments.kepco import KepcoBOP3612

from pumpamp.virtual.rig import VirtualRig


@pytest.fixture
def rig():
    with VirtualRig() as rig:
        yield rig


def round_trip(target, settings):
    for name, value in settings.items():
        setattr(target, name, value)
    return {name: getattr(target, name) for name in settings}


def test_the_33500_driver(rig):
    generator = Agilent33500(rig.resources["pump"], visa_library="@py", read_termination="\n")
    first = {"shape": "SQU", "frequency": 37.5, "amplitude_unit": "VPP", "amplitude": 1.5, "offset": 0.25}
    second = {"output_load": 75, "frequency": 10.9, "phase": -45, "square_dutycycle": 30, "amplitude": 2}
    assert "33522B" in generator.id
    assert round_trip(generator, first) == first
    assert round_trip(generator.ch_2, second) == pytest.approx(second)
    assert (generator.ch_1.voltage_high, generator.ch_1.voltage_low) == (1, -0.5)
    generator.ch_2.output = True
    assert generator.ch_2.output
    assert "pump channel 2" in rig.live_outputs()
    generator.beep()
    assert generator.check_errors() == []
    generator.reset()
    assert (generator.frequency, bool(generator.ch_2.output)) == (1000, False)
    generator.adapter.close()


def test_the_kepco_driver(rig):
    kepco = KepcoBOP3612(rig.resources["amplifier2"], visa_library="@py")
    settings = {
        "operating_mode": "CURR",
        "current_setpoint": -1.5,
        "voltage_setpoint": 18,
        "output_enabled": True,
    }
    assert round_trip(kepco, settings) == settings
    assert (kepco.current, kepco.voltage) == (-1.5, -6)
    assert "amplifier2 output" in rig.live_outputs()
    kepco.beep()
    kepco.wait_to_continue()
    assert kepco.confidence_test == 0
    assert kepco.check_errors() == []
    kepco.reset()
    assert (kepco.operating_mode, kepco.output_enabled, kepco.current) == ("VOLT", False, 0)
    kepco.adapter.close()
