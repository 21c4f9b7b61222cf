"""Reaching a wanted gain from the safe side.

The paper puts pump a at the threshold and chooses the gain by detuning, so an error in frequency moves the
gain, and one in damping can make the rig unstable. Here the amplifier sits on the resonance and pump a stays
under the threshold. An error in frequency can then only lower the gain, and only at second order. The
amplifier stays linear by itself, so it needs no κ2 or κ3.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.estimate.gliding import Gliding
from pumpamp.balancing.procedure.proof import prove_sensors
from pumpamp.balancing.procedure.pumped_runs import Pumper
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.bench.limits import largest_delta_k
from pumpamp.bench.prediction import predicted_newtons
from pumpamp.bench.stability import decay_with_margin
from pumpamp.errors import BenchError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.machine import Machine, ModalData

_GAIN_RATIO, _FIRST_GAIN, _RUNG_CAPTURES = 2.5, 2.0, 3
"""The rungs are this ratio apart, and the lowest is the first at or above this gain."""
_PUMP_A_RANGE = (0.2, 0.98)
"""As parts of what is allowed. Below the first, pump a would be too faint to give Δ."""
_SHARE_OF_LIMITS, _STEP_DOWN, _MOST_RETREATS = 0.6, 0.85, 10
_SLACK = 0.015
"""Of the free decay rate: what must be left of it, as the pumps will follow other speeds too."""
_MODEL_ERROR = 0.05
"""Of the identified threshold: damping changes with the size of the motion, and a drive has some size."""


def design(machine: Machine, mode: int, gain: float, sensor: int | None = None) -> Amplifier:
    """The quickest amplifier within the Δk limit whose largest gain is `gain`, or as near as it can come.

    On the resonance, to leading order, gain = γb / (4ζ − γa) and the decay rate is ε(ζ − γa/4). So γb should
    have all of Δk that γa does not need. The higher orders are then allowed for by iteration.
    """
    amp = machine.rotor.amplifier(mode, spin_hz=machine.spin_hz).replace(kappa2=0.0, kappa3=0.0, sigma=0.0)
    budget = (1 - 1e-9) * largest_delta_k(machine, mode, sensor) / amp.epsilon
    per_sigma = amp.epsilon * math.tau * machine.rotor.frequencies_hz[mode - 1]
    threshold, aim, (faintest, strongest) = 4 * amp.zeta, gain, _PUMP_A_RANGE
    for _ in range(3):
        needed = (threshold * aim - budget) / (aim - 1) if aim > 1 and budget > threshold else 0.0
        gamma_a = max(needed, faintest * min(threshold, budget))
        gamma_a = min(gamma_a, strongest * machine.loop.threshold_share * threshold)
        amp = amp.replace(gamma_a=gamma_a, gamma_b=min(budget - gamma_a, aim * (threshold - gamma_a)))
        predicted = Setting(mode, amp, sensor).predicted(machine)
        if not (predicted.stray < 1 and predicted.damping > 0):  # another resonance has taken over
            break
        amp = amp.replace(sigma=amp.sigma - predicted.detuning / per_sigma)
        per_a = abs(predicted.pump) / gamma_a
        per_b = abs(complex(predicted.direct @ predicted.shape)) / amp.gamma_b
        threshold, aim = predicted.damping / per_a, gain * per_a / per_b
    least = _SLACK * amp.zeta * per_sigma
    for _ in range(_MOST_RETREATS):
        if decay_with_margin(machine, Setting(mode, amp, sensor).pumping(machine)).per_second > least:
            break
        amp = amp.replace(gamma_a=0.97 * amp.gamma_a, gamma_b=0.97 * amp.gamma_b)
    return amp


class Tuner:
    """Climbs to one reading's gain in rungs. Each is measured, and corrects the model that sets the next."""

    def __init__(
        self, sitting: Sitting, setting: Setting, number: int, gain: float, states: Sequence[Complexes]
    ) -> None:
        """`states` holds the sensors' expected 1× lines in every run to come."""
        self._sitting, self._setting, self._number, self._states = sitting, setting, number, states
        self._wanted, self.held_by = gain, ""
        """What keeps the gain under the wanted one, if anything does."""
        self.force_noise = 0.0
        """The white force on the mode that the last rung showed."""

    def climb(self, place: tuple[int, int]) -> None:
        """Take the rungs, and correct the sitting's machine on the way."""
        gain = self._largest_safe_gain()
        for rung in range(max(1, math.floor(math.log(gain / _FIRST_GAIN, _GAIN_RATIO))), 0, -1):
            self._look(self._at(max(gain / _GAIN_RATIO**rung, min(_FIRST_GAIN, gain))), place)

    def final(self) -> Setting:
        """The setting for the runs. Ask once all readings have climbed, since they may share a mode."""
        wanted, gain = self._wanted, self._largest_safe_gain()
        setting, machine = self._at(gain), self._sitting.machine
        if setting.predicted(machine).gain < 0.95 * gain:
            delta_k = largest_delta_k(machine, setting.mode, setting.sensor)
            margin = ", with the margin for no feedback unit" * machine.loop.multiplier
            self.held_by = f"the limit Δk = {delta_k:.2g} allows no more at this damping{margin}"
        elif gain < 0.95 * wanted:
            self.held_by = "a higher one would come too near the displacement or current limit"
        return replace(setting, size_um=self._largest_um(setting))

    def _at(self, gain: float) -> Setting:
        amp = design(self._sitting.machine, self._setting.mode, gain, self._setting.sensor)
        return replace(self._setting, amplifier=amp, captures=_RUNG_CAPTURES)

    def _look(self, setting: Setting, place: tuple[int, int]) -> None:
        """A short glide. It and the model are weighted by their errors, unless it refutes the model."""
        sitting, machine = self._sitting, self._sitting.machine
        entries = Pumper(sitting).take(setting, self._number, machine.spin_hz, place)
        lines = [
            each for entry in entries if "mode" in entry.setting and (each := sitting.read(entry)).pumped
        ]
        if not lines:
            return
        predicted, one_x = setting.predicted(machine), np.mean([each.one_x for each in lines], axis=0)
        reading = Gliding(self._number, [lines], partial(setting.predicted, machine))
        expected = predicted.envelope(one_x)
        found, self.force_noise = reading.motion.envelopes[0], reading.motion.force_noise
        one_x = np.mean([each.one_x for each in reading.unpumped(0)], axis=0)
        forcing = abs(predicted.direct @ one_x)
        doubt = np.linalg.norm(predicted.direct * reading.channel_noise)
        ratio = _beyond(
            abs(found.direct) / forcing, math.hypot(doubt, reading.motion.variance[0] ** 0.5) / forcing
        )
        if not 0.5 < ratio < 2:
            prove_sensors(sitting, machine.spin_hz)  # one that has died since the drives would look the same
            raise BenchError(
                f"Mode {setting.mode} gave {ratio:.2f} times its predicted gain of "
                f"{predicted.gain:.1f}; 0.5 to 2 can be corrected. Check the multiplier's inputs and "
                "coefficients, and the pumps' levels."
            )
        strength, error = np.array([found.nearness, reading.motion.nearness_error]) / expected.nearness
        believed = ratio if abs(ratio - 1) > 2 * _MODEL_ERROR else 1.0  # both pumps pass the same loop
        if _beyond(strength / believed, error) == 1:
            strength = believed + (strength - believed) * _MODEL_ERROR**2 / (_MODEL_ERROR**2 + error**2)
        sitting.machine = _stronger(machine, setting.mode, float(np.clip(strength, 0.5, 2)))

    def _largest_um(self, setting: Setting) -> float:
        predicted = setting.predicted(self._sitting.machine)
        return max(float(predicted.envelope(one_x).peak) for one_x in self._states)

    def _largest_safe_gain(self) -> float:
        """Up to the wanted one. A lower gain needs weaker pumps, which leaves more room under the current."""
        gain, known = self._wanted, 0.0
        while (room := self._room_at(gain)) < gain and gain >= 1:
            gain, known = _STEP_DOWN * gain, room
        if room < gain:
            raise BenchError(
                f"Unpumped, the rotor already moves {np.abs(self._states).max():.0f} µm, too near the "
                f"displacement or current limit to amplify mode {self._setting.mode}. Spin it slower, or "
                "balance it with --plain first."
            )
        return max(gain, known)

    def _room_at(self, gain: float) -> float:
        """The gain that the limits would allow, with pumps as strong as those for `gain`."""
        machine, setting = self._sitting.machine, self._at(gain)
        per_um = predicted_newtons(machine, setting.pumping(machine), np.ones(machine.n_sensors))
        most_um = _SHARE_OF_LIMITS * min(machine.limits.displacement_um, machine.max_force_n / per_um)
        size_um = max(self._largest_um(setting) / setting.predicted(machine).gain, 1e-9)
        return float(most_um - np.abs(self._states).max()) / size_um


