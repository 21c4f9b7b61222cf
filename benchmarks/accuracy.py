"""How well the procedure balances flawed rigs, through PyVISA and the simulated instruments."""

from collections.abc import Iterator

import numpy as np

from benchmarks._jobs import FIRST_SEED, Jobs, spread
from benchmarks._rigs import THREE_MODES, flawed, random_rig
from benchmarks.harness import Row
from pumpamp import BalanceOptions
from pumpamp.virtual.flawed import with_flaws


def run(first: int = FIRST_SEED, count: int = 100) -> Iterator[Row]:
    jobs = Jobs.on([flawed(seed) for seed in range(first, first + count)])
    yield from jobs.none_ended("flawed rigs")
    errors = jobs.errors()
    within = np.sum(errors <= 0.015) / count
    measured, met = f"{spread(errors)}; {within:.0%} within 1.5 %", within >= 0.95 and errors.max() <= 0.03
    yield Row("error", measured, "95 % within 1.5 %, all within 3 %", met)
    yield from jobs.amplified(0.01)
    yield Row("the model's estimate, with no trial mass", spread(jobs.errors("from_model")))
    yield from jobs.circles()
    yield jobs.gain(10)
    yield jobs.rig_time(300)
    yield from jobs.reduction(40)
    yield jobs.verdicts()
    yield from _variants(range(first + count, first + count + max(count // 10, 1)))


def _variants(seeds: range) -> Iterator[Row]:
    few = len(seeds)
    ideal = Jobs.on([random_rig(seed) for seed in seeds])
    yield ideal.all_within(0.01, f"{few} rigs with no flaw but a wrong model")
    three = Jobs.on([with_flaws(random_rig(seed, modes=THREE_MODES)) for seed in seeds])
    yield three.all_within(0.03, f"{few} flawed rigs of three modes and planes, on the direct bench")
    steady = [flawed(seed, only=["runout", "bow", "sensor_offset", "hum"]) for seed in seeds]
    for estimator, limit in (("circle", 0.01), ("paper", 0.05)):
        angles = [
            BalanceOptions(estimator=estimator, trial_angle_deg=360 * n / few, check=False)
            for n in range(few)
        ]
        jobs = Jobs.on(steady, angles)
        errors = jobs.errors("amplified")
        yield Row(
            f"{few} rigs with runout, bow, offset and hum: estimator {estimator!r} alone, any trial angle",
            f"{spread(errors)}; {len(jobs.ended)} refused",
            f"all within {limit:.0%}",
            errors.max() <= limit and not jobs.ended,
        )
