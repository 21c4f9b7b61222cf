import numpy as np
import pytest

from pumpamp.bench.limits import check_capture, check_setting, check_spin
from pumpamp.bench.prediction import one_x_of, predicted_peaks
from pumpamp.bench.settings import Drive, pumping_for
from pumpamp.errors import BenchError, InputError
from pumpamp.model.machine import example_machine
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import bench_channels, make_record
from pumpamp.virtual.direct import DirectBench
from pumpamp.virtual.plant import Plant
from tests.instruments.rigs import pumping, truth_with

MACHINE = example_machine()
TIME = np.arange(4000) / 2000


def record(tacho, x2=0.0):
    return make_record(TIME, {"x1": (0 * TIME, "µm"), "x2": (x2 + 0 * TIME, "µm"), "tacho": (tacho, "V")})


def pulses(hz):
    return 5.0 * ((hz * TIME + 0.3) % 1 < 0.1)


def test_a_noisy_slow_edge_or_an_inverted_tacho_passes_at_its_own_speed_only():
    noisy = 2.5 * np.sin(16 * np.pi * TIME) + np.random.default_rng(1).normal(0, 0.2, TIME.size)
    for tacho in (noisy, -pulses(8)):
        check_capture(MACHINE, record(tacho), 8)
        with pytest.raises(BenchError, match="should turn at 7 Hz"):
            check_capture(MACHINE, record(tacho), 7)


@pytest.mark.parametrize(
    ("capture", "message"),
    [
        (record(0 * TIME), "tacho is lost: it swung 0.00 V"),
        (record(pulses(8) * (TIME < 1.7)), "tacho is lost: it gave no pulse"),
        (record(pulses(8) * (TIME > 0.3)), "tacho is lost: it gave no pulse"),
        (record(pulses(8) * (abs(TIME - 0.97) > 0.05)), "no pulse for 2.0 turns"),
        (record(pulses(16)), "tacho shows 16 Hz"),
        (record(pulses(8), -1501), "x2 reached 1501 µm"),
        (record(pulses(8), np.nan), "x2 reached nan"),
    ],
)
def test_the_guard_names_the_fault(capture, message):
    with pytest.raises(BenchError, match=message):
        check_capture(MACHINE, capture, 8)


@pytest.mark.parametrize(
    ("setting", "runout", "message"),
    [
        (pumping(MACHINE, gamma_b=7.1), None, "Δk = 0.101"),
        (pumping(MACHINE, gamma_a=4.1, gamma_b=5, sigma=0), None, "unstable"),
        (pumping(MACHINE, kappa2=0, kappa3=0), np.array([500, 500]), "pumping is predicted to give"),
        (pumping(MACHINE, kappa3=1e4), np.array([100, 100]), r"pumping asks for .* A"),
        (Drive(18.9, np.array([2.0, 2.0])), None, "drive is predicted to give"),
        (Drive(100, np.array([21.0, 0])), None, "drive asks for 4.2 A"),
        (Drive(10, np.array([np.nan, 0])), None, "drive asks for nan A"),
        (Drive(10, np.ones(3)), None, "each of 2 coils"),
        (Drive(0, np.ones(2)), None, "frequency is 0 Hz"),
    ],
)
def test_a_setting_beyond_a_limit_is_refused(setting, runout, message):
    with pytest.raises(InputError, match=message):
        check_setting(MACHINE, setting, runout)


def test_a_slow_roll_may_be_as_many_hertz_off_as_the_balancing_speed():
    for hz in (1.65, 2.35):
        check_capture(MACHINE, record(pulses(hz)), 2.01)
    for hz, wanted in ((2.6, 2.01), (4.02, 2.01), (12.8, 12)):
        with pytest.raises(BenchError, match=f"tacho shows {hz:g}"):
            check_capture(MACHINE, record(pulses(hz)), wanted, speed_tolerance=0.1)


def test_a_motor_is_not_asked_to_turn_slower_than_it_can():
    machine = MACHINE.model_copy(update={"limits": MACHINE.limits.model_copy(update={"min_spin_hz": 5})})
    for hz in (0, 5):
        check_spin(machine, hz)
    with pytest.raises(InputError, match="is 2 Hz, but must be 0, or from 5 to 12 Hz"):
        check_spin(machine, 2)


def test_a_multiplier_keeps_a_wider_margin_and_takes_one_sensor_with_no_powers():
    stock, linear = example_machine(multiplier=True), {"kappa2": 0, "kappa3": 0, "sigma": 0}
    with_unit = stock.model_copy(update={"loop": MACHINE.loop})
    near = pumping(stock, gamma_a=3.5, gamma_b=0.5, **linear)  # through one coil, a strong pump b detunes
    check_setting(with_unit, near)
    check_setting(stock, safe := pumping(stock, gamma_a=3.3, **linear))
    check_setting(with_unit, safe, large := np.array([200, 200]))
    for setting, runout, message in (
        (near, None, "unstable .* 18% stronger"),
        (safe, large, "limit is 1000 µm with no feedback unit"),
        (pumping(with_unit, **linear), None, "uses 2 sensors"),
        (pumping(with_unit), None, "need a feedback unit"),
        (pumping(MACHINE, **linear), None, "coil × sensor"),
    ):
        with pytest.raises(InputError, match=message):
            check_setting(stock, setting, runout)
    with pytest.raises(InputError, match="κ2 is 1 and"):
        pumping(stock)


def test_a_pump_on_the_difference_of_two_modes_is_refused():
    stock = example_machine(multiplier=True).model_copy(update={"spin_hz": 8.7})
    amp = stock.rotor.amplifier(1).replace(kappa2=0, kappa3=0, sigma=0, gamma_a=2)
    check_setting(stock, pumping_for(stock, 1, amp, sensor=1))
    with pytest.raises(InputError, match="mode 1 with mode 2 unstable"):
        check_setting(stock, pumping_for(stock, 1, amp, sensor=2))


def test_with_no_modes_a_drive_is_held_to_the_current_alone_and_pumping_is_explained():
    bare = MACHINE.model_copy(update={"modes": None})
    check_setting(bare, Drive(18.9, np.array([2.0, 2.0])))
    for setting, message in ((Drive(9, np.array([21.0, 0])), "4.2 A"), (pumping(MACHINE), "pumpamp survey")):
        with pytest.raises(InputError, match=message):
            check_setting(bare, setting)


def test_the_predicted_peak_is_what_the_simulated_rotor_reaches_at_its_best_phase():
    bench = DirectBench(Plant(truth_with()), MACHINE)
    bench.arm()
    bench.spin(8)
    bench.capture(6)
    one_x, reached = one_x_of(MACHINE, bench.capture(1), 8), []
    for phi_b in np.arange(8) * np.pi / 8:
        bench.apply(setting := pumping(MACHINE, phi_b=phi_b))
        bench.capture(5)
        reached.append(np.abs(demodulate(bench.capture(1), bench_channels(2)).pumped.amplified))
    assert np.max(reached, axis=0) == pytest.approx(predicted_peaks(MACHINE, setting, one_x), rel=0.05)
