"""Where amplification beats the plain 1× reading in equal time, by where the noise enters."""

import threading
from collections.abc import Iterator
from itertools import product

import numpy as np
from pumpamp.balancing.procedure.measuring import Measuring, SweepPlan

from benchmarks._rigs import on_all_cores
from benchmarks.harness import Row
from pumpamp.balancing.procedure.autotune import design
from pumpamp.balancing.procedure.logbook import Logbook
from pumpamp.balancing.procedure.prediction import modal_circle, modal_one_x
from pumpamp.balancing.procedure.progress import Reporter
from pumpamp.balancing.procedure.stages import SETTLING
from pumpamp.virtual.direct import DirectBench, VirtualOperator
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import EXAMPLE, RigTruth

NOISE_UM, REPEATS, MODES = 5.0, 30, (1, 2)
LOOP_SHARES = (0.0, 0.1, 0.3, 1.0)
"""Of the rms."""
CAPTURES = (1, 12)
RATE_HZ = 10_000.0
"""The simulation's own rate, so that equal rms means equal spectral density for both kinds of noise."""


def run() -> Iterator[Row]:
    cases = list(product(CAPTURES, LOOP_SHARES))
    for (captures, share), (amplified, plain, seconds) in zip(
        cases, on_all_cores(_scatter, cases), strict=True
    ):
        yield Row(
            f"{share:.0%} of the noise in the loop, {captures} a phase, {seconds:.0f} s",
            f"amplified {amplified:.3%}, plain {plain:.3%}: plain/amplified {plain / amplified:.2f}",
        )


def _scatter(case: tuple[int, float]) -> tuple[float, float, float]:
    """The relative scatter of one run's modal readings by each method, and the time that both are given."""
    captures, share = case
    noises = {"loop_noise_um": NOISE_UM * share, "recorder_noise_um": NOISE_UM * np.sqrt(1 - share**2)}
    truth = RigTruth(imbalance=EXAMPLE.imbalance, **noises)
    plant, machine = Plant(truth), truth.machine
    bench = DirectBench(plant, machine, rate_hz=RATE_HZ)
    reporter = Reporter({"Run": 1}, bench.clock, None)
    work = Measuring(bench, VirtualOperator(plant), Logbook(None, bench.clock), reporter, threading.Event())
    plan = SweepPlan(4, SETTLING, lead_in=True, captures=captures)

    def centre(mode: int) -> complex:
        sweep = work.sweep(mode, design(machine, mode, 10, 20.0), plan, size_um=np.inf)
        return modal_circle(machine, mode, sweep)[0].value

    singles = [work.unpumped() for _ in range(10 * REPEATS)]
    start = bench.clock()
    amplified = [[centre(mode) for mode in MODES] for _ in range(REPEATS)]
    seconds = (bench.clock() - start) / REPEATS
    # Unpumped captures are independent and read every mode at once, so their mean improves as √count.
    plain = [[modal_one_x(machine, mode, capture).value for mode in MODES] for capture in singles]
    return _relative(amplified), _relative(plain) / np.sqrt(seconds / singles[0].seconds), seconds


def _relative(readings: list[list[complex]]) -> float:
    ratios = np.std(readings, axis=0, ddof=1) / np.abs(np.mean(readings, axis=0))
    return float(np.sqrt(np.mean(ratios**2)))
