"""A sweep up and back down in which each point takes over the motion of the one before."""

from threading import Event

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.solvers.time_domain.advance import in_chunks, joined
from pumpamp.solvers.time_domain.equations import Counts, Equations, Records, Status
from pumpamp.solvers.time_domain.settle import Settled, settle

DIRECTIONS = ["up", "down"]


def up_and_down(
    equations: Equations,
    start: Records,
    values: Floats,
    tolerance: float,
    cancel: Event | None,
    threads: int | None,
) -> Settled:
    """Settle each point in turn. The points run direction × row × `values`, and the rows go side by side.

    The pumps and the rotor keep their running phases from one point to the next, as generators do when a knob
    is turned. After a point where the motion was lost, the next begins from `start` again.
    """
    up, down = np.arange(len(start)).reshape(2, -1, len(values))
    rising = np.argsort(values, kind="stable")
    route = np.hstack([up[:, rising], down[:, rising[::-1]]])

    def travel(rows: slice) -> Settled:
        stops, states = [], start[route[rows, 0]]
        for here in route[rows].T:
            stops.append(settle(equations[here], states, tolerance, cancel))
            lost = np.isin(stops[-1].status, (Status.DIVERGED, Status.INACCURATE))
            states = np.where(lost, start[here], stops[-1].end)
        row_by_row = np.arange(route[rows].size).reshape(len(stops), -1).T.ravel()
        return _taken(joined(stops), row_by_row)

    return _taken(in_chunks(travel, len(route), threads), np.argsort(route, axis=None))


def _taken(settled: Settled, order: Counts) -> Settled:
    return Settled(*(field[order] for field in vars(settled).values()))
