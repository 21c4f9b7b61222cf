"""The coefficients of one step of the simulated rig, from its equations in continuous time."""

import math

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.structure import Poles, Structure
from pumpamp.virtual.motion import Modes
from pumpamp.virtual.truth import RigTruth

_LONGEST_STEP_S = 5e-4
_STEPS_PER_PUMPED_PERIOD, _STEPS_PER_ANY_PERIOD = 62, 4
_TAPS = 4


def step_for(truth: RigTruth, poles: Poles) -> float:
    """A step that follows the pumped modes closely, and that no mode is fast enough to hide from."""
    pumped_hz, highest_hz = truth.machine.modes.frequencies_hz[-1], poles.values.imag.max() / math.tau
    rate = max(_STEPS_PER_PUMPED_PERIOD * pumped_hz, _STEPS_PER_ANY_PERIOD * highest_hz)
    return _LONGEST_STEP_S / math.ceil(_LONGEST_STEP_S * rate)


def unforced_modes(truth: RigTruth, structure: Structure, poles: Poles, step: float) -> Modes:
    """One step of each mode, with no imbalance."""
    rates, flaws = poles.values, truth.flaws
    flights, sensed = np.exp(rates * step), structure.sensors @ poles.shapes
    pushed, sizes = poles.forcing @ structure.coils.T, np.abs(sensed).max(axis=0)
    missing = -1 / rates - step * flights / (1 - flights)
    floor = poles.forcing[:, 0]
    if flaws.floor_um:
        variances = np.abs(sensed * floor) ** 2 @ (0.5 / (1 - np.abs(flights) ** 2))
        floor = floor / math.sqrt(variances.max())
    return Modes(
        exponents=rates * step,
        coils=np.ascontiguousarray(step * flights[:, None] * pushed),
        cosine=0 * rates,
        sine=0 * rates,
        floor=1e-6 * flaws.floor_um * floor,
        friction=np.abs(rates.real) * step * flaws.damping_growth_per_100_um * sizes / 100e-6,
        sensors=np.ascontiguousarray(sensed),
        static=np.ascontiguousarray(((sensed * missing) @ pushed).real),
    )


def forced(modes: Modes, poles: Poles, force: Complexes, spin_hz: float, step: float) -> Modes:
    """The modes under the force Re(force · e^{iθr}), integrated exactly over a step."""

    def integral(rate: complex) -> Complexes:
        return np.asarray((np.exp(rate * step) - np.exp(modes.exponents)) / (rate - poles.values))

    forward = poles.forcing @ force * integral(1j * math.tau * spin_hz) / 2
    backward = poles.forcing @ force.conj() * integral(-1j * math.tau * spin_hz) / 2
    return modes._replace(cosine=forward + backward, sine=1j * (forward - backward))


def coil_filter(delay_s: float, bandwidth_hz: float | None, step: float) -> tuple[Floats, int, float]:
    """The taps, wait and pole of `Coils` that act as e^{−s·delay}/(1 + s/corner) well below the step rate."""
    wait, corner = max(int(delay_s / step) - 1, 0), math.tau * (bandwidth_hz or math.inf)
    pole, s = math.exp(-corner * step), 1j * np.linspace(-0.2, 0.2, 9) / step
    wanted = np.exp(-s * delay_s) / (1 + s * (1 / corner)) * (1 - pole * np.exp(-s * step))
    delays = np.exp(-np.outer(s * step, wait + np.arange(_TAPS)))
    return np.linalg.lstsq(delays, wanted)[0].real.copy(), wait, pole
