"""The linear amplifier: the one home of its gain and its decay rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Envelope:
    """The slow flow of a small response x = Re(A e^{iθa/2}), in any one unit of time.

        dA/dt = −(λ + iδ) A + g Ā + F e + M ē,        e = exp i(θb + θr − θa/2)

    The fields are numbers, or arrays that broadcast.
    """

    damping: Any
    """λ."""
    detuning: Any
    """δ: how far half of pump a's frequency lies above the resonance."""
    pump: Any
    """g, from pump a."""
    direct: Any = 0.0
    """F, from pump b and the 1× line."""
    mirrored: Any = 0.0
    """M = k F̄, from both pumps. It is of second order."""

    @property
    def decay_rate(self) -> Any:
        """λ − Re √(|g|² − δ²), of the slower free motion. Negative is unstable."""
        return self.damping - np.sqrt(np.maximum(np.abs(self.pump) ** 2 - self.detuning**2, 0))

    @property
    def nearness(self) -> Any:
        """|g|/λ, which is 1 at the threshold of instability."""
        return np.abs(self.pump) / self.damping

    @property
    def circle(self) -> tuple[Any, Any]:
        """c1 and c2 of the settled response Z = A ē = c1 + c2 e^{iΔ}. NaN where it is unstable."""
        own = self.damping - 1j * self.detuning
        determinant = np.where(self.decay_rate > 0, np.abs(own) ** 2 - np.abs(self.pump) ** 2, np.nan)
        centre = own * self.direct + self.pump * np.conj(self.mirrored)
        radius = own * self.mirrored + self.pump * np.conj(self.direct)
        return centre * (1 / determinant), radius * (1 / determinant)

    @property
    def peak(self) -> Any:
        """|c1| + |c2|: the settled amplitude at the best φb."""
        centre, radius = self.circle
        return np.abs(centre) + np.abs(radius)
