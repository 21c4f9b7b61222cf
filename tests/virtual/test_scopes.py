import numpy as np
import pytest

from tests.virtual.wire import Desk, phasor


def with_tone(scope):
    """A rig with 1 V peak at 10 Hz on channel 4."""
    desk = Desk(scope=scope)
    desk.pump("OUTP:LOAD INF", "FREQ 10", "VOLT 2", "OUTP ON")
    desk.scope(*(f"CHAN{n}:DISP ON;PROB 1;SCAL 0.5" for n in range(1, 5)), "WAV:SOUR CHAN4")
    return desk


@pytest.fixture
def rigol():
    desk = with_tone("rigol-ds1000z")
    desk.scope("TIM:SCAL 0.1", "ACQ:MDEP 3000", "TRIG:EDG:SOUR CHAN4;LEV 0.5", "WAV:MODE RAW;STOP 3000")
    return desk


@pytest.fixture
def keysight():
    desk = with_tone("keysight-infiniivision")
    desk.scope("TIM:RANG 1", "TRIG:SOUR CHAN4")
    return desk


def shoot(desk):
    desk.scope("SING")
    desk.wait(2)


def read_rigol(desk):
    *_, xinc, xorig, _, yinc, yorig, yref = map(float, desk.scope("WAV:PRE?").split(","))
    codes = np.frombuffer(desk.scope("WAV:DATA?")[11:], "u1")
    return xorig + xinc * np.arange(len(codes)), (codes - yorig - yref) * yinc


def test_the_rigol_records_around_its_trigger(rigol):
    rigol.scope("CHAN4:OFFS -0.7")
    shoot(rigol)
    assert rigol.scope("WAV:PRE?") == "0,2,3000,1,4.000000e-04,-6.000000e-01,0,2.000000e-02,-35,127"
    time, volts = read_rigol(rigol)
    assert volts == pytest.approx(np.sin(2 * np.pi * 10 * time + np.pi / 6), abs=0.04)


def test_a_record_does_not_depend_on_how_time_was_cut_up():
    records = []
    for pieces in (1, 333):
        desk = with_tone("rigol-ds1000z")
        desk.spin(8)
        desk.scope("TIM:SCAL 0.1", "ACQ:MDEP 30000", "TRIG:EDG:SOUR CHAN3;LEV 2", "CHAN1:SCAL 0.01")
        desk.scope("WAV:SOUR CHAN1;MODE RAW;STOP 30000", "SING")
        for _ in range(pieces):
            desk.wait(2 / pieces)
        records.append(read_rigol(desk)[1])
    assert np.ptp(records[0]) > 0.05
    np.testing.assert_array_equal(*records)


def test_the_rigol_reads_stop_and_gives_the_old_record_just_after_arming(rigol):
    shoot(rigol)
    rigol.pump("VOLT 1")
    assert rigol.scope("SING", "TRIG:STAT?") == "STOP"
    assert read_rigol(rigol)[1].max() == pytest.approx(1, abs=0.02)
    rigol.scope("TRIG:EDG:LEV 0", "SING")
    rigol.wait(2)
    assert read_rigol(rigol)[1].max() == pytest.approx(0.5, abs=0.02)


def test_polling_alone_completes_a_record_and_a_force_counts_only_once_the_first_half_is_full(rigol):
    rigol.scope("TRIG:EDG:LEV 3", "SING")
    rigol.wait(0.1)
    assert rigol.scope("TFOR", "TFOR", "TRIG:STAT?") == "WAIT"
    assert [rigol.scope("TRIG:STAT?") for _ in range(3)] == ["WAIT"] * 3
    assert [rigol.scope("TFOR", "TRIG:STAT?"), rigol.scope("TRIG:STAT?")] == ["TD", "STOP"]
    assert rigol.wiring.time == pytest.approx(1.2 + 0.12, abs=0.002)


def test_the_rigol_s_depth_and_chunk_limit(rigol):
    rigol.wait(4)
    assert rigol.scope("STOP", "ACQ:MDEP 300000;MDEP?") == "3000"
    assert rigol.scope("RUN", "ACQ:MDEP 12000;:SYST:ERR?").startswith("-224")
    assert rigol.scope("ACQ:MDEP 300000;MDEP?") == "3000"
    rigol.wait(4)
    assert rigol.scope("ACQ:MDEP?") == "300000"
    shoot(rigol)
    assert rigol.scope("WAV:STOP 250001;DATA?") == b"#9000000000"
    assert rigol.scope("WAV:STAR 2;DATA?")[:11] == b"#9000250000"
    assert rigol.scope("WAV:MODE NORM;STAR 1;STOP 3000;DATA?")[:11] == b"#9000001200"


def test_the_default_probe_factor_reads_ten_times_too_much(rigol):
    assert rigol.scope("CHAN4:PROB 10;SCAL?") == "5.000000e+00"
    shoot(rigol)
    assert abs(phasor(*read_rigol(rigol), 10)) == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "dtype"),
    [("FORM BYTE", "u1"), ("FORM WORD", ">u2"), ("FORM WORD;BYT LSBF", "<u2"), ("FORM WORD;UNS OFF", ">i2")],
)
def test_the_keysight_s_formats_all_give_the_volts(keysight, settings, dtype):
    keysight.scope("CHAN4:OFFS 0.3", f"WAV:{settings}")
    shoot(keysight)
    *_, xinc, xorig, _, yinc, yorig, yref = map(float, keysight.scope("WAV:PRE?").split(","))
    volts = (np.frombuffer(keysight.scope("WAV:DATA?")[10:], dtype) - yref) * yinc + yorig
    assert volts == pytest.approx(np.sin(2 * np.pi * 10 * (xorig + xinc * np.arange(1000))), abs=0.01)


def test_the_keysight_may_deliver_fewer_points_and_blocks_while_running(keysight):
    assert keysight.scope("SING", "AER?") == "+0"
    keysight.wait(0.9)
    assert [keysight.scope(line) for line in ("AER?", "AER?", "WAV:DATA?")] == ["+1", "+0", None]
    keysight.wait(0.9)
    assert keysight.scope("OPER:COND?") == "+8"
    assert keysight.scope("OPER:COND?") == "+0"
    assert keysight.scope("WAV:POIN 4000;POIN?") == "+3334"


def test_clipped_samples_have_their_codes(rigol, keysight):
    for desk in (rigol, keysight):
        desk.scope("CHAN4:SCAL 0.1")
        shoot(desk)
    bytes_ = np.frombuffer(rigol.scope("WAV:DATA?")[11:], "u1")
    words = np.frombuffer(keysight.scope("WAV:FORM WORD;DATA?")[10:], ">u2")
    assert (bytes_.min(), bytes_.max(), words.min(), words.max()) == (0, 255, 1, 0xFFFF)
