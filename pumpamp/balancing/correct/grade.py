"""The permissible residual imbalance of ISO 21940-11, and the balance grade that a rotor reaches."""

import math
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.result import Estimate
from pumpamp.model.machine import Service


@dataclass(frozen=True, eq=False)
class Grade:
    """How one state of the rotor stands against the grade that it needs."""

    at_most: Floats
    """Each plane's imbalance in g·mm, at the far side of its 95 % circle where that is known."""
    mm_s: float
    """The least G that permits `at_most`."""
    met: bool | None
    """None where a 95 % circle crosses the limit."""


def permissible(service: Service, planes: int, centre_of_mass: float = 0.5) -> Floats:
    """Each plane's share of U = 1000·G·m/Ω, in g·mm.

    Two planes share it by the lever rule, with the centre of mass that fraction of the way from plane 1 to
    plane 2. Any other number of planes share it equally.
    """
    total = 1000 * service.grade * service.mass_kg / (service.speed_rpm * math.tau / 60)
    shares = [1 - centre_of_mass, centre_of_mass] if planes == 2 else [1 / planes] * planes
    return np.array([total * share for share in shares])


def grade_reached(state: Estimate, service: Service, limits: Floats) -> Grade:
    """The grade of the worst plane. `limits` is what `service` permits in each."""
    size, doubt = np.abs(state.imbalance), 0 if state.u95 is None else state.u95
    worst = float(np.max((size + doubt) / limits))
    met = True if worst <= 1 else False if np.any(size - doubt > limits) else None
    return Grade(size + doubt, service.grade * worst, met)
