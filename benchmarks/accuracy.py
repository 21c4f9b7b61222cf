"""How well the procedure balances seeded virtual rigs, through PyVISA and the simulated instruments."""

from collections.abc import Iterator

import numpy as np

from benchmarks._rigs import THREE_MODES, Outcome, on_all_cores, random_rig, run_job
from benchmarks.harness import Row
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.errors import PumpampError
from pumpamp.virtual.truth import RigTruth


def run() -> Iterator[Row]:
    matched = [random_rig(seed, mismatched=False) for seed in range(1000, 1020)]
    yield _worst("20 matched rigs, circle fit", _jobs(matched), 0.01)
    angles = [
        BalanceOptions(estimator="paper", trial_angle_deg=18.0 * step, check=False) for step in range(20)
    ]
    yield _worst("the same, the paper's estimator, trial angles 0–342°", _jobs(matched, angles), 0.05)
    yield _worst(
        "10 mismatched three-mode rigs", _jobs([random_rig(s, modes=THREE_MODES) for s in range(10)]), 0.02
    )
    # Seeds under 1000 served to choose the procedure's constants, so they cannot test them.
    yield from _mismatched(_jobs([random_rig(seed) for seed in range(2000, 2200)]))


def _mismatched(jobs: list[Outcome | None]) -> Iterator[Row]:
    done = [job for job in jobs if job]
    yield Row("200 mismatched rigs: jobs stopped or refused", f"{len(jobs) - len(done)}", "0", all(jobs))
    errors = np.array([job.error() for job in done])
    within = float(np.mean(errors <= 0.01))
    measured = f"median {np.median(errors):.3%}, worst {errors.max():.3%}"
    yield Row("error", measured, "95 % within 1 %, all within 2 %", within >= 0.95 and errors.max() <= 0.02)
    for name, pick in (
        ("plain 1× of the same records", "plain"),
        ("model, with no trial mass", "from_model"),
    ):
        others = [job.error(getattr(job.result, pick)) for job in done]
        yield Row(f"error, {name}", f"median {np.median(others):.3%}, worst {max(others):.3%}")
    held = np.array([job.misses() <= job.result.estimate.u95 for job in done])
    measured = f"{held.mean():.1%} of planes; both planes in {held.all(axis=1).mean():.1%} of jobs"
    yield Row("truth inside the 95 % circle", measured, "90–99 %", 0.9 <= held.mean() <= 0.99)
    gain = np.median([job.result.gain for job in done], axis=0)
    yield Row("median gain", " and ".join(f"{each:.1f}" for each in gain), "≥ 10", bool(gain.min() >= 10))
    seconds = np.median([job.result.rig_seconds for job in done])
    yield Row(
        "median rig time, with identification and check run", f"{seconds:.0f} s", "≤ 900 s", seconds <= 900
    )
    less = np.median([job.reduction_db() for job in done], axis=0)
    measured = " and ".join(f"{each:.0f} dB" for each in less)
    yield Row("median reduction at the critical speeds", measured, "≥ 40 dB", bool(less.min() >= 40))
    yield Row("jobs with a warning", f"{sum(bool(job.result.warnings) for job in done)}")


def _worst(work: str, jobs: list[Outcome | None], limit: float) -> Row:
    worst = max(job.error() if job else np.inf for job in jobs)
    return Row(work, f"worst error {worst:.3%}", f"≤ {limit:.0%}", worst <= limit)


def _jobs(rigs: list[RigTruth], options: list[BalanceOptions] | None = None) -> list[Outcome | None]:
    return on_all_cores(_attempt, rigs, options or [BalanceOptions()] * len(rigs))


def _attempt(truth: RigTruth, options: BalanceOptions) -> Outcome | None:
    try:
        return run_job(truth, options)
    except PumpampError as error:
        print(f"Seed {truth.seed}: {error}")
        return None
