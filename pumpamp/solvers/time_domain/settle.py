"""Integration until the motion is steady, and the two lines of that motion."""

from dataclasses import dataclass
from threading import Event

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.solvers.time_domain.advance import Run, advance
from pumpamp.solvers.time_domain.equations import Counts, Equations, Records, Status
from pumpamp.solvers.time_domain.traces import MOST_REFINEMENT, REFINEMENT, finer

FIRST_WINDOW = 600.0
WINDOW_GROWTH = 1.5
"""Each window is longer than the last, so it tells closer tones apart and sees slower drifts."""
MOST_STEPS = 2_000_000
"""Patience with one point. At the usual step this is τ of about a million."""
STEP_SHARE = 0.7
"""The projections sample x once a step, and a shorter step keeps high tones from aliasing onto the lines."""
NUDGE = 1e-5


@dataclass(frozen=True)
class Settled:
    """What became of each point. `lines` and `error` are NaN unless it settled."""

    end: Records
    lines: Complexes
    """Point × [a0 e^{−iψ0}, ar e^{−iψr}]."""
    error: Floats
    """An estimate of the lines' error, over their size."""
    elapsed: Floats
    status: Counts

    def tones(self) -> dict[str, Floats]:
        """The lines as amplitudes and phase lags."""
        (a0, ar), (psi0, psi_r) = np.abs(self.lines.T), -np.angle(self.lines.T)
        return {"a0": a0, "psi0": psi0, "ar": ar, "psi_r": psi_r}


@np.errstate(over="ignore", invalid="ignore")  # a runaway is a result, and `status` reports it
def settle(equations: Equations, start: Records, tolerance: float, cancel: Event | None) -> Settled:
    """Integrate window after window, until each point has settled, diverged or used up its steps.

    A point has settled when two windows give the same lines, a nudge dies away fast enough for the start to
    have been forgotten, and a longer step gives the same lines too. The lines alone would not tell: a window
    averages a free vibration or a slow beat away, and an unstable rest looks steady.
    """
    search = _Search(equations, start, tolerance, cancel)
    window = FIRST_WINDOW
    while (active := search.active()).size:
        search.run_window(active, window)
        window *= WINDOW_GROWTH
    return search.result()


class _Search:
    """The progress of every point towards a steady state."""

    def __init__(self, equations: Equations, start: Records, tolerance: float, cancel: Event | None) -> None:
        self.equations, self.tolerance, self.cancel = equations, tolerance, cancel
        count = len(start)
        self.states, self.ceiling = start.copy(), equations.ceiling(start)
        self.density = np.ceil(FIRST_WINDOW / (STEP_SHARE * equations.first_step(start, tolerance))).astype(
            int
        )
        """Steps for each `FIRST_WINDOW` of time."""
        self.most_density = MOST_REFINEMENT * self.density
        self.lines = np.full((count, 2), np.nan, complex)
        self.error, self.elapsed, self.spent = np.full(count, np.nan), np.zeros(count), np.zeros(count, int)
        self.status = np.full(count, Status.UNSETTLED)

    def active(self) -> Counts:
        return np.flatnonzero((self.status == Status.UNSETTLED) & (self.spent < MOST_STEPS))

    def result(self) -> Settled:
        lines = np.where(self.status[:, None] == Status.OK, self.lines, complex(np.nan, np.nan))
        return Settled(self.states, lines, self.error, self.elapsed, self.status)

    def run_window(self, which: Counts, window: float) -> None:
        before, earlier = self.states[which], self.lines[which]
        run = self._advance(which, before, window)
        self.spent[which] += self._steps(which, window)
        bounded = np.hypot(run.end["x"], run.end["v"]) < self.ceiling[which]
        self._handle_runaways(which[~bounded])
        which, before, earlier = which[bounded], before[bounded], earlier[bounded]
        self.states[which], self.lines[which] = run.end[bounded], run.lines[bounded]
        self.elapsed[which] += window
        change = self._distance(which, earlier)
        if (still := change <= self.tolerance).any():
            self._confirm(which[still], before[still], window, change[still])

    def _handle_runaways(self, which: Counts) -> None:
        """Leave a confined motion where it was, to try again with a shorter step."""
        confined = self.equations.confined[which]
        self.status[which[~confined]] = Status.DIVERGED
        self._refine(which[confined], np.inf)

    def _refine(self, which: Counts, error: Floats | float) -> None:
        self.density[which] = finer(self.density[which], np.asarray(error) / self.tolerance)
        self.status[which[self.density[which] > self.most_density[which]]] = Status.INACCURATE

    def _confirm(self, which: Counts, before: Records, window: float, change: Floats) -> None:
        """Go over the last window again, nudged and with a longer step."""
        growth = self._growth(which, before, window)
        unstable = which[~(growth < 1)]
        self.states["x"][unstable] += NUDGE * self._size(unstable)  # as noise would, on a real rig
        forgotten = growth <= self.tolerance ** (window / self.elapsed[which])
        if not forgotten.any():
            return
        which, before, change = which[forgotten], before[forgotten], change[forgotten]
        step_error = self._distance(which, self._advance(which, before, window, 1 / REFINEMENT).lines)
        good = step_error <= self.tolerance
        self.status[which[good]], self.error[which[good]] = Status.OK, np.maximum(change, step_error)[good]
        self._refine(which[~good], step_error[~good])

    def _growth(self, which: Counts, before: Records, window: float) -> Floats:
        """By how much the last window multiplies a small change of the state, at most."""
        nudge, nudged = NUDGE * self._size(which), np.concatenate([before, before])
        nudged["x"][: len(which)] += nudge
        nudged["v"][len(which) :] += nudge
        ends = self._advance(np.tile(which, 2), nudged, window, project=False).end.reshape(2, -1)
        apart = np.hypot(ends["x"] - self.states["x"][which], ends["v"] - self.states["v"][which])
        return np.asarray(np.hypot(*apart) / nudge)

    def _advance(
        self, which: Counts, start: Records, window: float, share: float = 1, *, project: bool = True
    ) -> Run:
        steps = self._steps(which, window * share)
        return advance(self.equations[which], start, window, steps, self.cancel, project=project)

    def _steps(self, which: Counts, window: float) -> Counts:
        return np.asarray(np.ceil(self.density[which] * window / FIRST_WINDOW), np.int64)

    def _size(self, which: Counts) -> Floats:
        """The size of the lines. With no force they may die away, so they are then measured against 1."""
        unforced = self.equations.points["forced"][which] == 0
        return np.asarray(np.maximum(np.abs(self.lines[which]).max(axis=1), unforced))

    def _distance(self, which: Counts, lines: Complexes) -> Floats:
        return np.asarray(np.abs(self.lines[which] - lines).max(axis=1) / self._size(which))
