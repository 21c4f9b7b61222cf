"""What the identified model says of the records, and the imbalance that it reads from one run."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.balancing.estimate.circle import fit_circle
from pumpamp.balancing.result import Estimate
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.machine import Machine
from pumpamp.records.phasors import Phasors
from pumpamp.solvers.steady import steady_states

_MODAL_MASS_U95 = 0.05
"""A drive cannot tell modal mass from loop gain, so the rig file's masses are assumed to be this good."""
_ERROR_PER_GAIN = 0.005
"""The model's relative error in the amplified line grows with the gain, by about this much a unit."""
_RMS_TO_U95 = math.sqrt(-math.log(0.05))


@dataclass(frozen=True)
class Line:
    """A phasor of one modal coordinate, in µm·√kg, with the rms of its error."""

    value: complex
    noise: float


def modal_one_x(machine: Machine, mode: int, capture: Phasors) -> Line:
    """One mode's part of an unpumped capture."""
    along = machine.rotor.modal_filter[mode - 1]
    return Line(complex(along @ capture.one_x), float(np.linalg.norm(along * capture.noise)))


def modal_circle(
    machine: Machine, mode: int, captures: Sequence[Phasors], time_constant_s: float = 0.0
) -> tuple[Line, Line]:
    """c1 and c2 of one mode's sweep. Given the time constant, each response is carried on to its end."""
    along = machine.rotor.modal_filter[mode - 1]
    lines = [capture.pumped for capture in captures if capture.pumped]
    ends = [line.amplified + (0 if line.rate is None else time_constant_s * line.rate) for line in lines]
    c1, c2 = fit_circle([line.delta for line in lines], np.array(ends) @ along)
    reach = math.hypot(1, math.sqrt(12) * time_constant_s / captures[0].seconds)
    noise = reach * float(np.linalg.norm(along * captures[0].noise)) / math.sqrt(len(lines))
    return Line(c1, noise), Line(c2, noise)


def circle_gains(amp: Amplifier) -> tuple[complex, complex]:
    """c1 and c2 of the linear amplifier, over its unpumped 1× response."""
    phi_b = np.array([0, math.pi / 2])
    linear = amp.replace(kappa2=0, kappa3=0, force=1, phi_r=0, phi_a=0)
    states = steady_states(linear, sweep={"phi_b": phi_b}, warn=False).isel(branch=0)
    z = states["a0"].values * np.exp(-1j * (states["psi0"].values + phi_b))
    one_x = 1 / (1 - amp.omega_r**2 + 2j * amp.epsilon * amp.zeta * amp.omega_r)
    return fit_circle(-2 * phi_b, z / one_x)


def estimate_from_model(
    machine: Machine, unpumped: Phasors, sweeps: Sequence[tuple[Amplifier, Sequence[Phasors]]] = ()
) -> Estimate:
    """The imbalance with no trial mass, from the 1× line and each mode's sweep, weighted by precision."""
    rotor = machine.rotor
    lines = [modal_one_x(machine, mode, unpumped) for mode in range(1, rotor.n_modes + 1)]
    for index, (amp, captures) in enumerate(sweeps):
        lines[index] = _weighted_mean(lines[index], _one_x_behind(machine, index + 1, amp, captures))
    per_modal_imbalance = (math.tau * unpumped.spin_hz) ** 2 * rotor.receptances(unpumped.spin_hz)
    to_planes = np.linalg.pinv(rotor.plane_shapes.T) / per_modal_imbalance  # µm per g·mm is m per kg·m
    values, noise = np.array([line.value for line in lines]), np.array([line.noise for line in lines])
    u95 = np.hypot(_RMS_TO_U95 * noise, _MODAL_MASS_U95 * np.abs(values))
    return Estimate(to_planes @ values, np.linalg.norm(to_planes * u95, axis=1))


def _one_x_behind(machine: Machine, mode: int, amp: Amplifier, captures: Sequence[Phasors]) -> Line:
    """The 1× line that would give this sweep. The loop's delay turns the force that drives the response."""
    c1, _ = modal_circle(machine, mode, captures)
    response_hz = machine.modes.frequencies_hz[mode - 1] * amp.omega_a / 2
    gain = circle_gains(amp)[0] * cmath.exp(-1e-3j * math.tau * response_hz * machine.loop.delay_ms)
    return Line(c1.value / gain, math.hypot(c1.noise / abs(gain), 2 * _ERROR_PER_GAIN * abs(c1.value)))


def _weighted_mean(first: Line, second: Line) -> Line:
    variance = first.noise**2 + second.noise**2
    if not variance:
        return first
    value = first.value + (second.value - first.value) * first.noise**2 / variance
    return Line(value, first.noise * second.noise / math.sqrt(variance))
