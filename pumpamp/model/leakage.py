"""What a slow reading cannot see: the modes beyond the sensors leak into it.

At the balancing speed the sensors read y = S u of the imbalance u at the nodes, and a job takes that for
E u = Sp⁺ y in the planes, Sp being the planes' columns of S. What best cancels u at the critical speeds is
A u. So the job errs by (E − A) u, and leaves u − E u on the rotor. Both vanish if u is all in the planes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError
from pumpamp.model.shaft import Shaft, Stations

ASSUMPTION = "the imbalance is spread at random along the whole shaft, with no place favoured"

_DRAWS = 4000


class Leakage(NamedTuple):
    """What the modes beyond the sensors do to a job whose readings are otherwise exact."""

    covariance: Complexes
    """Plane × plane, in (g·mm)²: that of a normal error with the same 95 % radii, to add to a job's own."""
    radius_g_mm: Floats
    """Each plane's error is within this in 95 % of rotors."""
    reduction_db: Floats
    """At each mode's critical speed, the median over rotors."""
    least_reduction_db: Floats
    """What 95 % of rotors reach there."""


def leakage(shaft: Shaft, stations: Stations, spin_hz: float, found: ArrayLike | None = None) -> Leakage:
    """The leakage, if `ASSUMPTION` holds. Imbalance that is mostly in the planes does better than this.

    `found` is what a job found in each plane, as complex g·mm. It sets the imbalance's size, which is known
    no better than so few numbers tell. Without it, the shaft has 1 g·mm rms in all.
    """
    structure, modes = shaft.structure(stations), stations.n_modes
    each_node = structure.at_every_node().force(np.eye(len(structure.nodes)))
    each_plane = structure.force(np.eye(len(structure.planes)))
    slow = structure.sensors @ structure.motion(np.hstack([each_plane, each_node]), spin_hz)
    estimate = np.linalg.pinv(slow[:, : each_plane.shape[1]]) @ slow[:, each_plane.shape[1] :]
    rotors = _rotors(np.sqrt(shaft.length_shares), estimate, found)

    errors = (estimate - structure.best_match(each_node, modes)) @ rotors
    radii = np.quantile(np.abs(errors), 0.95, axis=1)
    bounded = errors / np.linalg.norm(errors, axis=0).clip(1e-300)  # the sizes have no finite variance
    shape = bounded @ bounded.conj().T
    scale = radii / np.sqrt(-np.log(0.05) * np.diag(shape).real.clip(1e-300))

    before, after = (
        structure.peaks(force @ rotors, modes) for force in (each_node, each_node - each_plane @ estimate)
    )
    reductions = 20 * np.log10(before.clip(1e-300) / after.clip(1e-300))
    return Leakage(shape * np.outer(scale, scale), radii, *np.quantile(reductions, [0.5, 0.05], axis=1))


def _rotors(rms: Floats, estimate: Complexes, found: ArrayLike | None) -> Complexes:
    """Node × draw: imbalances under the assumption. With `found`, only those for which a job would find it.

    Their variance is then χ²/Γ(n), where χ² is the least that n readings of `found` need (Jeffreys's prior).
    """
    rng = np.random.default_rng(0)
    white = rng.standard_normal((len(rms), _DRAWS, 2)) @ [1, 1j] / np.sqrt(2)
    if found is None:
        return np.asarray(rms[:, None] * white)
    values = np.asarray(found, complex)
    if values.shape != (len(estimate),) or not np.isfinite(values).all():
        raise InputError(
            f"found is {found!r:.80}, but must be a finite number for each of {len(estimate)} planes."
        )
    seen = estimate * rms
    back = np.linalg.pinv(seen, rtol=1e-9)
    least, readings = back @ values, np.linalg.matrix_rank(seen, rtol=1e-9)
    sizes = np.linalg.norm(least) / np.sqrt(rng.gamma(readings, size=_DRAWS))
    return np.asarray(rms[:, None] * (least[:, None] + sizes * (white - back @ (seen @ white))))
