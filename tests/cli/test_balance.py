import json

import pytest
from click.testing import CliRunner

from benchmarks.kills import kill_and_resume
from pumpamp.cli import main
from pumpamp.cli.console import Console
from pumpamp.errors import Cancelled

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


def test_a_killed_job_loses_no_step_and_resumes(tmp_path):
    lost, error = kill_and_resume(tmp_path / "run.nc", kills=2)
    assert lost == 0
    assert error < 0.01


def test_only_a_yes_confirms():
    with CliRunner().isolation(input="\n\nok\nY\n"):
        Console().ask("Fit the mass.")
    for answers in ("\n\n", "n\ny\n"):
        with CliRunner().isolation(input=answers), pytest.raises(Cancelled):
            Console().ask("Fit the mass.")
