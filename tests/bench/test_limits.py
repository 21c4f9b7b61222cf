import numpy as np
import pytest

from pumpamp.bench.limits import check_capture, check_setting
from pumpamp.bench.prediction import predicted_peaks, runout_of
from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError, InputError
from pumpamp.model.machine import example_machine
from pumpamp.records.record import make_record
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
        (Drive(10, np.ones(3)), None, "each of 2 stations"),
        (Drive(0, np.ones(2)), None, "frequency is 0 Hz"),
    ],
)
def test_a_setting_beyond_a_limit_is_refused(setting, runout, message):
    with pytest.raises(InputError, match=message):
        check_setting(MACHINE, setting, runout)


def test_the_predicted_peak_is_what_the_simulated_rotor_reaches_at_its_best_phase():
    bench = DirectBench(Plant(truth_with()), MACHINE)
    bench.arm()
    bench.spin(8)
    bench.capture(6)
    runout, reached = runout_of(MACHINE, bench.capture(1), 8), []
    for phi_b in np.arange(8) * np.pi / 8:
        bench.apply(setting := pumping(MACHINE, phi_b=phi_b))
        bench.capture(5)
        reached.append(np.abs(runout_of(MACHINE, bench.capture(1), setting.a.hz / 2)))
    assert np.max(reached, axis=0) == pytest.approx(predicted_peaks(MACHINE, setting, runout), rel=0.05)
