"""What a bench can be told to do with its coils."""

import math
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.feedback import NO_POWERS, Feedback, Form, feedback_for
from pumpamp.model.machine import Machine


@dataclass(frozen=True)
class Tone:
    """amplitude · cos(2π hz t + phase). The bench picks the origin of t, so only phase changes count."""

    hz: float
    amplitude: float
    phase: float = 0.0


@dataclass(frozen=True, eq=False)
class Pumping:
    """Both pumps on one mode. Amplitudes are fractions of the mode's stiffness."""

    mode: int
    a: Tone
    b: Tone
    feedback: Feedback


@dataclass(frozen=True, eq=False)
class Drive:
    """One tone passed straight to the coils, for identification."""

    hz: float
    newtons: Floats
    """The commanded amplitude at each coil, with its sign."""


def pumping_for(
    machine: Machine, mode: int, amp: Amplifier, form: Form = "decoupled", *, sensor: int | None = None
) -> Pumping:
    """The settings that make one mode of `machine` behave as `amp`, at the spin speed `machine.spin_hz`.

    They allow for the loop gain. ζ, P, Ωr and φr are the machine's own, so those of `amp` are not used.
    With `sensor`, the pumps multiply that sensor alone. A multiplier takes the mode's largest by default.
    """
    rotor = machine.rotor
    if machine.loop.multiplier:
        if amp.kappa2 or amp.kappa3:
            raise InputError(
                f"κ2 is {amp.kappa2:g} and κ3 is {amp.kappa3:g}, but both must be 0. {NO_POWERS}"
            )
        if sensor is None:
            sensor = int(np.abs(rotor.shapes[:, rotor.mode_index(mode)]).argmax()) + 1
    response_hz = float(rotor.frequencies_hz[rotor.mode_index(mode)]) * amp.omega_a / 2
    return Pumping(
        mode=mode,
        a=Tone(2 * response_hz, amp.epsilon * amp.gamma_a, amp.phi_a),
        b=Tone(response_hz - machine.spin_hz, amp.epsilon * amp.gamma_b, amp.phi_b),
        feedback=feedback_for(rotor, mode, amp, form, sensor=sensor).scaled(1 / machine.loop.gain),
    )


def amplifier_of(machine: Machine, pumping: Pumping, epsilon: float = 0.01) -> Amplifier:
    """The amplifier that `pumping` is predicted to make of its mode, with P = 1."""
    rotor, law = machine.rotor, pumping.feedback.scaled(machine.loop.gain)
    index = rotor.mode_index(pumping.mode)
    shape, natural_hz = rotor.shapes[:, index], float(rotor.frequencies_hz[index])
    push, sensed = rotor.coil_shapes[:, index] / (math.tau * natural_hz) ** 2, law.sense @ shape
    depth = abs(float(push @ law.pump @ shape)) / epsilon
    return rotor.amplifier(pumping.mode, spin_hz=pumping.a.hz / 2 - pumping.b.hz, epsilon=epsilon).replace(
        kappa2=float(push @ law.quadratic @ sensed**2) * epsilon,
        kappa3=float(push @ law.cubic @ sensed**3) * epsilon**2,
        gamma_a=depth * pumping.a.amplitude,
        gamma_b=depth * pumping.b.amplitude,
        sigma=(pumping.a.hz / (2 * natural_hz) - 1) / epsilon,
        phi_a=pumping.a.phase,
        phi_b=pumping.b.phase,
    )
