"""Kill `pumpamp balance` at random moments: no finished step may be lost, and the job must resume."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import Row
from pumpamp.model.masses import Mass, by_plane
from pumpamp.records.runfile import RunFile
from pumpamp.virtual.truth import EXAMPLE

KILLS = 20


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        lost, error = kill_and_resume(Path(folder) / "run.nc", KILLS)
    yield Row(f"{KILLS} kills of one job", f"{lost} finished steps lost", "0", lost == 0)
    yield Row("the resumed job's error", f"{error:.3%}", "≤ 1 %", error <= 0.01)


def kill_and_resume(path: Path, kills: int) -> tuple[int, float]:
    """How many steps were seen finished and then missed, and the relative error of the job's result."""
    rng, lost = np.random.default_rng(0), 0
    for _ in range(kills):
        before = _steps(path)
        with _start(path) as job:
            while len(seen := _steps(path)) < len(before) + 2 and job.poll() is None:
                time.sleep(0.02)
            time.sleep(rng.uniform(0, 0.15))
            seen = _steps(path)
            job.kill()
        lost += len(set(enumerate(seen)) - set(enumerate(_steps(path))))
        if not all(step.record or "conditions" not in step.info for step in RunFile.open(path).steps):
            raise AssertionError("A stored step has lost its record.")
    with _start(path) as job:
        found = json.loads(job.communicate()[0])["imbalance"]
    truth = by_plane(EXAMPLE.masses, 2)
    estimate = by_plane([Mass(each["plane"], each["g_mm"], each["angle_deg"]) for each in found], 2)
    return lost, float(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))


def _start(path: Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "pumpamp", "balance", "--direct", "--json", "--out", str(path)]
    return subprocess.Popen(
        command + ["--resume"] * path.exists(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def _steps(path: Path) -> list[str]:
    return [step.name for step in RunFile.open(path).steps] if path.exists() else []
