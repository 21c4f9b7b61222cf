"""The bench with no feedback unit, against one that has a unit, and against signals made by hand."""

import numpy as np
import pytest

from pumpamp.bench.limits import largest_delta_k
from pumpamp.bench.settings import Drive, pumping_for
from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.plan import plan_for
from pumpamp.instruments.product import CableError, with_pumps
from pumpamp.instruments.rigfile import load_rig
from pumpamp.model.machine import ModalData, example_machine
from pumpamp.model.masses import Mass
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import bench_channels, make_record
from pumpamp.virtual.truth import Fault
from tests.instruments.rigs import by_hand, commands_of, truth_with
from tests.instruments.test_bench import FORMATS, line

STOCK = truth_with(feedback="none")
RIG = load_rig(FORMATS / "rig-v2.toml")
TIME = 5 + np.arange(20000) / 1e4


def pumping(machine, sensor, phi_b=0.0):
    amp = machine.rotor.amplifier(1).replace(kappa2=0, kappa3=0, sigma=0, gamma_a=2.5, gamma_b=5, phi_b=phi_b)
    return pumping_for(machine.model_copy(update={"spin_hz": 6.8}), 1, amp, sensor=sensor)


def run_up(bench, sensor=1):
    bench.arm()
    bench.spin(6.8)
    bench.apply(pumping(bench.machine, sensor))


def circle(bench, sensor):
    """c1 and c2 of the settled line Z = c1 + c2 exp(iΔ), which do not depend on where the pumps started."""
    run_up(bench, sensor)
    lines = []
    for phi_b in (0, np.pi / 2):
        bench.apply(pumping(bench.machine, sensor, phi_b))
        bench.capture(11)
        lines.append(demodulate(bench.capture(2), bench_channels(2)).pumped)
    return np.linalg.solve([[1, np.exp(1j * z.delta)] for z in lines], [z.amplified[0] for z in lines])


@pytest.mark.parametrize("generators", [1, 2])
def test_its_records_read_as_those_of_a_feedback_unit_with_one_coil(generators):
    one_coil = ModalData.of(example_machine(multiplier=True).rotor)
    with (
        by_hand(truth=truth_with().model_copy(update={"modes": one_coil})) as (unit, one, _),
        by_hand(truth=truth_with(feedback="none", generator_per_sensor=generators > 1)) as (
            stock,
            other,
            person,
        ),
    ):
        for virtual in (one, other):
            virtual.fit([Mass(2, 1000, 30)], "")
        for sensor in (1, 2):
            assert circle(stock, sensor) == pytest.approx(circle(unit, sensor), rel=0.03)
    assert len(person.prompts) == (2 if generators == 1 else 0)
    assert not any(name.startswith(("pump", "amplifier")) for live in person.live for name in live)


def test_a_drive_is_the_bare_tone_and_gives_the_receptance():
    with by_hand(truth=STOCK) as (bench, _, person):
        bench.arm()
        bench.apply(Drive(15.0, np.array([-0.3])))
        bench.capture(6)
        record, rotor = bench.capture(2), bench.machine.rotor
        bench.apply(Drive(15.0, np.array([bench.machine.least_newtons])))
        with pytest.raises(InputError, match=r"amplitude is 0\.001 Vpp"):
            bench.apply(Drive(15.0, np.array([0.9 * bench.machine.least_newtons])))
    newtons = record.attrs["newtons_per_volt"] * line(record, "pump", 15)
    expected = 1e6 * rotor.shapes @ (rotor.receptances(15) * (rotor.coil_shapes.T @ newtons))
    assert [line(record, name, 15) for name in ("x1", "x2")] == pytest.approx(expected, rel=0.01)
    assert (abs(newtons[0]), person.prompts) == (pytest.approx(0.3, rel=0.02), [])


@pytest.mark.parametrize(
    ("plugged", "words"), [(1, "multiplies sensor 1"), (None, "does not follow sensor 2")]
)
def test_a_cable_that_was_not_moved_is_asked_for_again_and_then_stops_the_bench(monkeypatch, plugged, words):
    with by_hand(truth=STOCK) as (bench, virtual, person):
        plug, slips = virtual.plug, [plugged]
        monkeypatch.setattr(virtual, "plug", lambda sensor: plug(slips.pop() if slips else sensor))
        virtual.fit([Mass(2, 200, 234)], "")
        run_up(bench, 2)
        assert bench.capture(2).attrs["sensor"] == 2
        assert [words in prompt for prompt in person.prompts] == [False, True]
        slips += [plugged] * 9
        plug(plugged)
        with pytest.raises(BenchError, match=words):
            bench.capture(2)
        assert (len(person.prompts), virtual.live_outputs()) == (3, [])


