"""Where amplification beats a plain job in the same rig time, by where the noise enters.

The rigs have 10–90 g·mm a plane and a wrong model, but no other flaw. Each plain job gets the captures that
fill its pumped job's time. What is left of the difference in time is allowed for by error ∝ 1/√time.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks._jobs import FIRST_SEED, Jobs
from benchmarks._rigs import Outcome, on_all_cores, random_rig, run_job
from benchmarks.harness import Row
from pumpamp import BalanceOptions, PumpampError, RigTruth, balance
from pumpamp.virtual.direct import DirectBench, VirtualOperator
from pumpamp.virtual.plant import Plant

LOOP_SHARES = (0.1, 0.3, 1.0)
"""Of the rms."""
RATE_HZ, SPLIT_NOISE_UM = 10_000.0, 15.0
"""At the simulation's own rate, equal rms means equal spectral density for both kinds of noise."""
_ONE_MORE_CAPTURE_S, _MOST_CAPTURES = 11.0, 50
"""What a further capture in every run adds to a plain job, roughly."""

Job = Callable[[RigTruth, BalanceOptions], Outcome]


def run(first: int = FIRST_SEED + 700, count: int = 40) -> Iterator[Row]:
    yield from recorder_noise(range(first, first + count))
    yield from split_noise(range(first + count, first + count + max(count // 3, 1)))


def recorder_noise(seeds: range) -> Iterator[Row]:
    pumped, plain = _compared(run_job, [_rig(seed, recorder_noise_um=10.0) for seed in seeds])
    yield from pumped.none_ended("rigs with 10 µm of recorder noise")
    error = _rms(pumped.errors())
    yield Row("rms error", f"{error:.2%}, worst {pumped.errors().max():.2%}", "under 1.5 %", error < 0.015)
    alone = (f"{_rms(pumped.errors(each)):.2%}" for each in ("amplified", "plain"))
    yield Row("rms error of its amplified and its plain estimate alone", " and ".join(alone))
    yield Row(
        "a plain job's in the same time", f"{plain:.2%}: {plain / error:.2f}×", "≥ 1.7×", plain >= 1.7 * error
    )
    yield from pumped.circles(judged=False)
    yield pumped.rig_time()


def split_noise(seeds: range) -> Iterator[Row]:
    for share in LOOP_SHARES:
        noises = {"loop_noise_um": share * SPLIT_NOISE_UM}
        noises["recorder_noise_um"] = float(np.sqrt(1 - share**2) * SPLIT_NOISE_UM)
        pumped, plain = _compared(_sampled_fast, [_rig(seed, **noises) for seed in seeds])
        answer, amplified = _rms(pumped.errors()), _rms(pumped.errors("amplified"))
        yield Row(
            f"{len(seeds)} rigs on the direct bench, {share:.0%} of the noise in the loop",
            f"answer {answer:.2%}, amplified alone {amplified:.2%}, plain job {plain:.2%}: "
            f"{plain / answer:.2f}×; {np.mean(pumped.misses_in_radii() <= 1):.0%} inside the circle",
        )
        yield from (Row("", each) for each in pumped.ended)


def _rig(seed: int, **noises: float) -> RigTruth:
    rig = random_rig(seed)
    smaller = tuple(
        each.model_copy(update={"g_mm": 10 + (each.g_mm - 30) * 80 / 270}) for each in rig.imbalance
    )
    return rig.model_copy(update={"imbalance": smaller, **noises})


def _compared(job: Job, rigs: list[RigTruth]) -> tuple[Jobs, float]:
    """The pumped jobs, and the rms error of the plain ones."""
    pumped, plain = zip(*on_all_cores(partial(_both, job), rigs), strict=True)
    return Jobs.of(pumped), _rms(np.array([each for each in plain if each is not None]))


def _both(job: Job, truth: RigTruth) -> tuple[Outcome | str, float | None]:
    try:
        pumped = job(truth, BalanceOptions(rounds=1))
    except PumpampError as error:
        return f"seed {truth.seed}: {error}", None
    seconds = pumped.result.rig_seconds
    captures = min(round(seconds / _ONE_MORE_CAPTURE_S), _MOST_CAPTURES)
    plain = job(truth, BalanceOptions(plain=True, captures=captures, rounds=1))
    return pumped, plain.error() * np.sqrt(plain.result.rig_seconds / seconds)


def _sampled_fast(truth: RigTruth, options: BalanceOptions) -> Outcome:
    plant = Plant(truth)
    bench = DirectBench(plant, truth.machine, rate_hz=RATE_HZ)
    return Outcome(truth, balance(bench, VirtualOperator(plant), options))


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))
