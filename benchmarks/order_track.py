"""A 10-minute run-up of 5 channels at 12.8 kHz, read and tracked, against reading it alone."""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import Row, best_time
from benchmarks.read_csv import resident
from pumpamp.records.critical import CriticalSpeed, critical_speeds
from pumpamp.records.read import read_record
from pumpamp.records.record import Channels
from pumpamp.records.track import order_track

RATE_HZ, SECONDS = 12_800, 600
CRITICAL_HZ, DAMPING = 27.5, 0.04
CHANNELS = Channels(("x1", "y1", "x2", "y2"), "keyphasor")


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "run-up.npz")
        write_run_up(path)
        (critical,) = track(path)
        error = abs(critical.hz / CRITICAL_HZ - 1)
        yield Row("critical speed found", f"{error:.3%} off", "≤ 0.1 %", error <= 1e-3)
        # In turns, so that a slow spell of the machine falls on both.
        works = (lambda: read_record(path), lambda: track(path))
        reading, both = np.min([[best_time(work, 1) for work in works] for _ in range(5)], axis=0)
        measured = f"{both / reading:.2f}× ({both:.2f} s against {reading:.2f} s)"
        yield Row("read and tracked, over read alone", measured, "≤ 3×", both <= 3 * reading)
        if sys.platform == "linux":
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                peak = fresh.submit(added_peak, path).result()
            ratio = peak / (8 * 5 * RATE_HZ * SECONDS)
            yield Row(
                "peak memory over the data's", f"{ratio:.2f}× ({peak / 1e6:.0f} MB)", "≤ 3×", ratio <= 3
            )


def write_run_up(path: Path) -> None:
    """From 4 to 50 Hz, in an uncompressed archive, which is the quickest file to read."""
    hz, rng = np.linspace(4, 50, RATE_HZ * SECONDS), np.random.default_rng(1)
    turns, ratio = np.cumsum(hz) / RATE_HZ, hz / CRITICAL_HZ
    motion = (2 + ratio**2 / (1 - ratio**2 + 2j * DAMPING * ratio)) * np.exp(2j * np.pi * turns)
    probes = {
        name: (motion * 1j**place).real + rng.normal(0, 0.05, len(hz))
        for place, name in enumerate(CHANNELS.displacement)
    }
    keyphasor = rng.normal(0, 0.01, len(hz)) - 2.0 * (turns % 1 < 0.05)
    np.savez(path, allow_pickle=False, fs=RATE_HZ, keyphasor=keyphasor, **probes)


def track(path: Path) -> list[CriticalSpeed]:
    return critical_speeds(order_track(read_record(path), CHANNELS))


def added_peak(path: Path) -> int:
    """By how many bytes reading and tracking raise this process's peak resident memory."""
    before = resident("VmRSS")
    track(path)
    return resident("VmHWM") - before