@pytest.mark.parametrize(("kind", "words"), [("tripled_tone", "of pump a"), ("instability", "Displacement")])
def test_a_fault_of_the_loop_stops_it(kind, words):
    def watch():
        for _ in range(10):
            bench.capture(1)

    with by_hand(truth=STOCK) as (bench, virtual, _):
        run_up(bench)
        virtual.inject(Fault(kind=kind))
        with pytest.raises(BenchError, match=words):
            watch()
        assert virtual.live_outputs() == []


def test_a_fast_drive_does_not_make_a_slow_roll_too_long_for_the_scope():
    with by_hand(truth=STOCK) as (bench, _, _):
        bench.arm()
        bench.apply(Drive(250.0, np.array([0.3])))
        bench.apply(None)
        assert bench.capture(2.5).sizes["time"] <= 50_000


def test_tones_that_could_pass_the_current_limit_are_refused():
    with by_hand(truth=STOCK, sensors={"volts_per_mm": [0.5, 0.5]}) as (bench, _, _):
        assert "SOUR1:VOLT:LIM:HIGH 3.33" in str(bench.snapshot()["instruments"]["pump"]["settings"])
        bench.arm()
        with commands_of(bench) as sent, pytest.raises(InputError, match="the limit is 4 A"):
            bench.apply(pumping(bench.machine, 1))
        assert sent == []
        most = 100 * largest_delta_k(bench.machine, 1, 1)
        assert most == pytest.approx(100 * 3.33 * 6 * 500 / 5 * 0.6411**2 / (2 * np.pi * 18.9) ** 2)
        amp = bench.machine.rotor.amplifier(1).replace(kappa2=0, kappa3=0, gamma_a=1, gamma_b=most - 1)
        bench.apply(pumping_for(bench.machine, 1, amp, sensor=1))


def made_by_hand(seed, um, offset_um):
    """A record with a late, offset input, a slow clock and noise; and the pump that a unit would have had."""
    rng, plan = np.random.default_rng(seed), plan_for(RIG, setting := pumping(RIG, 2), 1e-4)
    phases = rng.uniform(0, 7, (2, 4))

    def x(sensor, t):
        lines = zip((1, 4), (6.8, 18.9), phases[sensor], strict=False)
        return offset_um + sum(um * size * np.cos(2 * np.pi * hz * t + at) for size, hz, at in lines)

    tones = zip((setting.a, setting.b), phases[:, 3], strict=True)
    p = sum(tone.amplitude * np.cos(2 * np.pi * tone.hz * (1 - 5e-5) * TIME + at) for tone, at in tones)
    seen_m = 1e-6 * x(1, TIME - 3e-4) + rng.normal(0, 0.005) / -2000
    product = -p * setting.feedback.pump[0, 1] * seen_m / (5 * -1.2) + rng.normal(0.002, 3e-4, TIME.size)
    channels = {f"x{n + 1}": (x(n, TIME) + rng.normal(0, 0.5, TIME.size), "µm") for n in (0, 1)}
    record = make_record(TIME, channels | {"product": (product, "V")})
    return record, plan, make_record(TIME, {"pump": (20 * p, "V")})


@pytest.mark.parametrize(
    ("um", "offset_um", "least", "most"),
    [(10, 0, 0, 0.005), (0.1, 0, 0.005, 0.2), (0, 40, 0, 0.01), (0, 0, 0.5, 4)],
)
def test_the_rebuilt_pumps_are_as_good_as_their_error_says(um, offset_um, least, most):
    for seed in range(6):
        record, plan, truth = made_by_hand(seed, um, offset_um)
        rebuilt = with_pumps(record, RIG, plan.waves, plan.route)
        ratios = np.array(
            [line(rebuilt, "pump", w.hz) / line(truth, "pump", w.hz) for w in plan.waves.values()]
        )
        assert np.abs(ratios) == pytest.approx(1, abs=0.005)
        assert least < (error := rebuilt.attrs["pump_phase_error"]) < most
        assert np.abs(np.angle(ratios)).max() < 4 * error + 0.003


def test_the_other_sensor_is_told_apart_at_a_micrometre():
    record, plan, _ = made_by_hand(0, 1, 0)
    with pytest.raises(CableError, match="multiplies sensor 1, in place of sensor 2"):
        with_pumps(record.assign(x1=-record.x2 / 2, x2=record.x1), RIG, plan.waves, plan.route)
