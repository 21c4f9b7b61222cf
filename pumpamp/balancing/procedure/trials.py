"""Choosing the trial masses from a first estimate of the imbalance."""

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.correct.grade import Places, tolerance
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.rounds import effective_planes, practical
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.prediction import influence_by_model
from pumpamp.balancing.result import Estimate
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine, Plane
from pumpamp.model.masses import Mass, as_masses

_SHARE_OF_LARGEST = 0.7
_SMALLEST_MOTION = 0.002
"""A trial mass moves the unpumped rotor by at least this part of the displacement limit."""
_LARGEST_CHANGE = 3
"""It moves it by at most this many times the present 1× line, however alike the planes are."""
_TOLERANCES = 5
"""With no model, a trial mass is this many times the residual that the whole rotor may keep."""


def suggest_trials(
    machine: Machine, first: Estimate | None, options: BalanceOptions, corrections: CorrectionOptions
) -> list[tuple[Mass, ...]]:
    """What to fit for each plane's trial run: in a hole, and of a weight that is easy to make up."""
    planes = effective_planes(machine, corrections)
    trials = [
        Mass(
            number,
            _size(machine, number, plane, first, options),
            _angle(machine, number, plane, first, options),
        )
        for number, plane in enumerate(planes, 1)
    ]
    return [(trial,) if options.trial_g_mm else practical([trial], planes, corrections) for trial in trials]


def check_trial_size(machine: Machine, options: BalanceOptions, corrections: CorrectionOptions) -> None:
    """Refuse a given trial mass that a plane cannot carry."""
    for number, plane in enumerate(effective_planes(machine, corrections), 1):
        if options.trial_g_mm and options.trial_g_mm > _cap(plane):
            raise InputError(
                f"trial_g_mm is {options.trial_g_mm:g}, but plane {number} takes {_cap(plane):g}."
            )


def _size(
    machine: Machine, number: int, plane: Plane, first: Estimate | None, options: BalanceOptions
) -> float:
    """About the size of the imbalance: a smaller trial magnifies errors, and a larger one costs gain."""
    if options.trial_g_mm:
        return options.trial_g_mm
    if first is None:
        assert machine.service
        size = _TOLERANCES * float(tolerance(machine.service, 1, Places()).by_plane[0])
    else:
        sizes, um_per_g_mm = np.abs(first.imbalance), np.abs(influence_by_model(machine)[:, number - 1]).max()
        visible = _SMALLEST_MOTION * machine.limits.displacement_um / um_per_g_mm
        doubt = 0.0 if first.u95 is None else min(first.u95[number - 1], 0.75 * sizes.max())
        size = max(sizes[number - 1], _SHARE_OF_LARGEST * sizes.max(), visible, 2 * doubt)
        present = np.abs(influence_by_model(machine) @ first.imbalance).max() / um_per_g_mm
        size = min(size, max(_LARGEST_CHANGE * present, visible))
    radius = plane.radius_mm or 1.0
    return min(float(f"{size / radius:.2g}") * radius, _cap(plane))


def _angle(
    machine: Machine, number: int, plane: Plane, first: Estimate | None, options: BalanceOptions
) -> float:
    """Opposite the imbalance, so vibration falls. For the paper's estimator, across every mode's instead."""
    if options.trial_angle_deg is not None:
        return options.trial_angle_deg % 360
    places = _places(plane)
    turns = np.exp(-1j * np.radians(places))
    if first is None:
        return float(places[0])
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
