"""The imbalance that the identified model reads from 1× lines, with no trial mass."""

import math
from collections.abc import Sequence

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.result import Estimate
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass
from pumpamp.records.phasors import Phasors

_SCALE_U95 = math.hypot(0.15, math.radians(12))
"""A drive shows neither the modal masses, the sensors' scales nor the tacho's zero. So the rig file's scales
are taken to be right within 15 %, and the zero within 12°."""
_RMS_TO_U95 = math.sqrt(-math.log(0.05))


def influence_by_model(machine: Machine, spin_hz: float | None = None) -> Complexes:
    """Sensor × plane, in µm per g·mm."""
    planes = range(1, len(machine.planes) + 1)
    return 1e6 * np.column_stack(
        [machine.rotor.response([Mass(p, 1, 0)], spin_hz or machine.spin_hz) for p in planes]
    )


def estimate_from_model(
    machine: Machine, captures: Sequence[Phasors], runout: Complexes | float = 0.0
) -> Estimate:
    """From the mean 1× line of unpumped captures."""
    one_x = np.mean([each.one_x for each in captures], axis=0) - runout
    noise = np.mean([each.noise for each in captures], axis=0) / math.sqrt(len(captures))
    to_planes = np.linalg.pinv(
        influence_by_model(machine, float(np.mean([each.spin_hz for each in captures])))
    )
    u95 = np.hypot(_RMS_TO_U95 * math.sqrt(2) * noise, _SCALE_U95 * np.abs(one_x))
    return Estimate(to_planes @ one_x, np.linalg.norm(to_planes * u95, axis=1))
