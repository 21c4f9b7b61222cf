"""Choosing the trial masses from a first estimate of the imbalance."""

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.result import Estimate
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine, Plane
from pumpamp.model.masses import Mass, as_masses

_SHARE_OF_LARGEST = 0.7
_SMALLEST_MOTION = 0.002
"""A trial mass moves the unpumped rotor by at least this part of the displacement limit."""


def suggest_trials(machine: Machine, first: Estimate, options: BalanceOptions) -> tuple[Mass, ...]:
    """One trial mass for each plane, in a hole and of a weight that is easy to make up."""
    return tuple(
        Mass(number, _size(machine, number, first, options), _angle(machine, number, first, options))
        for number in range(1, len(machine.planes) + 1)
    )


def check_trial_size(machine: Machine, options: BalanceOptions) -> None:
    """Refuse a given trial mass that a plane cannot carry."""
    for number, plane in enumerate(machine.planes, 1):
        if options.trial_g_mm and options.trial_g_mm > _cap(plane):
            raise InputError(
                f"trial_g_mm is {options.trial_g_mm:g}, but plane {number} takes {_cap(plane):g}."
            )


def _size(machine: Machine, number: int, first: Estimate, options: BalanceOptions) -> float:
    """About the size of the imbalance: a smaller trial magnifies errors, and a larger one costs gain."""
    if options.trial_g_mm:
        return options.trial_g_mm
    plane, sizes = machine.planes[number - 1], np.abs(first.imbalance)
    um_per_g_mm = 1e6 * np.abs(machine.rotor.response([Mass(number, 1, 0)], machine.spin_hz)).max()
    visible = _SMALLEST_MOTION * machine.limits.displacement_um / um_per_g_mm
    doubt = 0.0 if first.u95 is None else first.u95[number - 1]
    size = max(sizes[number - 1], _SHARE_OF_LARGEST * sizes.max(), visible, 3 * doubt)
    radius = plane.radius_mm or 1.0
    return min(float(f"{size / radius:.2g}") * radius, _cap(plane))


def _angle(machine: Machine, number: int, first: Estimate, options: BalanceOptions) -> float:
    """Opposite the imbalance, so vibration falls. For the paper's estimator, across every mode's instead."""
    if options.trial_angle_deg is not None:
        return options.trial_angle_deg % 360
    places = _places(machine.planes[number - 1])
    turns = np.exp(-1j * np.radians(places))
    if options.estimator == "paper":
        modal = machine.rotor.modal_imbalance(as_masses(first.imbalance))
        merit = np.abs(np.sin(np.angle(np.outer(turns, modal)))).min(axis=1)
    else:
        merit = -(turns * first.imbalance[number - 1]).real
    return float(places[merit.round(9).argmax()])


def _places(plane: Plane) -> Floats:
    count = plane.holes or 72
    return np.asarray((plane.first_hole_deg + np.arange(count) * 360 / count) % 360, float)


def _cap(plane: Plane) -> float:
    return plane.max_grams * plane.radius_mm if plane.max_grams and plane.radius_mm else np.inf
