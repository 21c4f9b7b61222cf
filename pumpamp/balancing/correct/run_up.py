"""Predicted vibration from rest through the critical speeds, before and after correcting."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pumpamp.arrays import Floats
from pumpamp.balancing.result import Estimate
from pumpamp.model.masses import Mass, as_masses
from pumpamp.model.rotor import Rotor


def run_up(rotor: Rotor, before: Estimate, after: Estimate, speeds_hz: ArrayLike | None = None) -> xr.Dataset:
    """The 1× amplitudes `before` and `after` in µm, by `speed` in Hz and `station`.

    `after` is |Σ h·U| + Σ |h|·u95 over the planes, where h is the response to a unit imbalance: it adds the
    most that errors within the 95 % circles could do. The rotor's own modes and the planes are all it knows.
    """
    hz = _speeds(rotor) if speeds_hz is None else np.asarray(speeds_hz, float)
    radii = () if after.u95 is None else after.u95
    doubt = sum(_amplitude(rotor, (Mass(plane, radius, 0),), hz) for plane, radius in enumerate(radii, 1))
    dims, um = ("speed", "station"), {"units": "µm"}
    return xr.Dataset(
        {
            "before": (dims, _amplitude(rotor, as_masses(before.imbalance), hz), um),
            "after": (dims, _amplitude(rotor, as_masses(after.imbalance), hz) + doubt, um),
        },
        coords={"speed": ("speed", hz, {"units": "Hz"}), "station": np.arange(1, rotor.n_stations + 1)},
        attrs={"critical_speeds_hz": rotor.frequencies_hz},
    )


def _amplitude(rotor: Rotor, masses: tuple[Mass, ...], hz: Floats) -> Floats:
    return 1e6 * np.abs(rotor.response(masses, hz))


def _speeds(rotor: Rotor) -> Floats:
    """An even grid, with more points across each narrow peak."""
    natural = rotor.frequencies_hz
    peaks = natural * (1 + rotor.damping_ratios * np.linspace(-4, 4, 17)[:, None])
    even = np.linspace(0.25 * natural[0], 1.5 * natural[-1], 240)
    return np.union1d(even, peaks[(peaks > even[0]) & (peaks < even[-1])])
