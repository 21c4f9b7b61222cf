"""Drivers against what manuals and drivers that ran on hardware report. Simulators show each behaviour."""

import numpy as np
import pytest

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.drivers.kepco_bop import KepcoBOP
from pumpamp.instruments.drivers.keysight_infiniivision import KeysightInfiniiVision
from pumpamp.instruments.drivers.rigol_dg1000z import RigolDG1000Z
from pumpamp.instruments.drivers.rigol_ds1000z import RigolDS1000Z
from pumpamp.instruments.drivers.siglent_sdg import SiglentSDG
from pumpamp.virtual.models import (
    kepco_bop,
    keysight_infiniivision,
    rigol_dg1000z,
    rigol_ds1000z,
    siglent_sdg,
)
from tests.instruments.simulated import generator_pair, plug, scope_pair
from tests.instruments.transcript import Stopwatch

RIGOL = RigolDS1000Z, rigol_ds1000z.RigolDS1000Z
KEYSIGHT = KeysightInfiniiVision, keysight_infiniivision.KeysightInfiniiVision


def record(scope, seconds, rate_hz=1200):
    """The four channels. Each carries the time, less 10 s, in tenths of a volt."""
    clock = scope.link.clock
    for channel in range(1, 5):
        scope.set_range(channel, 2)
    scope.acquire(scope.set_record(seconds, rate_hz), clock)
    return [scope.read(channel, clock) for channel in range(1, 5)]


def test_the_ds1000z_keeps_one_depth_and_is_not_jammed_by_a_new_one():
    scope, simulator = scope_pair(*RIGOL)
    sizes = [record(scope, *each)[0].volts.size for each in ((0.1,), (2,), (6, 1e4), (12, 1e4), (2,))]
    assert sizes == [30_000, 30_000, 30_000, 300_000, 300_000]
    assert [line for line in scope.link.cable.sent if "MDEP " in line] == [
        ":ACQ:MDEP 30000",
        ":ACQ:MDEP 300000",
    ]
    assert not simulator.jammed


@pytest.mark.parametrize("mains", [True, False])
@pytest.mark.parametrize("pair", [RIGOL, KEYSIGHT])
def test_a_record_is_fresh_and_prompt_though_a_force_is_missed(pair, mains, monkeypatch):
    scope, simulator = scope_pair(*pair)
    if not mains:
        monkeypatch.setattr(simulator, "_edge", lambda: None)
    record(scope, 2.4)
    began = scope.link.clock.now()
    seconds = 10 * record(scope, 2.4)[0].volts + 10
    assert seconds[[0, -1]] - began == pytest.approx([0, 2.4], abs=0.2)  # an 8-bit step
    assert scope.link.clock.now() - began < 2.5


@pytest.mark.parametrize("pair", [RIGOL, KEYSIGHT])
def test_a_scope_that_arms_slowly_is_forced_until_it_finishes(pair, monkeypatch):
    scope, simulator = scope_pair(*pair)
    monkeypatch.setattr(simulator, "_edge", lambda: None)
    monkeypatch.setattr("pumpamp.virtual.scope._ARMING_S", 0.5)
    assert np.ptp(record(scope, 2.4)[0].volts) == pytest.approx(0.24, abs=0.03)


@pytest.mark.parametrize("pair", [RIGOL, KEYSIGHT])
def test_a_further_record_takes_few_lines(pair):
    scope, _ = scope_pair(*pair)
    record(scope, 2)
    scope.link.cable.sent.clear()
    record(scope, 2)
    assert len(scope.link.cable.sent) <= 24


def test_the_infiniivision_says_when_its_shared_memory_is_too_short_and_then_refuses_beforehand():
    scope, _ = scope_pair(*KEYSIGHT)
    assert record(scope, 1.2, 3e4)[0].volts.size == 48_000
    assert record(scope, 8, 1e4)[0].volts.size == 50_000
    with pytest.raises(BenchError, match=r"50000 samples a channel.*at most 10 s.*scope.sample_rate_hz"):
        record(scope, 12, 1e4)
    with pytest.raises(InputError, match="at most 10 s"):
        scope.set_record(12, 1e4)


