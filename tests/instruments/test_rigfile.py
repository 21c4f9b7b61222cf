import re
from pathlib import Path

import pytest
import tomlkit
from click.testing import CliRunner

from pumpamp.cli import main
from pumpamp.errors import InputError
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.check import check_at_rest, check_by_hand
from pumpamp.instruments.drivers.catalogue import BUILT_IN, catalogue, driver_for
from pumpamp.instruments.drivers.instrument import Instrument
from pumpamp.instruments.rigfile import Rig, load_rig
from pumpamp.instruments.rigsave import save_model
from pumpamp.model.machine import Loop, ModalData
from pumpamp.model.masses import Mass
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import bench_channels
from pumpamp.virtual.person import SimulatedPerson
from pumpamp.virtual.rig import VirtualRig
from tests.instruments.rigs import PUSH, bench_on, truth_with
from tests.instruments.transcript import Scripted

STORED = Path(__file__).parents[1] / "data" / "formats" / "rig-v1.toml"
STOCK = STORED.with_name("rig-v2.toml")
TEXT = STORED.read_text(encoding="utf-8")


def written(folder, text, encoding="utf-8"):
    (path := folder / "rig.toml").write_text(text, encoding=encoding)
    return path


def filled_in(path, resources):
    roles = ("pump", "motor", "feedback", "amplifier1", "amplifier2", "scope")
    names = iter(resources[role] for role in roles if role in resources)
    text = re.sub('resource = ""', lambda _: f'resource = "{next(names)}"', path.read_text(encoding="utf-8"))
    return written(path.parent, text)


def test_a_version_1_file_opens(tmp_path):
    rig = load_rig(written(tmp_path, TEXT.replace("\n", "\r\n"), "utf-16"))
    assert rig == load_rig(STORED)
    assert rig.resources["amplifier2"] == "manual"
    assert rig.clamp_volts == pytest.approx([4 / 1.2, 5])


