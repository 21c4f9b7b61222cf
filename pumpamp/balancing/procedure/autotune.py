"""Reaching a wanted gain from the safe side.

The paper puts pump a at the threshold and chooses the gain by detuning, so an error in frequency moves the
gain, and one in damping can make the rig unstable. Here the amplifier sits on the resonance and pump a stays
under the threshold. An error in frequency can then only lower the gain, and only at second order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.procedure.calibration import Setting
from pumpamp.balancing.procedure.measuring import Measuring, SweepPlan, time_constant_s
from pumpamp.balancing.procedure.prediction import Line, circle_gains, modal_circle, modal_one_x
from pumpamp.errors import BenchError
from pumpamp.model.amplifier import Amplifier, pump_shift
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass
from pumpamp.records.phasors import Phasors

_QUICK_LOOK = SweepPlan(phases=2, wait=2.5)
_FIRST_GAIN, _GAIN_RATIO = 2.5, 2.0
"""The rungs are this ratio apart, and the lowest is the first above this gain."""
_PUMP_A_RANGE = (0.2, 0.98)
"""As parts of the threshold. Below the first, pump a would be too faint to give Δ."""
_SHARE_OF_LIMITS = 0.6
_SURPRISE = 0.15
"""A rung that misses the corrected model by more than this has left the linear range."""
_NOISE, _MOST_CAPTURES = 0.002, 12
_DISTORTION = 2e-4
"""How much the nonlinear feedback may change the largest response."""


def design(machine: Machine, mode: int, gain: float, size_um: float, extra_zeta: float = 0.0) -> Amplifier:
    """The quickest amplifier within the Δk limit whose largest gain is `gain`, or as near as it can come.

    On the resonance, gain = γb / 4λ and the decay rate is ελ, with λ = ζ − γa/4. So γb should have all of Δk
    that γa does not need. `size_um`, the mode's largest unpumped motion, sizes the nonlinear feedback.
    """
    amp = machine.rotor.amplifier(mode, spin_hz=machine.spin_hz)
    threshold, budget = 4 * (amp.zeta + extra_zeta), machine.limits.delta_k / amp.epsilon
    needed = (threshold * gain - budget) / (gain - 1) if gain > 1 and budget > threshold else 0.0
    faintest, strongest = _PUMP_A_RANGE
    gamma_a = min(max(needed, faintest * min(threshold, budget)), strongest * min(threshold, 4 * amp.zeta))
    amp = amp.replace(
        zeta=threshold / 4, gamma_a=gamma_a, gamma_b=min(budget - gamma_a, gain * (threshold - gamma_a))
    )
    kappa2 = _harmless_kappa2(machine, mode, amp, gain * size_um)
    return amp.replace(sigma=amp.epsilon * pump_shift(amp), kappa2=kappa2, kappa3=10 * kappa2**2 / 9)


def _harmless_kappa2(machine: Machine, mode: int, amp: Amplifier, peak_um: float) -> float:
    """The paper's κ2 = 1, or less where that would distort the response.

    κ2 and κ3 cancel only in a loop with exact gain and no delay. What is left, about 10κ2²/3 times the loop's
    error, competes with the small λ.
    """
    loop_error = 0.02 + math.tau * machine.modes.frequencies_hz[mode - 1] * 1e-3 * machine.loop.delay_ms
    a0 = 1e-6 * peak_um / (_reach(machine, mode) * amp.epsilon**2)
    distortion_at_one = amp.epsilon * (10 / 3) * loop_error * a0**2 / 8 / (amp.zeta - amp.gamma_a / 4)
    return math.sqrt(_DISTORTION / max(distortion_at_one, _DISTORTION))


def _reach(machine: Machine, mode: int) -> float:
    """The mode shape at its largest station."""
    return float(np.abs(machine.rotor.shapes[:, mode - 1]).max())


@dataclass(frozen=True)
class Tuned:
    """One mode's final setting, and the initial run's sweep with it."""

    setting: Setting
    captures: Sequence[Phasors]
    warnings: tuple[str, ...]


class Tuner:
    """Climbs to one mode's gain in rungs. Each is measured, and corrects the damping used for the next."""

    def __init__(
        self, measuring: Measuring, mode: int, unpumped: Phasors, states: Sequence[Sequence[Mass]]
    ) -> None:
        """`states` holds the estimated imbalance of every run to come."""
        self._measuring, self._machine, self._mode = measuring, measuring.bench.machine, mode
        self._one_x = modal_one_x(self._machine, mode, unpumped)
        motion = np.abs([self._modal_motion(masses) for masses in states]).max(axis=0)
        self._size_um = float(motion[mode - 1]) * _reach(self._machine, mode)
        self._all_modes_um = float((np.abs(self._machine.rotor.shapes) @ motion).max())
        self._extra_zeta = 0.0
        self._verified: float | None = None
        self._gain = 0.0
        self._warnings: list[str] = []

    def approach(self, gain: float) -> None:
        """Take quick looks at the rungs under `gain`."""
        self._gain = min(gain, self._largest_safe_gain())
        if self._gain < gain:
            self._warn("a higher one would come too near the displacement or current limit")
        rungs = max(1, math.floor(math.log(self._gain / _FIRST_GAIN, _GAIN_RATIO)))
        for rung in range(rungs, 0, -1):
            if not self._try(self._gain / _GAIN_RATIO**rung, _QUICK_LOOK)[0]:
                return

    def captures_needed(self, phases: int) -> int:
        """How many captures at each phase bring the noise of c1, about half the peak, down to `_NOISE`."""
        noise_um = self._one_x.noise * _reach(self._machine, self._mode)
        needed = (noise_um / (_NOISE * self._gain * self._size_um / 2)) ** 2 / phases
        return min(max(math.ceil(needed), 1), _MOST_CAPTURES)

    def confirm(self, plan: SweepPlan) -> Tuned:
        """Sweep at the final gain. If the response surprises, go back to the last rung that did not."""
        as_predicted, amp, captures = self._try(self._gain, plan)
        if not as_predicted:
            _, amp, captures = self._try(self._gain, plan, learn=False)
        if (possible := _peak(amp)) < 0.9 * self._gain:
            self._gain = possible
            self._warn(f"the limit Δk = {self._machine.limits.delta_k:g} allows no more at this damping")
        return Tuned(Setting(amp, self._gain * self._size_um, plan.captures), captures, tuple(self._warnings))

    def _try(
        self, gain: float, plan: SweepPlan, *, learn: bool = True
    ) -> tuple[bool, Amplifier, list[Phasors]]:
        amp = design(self._machine, self._mode, gain, self._size_um, self._extra_zeta)
        captures = self._measuring.sweep(self._mode, amp, plan, gain * self._size_um)
        return not learn or self._learn(gain, amp, captures), amp, captures

    def _learn(self, gain: float, amp: Amplifier, captures: Sequence[Phasors]) -> bool:
        """Compare a rung with its prediction, and say whether it is safe to go on."""
        seconds = time_constant_s(self._machine, self._mode, amp)
        ratio = _measured_over_predicted(
            modal_circle(self._machine, self._mode, captures, seconds), self._one_x, _peak(amp)
        )
        if self._verified is None and not 0.5 < ratio < 2:
            raise BenchError(
                f"Mode {self._mode} gave {ratio:.2f} times its predicted gain of {_peak(amp):.1f}; 0.5 to 2 "
                "can be corrected. Check the feedback unit's coefficients and the pumps' levels."
            )
        if self._verified is not None and abs(ratio - 1) > _SURPRISE:
            self._gain = self._verified
            self._warn(
                f"at {gain:.1f} the response was {ratio:.2f} times the prediction: it is not linear there"
            )
            return False
        self._verified = gain
        self._extra_zeta += (amp.zeta - amp.gamma_a / 4) * (1 / ratio - 1)
        return True

    def _modal_motion(self, masses: Sequence[Mass]) -> Complexes:
        """Each mode's unpumped 1× line, in µm·√kg."""
        rotor = self._machine.rotor
        return np.asarray(1e6 * rotor.modal_filter @ rotor.response(masses, self._machine.spin_hz))

    def _largest_safe_gain(self) -> float:
        machine, rotor = self._machine, self._machine.rotor
        stiffness = (math.tau * rotor.frequencies_hz[self._mode - 1]) ** 2 / machine.loop.gain
        push = machine.limits.delta_k * stiffness * np.abs(rotor.modal_filter[self._mode - 1]).max()
        at_current_limit_um = 1e6 * machine.max_force_n / push * _reach(machine, self._mode)
        room_um = (
            _SHARE_OF_LIMITS * min(machine.limits.displacement_um, at_current_limit_um) - self._all_modes_um
        )
        if room_um < self._size_um:
            raise BenchError(
                f"Unpumped, the rotor already moves {self._all_modes_um:.0f} µm, too near the limits to "
                f"amplify mode {self._mode}. Spin it slower, or balance it on its plain 1× line first."
            )
        return float(room_um / max(self._size_um, 1e-9))

    def _warn(self, reason: str) -> None:
        self._warnings.append(f"Mode {self._mode}'s gain is held at {self._gain:.1f}: {reason}.")


def _peak(amp: Amplifier) -> float:
    return sum(abs(gain) for gain in circle_gains(amp))


def _measured_over_predicted(circle: tuple[Line, Line], one_x: Line, predicted: float) -> float:
    """The ratio of the gains, less whatever part of its distance from 1 noise could explain."""
    measured, expected = sum(abs(line.value) for line in circle), predicted * abs(one_x.value)
    allowance = 3 * math.hypot(2 * circle[0].noise, predicted * one_x.noise)
    excess = math.copysign(max(abs(measured - expected) - allowance, 0), measured - expected)
    return 1 + excess / expected if excess else 1.0
