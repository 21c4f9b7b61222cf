"""Sorting the states of a grid into branches that are continuous along it."""

import math

import numpy as np
from numpy.typing import NDArray

from pumpamp.arrays import Complexes
from pumpamp.solvers.compiled import helper, kernel

Slots = NDArray[np.int8]

# The two states that meet in a fold are close, but one is a saddle: prefer a neighbour of the same kind.
_OTHER_KIND = 16.0


def in_branches(position: Complexes, saddle: NDArray[np.bool_], shape: tuple[int, ...]) -> Slots:
    """For each point × branch, which of that point's states lies on it, or −1.

    `position` is point × state, NaN where there is none. A state continues the nearest one of the previous
    point along the longest axis. One born in a fold looks along the other axes, then takes a free branch.
    """
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    longest_first = sorted(zip(strides, shape, strict=True), key=lambda axis: (-axis[1], axis[0]))
    axes = np.array(longest_first, np.int64).reshape(-1, 2)
    slots = np.full(position.shape, -1, np.int8)
    return slots[:, : _assign(position, saddle, axes, slots)]


@kernel
def _assign(position: Complexes, saddle: NDArray[np.bool_], axes: NDArray[np.int64], slots: Slots) -> int:
    width, used = position.shape[1], 1
    for here in range(len(position)):
        waiting = 0  # a bit for each state without a branch
        for state in range(width):
            waiting |= (not math.isnan(position[here, state].real)) << state
        for axis in range(len(axes)):
            if waiting and here // axes[axis, 0] % axes[axis, 1]:
                waiting = _follow(position, saddle, slots, here, here - axes[axis, 0], waiting)
        branch = 0
        for state in range(width):
            if waiting >> state & 1:
                while slots[here, branch] >= 0:
                    branch += 1
                slots[here, branch] = state
                used = max(used, branch + 1)
    return used


@helper
def _follow(
    position: Complexes, saddle: NDArray[np.bool_], slots: Slots, here: int, there: int, waiting: int
) -> int:
    """Pair waiting states with the branches at the point `there`, closest first. Returns those left."""
    while waiting:
        least, best_state, best_branch = math.inf, -1, -1
        for branch in range(slots.shape[1]):
            known = slots[there, branch]
            if known < 0 or slots[here, branch] >= 0:
                continue
            for state in range(slots.shape[1]):
                if waiting >> state & 1:
                    gap = position[here, state] - position[there, known]
                    cost = gap.real**2 + gap.imag**2
                    cost *= 1.0 if saddle[here, state] == saddle[there, known] else _OTHER_KIND
                    if cost < least:
                        least, best_state, best_branch = cost, state, branch
        if best_state < 0:
            break
        slots[here, best_branch] = best_state
        waiting ^= 1 << best_state
    return waiting
