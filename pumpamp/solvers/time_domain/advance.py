"""Runs of the compiled integrator: at each point's own step, on every core, and open to cancelling."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import TypeVar

import numpy as np
from numba import config

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import Cancelled
from pumpamp.solvers.time_domain.equations import Counts, Equations, Records
from pumpamp.solvers.time_domain.kernel import integrate
from pumpamp.solvers.time_domain.lanes import WIDTH

CHUNK = 8 * WIDTH
"""The most points that a thread takes at once."""
SLICE = 8192
"""The most steps between two looks at `cancel`. The phasors' rounding errors start afresh as often."""

_POOL = ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="pumpamp")
T = TypeVar("T")


@dataclass(frozen=True)
class Run:
    """Where each point ended, and what was recorded on the way."""

    end: Records
    trace: Floats
    """Point × sample × [x, v], both ends included."""
    lines: Complexes
    """Point × [a0 e^{−iψ0}, ar e^{−iψr}], if they were asked for."""


def advance(
    equations: Equations,
    start: Records,
    span: float,
    steps: Counts,
    cancel: Event | None,
    *,
    samples: int = 2,
    project: bool = False,
) -> Run:
    """Integrate for the time `span`, each point with its own number of `steps` between samples."""
    if steps.min() == steps.max():
        return _advance_alike(equations, start, span, int(steps[0]), cancel, samples, project)
    run = _blank(start, samples, project)
    for count in np.unique(steps):
        alike = np.flatnonzero(steps == count)
        part = _advance_alike(equations[alike], start[alike], span, int(count), cancel, samples, project)
        run.end[alike], run.trace[alike], run.lines[alike] = part.end, part.trace, part.lines
    return run


def in_chunks(work: Callable[[slice], T], count: int, threads: int | None = None) -> T:
    """`work` done on slices that cover `count` points, by this thread and the pool's, and then joined."""
    threads = threads or config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    size = min(CHUNK, WIDTH * -(-count // (WIDTH * threads)))
    firsts = range(0, count, size)
    waiting, results = iter(firsts), {}

    def drain() -> None:
        for first in waiting:
            results[first] = work(slice(first, first + size))

    helpers = [_POOL.submit(drain) for _ in range(min(threads, len(firsts)) - 1)]
    try:
        drain()
    finally:
        list(waiting)  # after an error or Ctrl-C, leave the helpers nothing more to take
    for helper in helpers:
        if not helper.cancel():  # one that is still queued behind another caller's work is not waited for
            helper.result()
    return joined([results[first] for first in firsts])


def joined(parts: list[T]) -> T:
    """One dataclass of arrays from several, with their points in order."""
    return type(parts[0])(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))


def _advance_alike(
    equations: Equations,
    start: Records,
    span: float,
    per_sample: int,
    cancel: Event | None,
    samples: int,
    project: bool,
) -> Run:
    run, total = _blank(start, samples, project), per_sample * (samples - 1)
    for first in range(0, total, SLICE):
        if cancel is not None and cancel.is_set():
            raise Cancelled("The simulation was cancelled.")
        steps = (first, min(first + SLICE, total), total, per_sample)
        integrate(
            equations.points,
            equations.offsets,
            equations.weights,
            run.end,
            span / total,
            steps,
            run.trace,
            run.lines,
        )
    return run


def _blank(start: Records, samples: int, project: bool) -> Run:
    trace = np.empty((len(start), samples, 2))
    trace[:, 0, 0], trace[:, 0, 1] = start["x"], start["v"]
    return Run(start.copy(), trace, np.zeros((len(start), 2 if project else 0), complex))
