"""Readings from settled captures at a few phases φb, which lie on the circle Z = c1 + c2 e^{iΔ}.

Settled, the slow flow gives ρ = c̄1/c2 = (λ + iδ)/g, and F/g = c1 (|ρ|² − 1)/ρ̄. A trial mass lowers the
frequency, and so turns c1. Each run's own ρ takes that out.
"""

import math
from collections.abc import Iterator

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.circle import circle_weights, fit_circle, spans_a_circle
from pumpamp.balancing.estimate.grouping import Group, lines_of
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.estimate.pumped_reading import Model, PumpedReading, noise_of
from pumpamp.balancing.result import Sweep
from pumpamp.errors import InputError
from pumpamp.records.phasors import Pumped

_FAINTEST_FEEDBACK = 0.01
_NOTABLE_LAG, _POOR_CIRCLE = 0.005, 0.02
_LIKELY_TURN = 0.2
"""The rms by which a trial mass is believed to turn ρ, in radians, until a run shows its own."""


class Stepped(PumpedReading):
    """The reading is c1, as it would be at the runs' common detuning and damping."""

    _largest_feedback = (0.1, 1e-9)
    """On a settled circle Z̄e^{iΔ} varies just as Z does, so κ′ cannot be told from κ, and is not fitted."""

    def __init__(self, number: int, group: Group, model: Model | None = None) -> None:
        super().__init__(number, group, model)
        self.sweeps = []
        for run, captures, z in zip(self.runs, self.captures, self.z, strict=True):
            if not spans_a_circle(delta := np.array([line.delta for line in lines_of(captures)])):
                raise InputError(
                    f"Run {run + 1} has mode {number} at only one pump phase, in {len(delta)} record(s). "
                    "A sweep needs at least 2, and 4 with φb 45° apart are better."
                )
            self.sweeps.append(Sweep(run + 1, number, delta, z, *fit_circle(delta, z)))
        self._spare = sum(len(sweep.z) - 2 for sweep in self.sweeps)
        self._c1, self._c2 = np.array([(sweep.c1, sweep.c2) for sweep in self.sweeps]).T
        self._variance, self._dof = self._variance_of_centres()
        self.ratios, self.common_ratio, self._ratio_variance = self._own_ratios()

    def readings(self) -> Readings:
        values = self._c1 * _per_centre(self.ratios) / _per_centre(self.common_ratio)
        relative = self._ratio_variance + self._lag() ** 2 + self._unseen_lag() ** 2
        variance = self._variance + np.abs(values) ** 2 * relative
        return Readings(values[:, None], variance[:, None], np.array([self._dof]))

    @property
    def peak_per_reading(self) -> float:
        """At the first run's own detuning."""
        first = complex(self.ratios[0])
        return (1 + 1 / abs(first)) * float(np.abs(_per_centre(self.common_ratio) / _per_centre(first)))

    def faults(self) -> Iterator[str]:
        if (lag := float(self._lag().max())) > _NOTABLE_LAG:
            yield (
                "The spin speed wandered against the pumps, so the settled response lagged by up to about "
                f"{100 * lag:.1f} %. Let φb glide instead of stepping it, or lock the motor to the generator."
            )

    def doubts(self) -> Iterator[str]:
        noise = np.sum(np.abs(self.weights * self.channel_noise) ** 2)
        excess = self._misfit() / max(1, self._spare) - 4 * noise
        if not self._spare:
            yield f"Mode {self.number} has 2 phases a sweep, so nothing checks its circle. Take 4."
        elif excess > _POOR_CIRCLE**2 * (size := np.mean(np.abs(np.concatenate(self.z)) ** 2)):
            yield (
                f"Mode {self.number} has a poor circle: its captures lie "
                f"{100 * math.sqrt(excess / size):.1f} % off it. Wait longer for each to settle, or "
                "lower the gain."
            )

    def _misfit(self) -> float:
        return float(sum(np.sum(np.abs(s.z - s.c1 - s.c2 * np.exp(1j * s.delta)) ** 2) for s in self.sweeps))

    def _variance_of_centres(self) -> tuple[Floats, float]:
        """Noise and the tacho's timing, and any scatter beyond them, which is pooled over the runs.

        The amplifier favours one quadrature, so a spare capture counts for one degree of freedom, not two.
        """
        known, passed, explained = [], [], 0.0
        for sweep, captures in zip(self.sweeps, self.captures, strict=True):
            timing = np.array([each.angle_error for each in captures]) * abs(sweep.c1)
            each = noise_of(captures) ** 2 @ np.abs(self.weights) ** 2 + timing**2
            shares = np.abs(circle_weights(sweep.delta)[0]) ** 2
            known.append(shares @ each)
            passed.append(shares.sum())
            explained += (len(each) - 2) * each.mean()
        added = np.array(passed) * max(self._misfit() - explained, 0) / max(1, self._spare)
        total = known + added
        return total, max(1, self._spare) / max(added.sum() / total.sum(), 1e-3) ** 2

    def _own_ratios(self) -> tuple[Complexes, complex, Floats]:
        """Each run's ρ, the common one, and the relative variance that its own gives each reading.

        Where a run has little signal, its ρ is drawn to the common one. At a high gain the reading is very
        sensitive to |ρ|, so that is taken to differ only as far as the runs show it to.
        """
        common = complex(np.sum(self._c1.conj() * self._c2.conj()) / np.sum(np.abs(self._c2) ** 2))
        if not abs(common) > 1:  # too little signal, or no circle at all
            return np.full(len(self._c1), 2 + 0j), 2 + 0j, np.zeros(len(self._c1))
        own = np.log(self._c1.conj() / self._c2 / common)
        noise = self._variance * (np.abs(self._c1) ** -2 + np.abs(self._c2) ** -2) / 2
        weights = 1 / (noise + np.median(noise))
        spread = max(float(weights @ (own.real**2 - noise) / weights.sum()), 0.0)
        size, turn = spread / (spread + noise), _LIKELY_TURN**2 / (_LIKELY_TURN**2 + noise)
        sensitivity = (abs(common) ** 2 + 1) / (abs(common) ** 2 - 1)
        ratios = common * np.exp(size * own.real + 1j * turn * own.imag)
        return ratios, common, noise * (size * sensitivity**2 + turn / 2)

    def _lag(self) -> Floats:
        """Each run's relative error of c1, from a rotor that strayed from its step with the pumps.

        An offset in rad/s turns the response by that offset times the amplifier's time constant.
        """
        runs = [lines_of(run) for run in self.captures]
        offsets = [np.array([_slip(line, self.response_hz) for line in run]) for run in runs]
        mean = np.concatenate(offsets).mean()
        strays = np.array([np.mean((offset - mean) ** 2) for offset in offsets])
        errors = np.array([np.mean([line.drift_error**2 for line in run]) for run in runs])
        return np.asarray(self._time_constant() * np.sqrt(np.maximum(0, strays - errors)))

    def _unseen_lag(self) -> Floats:
        """The same for an offset that the tacho's timing is too coarse to show."""
        unseen = [
            np.mean([12 * (c.angle_error / c.seconds) ** 2 for c in run]) / len(run) for run in self.captures
        ]
        return np.asarray(self._time_constant() * np.sqrt(unseen))

    def _time_constant(self) -> float:
        """Roughly, in seconds: the slow flow has a gain of εγb·ωτ/4, and |κ| is a little over εγb/2."""
        lines = [np.mean([each.one_x for each in self.unpumped(run)], axis=0) for run in self.runs]
        unpumped = np.linalg.norm(np.array(lines) @ self.weights)
        gain = float(np.linalg.norm(np.abs(self._c1) + np.abs(self._c2)) / unpumped) if unpumped else 0.0
        feedback = max(abs(complex(self.feedback @ self.weights)), _FAINTEST_FEEDBACK)
        return 2 * gain / (feedback * math.tau * self.response_hz)


def _per_centre(ratio: Complexes | complex) -> Complexes:
    """F/g for a circle whose centre is 1."""
    return np.asarray((np.abs(ratio) ** 2 - 1) / np.conj(ratio))


def _slip(line: Pumped, usual_hz: float) -> float:
    """How far θa/2 runs ahead of θb + θr, in rad/s.

    Pump a is the fainter tone, and a coarse recorder measures its frequency worse than white noise would
    explain. A generator does not wander, so a change within that error is taken to be none.
    """
    retuned = math.tau * (line.response_hz - usual_hz)
    return line.drift / 2 - retuned * (abs(retuned) < 4 * line.drift_error)
