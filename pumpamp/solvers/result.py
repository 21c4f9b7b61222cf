"""Steady states as a Dataset that carries its inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pumpamp.model.amplifier import Amplifier
from pumpamp.solvers.grid import Grid
from pumpamp.solvers.modal import OtherModes

Variables = dict[str, NDArray[Any]]
"""Arrays by name, each point × branch, or with one value for each point."""

STANDARD = {
    "a0": "amplitude of the amplified tone",
    "psi0": "phase lag of the amplified tone",
    "ar": "amplitude at the spin speed",
    "psi_r": "phase lag at the spin speed",
    "stable": "1 if stable, 0 if not",
    "decay_rate": "decay rate of the slowest disturbance, per unit τ",
    "da0_dforce": "sensitivity of a0 to the force",
    "da0_dphi_r": "sensitivity of a0 to the force's phase, per radian",
}
_EXTRA = {
    "error": "estimated truncation error, relative to the response",
    "converged": "every state at this point met the tolerance",
    "status": "how the simulation ended",
    "tones_coincide": "two tones share a frequency, so the motion differs from the sum given",
}
_ANGLES = {"psi0", "psi_r", "phi_a", "phi_b", "phi_r"}


def as_dataset(
    grid: Grid, others: OtherModes, variables: Mapping[str, NDArray[Any]], **settings: str | float
) -> xr.Dataset:
    """The variables over the swept dimensions and `branch`. A standard one that is left out is NaN."""
    shape = variables["a0"].shape
    complete = {name: variables[name] if name in variables else np.full(shape, np.nan) for name in STANDARD}
    dimensions, labels = (*grid.axes, "branch"), STANDARD | _EXTRA
    data = {
        name: (
            dimensions[: len(grid.shape) + values.ndim - 1],
            values.reshape(grid.shape + values.shape[1:]),
            _described(name, labels.get(name, name)),
        )
        for name, values in {**complete, **variables}.items()
    }
    coordinates = {
        name: (name, values, _described(name, str(Amplifier.param[name].label)))
        for name, values in grid.axes.items()
    }
    fixed = {name: float(value) for name, value in grid.amp.values().items() if name not in grid.axes}
    branches = np.arange(1, shape[1] + 1)
    return xr.Dataset(data, {**coordinates, "branch": branches}, {**settings, **fixed, **others.inputs})


def _described(name: str, label: str) -> dict[str, str]:
    return {"long_name": label, "units": "rad"} if name in _ANGLES else {"long_name": label}
