"""The coefficients of one step of the simulated rig, from its equations in continuous time."""

import math
from dataclasses import replace

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.masses import Mass
from pumpamp.model.structure import Poles
from pumpamp.virtual.motion import Modes
from pumpamp.virtual.truth import RigTruth

FASTEST = 0.25
"""Of the step rate. A faster mode follows its forces at once, and a faster tone moves nothing."""

_LONGEST_STEP_S, _STEPS_PER_PERIOD = 5e-4, 62
_TAPS = 4


class SteppedRotor:
    """The true rotor's modes over one step, which change with its speed and with what it carries."""

    def __init__(self, truth: RigTruth) -> None:
        self._rotor, self._flaws = truth.true_rotor, truth.flaws
        structure = self._rotor.structure
        self._structure = replace(structure, sensors=structure.sensors[truth.sensor_order])
        pumped_hz = self._rotor.machine.rotor.frequencies_hz[-1]
        self.step = _LONGEST_STEP_S / math.ceil(_LONGEST_STEP_S * _STEPS_PER_PERIOD * pumped_hz)
        self._take_poles((), 0.0)
        self._made_for: object = None
        self.modes = self._free_modes()

    def update(self, spin_hz: float, fitted: tuple[Mass, ...], damage: tuple[Mass, ...]) -> None:
        """Bring `modes` up to date. Positions and velocities carry over."""
        if (spin_hz, fitted, damage) == self._made_for:
            return
        if (loading := (fitted, spin_hz * self._structure.gyroscopic.any())) != self._loading:
            physical = (self._slow.right @ self.modes.z).real
            self._take_poles(*loading)
            self.modes = self._free_modes()._replace(z=self._slow.left @ physical)
        self._spin(math.tau * spin_hz, self._rotor.force((*fitted, *damage)))
        self._made_for = (spin_hz, fitted, damage)

    def _take_poles(self, fitted: tuple[Mass, ...], spin_hz: float) -> None:
        poles = self._rotor.carrying(fitted).poles(spin_hz)
        slow = np.abs(poles.values) * self.step < math.tau * FASTEST
        self._slow, self._fast, self._loading = poles.where(slow), poles.where(~slow), (fitted, spin_hz)

    def _free_modes(self) -> Modes:
        rates, step, flaws = self._slow.values, self.step, self._flaws
        (sensed, pushed), (fast_sensed, fast_pushed) = self._ends(self._slow), self._ends(self._fast)
        flights = np.exp(rates * step)
        missing = -1 / rates - step * flights / (1 - flights)
        floor = self._slow.forcing @ self._structure.mass @ self._structure.resting_modes()[1][:, 0]
        if flaws.floor_um:
            floor = floor / math.sqrt(
                np.max(np.abs(sensed * floor) ** 2 @ (0.5 / (1 - np.abs(flights) ** 2)))
            )
        return Modes(
            z=0 * rates,
            exponents=rates * step,
            coils=np.ascontiguousarray(step * flights[:, None] * pushed),
            cosine=0 * rates,
            sine=0 * rates,
            floor=1e-6 * flaws.floor_um * floor,
            friction=np.abs(rates.real * sensed).max(axis=0)
            * step
            * flaws.damping_growth_per_100_um
            / 100e-6,
            sensors=np.ascontiguousarray(sensed),
            static=(
                (sensed * missing) @ pushed - (fast_sensed / self._fast.values) @ fast_pushed
            ).real.copy(),
            turning=self._structure.sensors @ self._rotor.bow,
        )

    def _ends(self, poles: Poles) -> tuple[Complexes, Complexes]:
        """What the sensors read of each mode, and what each takes from the coils."""
        return self._structure.sensors @ poles.shapes, poles.forcing @ self._structure.coils.T

    def _spin(self, omega: float, imbalance: Complexes) -> None:
        """Under Re(F e^{iθr}) a mode settles to a·e^{iθr} + b·e^{−iθr}. A step must keep it on that path."""
        force = omega**2 * imbalance - 1j * omega * self._structure.damping @ self._rotor.bow

        def steady(poles: Poles) -> tuple[Complexes, Complexes]:
            forward = poles.forcing @ force / (2 * (1j * omega - poles.values))
            return forward, poles.forcing @ force.conj() / (2 * (-1j * omega - poles.values))

        (a, b), (fast_a, fast_b) = steady(self._slow), steady(self._fast)
        turn, flights = np.exp(1j * omega * self.step), np.exp(self.modes.exponents)
        a, b, shapes = a * (turn - flights), b * (turn.conjugate() - flights), self._fast.shapes
        turning = self._structure.sensors @ (self._rotor.bow + shapes @ fast_a + (shapes @ fast_b).conj())
        self.modes = self.modes._replace(cosine=a + b, sine=1j * (a - b), turning=turning)


def coil_filter(delay_s: float, bandwidth_hz: float | None, step: float) -> tuple[Floats, int, float]:
    """The taps, wait and pole of `Coils` that act as e^{−s·delay}/(1 + s/corner) well below the step rate."""
    wait, corner = max(int(delay_s / step) - 1, 0), math.tau * (bandwidth_hz or math.inf)
    pole, s = math.exp(-corner * step), 1j * np.linspace(-0.2, 0.2, 9) / step
    wanted = np.exp(-s * delay_s) / (1 + s * (1 / corner)) * (1 - pole * np.exp(-s * step))
    delays = np.exp(-np.outer(s * step, wait + np.arange(_TAPS)))
    return np.linalg.lstsq(delays, wanted)[0].real.copy(), wait, pole
