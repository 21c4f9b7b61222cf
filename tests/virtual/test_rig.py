"""The sockets, the clocks and the faults."""

import socket
import time
from pathlib import Path

import pytest

from pumpamp.errors import InputError
from pumpamp.files.schema import load, validate
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, Fault, RigTruth
from tests.virtual.wire import Line

FORMATS = Path(__file__).parents[1] / "data" / "formats"


@pytest.fixture
def rig():
    with VirtualRig() as rig:
        yield rig


@pytest.fixture
def pump(rig):
    with Line(rig.resources["pump"]) as line:
        yield line


def test_each_role_has_a_loopback_port_and_closing_hangs_up():
    with VirtualRig() as rig:
        scope = Line(rig.resources["scope"])
        assert list(rig.resources) == [
            "pump",
            "motor",
            "feedback",
            "amplifier1",
            "amplifier2",
            "scope",
            "operator",
        ]
        assert all(name.startswith("TCPIP::127.0.0.1::") for name in rig.resources.values())
        assert "DSO-X" in scope.query("*IDN?")
    with scope:
        assert scope.socket.recv(1) == b""


def test_lines_may_arrive_in_pieces_together_or_with_cr(rig, pump):
    pump.socket.sendall(b"FREQ 1\r\n\nFREQ")
    with Line(rig.resources["pump"]) as second:
        assert "33522B" in second.query("*IDN?")
    assert float(pump.query(" 2\nFREQ?")) == 2


def test_the_fast_clock_moves_only_when_slept_on(rig):
    start = rig.now()
    time.sleep(0.12)
    assert rig.now() == start
    rig.sleep(30)
    assert rig.now() == pytest.approx(start + 30)


def test_the_real_time_clock_follows_the_wall():
    with VirtualRig(realtime=True) as rig:
        before, start = time.perf_counter(), rig.now()
        rig.sleep(0.3)
        assert 0.29 < rig.now() - start < time.perf_counter() - before + 0.01


def test_the_operator_fits_masses_and_refuses_bad_ones(rig):
    with Line(rig.resources["operator"]) as operator:
        assert operator.query("MASS 2,50,90,1,10,0;MASS?") == "2,50.0,90.0,1,10.0,0.0"
        assert operator.query("MASS 3,50,90;SYST:ERR?").startswith("-222")
        assert operator.query("MASS 1,50;SYST:ERR?").startswith("-109")
        assert operator.query("MASS;MASS?") == "NONE"
        assert float(operator.query("CLOC:WAIT? 5")) == pytest.approx(5, abs=0.01)
    assert not rig.commands


def test_a_timeout_loses_one_reply(rig, pump):
    rig.inject(Fault(kind="timeout", at_command=2))
    assert pump.query("OUTP?") == "0"
    pump.write("FREQ 5")
    pump.write("FREQ?")
    assert pump.query("OUTP?") == "0"
    assert [(strike.role, strike.message) for strike in rig.strikes] == [("pump", "FREQ?")]


def test_a_late_reply_leaves_that_connection_one_behind(rig, pump):
    rig.inject(Fault(kind="late_reply"))
    pump.write("*IDN?")
    assert "33522B" in pump.query("OUTP?")
    assert pump.query("FUNC?") == "0"
    with Line(rig.resources["pump"]) as fresh:
        assert fresh.query("FUNC?") == "SIN"


@pytest.mark.parametrize(("lasting", "reply"), [(False, "0"), (True, "")])
def test_a_dropped_link_hangs_up(rig, pump, lasting, reply):
    rig.inject(Fault(kind="dropped_link", role="pump", lasting=lasting))
    with Line(rig.resources["motor"]) as motor:
        assert motor.query("OUTP?") == "0"
    assert pump.query("OUTP ON") == ""
    with Line(rig.resources["pump"]) as fresh:
        assert fresh.query("OUTP?") == reply


def test_an_error_reply_refuses_one_setting(rig, pump):
    rig.inject(Fault(kind="error_reply"))
    pump.write("OUTP ON")
    assert pump.query("OUTP?;SYST:ERR?") == '0;-240,"Hardware error"'


@pytest.mark.parametrize(("kind", "header", "length"), [("short_block", 500, 511), ("cut_block", 1000, 505)])
def test_a_spoiled_block(rig, kind, header, length):
    rig.inject(Fault(kind=kind))
    with Line(rig.resources["scope"]) as scope:
        scope.query("TIM:RANG 0.02;:SING;*OPC?")
        rig.sleep(0.1)
        scope.query("TRIG:FORC;*OPC?")
        rig.sleep(0.1)
        scope.write("WAV:DATA?")
        scope.socket.shutdown(socket.SHUT_WR)
        data = b"".join(iter(lambda: scope.socket.recv(4096), b""))
    assert (int(data[2:10]), len(data)) == (header, length)


def test_the_version_1_file_opens():
    truth = load(FORMATS / "virtual-rig-v1.toml", RigTruth)
    assert (truth.imbalance, truth.mismatch) == (EXAMPLE.imbalance, EXAMPLE.mismatch)
    assert (truth.instruments.motor, truth.instruments.reference_cable) == ("siglent-sdg", False)
    assert truth.fault == (Fault(kind="timeout", at_command=3, role="scope", lasting=True),)
    with VirtualRig(truth) as rig, Line(rig.resources["pump"]) as pump:
        assert "DG1062Z" in pump.query("*IDN?")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"instruments": {"scope": "tek"}}, "instruments.scope is 'tek'.*'rigol-ds1000z'"),
        ({"instrument": {}}, "Did you mean 'instruments'"),
        ({"fault": [{"kind": "timeout", "role": "scop"}]}, "'scop'.*Did you mean 'scope'"),
        ({"fault": [{"kind": "timeout", "at_command": 0}]}, r"fault\[1\].at_command is 0"),
    ],
)
def test_a_bad_file_is_explained(data, message):
    with pytest.raises(InputError, match=message):
        validate(data, RigTruth, "rig.toml")
