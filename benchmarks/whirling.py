"""Flawed rotors that whirl: the paper's rig in two directions, and the flexible two-disc kit."""

from collections.abc import Iterator

from benchmarks._jobs import FIRST_SEED, Jobs
from benchmarks._rigs import advised_stations, flexible, whirling
from benchmarks.harness import Row
from pumpamp import BalanceOptions, Shaft


def run(first: int = FIRST_SEED + 1400, count: int = 50) -> Iterator[Row]:
    yield from in_the_planes(range(first, first + count))
    yield from along_the_shaft(range(first + count, first + 2 * count))


def in_the_planes(seeds: range) -> Iterator[Row]:
    jobs = Jobs.on([whirling(seed) for seed in seeds])
    yield from jobs.none_ended("whirling rigs, with imbalance in the planes")
    yield jobs.all_within(0.03)
    yield from jobs.amplified(0.03)
    yield from jobs.circles(judged=False)
    yield jobs.rig_time(450)
    yield from jobs.reduction()
    yield jobs.verdicts()


def along_the_shaft(seeds: range) -> Iterator[Row]:
    """Each job has the nominal kit as its model, whose stiffness is up to 20 % off its own rotor's."""
    options = BalanceOptions(shaft=Shaft.two_disc_kit(), stations=advised_stations())
    jobs = Jobs.on([flexible(seed) for seed in seeds], [options] * len(seeds))
    yield from jobs.none_ended("flexible rotors, with imbalance along the shaft")
    share = max(job.result.machine.spin_hz / job.truth.rotor.frequencies_hz[0] for job in jobs.done)
    yield Row("spin speed over the first critical speed", f"at most {share:.2f}", "under 0.5", share < 0.5)
    yield from jobs.reduction(20)
    yield from jobs.circles(judged=False)
    yield jobs.rig_time()
    yield jobs.verdicts()
