"""A long CSV export read and demodulated, against `pandas.read_csv` alone; and a long .npz file."""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import Row, best_time
from pumpamp.records.demodulate import demodulate
from pumpamp.records.phasors import Phasors
from pumpamp.records.read import read_record
from pumpamp.records.record import bench_channels

RATE_HZ, ROWS, COLUMNS = 100_000, 10_000_000, 5
SPIN_HZ, PUMP_B_HZ = 8, 11
AMPLIFIED_UM = 20.0


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        full, tenth = Path(folder, "full.csv"), Path(folder, "tenth.csv")
        write_export(full, ROWS)
        write_export(tenth, ROWS // 10)
        pumped = analyse(full).pumped
        error = abs(abs(pumped.amplified[0]) / AMPLIFIED_UM - 1) if pumped else np.inf
        yield Row("amplified line found in 10 million rows", f"{error:.3%} off", "≤ 0.1 %", error <= 1e-3)
        yield from speed(full, tenth)
        if sys.platform == "linux":
            yield from memory(full, tenth)
        yield archive(Path(folder, "run-up.npz"))


def write_export(path: Path, rows: int) -> None:
    """Every tone has a whole number of hertz, so one second of text serves for all."""
    time = np.arange(RATE_HZ) / RATE_HZ
    rotor, pump_b = 2 * np.pi * SPIN_HZ * time, 2 * np.pi * PUMP_B_HZ * time
    noise = np.random.default_rng(1).normal(0, 0.5, (2, RATE_HZ))
    x1 = 2 * np.cos(rotor + 1) + AMPLIFIED_UM * np.cos(rotor + pump_b) + noise[0]
    tacho = 5.0 * ((SPIN_HZ * time + 0.5) % 1 < 0.05)
    pump = np.cos(2 * (rotor + pump_b) + 0.3) + np.cos(pump_b)
    samples = enumerate(zip(x1, 0.7 * x1 + noise[1], tacho, pump, strict=True))
    second = "".join(f"@.{n:05},{a:.2f},{b:.2f},{c:.2f},{d:.4f}\n" for n, (a, b, c, d) in samples)
    with path.open("w", encoding="utf-8") as file:
        file.write("time (s),x1 (um),x2 (um),tacho (V),pump (V)\n")
        file.writelines(second.replace("@", str(whole)) for whole in range(rows // RATE_HZ))


def analyse(path: Path) -> Phasors:
    return demodulate(read_record(path), bench_channels(2))


def speed(full: Path, tenth: Path) -> Iterator[Row]:
    # In turns, so that a slow spell of the machine falls on both.
    works = (lambda: pd.read_csv(full), lambda: analyse(full))
    peer, ours = np.min([[best_time(work, 1) for work in works] for _ in range(6)], axis=0)
    growth = ours / best_time(lambda: analyse(tenth))
    yield Row(
        "10 million rows read and demodulated, over `pandas.read_csv` alone",
        f"{ours / peer:.2f}× ({ours:.2f} s against {peer:.2f} s)",
        "≤ 1.5×",
        ours <= 1.5 * peer,
    )
    yield Row("time for ten times the rows", f"{growth:.1f}×", "≤ 12×", growth <= 12)


def memory(full: Path, tenth: Path) -> Iterator[Row]:
    peaks = []
    for path in (full, tenth):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peaks.append(fresh.submit(added_peak, path).result())
    ratio, growth = peaks[0] / (8 * COLUMNS * ROWS), peaks[0] / peaks[1]
    yield Row("peak memory over the data's", f"{ratio:.2f}× ({peaks[0] / 1e6:.0f} MB)", "≤ 3×", ratio <= 3)
    yield Row("memory for ten times the rows", f"{growth:.1f}×", "≤ 12×", growth <= 12)


def archive(path: Path) -> Row:
    """Ten minutes of five channels at 12.8 kHz."""
    samples = np.random.default_rng(1).normal(size=600 * 12_800)
    np.savez(path, fs=12_800, **{f"x{number}": samples for number in range(COLUMNS)})

    def load() -> object:
        with np.load(path) as arrays:
            return dict(arrays)

    works = (load, lambda: read_record(path))
    peer, ours = np.min([[best_time(work, 1) for work in works] for _ in range(3)], axis=0)
    return Row(
        "a 307 MB .npz file read, over `numpy.load`",
        f"{ours / peer:.2f}× ({ours:.2f} s against {peer:.2f} s)",
    )


def added_peak(path: Path) -> int:
    """By how many bytes the analysis raises this process's peak resident memory."""
    before = resident("VmRSS")
    analyse(path)
    return resident("VmHWM") - before


def resident(key: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text(encoding="ascii").split(f"{key}:")[1].split()[0])
