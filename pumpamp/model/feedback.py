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


@dataclass(frozen=True, eq=False)
class Feedback:
    """Coil forces f = −(p·Kp x + B s² + D s³), with s = S x and powers taken term by term (Eq. B.1).

    p is the sum of the pumps, as a fraction of the pumped mode's stiffness. Units are SI, and s is in metres.
    """

    pump: Floats
    """Kp, station × station, in N/m."""
    sense: Floats
    """S, term × station."""
    quadratic: Floats
    """B, station × term, in N/m²."""
    cubic: Floats
    """D, station × term, in N/m³."""

    def force(self, pump: float, x: Floats) -> Floats:
        """The force at each station, in N."""
        s = self.sense @ x
        return -(pump * self.pump @ x + self.quadratic @ s**2 + self.cubic @ s**3)

    def scaled(self, factor: float) -> "Feedback":
        """The law that gives `factor` times the force."""
        return Feedback(factor * self.pump, self.sense, factor * self.quadratic, factor * self.cubic)


def feedback_for(rotor: Rotor, mode: int, amp: Amplifier, form: Form = "decoupled") -> Feedback:
    """The law that turns one mode of `rotor` into `amp`, and forces no other mode.

    Both forms push along Mφk. "decoupled" raises the modal coordinate to its powers, so no other mode enters.
    "paper" has only xi² and xi³ (Eqs. 14, 18): it cancels the terms ηkηj and ηk²ηj, and keeps those of higher
    order in the other modes.
    """
    index = rotor.mode_index(mode)
    along, shape = rotor.modal_filter[index], rotor.shapes[:, index]
    stiffness = (math.tau * rotor.frequencies_hz[index]) ** 2
    if form == "decoupled":
        size = np.abs(shape).max()  # s is then the mode's motion at its largest station
        sense, squares, cubes = size * along[None], np.array([size**-2]), np.array([size**-3])
    elif form == "paper":
        if np.abs(shape).min() < 1e-6 * np.abs(shape).max():
            node = np.abs(shape).argmin() + 1
            raise InputError(f"Station {node} is a node of mode {mode}, so only the decoupled form exists.")
        sense, squares, cubes = np.eye(rotor.n_stations), along / shape, along / shape**2
    else:
        raise InputError(f"form is {form!r}, but must be 'decoupled' or 'paper'.")
    return Feedback(
        pump=stiffness * np.outer(along, along),
        sense=sense,
        quadratic=stiffness * amp.kappa2 / amp.epsilon * np.outer(along, squares),
        cubic=stiffness * amp.kappa3 / amp.epsilon**2 * np.outer(along, cubes),
    )
