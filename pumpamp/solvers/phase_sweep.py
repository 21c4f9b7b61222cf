"""A computed sweep of φb, as a bench would demodulate it."""

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError


def circle_points(states: xr.Dataset) -> tuple[Floats, Complexes]:
    """Δ = φa − 2φb and Z = a0 e^{−i(ψ0 + φb)} of each stable state, from `steady_states` over `phi_b`.

    The tacho marks τ = 0, so these are the `delta` and `amplified` that `demodulate` finds in a record.
    """
    if (swept := [name for name in states.dims if name != "branch"]) != ["phi_b"]:
        raise InputError(f"The result sweeps {swept or 'nothing'}, but a circle needs phi_b alone.")
    states = states.transpose("phi_b", "branch")
    stable = states["stable"].values == 1
    phi_b = np.broadcast_to(states["phi_b"].values[:, None], stable.shape)[stable]
    a0, psi0 = states["a0"].values[stable], states["psi0"].values[stable]
    return states.attrs["phi_a"] - 2 * phi_b, a0 * np.exp(-1j * (psi0 + phi_b))
