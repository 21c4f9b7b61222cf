"""Flawed rigs on the stock wiring: no feedback unit, one coil, and a cable that a simulated person moves."""

from collections.abc import Iterator

from benchmarks._jobs import FIRST_SEED, Jobs
from benchmarks._rigs import flawed_stock
from benchmarks.harness import Row


def run(first: int = FIRST_SEED + 400, count: int = 50) -> Iterator[Row]:
    jobs = Jobs.on([flawed_stock(seed) for seed in range(first, first + count)])
    yield from jobs.none_ended("flawed rigs with one coil")
    yield jobs.all_within(0.03)
    yield from jobs.amplified(0.03)
    yield jobs.gain(5)
    yield from jobs.circles(judged=False)
    yield jobs.rig_time()
    yield from jobs.reduction()
    yield jobs.verdicts()
