"""Names, units and limits for the amplifier's axes."""

import math

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Floats
from pumpamp.plots.style import Limits

_LABELS = {
    "epsilon": "ε",
    "zeta": "ζ",
    "kappa2": "κ₂",
    "kappa3": "κ₃",
    "gamma_a": "γa",
    "gamma_b": "γb",
    "sigma": "σ",
    "phi_a": "φa",
    "phi_b": "φb",
    "force": "P",
    "omega_r": "Ωr",
    "phi_r": "φr",
    "a0": "a₀",
    "psi0": "ψ₀",
    "ar": "aᵣ",
    "psi_r": "ψᵣ",
    "decay_rate": "decay rate per unit τ",
    "da0_dforce": "∂a₀/∂P",
    "da0_dphi_r": "∂a₀/∂φr, per rad",
}
_ANGLES = ("phi_a", "phi_b", "phi_r", "psi0", "psi_r")
_ROUND = np.array([1, 1.5, 2, 3, 4, 6, 8, 10])
_PEAK_OVER_BULK = 8


def dimension(name: str) -> hv.Dimension:
    """The axis for a parameter or a result. Angles are in degrees, and their names say so."""
    if name in _ANGLES:
        return hv.Dimension(f"{name}_deg", label=_LABELS[name], unit="°")
    return hv.Dimension(name, label=_LABELS.get(name, name))


def shown(name: str, values: ArrayLike) -> Floats:
    """Values in the unit of their `dimension`."""
    return np.asarray(np.degrees(values) if name in _ANGLES else values, float)


def useful_limits(values: Floats, keep: Floats) -> Limits:
    """Round limits that hold zero and all of `keep`, and as much of `values` as does not flatten the rest.

    A peak is cut off at some times the level that nine values in ten stay under, so a pole takes no more
    room than a tall resonance. Round limits stand still while a slider moves a little.
    """
    values, keep = values[np.isfinite(values)], 1.1 * keep[np.isfinite(keep)]
    if values.size:
        reach = _PEAK_OVER_BULK * np.quantile(np.abs(values), 0.9)
        keep = np.append(keep, np.clip([values.min(), values.max()], -reach, reach))
    low, high = -_round_up(-keep.min(initial=0)), _round_up(keep.max(initial=0))
    margin = 0.03 * (high - low)
    return (low - margin, high + margin) if margin else (-0.03, 1.03)


def _round_up(value: float) -> float:
    if value < 1e-300:
        return 0.0
    decade = 10.0 ** math.floor(math.log10(value))
    return float(decade * _ROUND[np.searchsorted(_ROUND[:-1], value / decade)])
