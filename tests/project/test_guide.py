"""The guide's commands, as they are printed, on the virtual bench that it describes."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import pumpamp
from pumpamp.cli import main
from pumpamp.files.schema import load

GUIDE = (Path(__file__).parents[2] / "docs/guide.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)


@contextmanager
def second_terminal(words):
    with subprocess.Popen([sys.executable, "-m", *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "Simulated instruments" in process.stdout.readline()
            yield
        finally:
            process.terminate()


def test_following_the_guide_balances_the_rotor(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (bench,) = blocks("toml")
    Path("bench.toml").write_text(bench, encoding="utf-8")
    printed = {}
    with ExitStack() as running:
        for words in map(shlex.split, blocks("sh")):
            if words[1] == "virtual-rig":
                running.enter_context(second_terminal(words))
                continue
            done = CliRunner().invoke(main, words[1:], catch_exceptions=False)
            assert done.exit_code == 0, done.output
            printed[words[1]] = done.stdout

    assert list(printed) == ["new-rig", "check-rig", "survey", "balance", "analyze"]
    assert "PROBLEM" not in printed["check-rig"] + printed["survey"]
    truth, found = load("bench.toml", pumpamp.RigTruth).answer, pumpamp.analyze("job.nc").estimate.imbalance
    assert found == pytest.approx(truth, abs=0.03 * np.linalg.norm(truth))
    report = Path("report.html").read_text(encoding="utf-8")
    assert "is met" in report
    assert all(title in report for title in re.findall(r"^[2-4]\. \*\*(.*?)\*\*", GUIDE, re.MULTILINE))
    assert "against the direction" in Path("job.csv").read_text(encoding="utf-8")
