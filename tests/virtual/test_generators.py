import numpy as np
import pytest

from tests.virtual.wire import Desk, phasor


@pytest.mark.parametrize(
    ("model", "transcript"),
    [
        (
            "keysight-33500",
            [
                ("VOLT?", "+1.000000000000000E-01"),
                ("OUTP1:LOAD INF;LOAD?", "+9.900000000000000E+37"),
                ("VOLT?", "+2.000000000000000E-01"),
                ("FREQ 10.0000004;FREQ?", "+1.000000000000000E+01"),
                ("VOLT 25;VOLT?;:SYST:ERR?", '+2.000000000000000E+01;-222,"Data out of range"'),
                ("VOLT 1;:VOLT:LIM:HIGH 1;LOW -1;STAT ON;:VOLT 5;VOLT?", "+2.000000000000000E+00"),
                ("PHAS -90;:UNIT:ANGL RAD;:PHAS?", "-1.570796326794900E+00"),
                ("OUTP2 ON;OUTP2?;OUTP1?", "1;0"),
            ],
        ),
        (
            "rigol-dg1000z",
            [
                ("VOLT?", "5.000000E+00"),
                ("OUTP1:LOAD INF;LOAD?", "9.900000E+37"),
                ("FREQ 37.123456;FREQ?", "3.712346E+01"),
                ("PHAS -90;PHAS?;:SYST:ERR?", '0.000000E+00;0,"No error"'),
                ("VOLT:LIM:HIGH 1;:SYST:ERR?", '-113,"Undefined header; keyword cannot be found"'),
                ("OUTP2 ON;OUTP2?;OUTP1?", "ON;OFF"),
            ],
        ),
        (
            "siglent-sdg",
            [
                (
                    "C1:BSWV?",
                    "C1:BSWV WVTP,SINE,FRQ,1000HZ,PERI,0.001S,AMP,4V,AMPVRMS,1.414Vrms,"
                    "OFST,0V,HLEV,2V,LLEV,-2V,PHSE,0",
                ),
                ("C2:BSWV FRQ,0,AMP,99,COLOUR,RED,PHSE,400", None),
                (
                    "C2:BSWV?",
                    "C2:BSWV WVTP,SINE,FRQ,1e-06HZ,PERI,1e+06S,AMP,20V,AMPVRMS,7.07Vrms,"
                    "OFST,0V,HLEV,10V,LLEV,-10V,PHSE,40",
                ),
                ("SYST:ERR?", '0,"No error"'),
                ("C1:OUTP?", "C1:OUTP OFF,LOAD,HZ,POWERON_STATE,OFF,PLRT,NOR"),
                ("MODE PHASELOCKED;MODE?", "MODE PHASE-LOCKED"),
                ("ROSC 10MOUT,ON;ROSC?", "ROSC INT,10MOUT,OFF"),
                ("CHDR OFF;SYST:ERR?", '-113,"Undefined header"'),
            ],
        ),
    ],
)
def test_replies_read_as_the_real_ones_do(model, transcript):
    pump = Desk(pump=model).pump
    assert [(line, pump(line)) for line, _ in transcript] == transcript


@pytest.mark.parametrize(
    ("model", "lines", "peak"),
    [
        ("keysight-33500", ["VOLT 2"], 2),
        ("keysight-33500", ["OUTP:LOAD INF", "VOLT 2"], 1),
        ("keysight-33500", ["VOLT 2", "OUTP:LOAD INF"], 2),
        ("keysight-33500", ["VOLT 2", "AM:SOUR EXT;STAT ON"], 1),
        ("keysight-33500", ["VOLT 2", "AM:DSSC ON;STAT ON"], 0),
        ("keysight-33500", ["VOLT 2", "OUTP OFF"], 0),
        ("keysight-33500", ["SOUR2:FREQ 20;VOLT 3", "FREQ 30", "COMB:FEED CH2"], 3),
        ("rigol-dg1000z", ["FREQ 20"], 0),
        ("rigol-dg1000z", ["VOLT 4"], 4),
        ("siglent-sdg", ["C1:BSWV AMP,2"], 1),
        ("siglent-sdg", ["C1:OUTP LOAD,50", "C1:BSWV AMP,2"], 2),
    ],
)
def test_the_volts_on_the_wire(model, lines, peak):
    desk = Desk(pump=model)
    desk.pump(
        *(["C1:BSWV FRQ,20", "C1:OUTP ON"] if model == "siglent-sdg" else ["FREQ 20", "OUTP ON"]), *lines
    )
    time, volts = desk.record()
    assert abs(phasor(time, volts[3], 20)) == pytest.approx(peak, abs=2e-3)


def test_aligned_channels_start_as_sines_at_their_phases():
    desk = Desk()
    desk.pump("SOUR1:FREQ 40;VOLT 1", "SOUR2:FREQ 12;VOLT 1;PHAS 30", "OUTP1 ON", "OUTP2 ON")
    desk.wait(0.3333)
    desk.pump("PHAS:SYNC")
    aligned_at = desk.wiring.time
    time, volts = desk.record()
    degrees = [np.angle(phasor(time - aligned_at, volts[3], hz), deg=True) for hz in (40, 12)]
    assert degrees == pytest.approx([-90, -60], abs=3)


@pytest.mark.parametrize(
    ("cable", "source", "slips"), [(True, "INT", True), (True, "EXT", False), (False, "EXT", True)]
)
def test_the_generators_drift_apart_until_they_share_a_reference(cable, source, slips):
    desk = Desk(reference_cable=cable)
    assert desk.motor(f"ROSC:SOUR {source};SOUR:CURR?") == ("INT" if slips else "EXT")
    desk.spin(100)
    desk.pump("FREQ 100", "VOLT 1", "OUTP ON")

    def pump_against_tacho():
        time, volts = desk.record(0.1)
        return phasor(time, volts[3], 100) / phasor(time, volts[2], 100)

    first = pump_against_tacho()
    desk.wait(99.9)
    assert np.angle(pump_against_tacho() / first, deg=True) == pytest.approx(18 if slips else 0, abs=0.2)


def test_without_a_reference_the_rigol_admits_it_and_the_siglent_does_not():
    desk = Desk(pump="rigol-dg1000z", motor="siglent-sdg", reference_cable=False)
    assert desk.pump("ROSC:SOUR EXT;SOUR:CURR?") == "INT"
    assert desk.motor("ROSC EXT;ROSC?").startswith("ROSC EXT")


@pytest.mark.parametrize(
    ("line", "plain", "multiplied"),
    [
        ("AM:SOUR EXT;DSSC ON;STAT ON", [], [2]),
        ("AM:SOUR EXT;DSSC ON;DEPT 50;STAT ON", [], [1]),
        ("AM:SOUR EXT;STAT ON", [1], [1]),
        ("AM:SOUR EXT;DSSC ON", [2], []),
        ("AM:DSSC ON;STAT ON", [], []),
    ],
)
def test_only_suppressed_carrier_am_from_outside_is_a_pure_product(line, plain, multiplied):
    desk = Desk()
    desk.pump("VOLT 2", "OUTP ON", line)
    output = desk.wiring.instruments["pump"].output(1)
    assert [[tone.amplitude for tone in tones] for tones in output] == [plain, multiplied]
