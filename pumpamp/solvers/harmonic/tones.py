"""Sets of tones, and the one long vector in which a state of any set can be held."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

MAX_M, MAX_N = 20, 32
_FRINGE = 2

_FIRST = [(0, 0), (1, 0), (0, 1), (0, 2), (0, 3)]
_REST = [(m, n) for m in range(MAX_M + 1) for n in range(-MAX_N, MAX_N + 1) if (m, n) > (0, 0)]
M, N = np.array(_FIRST + [tone for tone in _REST if tone not in _FIRST], np.int64).T.copy()
"""Every tone that may be used. Of a tone and its negative only one is listed."""

ALWAYS = len(_FIRST)
"""The first tones are in every set: the mean, the amplified tone, and those that a force reaches directly."""
LENGTH = 2 * len(M) + 1
"""A state is the real and imaginary part of each X in x = Σ X e^{i(m·Ωa/2 + n·Ωr)τ} + c.c., and then σ."""
AMPLIFIED, SPIN = 2, 4
"""Where in a state the two tones that are reported begin."""


class Layout(NamedTuple):
    """What the compiled code needs of a set: the tones kept, then a fringe that measures the error."""

    m: Integers
    n: Integers
    code: Integers
    """m·width + n, so that codes add as tones do."""
    width: int
    reach: int
    """The largest code of a sum of two tones."""
    kept: int


class Tones:
    """A truncation. `chosen` says of each tone in `M`, `N` whether it is kept."""

    def __init__(self, chosen: NDArray[np.bool_]) -> None:
        self.chosen = chosen.copy()
        self.chosen[:ALWAYS] = True
        kept = np.flatnonzero(self.chosen)
        self.highest_n = int(np.abs(N[kept]).max())
        top_m, top_n = int(M[kept].max()) + _FRINGE, self.highest_n + _FRINGE
        fringe = np.flatnonzero(~self.chosen & (top_m >= M) & (np.abs(N) <= top_n))
        self.numbers = np.concatenate([kept, fringe])
        m, n, width = M[self.numbers], N[self.numbers], 4 * top_n + 1
        self.layout = Layout(m, n, m * width + n, width, 2 * (top_m * width + top_n), len(kept))
        self.exhausted = top_m > MAX_M or top_n > MAX_N
        """Whether the fringe is cut short by the end of the list."""

    @classmethod
    def up_to(cls, order: int) -> "Tones":
        """The tones with |m| + |n| ≤ order."""
        return cls(M + np.abs(N) <= order)

    @cached_property
    def unknowns(self) -> Integers:
        """The places of the kept tones, and of σ, in a state."""
        pairs = 2 * self.numbers[: self.layout.kept, None] + np.arange(2)
        return np.append(pairs, LENGTH - 1)

    def changed(self, which: NDArray[np.bool_], to: bool) -> "Tones":
        """The set with some tones taken in or left out. `which` is in the order of the layout."""
        chosen = self.chosen.copy()
        chosen[self.numbers[which]] = to
        return Tones(chosen)
