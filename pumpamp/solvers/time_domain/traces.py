"""Trajectories whose global error is held to a tolerance."""

from dataclasses import dataclass
from threading import Event

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.solvers.time_domain.advance import advance
from pumpamp.solvers.time_domain.equations import Counts, Equations, Records, Status

REFINEMENT = 1.25
"""The ratio of two steps that are compared. At eighth order, the finer run has a sixth of the error."""
MOST_REFINEMENT = 32


@dataclass(frozen=True)
class Traces:
    """A trajectory for each point."""

    motion: Floats
    """Point × sample × [x, v]. NaN from where it diverges."""
    error: Floats
    """The largest distance in (x, v) from a run with a longer step, over the largest size of (x, v)."""
    status: Counts


@np.errstate(over="ignore", invalid="ignore")  # a runaway is a result, and `status` reports it
def traces(
    equations: Equations,
    start: Records,
    duration: float,
    samples: int,
    tolerance: float,
    cancel: Event | None,
) -> Traces:
    """Repeat each point's whole run with shorter steps until two runs agree.

    Control of the local error would miss what matters here: near the threshold the amplifier multiplies the
    errors of a step just as it multiplies the force.
    """
    steps = np.ceil(duration / (samples - 1) / equations.first_step(start, tolerance)).astype(np.int64)
    most_steps, ceiling = MOST_REFINEMENT * steps, equations.ceiling(start)

    def run(which: slice | Counts) -> Floats:
        motion = advance(
            equations[which], start[which], duration, steps[which], cancel, samples=samples
        ).trace
        return _until_divergence(motion, ceiling[which])

    motion, error = run(slice(None)), np.zeros(len(start))
    active, status = np.arange(len(start)), np.full(len(start), Status.INACCURATE)
    while active.size:
        steps[active] = finer(steps[active], error[active] / tolerance)
        coarse, fine = motion[active], run(active)
        motion[active], error[active] = fine, _distance(coarse, fine)
        status[active[error[active] <= tolerance]] = Status.OK
        both_diverged = np.isnan(coarse[:, -1, 0]) & np.isnan(fine[:, -1, 0])
        status[active[both_diverged & ~equations.confined[active]]] = Status.DIVERGED
        active = np.flatnonzero((status == Status.INACCURATE) & (steps < most_steps))
    return Traces(motion, error, status)


def finer(steps: Counts, excess: Floats) -> Counts:
    """More steps for an error that is `excess` times the tolerance: twice as many if far off or NaN."""
    return np.ceil(steps * np.where(excess < 100, REFINEMENT, 2)).astype(np.int64)


def _until_divergence(motion: Floats, ceiling: Floats) -> Floats:
    beyond = ~(np.abs(motion[..., 0]) < ceiling[:, None]) | ~np.isfinite(motion[..., 1])
    if beyond.any():
        motion[np.logical_or.accumulate(beyond, axis=1)] = np.nan
    return motion


def _distance(coarse: Floats, fine: Floats) -> Floats:
    apart = np.abs((coarse - fine).view(complex)).max(axis=(1, 2))
    size = np.abs(fine.view(complex)).max(axis=(1, 2))
    return np.asarray(apart / np.maximum(size, np.finfo(float).tiny))
