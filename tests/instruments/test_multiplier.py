import pytest

from pumpamp.errors import BenchError
from pumpamp.instruments.drivers.keysight_33500 import Keysight33500
from pumpamp.virtual.models import keysight_33500 as simulated
from tests.instruments.simulated import generator_pair


@pytest.fixture
def pair():
    generator, simulator = generator_pair(Keysight33500, simulated.Keysight33500)
    for channel, hz in ((1, 40), (2, 12)):
        generator.prepare(channel, "sine")
        generator.set_levels(channel, generator.min_vpp, 0)
        generator.set_frequency(channel, hz)
    generator.prepare_sum(3.0)
    return generator, simulator


def play(generator, *vpps):
    for channel, vpp in enumerate(vpps, 1):
        generator.set_amplitude(channel, vpp or generator.min_vpp)
        generator.set_output(channel, vpp > 0)


def peaks(output):
    return [{tone.hz: tone.amplitude for tone in tones} for tones in output]


def test_both_pumps_leave_by_output_1_multiplied_and_nothing_leaves_bare(pair):
    generator, simulator = pair
    generator.set_multiplying(True)
    play(generator, 2, 4)
    assert peaks(simulator.output(1)) == [{}, {40: 1, 12: 2}]
    assert simulator.live_outputs() == ["channel 1"]
    assert generator.input_range_v == simulator.modulation_input.range_v


@pytest.mark.parametrize(
    ("vpps", "plain"), [((1, 0), {40: 0.5}), ((0, 1), {40: 0.001, 12: 0.5}), ((0, 0), {})]
)
def test_a_tone_that_is_off_leaves_the_sum(pair, vpps, plain):
    generator, simulator = pair
    generator.set_multiplying(False)
    play(generator, 2, 2)
    play(generator, *vpps)
    assert peaks(simulator.output(1)) == [plain, {}]


@pytest.mark.parametrize(("first", "then"), [((2, 4), (2.1, 4)), ((2, 4), (2, 4.1)), ((2, 0), (2, 4.1))])
def test_the_generator_itself_refuses_a_sum_beyond_the_limit(pair, first, then):
    generator, simulator = pair
    play(generator, *first)
    with pytest.raises(BenchError, match="reports error -22"):
        play(generator, *then)
    assert sum(tone.amplitude for tone in simulator.tones()) <= 3


def test_multiplying_cannot_end_under_a_live_output(pair):
    generator, simulator = pair
    generator.set_multiplying(True)
    play(generator, 2, 4)
    generator.set_multiplying(True)
    with pytest.raises(BenchError, match="output 1 is on, but must be off"):
        generator.set_multiplying(False)
    assert simulator.tones() == []


@pytest.mark.parametrize("held", [False, True])
def test_a_ramp_breaks_the_output_unless_the_range_is_held(pair, held):
    generator, simulator = pair
    if held:
        generator.hold_range(1, 20)
    for step in range(1, 9):
        play(generator, step / 4, step / 2)
    assert (simulator.breaks == 0) == held


def test_a_range_is_held_up_to_a_limit_that_is_no_round_number(pair):
    generator, simulator = pair
    generator.prepare_sum(10 / 3)
    generator.hold_range(1, 20)
    play(generator, 3.333, 3.333)
    assert simulator.breaks == 0


def test_a_level_beyond_the_held_range_is_a_fault(pair):
    generator, _ = pair
    generator.hold_range(1, 0.2)
    with pytest.raises(BenchError, match="SOUR1:VOLT 1"):
        play(generator, 1)


def test_a_ramp_reads_every_step_back_and_asks_for_errors_once(pair):
    generator, simulator = pair
    generator.link.cable.sent.clear()
    simulator.report(-240)
    with pytest.raises(BenchError, match=r"-240.*the ramp to SOUR1:VOLT 2"), generator.ramping():
        list(map(generator.set_amplitude, (1, 1), (1, 2)))
    assert generator.link.cable.sent == [
        "SOUR1:VOLT 1",
        "SOUR1:VOLT?",
        "SOUR1:VOLT 2",
        "SOUR1:VOLT?",
        "SYST:ERR?",
    ]
