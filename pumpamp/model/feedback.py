"""The force that the feedback unit makes of the pump and the displacements."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.rotor import Rotor

Form = Literal["decoupled", "paper"]

NO_POWERS = "A generator can only multiply, so κ2 and κ3 need a feedback unit."
_NODE = 1e-6  # of the mode's largest motion


@dataclass(frozen=True, eq=False)
class Feedback:
    """Coil forces f = −(p·Kp x + B s² + D s³), with s = S x and powers taken term by term (Eq. B.1).

    p is the sum of the pumps, as a fraction of the pumped mode's stiffness. Units are SI, and s is in metres.
    """

    pump: Floats
    """Kp, coil × sensor, in N/m."""
    sense: Floats
    """S, term × sensor."""
    quadratic: Floats
    """B, coil × term, in N/m²."""
    cubic: Floats
    """D, coil × term, in N/m³."""

    @property
    def is_linear(self) -> bool:
        """Whether it has no powers, and so gives no force without the pumps."""
        return not (self.quadratic.any() or self.cubic.any())

    def force(self, pump: float, x: Floats) -> Floats:
        """The force at each coil, in N."""
        s = self.sense @ x
        return -(pump * self.pump @ x + self.quadratic @ s**2 + self.cubic @ s**3)

    def scaled(self, factor: float) -> "Feedback":
        """The law that gives `factor` times the force."""
        return Feedback(factor * self.pump, self.sense, factor * self.quadratic, factor * self.cubic)


def feedback_for(
    rotor: Rotor, mode: int, amp: Amplifier, form: Form = "decoupled", *, sensor: int | None = None
) -> Feedback:
    """The law that turns one mode of `rotor` into `amp`. Given coils enough, it forces no other mode.

    "decoupled" raises the modal coordinate to its powers, so no other mode enters. "paper" has only xi² and
    xi³ (Eqs. 14, 18): it cancels the terms ηkηj and ηk²ηj, and keeps those of higher order in the other
    modes. With `sensor`, counted from 1, that sensor alone stands for the mode, so the others do enter.
    """
    index = rotor.mode_index(mode)
    shape, push = rotor.shapes[:, index], modal_push(rotor, mode)
    along = rotor.modal_filter[index] if sensor is None else _one_sensor(shape, sensor, mode)
    stiffness = (math.tau * rotor.frequencies_hz[index]) ** 2
    if form == "decoupled":
        size = np.abs(shape).max()  # s is then the mode's motion at its largest station
        sense, squares, cubes = size * along[None], np.array([size**-2]), np.array([size**-3])
    elif form == "paper":
        if np.abs(shape).min() < _NODE * np.abs(shape).max():
            node = np.abs(shape).argmin() + 1
            raise InputError(f"Station {node} is a node of mode {mode}, so only the decoupled form exists.")
        sense, squares, cubes = np.eye(rotor.n_stations), along / shape, along / shape**2
    else:
        raise InputError(f"form is {form!r}, but must be 'decoupled' or 'paper'.")
    return Feedback(
        pump=stiffness * np.outer(push, along),
        sense=sense,
        quadratic=stiffness * amp.kappa2 / amp.epsilon * np.outer(push, squares),
        cubic=stiffness * amp.kappa3 / amp.epsilon**2 * np.outer(push, cubes),
    )


def modal_push(rotor: Rotor, mode: int) -> Floats:
    """The least coil forces that give the mode a unit force, and the other modes none if that can be."""
    shapes, own = rotor.coil_shapes, rotor.coil_shapes[:, mode - 1]
    if np.linalg.matrix_rank(shapes, rtol=_NODE) == rotor.n_modes:
        return np.asarray(np.linalg.pinv(shapes)[mode - 1], float)
    if np.abs(own).max() <= _NODE * np.abs(shapes).max():
        raise InputError(f"Every coil is at a node of mode {mode}, so it cannot be pumped.")
    return np.asarray(own / (own @ own))


def _one_sensor(shape: Floats, sensor: int, mode: int) -> Floats:
    if sensor not in range(1, len(shape) + 1):
        raise InputError(f"sensor is {sensor}, but must be from 1 to {len(shape)}.")
    if abs(shape[sensor - 1]) < _NODE * np.abs(shape).max():
        raise InputError(f"Sensor {sensor} is at a node of mode {mode}, so it cannot feed that mode's pumps.")
    return np.asarray(np.eye(len(shape))[sensor - 1] / shape[sensor - 1])
