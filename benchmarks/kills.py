"""The run file: no kill may lose a finished step, a killed job must resume, and a step's cost is flat."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from benchmarks.harness import Row, best_time
from pumpamp.model.masses import Mass, by_plane
from pumpamp.records.record import make_record
from pumpamp.records.runfile import RunFile

KILLS = 20
STEPS = 500
IMBALANCE = (Mass(1, 120, 57), Mass(2, 70, 234))
_WRITER = "import sys; from benchmarks.kills import write_for_ever; write_for_ever(sys.argv[1])"


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        yield from step_costs(Path(folder) / "large.nc")
        lost, torn = kill_a_writer(Path(folder) / "writer.nc", KILLS)
        measured = f"{lost} finished steps lost; {torn} kills left half a write"
        yield Row(f"{KILLS} kills of a process that only writes", measured, "0", lost == 0)
        lost, error = kill_and_resume(Path(folder) / "run.nc", KILLS)
    yield Row(f"{KILLS} kills of one job", f"{lost} finished steps lost", "0", lost == 0)
    yield Row("the resumed job's error", f"{error:.3%}", "≤ 1 %", error <= 0.01)


def step_costs(path: Path) -> Iterator[Row]:
    """A step added to a large file against one added to an empty file, and the other costs of a large one."""
    run, record = RunFile.create(path, {}), _captures(0, 1)
    costs = [best_time(lambda: run.add("step", {}, record), 1) for _ in range(STEPS - 50)]
    # In turns, so that a slow spell of the machine falls on both.
    empty = RunFile.create(path.with_name("empty.nc"), {})
    works = (lambda: empty.add("step", {}, record), lambda: run.add("step", {}, record))
    first, last = np.median([[best_time(work, 1) for work in works] for _ in range(50)], axis=0)
    size = path.stat().st_size / 1e6
    measured = f"{1e3 * last:.1f} ms, {last / first:.2f}× a step of an empty file"
    yield Row(f"a step of {size / STEPS:.2f} MB at {size:.0f} MB", measured, "≤ 1.5×", last <= 1.5 * first)
    pending = best_time(lambda: run.steps[-1].record)
    folding = best_time(run.fold, 1)
    folded = best_time(lambda: run.steps[-1].record)
    yield Row("reading a step", f"{1e3 * pending:.0f} ms from the journal, {1e3 * folded:.0f} ms once folded")
    opening = best_time(lambda: RunFile.open(path))
    yield Row(f"opening {STEPS} folded steps", f"{opening:.2f} s")
    yield Row(
        f"folding {STEPS} steps in", f"{folding:.1f} s, {folding / STEPS / np.mean(costs):.1f}× writing them"
    )


def kill_a_writer(path: Path, kills: int) -> tuple[int, int]:
    """How many steps were reported finished and then missed or changed, and how many kills hit a write."""
    rng, lost, torn = np.random.default_rng(0), 0, 0
    partial = path.with_name(f".{path.name}.partial")
    for kill in range(kills):
        if kill % 4 == 0:
            RunFile.create(path, {}, overwrite=True)
        with subprocess.Popen([sys.executable, "-c", _WRITER, str(path)], stdout=subprocess.PIPE) as writer:
            reported = [writer.stdout.readline() for _ in range(rng.integers(1, 4))]
            size = path.stat().st_size
            while path.stat().st_size == size and not partial.exists() and writer.poll() is None:
                pass  # Until the next write has begun.
            writer.kill()
            finished, last_end = map(int, [*reported, *writer.stdout][-1].split())
        steps = RunFile.open(path).steps
        torn += len(steps) == finished and (partial.exists() or path.stat().st_size > last_end)
        lost += finished - sum(step.record.equals(_captures(n)) for n, step in enumerate(steps[:finished]))
        partial.unlink(missing_ok=True)
    return lost, torn


def write_for_ever(path: str) -> None:
    """Add steps, fold in every third, and print the count of steps and the file's size after each change."""
    run = RunFile.open(path)
    while True:
        run.add("step", {}, _captures(len(run.steps)))
        print(len(run.steps), run.path.stat().st_size, flush=True)
        if len(run.steps) % 3 == 0:
            run.fold()
            print(len(run.steps), run.path.stat().st_size, flush=True)


def _captures(seed: int, count: int = 20) -> xr.Dataset:
    """Captures of 2 s at 2 kHz, with gaps between them."""
    times = np.add.outer(2.5 * np.arange(count), np.arange(4000) / 2000).ravel()
    samples = np.random.default_rng(seed).normal(size=(4, times.size))
    return make_record(times, {f"x{number}": (each, "V") for number, each in enumerate(samples, 1)})


def kill_and_resume(path: Path, kills: int) -> tuple[int, float]:
    """How many steps were seen finished and then missed, and the relative error of the job's result."""
    rng, lost = np.random.default_rng(0), 0
    tables = (
        f"[[imbalance]]\nplane = {m.plane}\ng_mm = {m.g_mm}\nangle_deg = {m.angle_deg}\n" for m in IMBALANCE
    )
    path.with_suffix(".toml").write_text("".join(tables), encoding="utf-8")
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
    truth = by_plane(IMBALANCE, 2)
    estimate = by_plane([Mass(each["plane"], each["g_mm"], each["angle_deg"]) for each in found], 2)
    return lost, float(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))


def _start(path: Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "pumpamp", "balance", "--direct", "--json", "--out", str(path)]
    command += ["--virtual", str(path.with_suffix(".toml"))]
    return subprocess.Popen(
        command + ["--resume"] * path.exists(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def _steps(path: Path) -> list[str]:
    return [step.name for step in RunFile.open(path).steps] if path.exists() else []
