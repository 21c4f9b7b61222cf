"""The points of a sweep."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier

MAX_POINTS = 50_000_000
LARGEST = 1e15  # the quintic's terms would overflow not far beyond


class Points(NamedTuple):
    """The amplifier's parameters, each as a flat array with one value for each point."""

    epsilon: Floats
    zeta: Floats
    kappa2: Floats
    kappa3: Floats
    gamma_a: Floats
    gamma_b: Floats
    sigma: Floats
    phi_a: Floats
    phi_b: Floats
    force: Floats
    omega_r: Floats
    phi_r: Floats


class Grid:
    """An amplifier with some parameters swept: every combination of values, the last running fastest."""

    def __init__(self, amp: Amplifier, sweep: Mapping[str, ArrayLike] | None = None) -> None:
        check_amplifier(amp)
        if not isinstance(sweep, Mapping | None):
            raise InputError(f"sweep is {sweep!r:.80}, but must be a dict such as {{'sigma': [-2, -1]}}.")
        self.amp = amp
        self._fixed = {name: np.array([value], float) for name, value in amp.values().items()}
        self.axes = {name: _axis(name, values) for name, values in (sweep or {}).items()}
        self.shape = tuple(len(values) for values in self.axes.values())
        self.size = math.prod(self.shape)
        if self.size > MAX_POINTS:
            raise InputError(f"sweep has {self.size:,} points, but may have at most {MAX_POINTS:,}.")
        for name, values in (self._fixed | self.axes).items():
            if (size := np.abs(values).max()) > LARGEST:
                raise InputError(f"{name} reaches a size of {size:g}, but may be at most {LARGEST:g}.")

    def points(self, start: int = 0, stop: int | None = None) -> Points:
        """The parameters at a range of points, or at all."""
        index = np.arange(start, self.size if stop is None else min(stop, self.size))
        return Points(*(np.full(len(index), values) for values in self.sparse_points(index)))

    def sparse_points(self, index: ArrayLike) -> Points:
        """The parameters at the points numbered `index`. One that is not swept has a single value."""
        values = dict(self._fixed)
        if self.axes:
            along = np.unravel_index(np.asarray(index), self.shape)
            values |= {name: axis[i] for (name, axis), i in zip(self.axes.items(), along, strict=True)}
        return Points(**values)


def check_amplifier(amp: object) -> None:
    """Raise `InputError` for anything but an `Amplifier`."""
    if not isinstance(amp, Amplifier):
        raise InputError(f"amp is {amp!r:.80}, but must be an Amplifier.")


def _axis(name: str, values: ArrayLike) -> Floats:
    Amplifier.check(str(name), 0.5)  # every parameter may be 0.5, so this checks the name
    try:
        axis = np.atleast_1d(values)
    except ValueError:
        axis = np.empty(0)
    if name == "name" or axis.dtype.kind not in "iuf" or axis.ndim != 1 or axis.size == 0:
        raise InputError(f"The sweep of {name} is {values!r:.80}, but must be a list of real numbers.")
    for extreme in (axis.min(), axis.max()):
        Amplifier.check(name, float(extreme))
    return axis.astype(float)
