"""Each flaw alone, at three times its size: the truth is within the circle, or the job says why it ended.

An honest 95 % circle misses one plane in twenty, but hardly ever by half its radius again.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks._jobs import FIRST_SEED, Jobs, attempt, spread
from benchmarks._rigs import flawed, on_all_cores
from benchmarks.harness import Row
from pumpamp import BalanceOptions, CorrectionOptions
from pumpamp.virtual.flawed import FLAWS

SIZE, NEAR = 3, 1.5
TOLD = CorrectionOptions(weighing_percent=0.3 * SIZE, placing_deg=0.17 * SIZE)
"""No reading shows how badly a trial mass was made. Its maker has to say."""


def run(first: int = FIRST_SEED + 200, count: int = 3) -> Iterator[Row]:
    cases = [(name, name, CorrectionOptions()) for name in FLAWS if name != "hand_fitting"]
    cases += [("hand_fitting, told to the job", "hand_fitting", TOLD)]
    cases += [("hand_fitting, not told", "hand_fitting", CorrectionOptions())]
    rigs = [
        flawed(first + count * n + k, SIZE, case[1]) for n, case in enumerate(cases) for k in range(count)
    ]
    corrections = [case[2] for case in cases for _ in range(count)]
    ends = on_all_cores(attempt, rigs, [BalanceOptions(rounds=1)] * len(rigs), corrections)
    for number, (label, *_) in enumerate(cases):
        jobs = Jobs.of(ends[count * number : count * (number + 1)])
        if jobs.done:
            misses = jobs.misses_in_radii()
            measured = f"{spread(jobs.errors())}; {np.sum(misses <= 1)} of {misses.size} planes inside"
            target = () if "not told" in label else (f"within {NEAR} radii", misses.max() <= NEAR)
            yield Row(label, f"{measured}; at most {misses.max():.2f} radii", *target)
        yield from (Row(f"{label}: ended", each) for each in jobs.ended)
    held = np.mean(Jobs.of(ends[:-count]).misses_in_radii() <= 1)
    yield Row("all but the last: truth inside the circle", f"{held:.1%} of planes", "≥ 90 %", held >= 0.9)
