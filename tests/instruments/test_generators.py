import pytest

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.drivers.keysight_33500 import Keysight33500, Keysight33500Single
from pumpamp.instruments.drivers.rigol_dg1000z import RigolDG1000Z
from pumpamp.instruments.drivers.siglent_sdg import SiglentSDG
from tests.instruments.transcript import NO_ERROR, expecting, setting

BSWV = "C1:BSWV WVTP,SINE,FRQ,{}HZ,PERI,0.001S,AMP,{}V,AMPVRMS,1.414Vrms,OFST,0V,HLEV,2V,LLEV,-2V,PHSE,{}"


def read_back(command, reply):
    """With no look at an error queue."""
    return setting(command, reply)[:2]


def test_keysight_sets_the_load_before_the_volts():
    with expecting(
        Keysight33500,
        *setting("OUTP2:LOAD INF", "+9.900000000000000E+37"),
        *setting("SOUR2:FUNC SQU", "SQU"),
        *setting("SOUR2:VOLT:UNIT VPP", "VPP"),
        *setting("SOUR2:VOLT 5", "+5.000000000000000E+00"),
        *setting("SOUR2:VOLT:OFFS 2.5", "+2.500000000000000E+00"),
        *setting("SOUR2:FREQ 1600.02", "+1.600020000000000E+03"),
        *setting("OUTP2 ON", "1"),
    ) as generator:
        generator.prepare(2, "square")
        generator.set_levels(2, 5, 2.5)
        generator.set_frequency(2, 1600.02)
        generator.set_output(2, True)


def test_keysight_asks_which_reference_is_really_in_use():
    lines = ("ROSC:SOUR EXT", *[("ROSC:SOUR:CURR?", "INT")] * 16, NO_ERROR)
    with expecting(Keysight33500, *lines) as generator, pytest.raises(BenchError, match="no 10 MHz"):
        generator.set_reference(external=True)


def test_an_unchanged_setting_is_not_sent_again():
    lines = (*setting("SOUR1:PHAS 45", "45"), *setting("SOUR1:PHAS 90", "90"))
    with expecting(Keysight33500, *lines) as generator:
        for degrees in (45, 45, 405, 90):
            generator.set_phase(1, degrees)


def test_an_error_in_the_queue_is_reported_and_the_setting_is_not_remembered():
    refused = ("SOUR1:VOLT 2", ("SOUR1:VOLT?", "2"), ("SYST:ERR?", '-221,"Settings conflict"'))
    with expecting(Keysight33500, *refused, *setting("SOUR1:VOLT 2", "2")) as generator:
        with pytest.raises(BenchError, match=r"-221.*after SOUR1:VOLT 2"):
            generator.set_amplitude(1, 2)
        generator.set_amplitude(1, 2)


def test_reset_waits_and_discards_old_errors():
    with expecting(Keysight33500, "*RST", ("*OPC?", "1"), ("SYST:ERR?", '-113,"Old"'), NO_ERROR) as generator:
        generator.reset()


def test_mute_sends_every_off_before_it_asks_and_names_what_stayed_on():
    lines = ("OUTP1 OFF", "OUTP2 OFF", ("OUTP1?", "OFF"), ("OUTP2?", "ON"))
    with expecting(RigolDG1000Z, *lines) as generator, pytest.raises(BenchError, match="output 2 stayed on"):
        generator.mute()


def test_rigol_reads_back_seven_digits_and_takes_no_negative_phase():
    with expecting(
        RigolDG1000Z,
        *setting("OUTP1:LOAD INF", "9.900000E+37"),
        *setting("SOUR1:FUNC SIN", "SIN"),
        *setting("SOUR1:VOLT:UNIT VPP", "VPP"),
        *setting("ROSC:SOUR EXT", "EXT", query="ROSC:SOUR:CURR?"),
        *setting("SOUR1:FREQ 32768.4096", "3.276841E+04"),
        *setting("SOUR1:PHAS 270", "2.700000E+02"),
        *setting("OUTP1 ON", "ON"),
    ) as generator:
        generator.prepare(1, "sine")
        generator.set_reference(external=True)
        generator.set_frequency(1, 32768.4096)
        generator.set_phase(1, -90)
        generator.set_output(1, True)


@pytest.mark.parametrize("reply", ["3.780000E+01", "nan", "ON", ""])
def test_a_frequency_that_is_off_by_one_step_or_no_number_is_a_fault(reply):
    with (
        expecting(RigolDG1000Z, *setting("SOUR1:FREQ 37.8001", reply)) as generator,
        pytest.raises(BenchError, match=repr(reply).replace("+", r"\+")),
    ):
        generator.set_frequency(1, 37.8001)


@pytest.mark.parametrize("output", ["LOAD,HZ,PLRT,NOR", "LOAD,HZ,POWERON_STATE,OFF,PLRT,NOR"])
def test_siglent_reads_its_replies_by_name(output):
    with expecting(
        SiglentSDG,
        *read_back("MODE PHASELOCKED", "MODE PHASE-LOCKED"),
        *read_back("C1:OUTP LOAD,HZ", f"C1:OUTP OFF,{output}"),
        *read_back("C1:BSWV WVTP,SINE", BSWV.format(1000, 4, 0)),
        *read_back("ROSC EXT", "ROSC EXT,10MOUT,ON"),
        *read_back("C1:BSWV FRQ,37.5", BSWV.format(37.5, 4, 0)),
        *read_back("C1:BSWV AMP,2", BSWV.format(37.5, 2, 0)),
        *read_back("C1:BSWV PHSE,40", BSWV.format(37.5, 2, 40)),
        *read_back("C1:OUTP ON", f"C1:OUTP ON,{output}"),
        "C1:OUTP OFF",
        "C2:OUTP OFF",
        ("C1:OUTP?", f"C1:OUTP OFF,{output}"),
        ("C2:OUTP?", f"C2:OUTP OFF,{output}"),
    ) as generator:
        generator.prepare(1, "sine")
        generator.set_reference(external=True)
        generator.set_frequency(1, 37.5)
        generator.set_amplitude(1, 2)
        generator.set_phase(1, 400)
        generator.set_output(1, True)
        generator.mute()


def test_siglent_clamping_is_caught_although_it_reports_no_error():
    lines = ("C1:BSWV AMP,8", ("C1:BSWV?", BSWV.format(1000, 5, 0)))
    with expecting(SiglentSDG, *lines) as generator, pytest.raises(BenchError, match="AMP,8 was sent"):
        generator.set_amplitude(1, 8)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("set_amplitude", (1, 21), "amplitude is 21 Vpp, but must be from 0.002 to 20 Vpp"),
        ("set_amplitude", (1, float("nan")), "amplitude is nan"),
        ("set_frequency", (1, 0), "frequency is 0 Hz"),
        ("set_levels", (1, 10, 6), "offset is 6 V, but must be from -5 to 5 V"),
        ("prepare", (2, "sine"), "channel is 2, but must be from 1 to 1"),
    ],
)
def test_a_value_out_of_range_sends_nothing(method, arguments, message):
    with expecting(Keysight33500Single) as generator, pytest.raises(InputError, match=message):
        getattr(generator, method)(*arguments)
