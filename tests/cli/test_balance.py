import json
import shutil
from pathlib import Path

import pytest
import tomlkit
from click.testing import CliRunner

from benchmarks.kills import kill_and_resume
from pumpamp.cli import main
from pumpamp.cli.console import Console
from pumpamp.errors import Cancelled
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE

FORMATS = Path(__file__).parents[1] / "data" / "formats"
RIG = "imbalance = [{plane = 1, g_mm = 200, angle_deg = 300}, {plane = 2, g_mm = 90, angle_deg = 15}]"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.toml").write_text(RIG)
    return lambda *words: CliRunner().invoke(main, words, catch_exceptions=False)


def test_json_is_all_that_is_printed_and_the_run_file_gives_it_again(run):
    done = run("balance", "--virtual", "rig.toml", "--direct", "--gain", "4", "--json", "--out", "run.nc")
    answer = json.loads(done.stdout)
    assert [each["g_mm"] for each in answer["imbalance"]] == pytest.approx([200, 90], rel=0.01)
    assert [each["angle_deg"] for each in answer["corrections"]] == pytest.approx([120, 195], abs=0.5)
    assert json.loads(run("analyze", "run.nc", "--json").stdout)["imbalance"] == answer["imbalance"]
    assert "another rig" in run("balance", "--out", "run.nc", "--resume").stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--gain", "1000"], "gain is 1000.0, but should be less than or equal to 100"),
        (["--accuracy", "0"], "accuracy is 0.0, but should be greater than or equal to 0.01"),
        (["--estimator", "glide", "--phases", "4"], "are for stepped sweeps"),
        (["--gain", "nan"], "gain is nan"),
        (["--estimator", "paper", "--phases", "4"], "needs at least 5"),
        (["--virtual", "none.toml"], "Cannot read none.toml"),
        (["--out", "rig.toml"], "rig.toml already exists"),
        (["--out", "rig.toml", "--resume"], "not a pumpamp run file"),
        (["--resume"], "--resume needs --out"),
        (["--rig", "a", "--virtual", "b"], "cannot go with"),
    ],
)
def test_bad_input_is_refused_and_loses_nothing(run, tmp_path, words, message):
    refused = run("balance", *words)
    assert refused.exit_code != 0
    assert message in refused.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [RIG]


def imbalance(done):
    assert done.exit_code == 0, done.stderr
    return [
        part for each in json.loads(done.stdout)["imbalance"] for part in (each["g_mm"], each["angle_deg"])
    ]


def test_an_interrupted_version_1_job_resumes_on_its_own_rig_and_then_serves_a_trim_run(run):
    shutil.copy(FORMATS / "balance-interrupted-v1.nc", "run.nc")
    assert "begun with gain = 3.0" in run("balance", "--out", "run.nc", "--resume").stderr
    quickly = ["balance", "--direct", "--gain", "3", "--no-check", "--json"]
    for words in (["--out", "run.nc", "--resume"], ["--trim", "run.nc"]):
        assert imbalance(run(*quickly, *words)) == pytest.approx([120, 57, 70, 234], abs=0.7)


def test_a_finished_version_1_job_serves_a_trim_run(run):
    modes = "modes = {frequencies_hz = [18.9], damping_ratios = [0.01], shapes = [[0.64]]}"
    Path("one.toml").write_text(f"{modes}\nimbalance = [{{plane = 1, g_mm = 60, angle_deg = 300}}]")
    earlier = str(FORMATS / "balance-v1.nc")
    done = run("balance", "--virtual", "one.toml", "--direct", "--trim", earlier, "--no-check", "--json")
    assert imbalance(done) == pytest.approx([60, 300], abs=0.5)


def test_a_plain_job_needs_no_coil_pump_or_modes(run):
    with VirtualRig(with_flaws(EXAMPLE, only=["runout", "wander", "slip", "latency"])) as virtual:
        tables = virtual.rig_file()
        kept = ("spin_hz", "plane", "service", "motor", "scope", "sensors", "operator")
        bare = {name: tables[name] for name in kept} | {
            "version": 2,
            "limits": {"displacement_um": 1500, "spin_hz": 12},
        }
        Path("lab.toml").write_text(tomlkit.dumps(bare), encoding="utf-8")
        assert "--plain" in run("balance", "--rig", "lab.toml").stderr
        done = run("balance", "--rig", "lab.toml", "--plain", "--json", "--out", "run.nc")
        assert imbalance(done) == pytest.approx([120, 57, 70, 234], abs=1)
        assert " is met" in json.loads(done.stdout)["verdict"]
        trimmed = run(
            "balance", "--rig", "lab.toml", "--trim", "run.nc", "--no-check", "--json", "--out", "2.nc"
        )
        assert imbalance(trimmed) == pytest.approx([120, 57, 70, 234], abs=1)
        assert not any(each.startswith("motor") for each in virtual.live_outputs())


def test_a_killed_job_loses_no_step_and_resumes(tmp_path):
    lost, error = kill_and_resume(tmp_path / "run.nc", kills=1)
    assert lost == 0
    assert error < 0.01


def test_only_a_yes_confirms():
    with CliRunner().isolation(input="\n\nok\nY\n"):
        Console().ask("Fit the mass.")
    for answers in ("\n\n", "n\ny\n"):
        with CliRunner().isolation(input=answers), pytest.raises(Cancelled):
            Console().ask("Fit the mass.")
