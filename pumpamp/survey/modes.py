"""From the resonances that were found to the modes of a rig file."""

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.model.machine import Machine, ModalData
from pumpamp.survey.poles import PoleFit
from pumpamp.survey.wiring import sensor_order, strengths

USUAL_SPIN, HIGHEST_SPIN = 0.42, 0.65
"""Of the first natural frequency."""
TWINS = 1.2
"""Resonances within this ratio that look alike at the sensors are one mode, split between two directions."""
_OWN_PART = 0.3
"""Of a shape, what the lower modes' shapes must leave unexplained for the sensors to tell it from them."""


def machine_with(given: Machine, found: PoleFit) -> Machine:
    """`given` with the lowest modes that the sensors tell apart, and with speeds that stay well under them.

    Until a mass has been tried in it, each plane is taken to be at the sensor of its number.
    """
    found = found.between(given.survey.from_hz, given.survey.to_hz)
    order = sensor_order(given)  # an exchange, and so its own inverse
    shapes, coil_shapes = _shapes_of(found.residues[:, order] / given.loop.gain)
    shapes = shapes[order]
    kept = _resolved(found, shapes)
    hz, limits = found.frequencies_hz[kept], given.limits
    modes = ModalData(
        frequencies_hz=hz.tolist(),
        damping_ratios=found.damping_ratios[kept].tolist(),
        shapes=shapes[:, kept].tolist(),
        plane_shapes=np.resize(shapes[:, kept], (len(given.planes), len(kept))).tolist(),
        coil_shapes=coil_shapes[:, kept].tolist(),
    )
    fastest = min(limits.spin_hz, float(f"{HIGHEST_SPIN * hz[0]:.3g}"))
    spin_hz = given.spin_hz
    if "spin_hz" not in given.model_fields_set or spin_hz > fastest:
        spin_hz = max(float(f"{min(USUAL_SPIN * hz[0], 0.9 * fastest):.3g}"), limits.min_spin_hz)
    loop = given.loop.model_copy(update={"delay_ms": max(found.delay_ms_at(float(hz.mean())), 0.0)})
    limits = limits.model_copy(update={"spin_hz": fastest})
    return given.model_copy(update={"modes": modes, "loop": loop, "limits": limits, "spin_hz": spin_hz})


def _shapes_of(residues: Floats) -> tuple[Floats, Floats]:
    """Φ and Ψ, sensor × mode and coil × mode, with R_k = φ_k ψ_kᵀ.

    A coil and its sensor share one shape, apart from the coil's strength. That splits the product.
    """
    left, sizes, right = np.linalg.svd(residues)
    at_sensors, at_coils = left[:, :, 0], sizes[:, :1] * right[:, 0]
    beside_coils = np.linalg.norm(at_sensors[:, : residues.shape[2]], axis=1).clip(0.2)
    scale = np.sqrt(np.linalg.norm(at_coils / strengths(residues), axis=1) / beside_coils)
    scale *= np.where(at_sensors[:, 0] < 0, -1, 1)
    return at_sensors.T * scale, at_coils.T / scale


def _resolved(found: PoleFit, shapes: Floats) -> list[int]:
    hz, sizes = found.frequencies_hz, np.linalg.norm(found.residues, axis=(1, 2))
    kept: list[int] = []
    for k in range(len(hz)):
        if (
            kept
            and hz[k] < TWINS * hz[kept[-1]]
            and _own_part(shapes[:, k], shapes[:, kept[-1:]]) < _OWN_PART
        ):
            kept[-1] = max(k, kept[-1], key=sizes.__getitem__)
        elif _own_part(shapes[:, k], shapes[:, kept]) >= _OWN_PART:
            kept.append(k)
    return kept


def _own_part(shape: Floats, others: Floats) -> float:
    return float(np.linalg.norm(shape - others @ np.linalg.pinv(others) @ shape) / np.linalg.norm(shape))