def test_a_version_2_file_opens():
    rig = load_rig(STOCK)
    assert rig.resources == {
        "pump": "bench-pump",
        "pump2": "bench-pump-2",
        "motor": "manual",
        "amplifier1": "manual",
        "scope": "bench-scope",
    }
    assert (rig.loop.multiplier, rig.n_coils, len(rig.planes), rig.limits.min_spin_hz) == (True, 1, 2, 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coil_shapes = [[-0.7, 0.2]]", "", "Give modes.coil_shapes a row for each coil"),
        ("[[-0.7, 0.2]]", "[[-0.7]]", "coil_shapes covers 1 modes"),
        ('"bench-pump-2"', '"a", "b"', "3 pump generators, but must be 1, or 2"),
        ('"bench-pump-2"', '"bench-pump"', "pump and pump2 are both"),
        ("[pump]", "[pump]\nchannel_a = 3", "must be 1 and 2"),
        ("[pump]", '[feedback]\nresource = "manual"\n[pump]', "other_resources is for a rig with no"),
        ("[pump]", '[[amplifier]]\nresource="b"\namps_per_volt=1\nvoltage_limit_v=9\n[pump]', "one coil"),
        ("[loop]\nnewtons_per_amp = 5.0", "", "loop is missing"),
        ("delta_k = 0.1", "", "limits.delta_k is missing"),
        ("spin_hz = 6.8", "", "spin_hz is missing"),
        ("spin_hz = 6.8", "spin_hz = 2.5", "limits.min_spin_hz is 3"),
        ("to_hz = 80.0", "to_hz = 8.0", "survey goes from 10 to 8 Hz"),
    ],
)
def test_a_mistake_in_the_stock_wiring_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_rig(written(tmp_path, STOCK.read_text(encoding="utf-8").replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("current_a = 4.0", "", "limits.current_a is missing"),
        ("current_a = 4.0", "current_a = inf", "limits.current_a is inf"),
        ("current_a = 4.0", 'current_a = "4 A"', "limits.current_a is '4 A'"),
        ("current_a = 4.0", "current_a = 9.0", "limits.current_a is 9, which is 11.2 V"),
        ("pulses_per_turn", "pulse_per_turn", "Did you mean 'pulses_per_turn'"),
        ("version = 1", "version = 3", "Upgrade pumpamp"),
        ('"bench-scope"', '"Manual"', "scope.resource is 'manual', but only"),
        ('"bench-scope"', '"BENCH-PUMP"', "pump and scope are both"),
        ("tacho_channel = 3", "tacho_channel = 4", "2 signals on channel 4"),
        ("[4.0, -2.0]", "[4.0]", "volts_per_mm has 1 entries, but there are 2 sensors"),
        ("[4.0, -2.0]", "[4.0, 0]", r"volts_per_mm\[2\] is 0"),
        ("watchdog_s = 10.0", "watchdog_s = 4.0", "at least twice visa.timeout_s"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_rig(written(tmp_path, TEXT.replace(old, new)))


@pytest.mark.parametrize(
    ("flags", "instruments", "resources", "said"),
    [
        ([], {}, 6, "33522B"),
        (["--wiring", "stock"], {"feedback": "none"}, 4, "no watchdog"),
        (["--wiring", "plain"], {}, 1, "no coil"),
    ],
)
def test_a_new_rig_points_nowhere_until_it_is_filled_in_and_then_passes_the_check(
    tmp_path, flags, instruments, resources, said
):
    path, run = tmp_path / "rig.toml", lambda *words: CliRunner().invoke(main, [*words, str(path)])
    assert run("new-rig", *flags).exit_code == 0
    assert "already exists" in run("new-rig").output
    assert run("check-rig").output.count("resource is empty") == resources
    with VirtualRig(truth_with(**instruments)) as virtual:
        filled_in(path, virtual.resources if resources > 1 else {"scope": virtual.resources["scope"]})
        result = run("check-rig", "--transcript", str(lines := tmp_path / "lines.jsonl"))
        assert result.exit_code == 0
        assert resources == 1 or virtual.live_outputs() == []
    assert said in result.output
    assert "*IDN?" in lines.read_text(encoding="utf-8")


def test_a_rig_with_only_a_scope_turns_and_records_but_cannot_be_driven():
    with VirtualRig(truth_with()) as virtual:
        tables = {key: virtual.rig_file()[key] for key in ("version", "scope", "sensors")}
        rig = Rig(**tables, limits={"displacement_um": 500, "spin_hz": 12})
        with VisaBench(rig, clock=virtual, ask=SimulatedPerson(virtual)) as bench:
            bench.arm()
            bench.spin(rig.spin_hz)
            assert demodulate(bench.capture(2), bench_channels(2)).spin_hz == pytest.approx(7.76, abs=0.01)
            with pytest.raises(InputError, match="no coil"):
                bench.apply(PUSH)
            bench.spin(0)
    assert (len(rig.planes), bench.last_stop.unconfirmed) == (2, ())


def test_a_surveyed_model_is_added_to_a_file_that_had_none(tmp_path):
    CliRunner().invoke(main, ["new-rig", "--wiring", "stock", str(path := tmp_path / "rig.toml")])
    bare = load_rig(filled_in(path, load_rig(STOCK).resources | {"motor": "m"}))
    limits = bare.limits.model_copy(update={"spin_hz": 10.0})
    found = bare.model_copy(update={"modes": load_rig(STOCK).modes, "spin_hz": 6.8, "limits": limits})
    save_model(path, found)
    assert load_rig(path).model_dump() == found.model_dump()
    assert "multiplier" not in path.read_text(encoding="utf-8")


def test_the_check_finds_a_rotor_that_turns():
    with bench_on() as (bench, virtual):
        virtual.fit([Mass(1, 500, 0), Mass(2, 500, 0)], "")
        quiet, at_rest = check_at_rest(bench.machine, bench)
        untouched = list(check_by_hand(bench.machine, at_rest, bench.capture(1)))
        bench.arm()
        bench.spin(8)
        turning, moved = check_at_rest(bench.machine, bench)
    assert [each.subject for each in quiet if each.verdict == "PROBLEM"] == []
    assert [each.subject for each in turning if each.verdict == "PROBLEM"] == ["x1", "x2", "tacho"]
    assert [each.verdict for each in untouched] == ["PROBLEM"] * 3
    assert [each.verdict for each in check_by_hand(bench.machine, at_rest, moved)] == ["ok"] * 3


def test_saving_a_model_keeps_every_comment_and_all_else(tmp_path):
    CliRunner().invoke(main, ["new-rig", str(path := tmp_path / "rig.toml")])
    text = filled_in(path, load_rig(STORED).resources).read_text(encoding="utf-8")
    text = text.replace("[loop]", "[Loop]").replace("gain =", "GAIN =")
    text = written(tmp_path, text.replace("drivers = []", r'drivers = ["lab\new.py"]')).read_text("utf-8")
    rig = load_rig(path)
    rotor = rig.rotor.replace(frequencies_hz=[18.94, 29.01], shapes=1.01 * rig.rotor.shapes)
    better = rig.model_copy(update={"modes": ModalData.of(rotor), "loop": Loop(newtons_per_amp=5, gain=0.95)})
    save_model(path, better)
    assert load_rig(path) == better
    assert re.findall("#.*", path.read_text(encoding="utf-8")) == re.findall("#.*", text)


def test_a_model_that_does_not_fit_the_limits_is_not_saved(tmp_path):
    rig = load_rig(path := written(tmp_path, TEXT))
    slow = ModalData.of(rig.rotor.replace(frequencies_hz=[11.0, 29.1]))
    with pytest.raises(InputError, match=r"limits\.spin_hz"):
        save_model(path, rig.model_copy(update={"modes": slow}))
    assert path.read_text(encoding="utf-8") == TEXT


@pytest.mark.parametrize(
    ("identity", "name"),
    [
        ("Agilent Technologies,33522B,MY1,2.09-1.19-2.00-52-00", "Keysight33500"),
        ("Keysight Technologies,33511B,MY1,5.03", "Keysight33500Single"),
        ("Rigol Technologies,DG1062Z,DG1,03.01.12", "RigolDG1000Z"),
        ("Siglent Technologies,SDG2042X,SDG1,2.01.01.23R7", "SiglentSDG"),
        ("KEPCO,BIT 4886 36-12  08-04-2023,H249977,4.04-1.82", "KepcoBOP"),
        ("KEPCO, BIT 802E 100-2 123456 1.8-1.8", "KepcoBOP"),
        ("KEPCO,BOP 20-20,E1234,1.66", "KepcoBOP"),
        ("RIGOL TECHNOLOGIES,DS1054Z,DS1,00.04.02.SP4", "RigolDS1000Z"),
        ("AGILENT TECHNOLOGIES,DSO-X 2024A,MY1,01.10.2011031600", "KeysightInfiniiVision"),
        ("Our lab,PUMPAMP-FEEDBACK,1,1.0", "FeedbackUnit"),
    ],
)
def test_a_driver_is_chosen_by_identity(identity, name):
    assert type(driver_for(Scripted([("*IDN?", identity)], ""), Instrument, BUILT_IN)).__name__ == name


OWN_DRIVER = """
from pumpamp.instruments.drivers.keysight_33500 import Keysight33500

class Coarse(Keysight33500):
    identity = "33522B"
    hz_step = 0.01
"""


def test_a_labs_own_file_takes_precedence_and_sets_the_frequency_grid(tmp_path):
    (tmp_path / "coarse.py").write_text(OWN_DRIVER, encoding="utf-8")
    own = load_rig(
        written(tmp_path, tomlkit.dumps(tomlkit.parse(TEXT) | {"visa": {"drivers": ["coarse.py"]}}))
    )
    with bench_on(visa={"drivers": own.visa.drivers}) as (bench, _):
        bench.arm()
        bench.spin(1.234)
        assert "SOUR1:FREQ 246" in bench.snapshot()["instruments"]["motor"]["settings"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "not a Python file"),
        ("1 +", "SyntaxError"),
        ("x = 1", "defines no driver"),
        (OWN_DRIVER.replace("keysight_33500", "generator").replace("Keysight33500", "Generator"), "lacks"),
    ],
)
def test_a_bad_driver_file_is_explained(tmp_path, source, message):
    if source:
        (tmp_path / "own.py").write_text(source, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        catalogue([str(tmp_path / "own.py")])
