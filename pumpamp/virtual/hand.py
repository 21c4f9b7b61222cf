"""Masses as a person fits them: each a little off in weight and in angle."""

from collections.abc import Sequence

import numpy as np

from pumpamp.model.masses import Mass
from pumpamp.virtual.flaws import Flaws


class Hand:
    def __init__(self, flaws: Flaws, rng: np.random.Generator) -> None:
        self._flaws, self._rng = flaws, rng
        self._on: list[tuple[Mass, Mass]] = []

    def fit(self, masses: Sequence[Mass]) -> tuple[Mass, ...]:
        """What is really on the rotor afterwards. A mass that stays on keeps its error."""
        before, self._on = self._on, []
        for mass in masses:
            if kept := next((pair for pair in before if pair[0] == mass), None):
                before.remove(kept)
            self._on.append(kept or (mass, self._erred(mass)))
        return tuple(really for _, really in self._on)

    def _erred(self, mass: Mass) -> Mass:
        weight, angle = self._rng.standard_normal(2).tolist()
        g_mm = mass.g_mm * max(1 + self._flaws.weighing * weight, 0)
        return Mass(mass.plane, g_mm, mass.angle_deg + self._flaws.placing_deg * angle)
