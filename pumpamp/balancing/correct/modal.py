"""The imbalance that drives each critical speed."""

from dataclasses import dataclass

import numpy as np

from pumpamp.balancing.result import Estimate
from pumpamp.model.masses import Mass
from pumpamp.model.rotor import Rotor


@dataclass(frozen=True)
class ModalImbalance:
    """The one imbalance that drives a mode as all the planes' together do, in the plane where it is least."""

    mode: int
    hz: float
    plane: int
    imbalance: complex
    u95: float | None


def modal_imbalances(rotor: Rotor, state: Estimate) -> list[ModalImbalance]:
    """Σ φ_p·U_p / φ_q for each mode, whose shape φ at the planes is largest at plane q.

    The planes' errors are not independent, so their circles are added in full.
    """
    shapes = np.array([rotor.modal_imbalance([Mass(plane, 1, 0)]) for plane in range(1, rotor.n_planes + 1)])
    found = []
    for mode, (hz, shape) in enumerate(zip(rotor.frequencies_hz, shapes.T, strict=True), 1):
        largest = int(np.abs(shape).argmax())
        if shape[largest]:
            weights = shape / shape[largest]
            u95 = None if state.u95 is None else float(np.abs(weights) @ state.u95)
            found.append(
                ModalImbalance(mode, float(hz), largest + 1, complex(weights @ state.imbalance), u95)
            )
    return found
