import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.coefficients import feedback_coefficients
from pumpamp.instruments.link import Link
from pumpamp.instruments.plan import on_grid, plan_for
from pumpamp.instruments.rigfile import load_rig
from pumpamp.model.feedback import feedback_for
from pumpamp.model.masses import Mass
from pumpamp.virtual.rig import VirtualRig
from tests.instruments.rigs import PUSH, bench_on, commands_of, pumping, rig_of, run_up, truth_with

FORMATS = Path(__file__).parents[1] / "data" / "formats"
RIG = load_rig(FORMATS / "rig-v1.toml")
MODELS = [
    {"pump": "keysight-33500", "motor": "rigol-dg1000z", "scope": "keysight-infiniivision"},
    {"pump": "rigol-dg1000z", "motor": "siglent-sdg", "scope": "rigol-ds1000z"},
    {"pump": "siglent-sdg", "motor": "keysight-33500", "scope": "rigol-ds1000z"},
]


def line(record, name, hz):
    time = record["time"].values
    window = np.hanning(time.size)
    return 2 * (window * record[name].values) @ np.exp(-2j * np.pi * hz * time) / window.sum()


@given(st.floats(1, 12), st.floats(-5, 5), st.sampled_from([1e-4, 1e-3]))
def test_the_frequencies_keep_their_relation_as_they_are_printed(spin_hz, sigma, step):
    setting = pumping(RIG.model_copy(update={"spin_hz": spin_hz}), sigma=sigma)
    a, b = (Decimal(f"{wave.hz:.7g}") for wave in plan_for(RIG, setting, step).waves.values())
    assert a == 2 * (b + Decimal(f"{on_grid(spin_hz, step):.7g}"))
    assert float(a) == pytest.approx(setting.a.hz, abs=1.001 * step)


@pytest.mark.parametrize("form", ["decoupled", "paper"])
def test_the_documented_law_in_volts_gives_the_force_in_newtons(form):
    law = feedback_for(RIG.rotor, 2, RIG.rotor.amplifier(2, spin_hz=8).replace(kappa2=1, kappa3=2), form)
    x, pump = np.array([4e-4, -1e-4]), 0.07
    c, v = feedback_coefficients(RIG, law).arrays, x * [4000, -2000]
    s = c["sense"] @ v
    u = -(20 * pump * c["pump"] @ v + c["quadratic"] @ s**2 + c["cubic"] @ s**3)
    assert u * [1.2, -0.8] * 5 == pytest.approx(law.force(pump, x), rel=1e-12)


@pytest.mark.parametrize("models", MODELS)
def test_a_drive_gives_the_rotors_receptance(models):
    with bench_on(truth_with(**models)) as (bench, _):
        bench.arm()
        bench.apply(PUSH)
        bench.capture(6)
        record, rotor = bench.capture(2), bench.machine.rotor
    newtons = record.attrs["newtons_per_volt"] * line(record, "pump", PUSH.hz)
    assert np.abs(newtons) == pytest.approx(PUSH.newtons, rel=5e-3)
    expected = 1e6 * rotor.shapes @ (rotor.receptances(PUSH.hz) * (rotor.shapes.T @ newtons))
    assert [line(record, name, PUSH.hz) for name in ("x1", "x2")] == pytest.approx(expected, rel=5e-3)


def test_connecting_reports_outputs_found_on_and_switches_them_off():
    with VirtualRig(truth_with()) as virtual:
        rig = rig_of(virtual)
        (link := Link("pump", rig.pump.resource, rig.visa)).write("OUTP2 ON")
        link.identify()
        link.close()
        with VisaBench(rig, clock=virtual) as bench:
            assert "pump output 2" in bench.found_on
            assert (virtual.live_outputs(), bench.armed) == ([], False)
            assert "33522B" in json.loads(json.dumps(bench.snapshot()))["instruments"]["pump"]["identity"]
        assert {each.state for each in bench.connections()} == {"closed"}


def test_swapped_resources_are_both_named():
    with VirtualRig(truth_with()) as virtual:
        names = virtual.resources
        rig = rig_of(virtual, pump={"resource": names["scope"]}, scope={"resource": names["pump"]})
        with pytest.raises(BenchError, match=r"(?s)pump .*Keysight33500.*\nscope .*NOT CONFIRMED OFF: pump"):
            VisaBench(rig, clock=virtual)


def test_a_missing_reference_cable_is_found_on_connecting():
    with (
        pytest.raises(BenchError, match=r"(?s)motor .*no 10 MHz.*confirmed off"),
        bench_on(truth_with(reference_cable=False)),
    ):
        pass


def test_unarmed_it_captures_but_switches_nothing_on():
    with bench_on() as (bench, virtual):
        for switch_on in (lambda: bench.spin(8), lambda: bench.apply(PUSH)):
            with pytest.raises(BenchError, match="not armed"):
                switch_on()
        record = bench.capture(0.5)
        assert 0 <= record["time"][0] < record["time"][-1] <= bench.clock()
        assert virtual.live_outputs() == []


