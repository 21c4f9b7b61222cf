"""The permissible residual imbalance of ISO 21940-11, and the balance grade that a rotor reaches.

The rotor may keep U = 1000·G·m/Ω in g·mm. Its bearings A and B, a distance L apart, share that by the centre
of mass: A gets |z_B − z_centre|/L and B the like, each held within 0.3 to 0.7.
"""

import math
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.result import Estimate
from pumpamp.errors import InputError
from pumpamp.model.machine import Service

_LEAST_SHARE, _MOST_SHARE = 0.3, 0.7


@dataclass(frozen=True)
class Places:
    """What is known of the places along the shaft, in mm from any one origin."""

    bearings: tuple[float, ...] = ()
    planes: tuple[float, ...] = ()
    centre: float | None = None
    centre_fraction: float | None = None
    """Of the way from the first plane to the last. It overrides `centre`."""


@dataclass(frozen=True, eq=False)
class Grade:
    """How one state of the rotor stands against the grade that it needs."""

    at_most: Floats
    """The imbalance in g·mm at each place that is judged, at the far side of any 95 % circle."""
    mm_s: float
    """The least G that permits `at_most`."""
    met: bool | None
    """None where a 95 % circle crosses the limit, or the verdict is withheld."""
    withheld: bool = False
    """The figures would meet the grade, but leave something out."""


@dataclass(frozen=True, eq=False)
class Tolerance:
    """The residual imbalance that a rotor may keep, and where it is judged."""

    service: Service
    by_plane: Floats
    """In g·mm. Two planes each take the share of the bearing on their side, and others equal shares."""
    by_bearing: Floats | None
    """Where the places of bearings and planes are all known, the grade is judged by these."""
    levers: Floats
    """What is judged is `levers @ imbalance`."""
    assumptions: tuple[str, ...]

    @property
    def limits(self) -> Floats:
        return self.by_plane if self.by_bearing is None else self.by_bearing

    def grade(self, state: Estimate, *, withhold: bool = False) -> Grade:
        """The grade of the worst plane or bearing. With `withhold` it is never "met"."""
        size = np.abs(self.levers @ state.imbalance)
        doubt = (
            0 if state.u95 is None else np.abs(self.levers) @ np.nan_to_num(state.u95, nan=1e30, posinf=1e30)
        )
        worst = float(np.max((size + doubt) / self.limits))
        met = True if worst <= 1 else False if np.any(size - doubt > self.limits) else None
        withheld = withhold and met is True
        return Grade(size + doubt, self.service.grade * worst, None if withheld else met, withheld)


def tolerance(service: Service, count: int, places: Places) -> Tolerance:
    """What `service` permits a rotor with `count` correction planes."""
    _check(places, count)
    total = 1000 * service.grade * service.mass_kg / (service.speed_rpm * math.tau / 60)
    ends = (places.planes[0], places.planes[-1]) if len(places.planes) > 1 else ()
    a, b = places.bearings or ends or (0.0, 1.0)
    first, last = ends or (a, b)
    centre = (
        places.centre if places.centre_fraction is None else first + places.centre_fraction * (last - first)
    )
    towards_b = 0.5 if centre is None else (centre - a) / (b - a)
    shares = np.clip(np.abs([1 - towards_b, towards_b]), _LEAST_SHARE, _MOST_SHARE)
    by_plane = (
        shares[:: 1 if (last - first) * (b - a) > 0 else -1] if count == 2 else np.full(count, 1 / count)
    )
    placed = bool(places.bearings and places.planes)
    said = [] if placed else [_stand_ins(places, count)]
    if placed or count == 2:
        said += _about_the_shares(centre is None, towards_b)
    if not placed:
        return Tolerance(service, total * by_plane, None, np.eye(count), tuple(said))
    along = (np.array(places.planes) - a) / (b - a)
    return Tolerance(service, total * by_plane, total * shares, np.array([1 - along, along]), tuple(said))


def _check(places: Places, count: int) -> None:
    if places.bearings and (len(places.bearings) != 2 or places.bearings[0] == places.bearings[1]):
        raise InputError(f"bearings_mm is {list(places.bearings)}, but must be two different places.")
    if places.planes and not len(places.planes) == len(set(places.planes)) == count:
        raise InputError(f"planes_mm is {list(places.planes)}, but must be {count} different place(s).")
    if places.centre is not None and not places.bearings and len(places.planes) < 2:
        raise InputError(f"centre_mm is {places.centre:g}, but needs bearings_mm to be measured against.")


def _stand_ins(places: Places, count: int) -> str:
    unknown = f"The {'planes' if places.bearings else 'bearings'}' places are not given, so"
    if count == 1:
        return f"{unknown} the one plane takes the whole tolerance."
    if count == 2:
        return f"{unknown} each plane is taken to lie at a bearing."
    return f"{unknown} the planes take equal shares, which is pumpamp's choice and no rule of the standard."


def _about_the_shares(assumed: bool, towards_b: float) -> list[str]:
    limits = f"{_LEAST_SHARE:g} to {_MOST_SHARE:g}"
    if assumed:
        return ["The centre of mass is taken to be midway between the bearings."]
    if not 0 <= towards_b <= 1:
        return [
            f"The rotor is overhung. Its shares are held within {limits} as for one between bearings, "
            "which is pumpamp's choice: see the standard for its own limits."
        ]
    inside = _LEAST_SHARE - 1e-9 <= towards_b <= _MOST_SHARE + 1e-9
    return (
        [] if inside else [f"The centre of mass is near a bearing, so the shares are held within {limits}."]
    )
