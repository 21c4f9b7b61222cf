import numpy as np
import pytest
import tomlkit

from pumpamp.bench.settings import pumping_for
from pumpamp.errors import BenchError, InputError
from pumpamp.model.machine import ModalData
from pumpamp.model.masses import Mass
from pumpamp.session import open_rig, open_virtual
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, Fault, Instruments, RigTruth
from tests.virtual.wire import Line, phasor, truth_with

THREE_STATIONS = ModalData(
    frequencies_hz=(19, 30, 44),
    damping_ratios=(0.01, 0.01, 0.01),
    shapes=((0.5, 0.7, 0.5), (0.7, 0.0, -0.7), (0.5, -0.7, 0.5)),
)
CANCELLING = [Mass(each.plane, each.g_mm, each.angle_deg + 180) for each in EXAMPLE.masses]


def rig_file(folder, tables):
    path = folder / "rig.toml"
    path.write_text(tomlkit.dumps(tables), encoding="utf-8")
    return path


def vibration_um(bench):
    """The 1× amplitude at each station, at 8 Hz."""
    bench.arm()
    bench.spin(8.0)
    bench.capture(6.0)
    record = bench.capture(6.0)
    bench.stop("measured")
    return np.array([abs(phasor(record.time.values, record[name].values, 8)) for name in ("x1", "x2")])


@pytest.mark.parametrize("direct", [False, True])
def test_both_virtual_benches_show_the_rotor_s_own_response(direct):
    with open_virtual(EXAMPLE, direct=direct) as session:
        assert (session.simulated, session.notes, session.virtual is None) == (True, (), direct)
        expected = 1e6 * abs(EXAMPLE.rotor.response(EXAMPLE.masses, 8.0))
        assert vibration_um(session.bench) == pytest.approx(expected, abs=0.05)
        session.operator.fit(CANCELLING, "check")
        assert vibration_um(session.bench).max() < 0.05


@pytest.mark.parametrize("scope", ["keysight-infiniivision", "rigol-ds1000z"])
def test_a_capture_in_real_time_sees_the_rotor_turn(scope):
    with open_virtual(truth_with(scope=scope), realtime=True) as session:
        session.bench.arm()
        session.bench.spin(4.0)
        record = session.bench.capture(0.6)
    rises = record.time.values[1:][np.diff((record.tacho.values > 2.5).astype(int)) == 1]
    assert np.diff(rises).mean() == pytest.approx(0.25, abs=0.002)
    assert session.virtual.live_outputs() == []


def test_a_rotor_of_three_stations_gets_the_direct_bench_and_a_note():
    with open_virtual(RigTruth(modes=THREE_STATIONS)) as session:
        assert "x3" in session.bench.capture(0.1)
        assert "3 stations" in session.notes[0]
    with pytest.raises(InputError, match="3 stations, but a four-channel scope"):
        VirtualRig(RigTruth(modes=THREE_STATIONS))


def test_the_direct_bench_refuses_a_fault_that_it_cannot_make():
    truth = RigTruth(fault=(Fault(kind="timeout"),))
    with pytest.raises(InputError, match="needs simulated instruments"), open_virtual(truth, direct=True):
        pass


def test_a_rig_file_s_operator_fits_masses_and_lends_the_fast_clock(tmp_path):
    with (
        VirtualRig(EXAMPLE) as virtual,
        open_rig(rig_file(tmp_path, virtual.rig_file()), pytest.fail) as session,
    ):
        assert vibration_um(session.bench).max() > 5
        session.operator.fit(CANCELLING, "check")
        assert vibration_um(session.bench).max() < 0.05
        assert session.bench.clock() == pytest.approx(virtual.now(), abs=0.1)
        session.operator.fit([], "as found")
        assert vibration_um(session.bench).max() > 5
        with pytest.raises(BenchError, match="masses were refused"):
            session.operator.fit([Mass(3, 1, 0)], "no such plane")


def test_a_rig_file_s_operator_moves_the_cable(tmp_path):
    with (
        VirtualRig(EXAMPLE.model_copy(update={"instruments": Instruments(feedback="none")})) as virtual,
        open_rig(rig_file(tmp_path, virtual.rig_file()), pytest.fail) as session,
    ):
        bench = session.bench
        bench.arm()
        bench.spin(6.8)
        amp = bench.machine.rotor.amplifier(1).replace(kappa2=0, kappa3=0, gamma_a=2)
        bench.apply(pumping_for(bench.machine, 1, amp))
        assert bench.capture(2).attrs["pump_phase_error"] < 0.05


def test_with_no_operator_a_person_is_asked_and_told_of_outputs_found_on(tmp_path):
    told = []
    with VirtualRig() as virtual:
        with Line(virtual.resources["pump"]) as pump:
            pump.query("OUTP2 ON;*OPC?")
        tables = {key: table for key, table in virtual.rig_file().items() if key != "operator"}
        with open_rig(rig_file(tmp_path, tables), told.append) as session:
            session.operator.fit([Mass(2, 100, 90)], "trial run 2")
            assert session.bench.capture(0.2).sizes["time"] > 100
    assert "Plane 2: 2.000 g at 90.0° (hole 10), radius 50 mm" in told[0]
    assert session.notes == ("Found on, and switched off: pump output 2.",)


def test_a_simulated_operator_cannot_stand_in_for_a_person_at_real_instruments(tmp_path, monkeypatch):
    identity = "KEPCO,BOP 36-12,E1234,1.66"
    monkeypatch.setattr("pumpamp.virtual.models.kepco_bop.KepcoBOP.identity", identity)
    with VirtualRig() as virtual:
        path = rig_file(tmp_path, virtual.rig_file())
        with pytest.raises(InputError, match="amplifier1 is not simulated"), open_rig(path, pytest.fail):
            pass


@pytest.mark.parametrize("direct", [False, True])
def test_both_virtual_benches_refuse_pumping_that_would_pass_a_limit(direct):
    with open_virtual(direct=direct) as session:
        bench = session.bench
        session.operator.fit([Mass(1, 5000, 0)], "heavy")
        bench.arm()
        bench.spin(8.0)
        bench.capture(2.0)
        amp = bench.machine.rotor.amplifier(1).replace(sigma=0, gamma_a=3.5, gamma_b=6)
        with pytest.raises(InputError, match=r"The pumping .* the limit is"):
            bench.apply(pumping_for(bench.machine, 1, amp))
