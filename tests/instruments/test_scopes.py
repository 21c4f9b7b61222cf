import numpy as np
import pytest

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.drivers.keysight_infiniivision import KeysightInfiniiVision
from pumpamp.instruments.drivers.rigol_ds1000z import RigolDS1000Z
from tests.instruments.transcript import NO_ERROR, Scripted, Stopwatch, expecting, setting


def rigol_record(scale):
    return (
        *setting(":TIM:MODE MAIN", "MAIN"),
        *setting(f":TIM:MAIN:SCAL {scale}", f"{scale:e}"),
        *setting(":TRIG:EDG:SOUR AC", "AC"),
    )


RIGOL_READ = (
    *setting(":WAV:SOUR CHAN2", "CHAN2")[:2],
    *setting(":WAV:FORM BYTE", "BYTE"),
    *setting(":WAV:MODE RAW", "RAW"),
    (":WAV:PRE?", "0,2,1200,1,8.000000e-04,-1.2,0,4.000000e-02,-75,127"),
)
KEYSIGHT_READ = (
    *setting(":WAV:SOUR CHAN1", "CHAN1")[:2],
    *setting(":WAV:FORM WORD", "WORD"),
    *setting(":WAV:UNS ON", "1"),
    *setting(":WAV:BYT LSBF", "LSBF"),
    *setting(":WAV:POIN:MODE RAW", "RAW"),
    ":WAV:POIN 1000",
    (":WAV:PRE?", "+1,+0,+3,+1,+5.0E-04,-1.0E+00,+0,+1.0E-04,+2.5E-01,+32768"),
)


def words(*codes):
    return ":WAV:DATA?", np.array(codes, "<u2").tobytes()


@pytest.mark.parametrize("driver", [RigolDS1000Z, KeysightInfiniiVision])
def test_the_probe_is_set_before_the_scale_which_is_rounded_up(driver):
    with expecting(
        driver,
        *setting(":CHAN3:DISP ON", "1"),
        *setting(":CHAN3:PROB 1", "1.000000e+00"),
        *setting(":CHAN3:COUP DC", "DC"),
        *setting(":CHAN3:SCAL 0.5", "5.000000e-01"),
        *setting(":CHAN3:OFFS 0", "0.000000e+00"),
    ) as scope:
        assert scope.set_range(3, 0.81) == 2
        assert scope.set_range(3, 2.0) == 2
        with pytest.raises(InputError, match="channel is 5"):
            scope.set_range(5, 1)


def test_rigol_rounds_a_record_up_only_as_far_as_it_must():
    with expecting(RigolDS1000Z, *rigol_record(0.2)) as scope:
        assert scope.set_record(1.3, 1200) == pytest.approx(2.4)
        assert scope.set_record(2.4, 1250) == pytest.approx(2.4)


def test_rigol_waits_to_leave_stop_and_forces_only_in_wait():
    status = [(":TRIG:STAT?", word) for word in ("STOP", "RUN", "RUN", "WAIT", "TD", "STOP")]
    depth = (":ACQ:MDEP?", "AUTO"), ":RUN", ":ACQ:MDEP 30000", (":ACQ:MDEP?", "30000"), ":STOP"
    with expecting(RigolDS1000Z, *depth, ":SING", *status[:4], ":TFOR", *status[4:], NO_ERROR) as scope:
        scope.acquire(2.4, clock := Stopwatch())
    assert 2.4 < clock.time < 2.45


@pytest.mark.parametrize(("queued", "message"), [('0,"No error"', "stale"), ('-240,"Hardware"', "-240")])
def test_rigol_that_never_leaves_stop_is_stale_unless_it_says_why(queued, message):
    link, replies = (
        Scripted([":SING"] * 2, ""),
        {":ACQ:MDEP?": "30000", ":TRIG:STAT?": "STOP", "SYST:ERR?": queued},
    )
    link.query = lambda query, patient=False: replies[query]
    with pytest.raises(BenchError, match=message):
        RigolDS1000Z(link).acquire(1.2, Stopwatch())


def test_rigol_reads_in_chunks_whatever_the_preamble_counts():
    with expecting(
        RigolDS1000Z,
        *rigol_record(0.2),
        *RIGOL_READ,
        *(":WAV:STAR 1", ":WAV:STOP 250000", (":WAV:DATA?", bytes([52]) * 250_000)),
        *(":WAV:STAR 250001", ":WAV:STOP 300000", (":WAV:DATA?", bytes([77]) * 50_000)),
    ) as scope:
        scope.set_record(2.4, 1e5)
        trace = scope.read(2, Stopwatch())
    assert trace.volts[[0, 249_999, 250_000, 299_999]] == pytest.approx([0, 0, 1, 1])
    assert not trace.clipped


@pytest.mark.parametrize("code", [0, 255])
def test_rigol_end_codes_are_clipped(code):
    data = (":WAV:DATA?", bytes([100] * 29999 + [code]))
    with expecting(RigolDS1000Z, *RIGOL_READ, ":WAV:STAR 1", ":WAV:STOP 30000", data) as scope:
        assert scope.read(2, Stopwatch()).clipped


def test_rigol_short_block_is_a_fault():
    data = (":WAV:DATA?", bytes(1200))
    with (
        expecting(RigolDS1000Z, *RIGOL_READ, ":WAV:STAR 1", ":WAV:STOP 30000", data) as scope,
        pytest.raises(BenchError, match="short block, of 1200 bytes in place of 30000"),
    ):
        scope.read(2, Stopwatch())


def test_keysight_clears_the_old_arm_event_and_forces_after_the_new_one():
    with expecting(
        KeysightInfiniiVision,
        *setting(":TIM:MODE MAIN", "MAIN"),
        *setting(":TIM:RANG 2.1", "+2.10E+00"),
        *setting(":TRIG:EDGE:SOUR LINE", "LINE"),
        *(":STOP", (":AER?", "+1"), ":SING", (":OPER:COND?", "+4136"), (":AER?", "+0"), (":AER?", "+1")),
        *(":TRIG:FORC", (":OPER:COND?", "+4136"), (":OPER:COND?", "+4128"), NO_ERROR),
    ) as scope:
        scope.acquire(scope.set_record(2.04, 1200), Stopwatch())


def test_keysight_scales_words_and_may_deliver_fewer_than_asked():
    with expecting(KeysightInfiniiVision, *KEYSIGHT_READ, words(32768, 42768, 2570)) as scope:
        trace = scope.read(1, Stopwatch())
    assert trace.volts == pytest.approx([0.25, 1.25, -2.7698])
    assert (trace.interval, trace.clipped) == (5e-4, False)


@pytest.mark.parametrize("code", [1, 0xFFFF])
def test_keysight_end_codes_are_clipped(code):
    with expecting(KeysightInfiniiVision, *KEYSIGHT_READ, words(32768, code, 32768)) as scope:
        assert scope.read(1, Stopwatch()).clipped


@pytest.mark.parametrize(("codes", "message"), [((9999, 0, 9999), "no data"), ((9999, 9999), "short block")])
def test_keysight_holes_are_a_fault(codes, message):
    with (
        expecting(KeysightInfiniiVision, *KEYSIGHT_READ, words(*codes)) as scope,
        pytest.raises(BenchError, match=message),
    ):
        scope.read(1, Stopwatch())
