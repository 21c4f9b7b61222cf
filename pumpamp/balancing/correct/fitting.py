"""Which masses to put on a rotor that may carry some already, within its holes, caps and the user's scale."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.correct.optimise import Cap, best_masses
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import made_up
from pumpamp.balancing.result import Removal, Weighing
from pumpamp.errors import InputError
from pumpamp.model.machine import Plane
from pumpamp.model.masses import Mass, as_masses, by_plane

_WORTHWHILE = 0.9
"""Another round is asked for only if it should leave less than this part of vibration or imbalance."""


@dataclass(frozen=True, eq=False)
class Fitting:
    """One visit to the rotor."""

    stay: tuple[Mass, ...]
    off: tuple[Mass, ...]
    new: tuple[Mass, ...]
    """In holes, and rounded to the scale."""
    exact: Complexes
    """What `new` should come to in each plane."""
    capped: tuple[int, ...] = ()

    @property
    def total(self) -> tuple[Mass, ...]:
        """All that is on the rotor afterwards."""
        return (*self.stay, *self.new)

    @property
    def rounding(self) -> Complexes:
        """What `new` lacks in each plane."""
        return self.exact - by_plane(self.new, len(self.exact))


@dataclass(frozen=True, eq=False)
class Fitter:
    """Chooses masses w that make `readings + matrix @ w` small. `readings` are those with no mass on."""

    matrix: Complexes
    planes: Sequence[Plane]
    weighing: Weighing
    options: CorrectionOptions
    dropped: tuple[int, ...]

    def correct(
        self, readings: Complexes, stay: Sequence[Mass], trials: Sequence[Mass], spared: Sequence[int] = ()
    ) -> Fitting:
        """The best to add to the masses that `stay`, which may include `trials`. `spared` planes get none."""
        count = len(self.planes)
        caps = [self._cap(number, stay, trials) for number in range(1, count + 1)]
        free = [index for index in range(count) if index + 1 not in (*self.dropped, *spared)]
        exact = np.zeros(count, complex)
        if used := [index for index in free if not (cap := caps[index]) or cap.size]:
            now = readings + self.matrix @ by_plane(stay, count)
            exact[used] = best_masses(
                self.matrix[:, used], now, [caps[i] for i in used], self.options.objective
            )
        new = [
            part
            for mass, plane, cap, radius in zip(
                as_masses(exact), self.planes, caps, self.weighing.per_gram, strict=True
            )
            for part in made_up(
                mass,
                plane,
                self.weighing.scale_g * (radius or 0),
                remove=self.options.remove,
                most=cap.size if cap else math.inf,
            )
        ]
        capped = [
            i + 1 for i in free if (cap := caps[i]) and cap.load(exact[i]).max() >= cap.size * (1 - 1e-6)
        ]
        return Fitting(tuple(stay), (), tuple(new), exact, tuple(capped))

    def refine(
        self, readings: Complexes, fitted: Sequence[Mass], u95: Floats | None, trials: Sequence[Mass]
    ) -> Fitting:
        """The next step after a check run, whose 95 % circles are `u95`.

        What is on stays on, because the check run has measured it with its errors. Only a plane with no room
        left under its cap is fitted afresh. A change that is within its circle, or gains little, is not made.
        """
        count, stay = len(self.planes), tuple(fitted)
        best = self.correct(readings, stay, trials)
        while off := [mass for mass in self._movable(stay, trials) if mass.plane in best.capped]:
            stay = _less(stay, off)
            best = self.correct(readings, stay, trials)
        change = np.abs(best.exact + by_plane(stay, count) - by_plane(fitted, count))
        overloaded = [number for number in range(1, count + 1) if self._room(number, fitted, trials) < -1e-9]
        noise = np.zeros(count) if u95 is None else u95
        if spared := [i + 1 for i in range(count) if change[i] <= noise[i] and i + 1 not in overloaded]:
            stay = (*stay, *(mass for mass in _less(fitted, stay) if mass.plane in spared))
            best = self.correct(readings, stay, trials, spared)
        if overloaded or any(self._left(readings, best.total) < _WORTHWHILE * self._left(readings, fitted)):
            return replace(best, off=_less(fitted, stay))
        return Fitting(tuple(fitted), (), (), np.zeros(count, complex), best.capped)

    def _movable(self, masses: Sequence[Mass], trials: Sequence[Mass]) -> list[Mass]:
        if self.options.remove:
            return []
        return [mass for mass in _less(masses, trials) if not isinstance(mass, Removal)]

    def _left(self, readings: Complexes, masses: Sequence[Mass]) -> Floats:
        """The vibration that `masses` leave, and the largest imbalance."""
        left = readings + self.matrix @ by_plane(masses, len(self.planes))
        vibration = np.linalg.norm(left, np.inf if self.options.objective == "min_max" else 2)
        return np.array([vibration, np.abs(np.linalg.lstsq(self.matrix, left)[0]).max()])

    def _room(self, number: int, on: Sequence[Mass], trials: Sequence[Mass]) -> float:
        """What is left under a plane's cap. Where material is removed, trial masses do not count."""
        plane, radius = self.planes[number - 1], self.weighing.per_gram[number - 1]
        if plane.max_grams is None:
            return math.inf
        if radius is None:
            raise InputError(f"Plane {number} has a cap of {plane.max_grams:g} g, so it needs a radius too.")
        counted = _less(on, trials) if self.options.remove else on
        return plane.max_grams * radius - sum(mass.g_mm for mass in counted if mass.plane == number)

    def _cap(self, number: int, on: Sequence[Mass], trials: Sequence[Mass]) -> Cap | None:
        if (room := self._room(number, on, trials)) == math.inf:
            return None
        plane = self.planes[number - 1]
        first = plane.first_hole_deg + 180 * self.options.remove
        holes = np.radians(first + np.arange(plane.holes) * 360 / plane.holes) if plane.holes else None
        return Cap(room if room > 1e-9 else 0, holes)


def _less(masses: Sequence[Mass], others: Sequence[Mass]) -> tuple[Mass, ...]:
    return tuple((Counter(masses) - Counter(others)).elements())