def gains_held(
    reasons: Sequence[str], modes: Sequence[int], gains: Sequence[float], wanted: float
) -> Iterator[str]:
    """A warning for each reason that held a measured gain well under the wanted one."""
    held = [each for each in zip(reasons, modes, gains, strict=False) if each[0] and each[2] < 0.8 * wanted]
    for reason in dict.fromkeys(each[0] for each in held):
        (mode, gain), *others = {mode: gain for why, mode, gain in held if why == reason}.items()
        also = "".join(f", and mode {other}'s at {its:.1f}" for other, its in others)
        yield f"Mode {mode}'s gain is held at {gain:.1f}{also}: {reason}."


def _beyond(ratio: float, error: float) -> float:
    """A ratio that should be 1: itself if it is over three standard errors away, and else 1."""
    return ratio if abs(ratio - 1) > 3 * error else 1.0


def _stronger(machine: Machine, mode: int, strength: float) -> Machine:
    """The machine whose coils act on one mode with this many times the strength."""
    rotor, resonances = machine.rotor, machine.resonances
    rotor = rotor.replace(
        coil_shapes=rotor.coil_shapes * np.where(np.arange(rotor.n_modes) == mode - 1, strength, 1)
    )
    pushes = resonances.pushes * np.where(resonances.modes == mode, strength, 1)[:, None]
    tables = replace(resonances, pushes=pushes).tables() if resonances.whirls else ()
    return machine.model_copy(update={"modes": ModalData.of(rotor).model_copy(update={"resonances": tables})})