@pytest.mark.parametrize("cable", [True, False])
def test_the_dg1000z_is_given_time_to_lock_and_asked_which_reference_is_in_use(cable):
    generator, simulator = generator_pair(RigolDG1000Z, rigol_dg1000z.RigolDG1000Z)
    if cable:
        simulator.reference = generator_pair(RigolDG1000Z, rigol_dg1000z.RigolDG1000Z)[1]
        generator.set_reference(external=True)
        assert simulator.locked
    else:
        with pytest.raises(BenchError, match="no 10 MHz"):
            generator.set_reference(external=True)


def test_the_dg1000z_does_not_come_up_on_its_old_wave():
    generator, simulator = generator_pair(RigolDG1000Z, rigol_dg1000z.RigolDG1000Z)
    generator.link.clock.sleep(2)
    generator.prepare(1, "sine")
    generator.set_amplitude(1, 0.1)
    generator.set_output(1, True)
    assert [tone.amplitude for tone in simulator.tones()] == [0.05]


def test_a_reset_is_waited_out_while_a_rigol_answers_0():
    generator, simulator = generator_pair(RigolDG1000Z, rigol_dg1000z.RigolDG1000Z)
    generator.prepare(1, "square")
    assert simulator.channels[0].shape == "SQU"


def test_the_sdg1000x_is_not_asked_for_errors():
    generator, simulator = generator_pair(SiglentSDG, siglent_sdg.SiglentSDG1000X)
    generator.set_frequency(1, 37.5)
    assert simulator.channels[0].hz == 37.5


def test_a_siglent_steps_a_motor_without_restarting_the_clock():
    generator, simulator = generator_pair(SiglentSDG, siglent_sdg.SiglentSDG)
    generator.prepare(1, "square")
    generator.set_output(1, True)
    for hz in (80, 160, 240):
        generator.set_frequency(1, hz)
    assert simulator.breaks == 0


def kepco(**options):
    simulator = kepco_bop.KepcoBOP(**options)
    return plug(KepcoBOP, simulator, Stopwatch()), simulator


def test_the_kepco_s_error_bits_do_not_stop_an_analog_drive():
    amplifier, simulator = kepco()
    amplifier.prepare(4, 18)
    amplifier.set_output(True)
    simulator.mean_input_v = 0.02
    assert simulator.execute("STAT:QUES:COND?") == b"8192"
    amplifier.check()
    simulator.execute("OUTP OFF")
    with pytest.raises(BenchError, match="no longer on"):
        amplifier.check()


def test_a_kepco_on_a_serial_line_is_off_only_once_it_is_in_remote():
    amplifier, simulator = kepco(serial=True)
    assert amplifier.link.identity == simulator.identity
    assert amplifier.outputs_on() == ["output under local control"]
    amplifier.mute()
    assert simulator.live_outputs() == []
    amplifier.prepare(4, 18)
    amplifier.set_output(True)
    simulator.execute("SYST:REM 0")
    amplifier.link.drop()
    amplifier.mute()
    assert simulator.live_outputs() == []


def test_a_list_that_was_left_running_on_the_kepco_is_ended():
    amplifier, simulator = kepco()
    simulator.execute("FUNC:MODE CURR;:LIST:CURR 1,3;:CURR:MODE LIST")
    amplifier.prepare(4, 18)
    amplifier.set_output(True)
    assert simulator.steady_amps == 0


def test_the_kepco_s_voltage_limit_has_twelve_bits():
    amplifier, simulator = kepco()
    amplifier.prepare(4, 10)
    amplifier.prepare(4, 15)
    assert simulator.volts == 853 * 36 / 2048


def test_the_802e_is_given_its_time_for_each_command():
    clock = Stopwatch()
    simulator = kepco_bop.KepcoBOP(now=clock.now)
    plug(KepcoBOP, simulator, clock).prepare(4, 18)
    assert (simulator.mode, simulator.volts) == ("CURR", 18)


def test_the_802e_is_refused_on_vxi_11():
    amplifier, _ = kepco()
    amplifier.link.resource = "TCPIP0::localhost::inst0::INSTR"
    with pytest.raises(BenchError, match="TCPIP0::localhost::5025::SOCKET"):
        KepcoBOP(amplifier.link)