def test_levels_ramp_and_a_phase_step_is_one_command():
    with bench_on() as (bench, _):
        bench.arm()
        with commands_of(bench) as sent:
            run_up(bench)
        levels = [float(text.split()[1]) for role, text in sent if role == "pump" and "SOUR2:VOLT " in text]
        assert levels[-1] == 2.4
        assert 0 < np.diff(levels).min() <= np.diff(levels).max() < 0.31
        start = bench.clock()
        with commands_of(bench) as sent:
            bench.apply(pumping(bench.machine, phi_b=np.pi / 4))
        assert sent == [("pump", "SOUR2:PHAS 45")]
        with commands_of(bench) as sent:
            bench.apply(pumping(bench.machine, phi_b=np.pi / 4, sigma=-2))
        assert sent == [("pump", "SOUR1:FREQ 37.044"), ("pump", "SOUR2:FREQ 10.522")]
        assert bench.clock() == start


def test_a_refused_setting_changes_nothing():
    with bench_on() as (bench, virtual):
        run_up(bench)
        live = virtual.live_outputs()
        refused = {
            "unstable": pumping(bench.machine, gamma_a=5, gamma_b=4, sigma=0),
            "pumping asks for .* A": pumping(bench.machine, kappa3=1e8),
            "amplitude is 0 Vpp": pumping(bench.machine, gamma_a=1e-3),
            "0 N at every coil": Drive(10, np.zeros(2)),
        }
        with commands_of(bench) as sent:
            for message, setting in refused.items():
                with pytest.raises(InputError, match=message):
                    bench.apply(setting)
            with pytest.raises(InputError, match="capture is nan s"):
                bench.capture(float("nan"))
        assert (sent, bench.armed, virtual.live_outputs()) == ([], True, live)


@pytest.mark.parametrize("scope", ["keysight-infiniivision", "rigol-ds1000z"])
def test_a_clipped_or_coarse_capture_is_taken_again(scope):
    with bench_on(truth := truth_with(scope=scope)) as (bench, virtual):
        bench.arm()
        bench.spin(8)
        for masses in ([], [Mass(1, 4000, 0)], []):
            virtual.fit(masses, "")
            virtual.sleep(8)
            expected = 1e6 * np.abs(truth.rotor.response([*truth.masses, *masses], 8.0)).ravel()
            record = bench.capture(2)
            assert [abs(line(record, name, 8)) for name in ("x1", "x2")] == pytest.approx(expected, rel=0.02)
            assert np.unique(record["x1"]).size > 10


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("OUTP1 OFF", "V of pump a"),
        ("SOUR1:VOLT 1.5", "0.75.? V of pump a, at 37.422 Hz, but 0.6 V was set"),
        ("SOUR2:FREQ 12", "V of pump b"),
    ],
)
def test_each_pump_must_reach_the_scope_as_it_was_set(line, message):
    with bench_on() as (bench, virtual):
        run_up(bench)
        virtual.front_panel("pump", line)
        with pytest.raises(BenchError, match=message):
            bench.capture(1)
        assert virtual.live_outputs() == []


def test_a_tone_that_was_not_set_stops_the_bench():
    with bench_on() as (bench, virtual):
        bench.arm()
        bench.apply(PUSH)
        bench.capture(0.25)
        virtual.front_panel("pump", "SOUR2:FREQ 40;:SOUR2:VOLT 0.8;:OUTP2 ON")
        with pytest.raises(BenchError, match="beside the tones"):
            bench.capture(1)


def test_the_watchdog_outlasts_a_long_capture_but_not_an_idle_program():
    with bench_on() as (bench, virtual):
        run_up(bench)
        bench.capture(2.5 * bench.machine.feedback.watchdog_s)
        virtual.sleep(1.1 * bench.machine.feedback.watchdog_s)
        with pytest.raises(BenchError, match="watchdog tripped"):
            bench.capture(1)
        run_up(bench)
        bench.capture(0.5)
        assert bench.armed


@pytest.mark.parametrize("detuning_hz", [0.01, -0.037])
def test_pump_b_keeps_its_detuning_from_a_measured_speed(detuning_hz):
    setting = pumping(RIG.model_copy(update={"spin_hz": 7.97613 - detuning_hz}))
    a, b = (wave.hz for wave in plan_for(RIG, setting, 1e-4).waves.values())
    assert b + 7.97613 - a / 2 == pytest.approx(detuning_hz, abs=0.51e-4)


def test_muting_takes_no_rig_time():
    with bench_on(truth_with(), amplifier={"resource": "manual"}, ask=lambda text: None) as (bench, _):
        run_up(bench)
        start = bench.clock()
        bench.apply(None)
        assert bench.clock() == start
