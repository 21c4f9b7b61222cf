"""The resonances that explain a few scattered responses, however many they are.

From coil c to sensor s, with real residues R and the flexibility K of all far higher modes,

    H_sc(ω) = e^{−iωτ} / (1 + iωT) · (K_sc + Σ_k R_sck / (ωk² − ω² + 2iζ̂k ωk ω))

τ is the loop's delay and T the coils' lag. R and K are linear, so only the poles, τ and T are searched for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from pumpamp.arrays import Complexes, Floats
from pumpamp.survey.response import Response

_MOST_POLES = 8
_BEYOND_RANGE = 3.0
_DAMPING_RATIOS = (2e-4, 0.3)
_LONGEST_DELAY_MS = 10.0
_NEAREST = 0.035
"""Two poles closer than this would only imitate one that was unsettled, or not quite linear."""
_OWN_ERROR, _SHARED_ERROR = 0.02, 0.005
"""What the model cannot be expected to follow, of a sensor's own response and of the largest."""
_WORTH_A_POLE = 50.0
"""The fall in χ², at a scatter of at least 1."""


@dataclass(frozen=True, eq=False)
class PoleFit:
    """The model above, with the poles in rising order."""

    frequencies_hz: Floats
    damping_ratios: Floats
    residues: Floats
    """Mode × sensor × coil, in 1/kg."""
    flexibility: Floats
    """Sensor × coil, in m/N."""
    delay_ms: float
    lag_ms: float
    scatter: float
    """The rms misfit, over the error that was expected."""

    def compliance(self, hz: Floats) -> Complexes:
        """Frequency × sensor × coil, in µm/N."""
        terms = _terms(hz, self.frequencies_hz, self.damping_ratios, self.delay_ms, self.lag_ms)
        return np.asarray(np.tensordot(terms, np.concatenate([self.residues, self.flexibility[None]]), 1))

    def between(self, from_hz: float, to_hz: float) -> "PoleFit":
        """Only the poles in this range. One beyond it is no more than a guess at what lies there."""
        inside = (from_hz <= self.frequencies_hz) & (self.frequencies_hz <= to_hz)
        return replace(
            self,
            frequencies_hz=self.frequencies_hz[inside],
            damping_ratios=self.damping_ratios[inside],
            residues=self.residues[inside],
        )

    def delay_ms_at(self, hz: float) -> float:
        """The pure delay that turns the phase as far as delay and lag together do."""
        return self.delay_ms + 1e3 * math.atan(1e-3 * math.tau * hz * self.lag_ms) / (math.tau * hz)


def fit_resonances(responses: Sequence[Response], start: PoleFit | None = None) -> PoleFit:
    """Add the pole that explains most, until none is worth having; then drop any that has become idle."""
    problem = _Problem(responses)
    best = problem.polish(_values_of(start) if start else np.array([problem.rough_delay_ms(), 0.05]))
    while len(best) < 2 + 2 * _MOST_POLES:
        tried = (problem.polish(np.append(best, pole)) for pole in problem.offers(best))
        more = min(filter(_apart, tried), key=problem.cost, default=best)
        if not problem.is_better(more, best):
            break
        best = more
    while len(best) > 2:
        fewer = problem.polish(
            min((np.delete(best, [k, k + 1]) for k in range(2, len(best), 2)), key=problem.cost)
        )
        if problem.is_better(best, fewer) and _apart(best):
            break
        best = fewer
    return problem.resonances(best)


class _Problem:
    """Its `values` are τ and T in ms, and then ln f and ln ζ̂ of each pole."""

    def __init__(self, responses: Sequence[Response]) -> None:
        self._hz = np.array([each.hz for each in responses])
        self._measured = np.array([each.compliance for each in responses]).T
        doubt = np.array([np.hypot(each.noise, 2 * each.change) for each in responses]).T
        size = np.abs(self._measured)
        error = np.hypot(doubt, _OWN_ERROR * size + _SHARED_ERROR * size.max(axis=0))
        coils = np.array([each.coil for each in responses])
        self._weights = (coils == np.arange(1, coils.max() + 1)[:, None]) / error[:, None]
        """Sensor × coil × response, and 0 for another coil's."""
        self._target = _real(self._weights * self._measured[:, None], axis=-1)[..., None]
        self._band = np.log([self._hz.min() / _BEYOND_RANGE, self._hz.max() * _BEYOND_RANGE])

    def rough_delay_ms(self) -> float:
        """Off resonance a response is real but for the delay, so its square has the phase −2ωτ."""
        delays, weights = np.arange(0, _LONGEST_DELAY_MS, 0.02), self._weights.sum(axis=1)
        squares = np.sum(np.exp(2j * np.angle(self._measured)) * np.abs(self._measured * weights), axis=0)
        return float(delays[(np.exp(2e-3j * math.tau * np.outer(delays, self._hz)) @ squares).real.argmax()])

    def offers(self, values: Floats) -> list[Floats]:
        """The two places on a fine grid where one more pole would help most."""
        hz, ratio = np.exp(np.arange(self._band[0], self._band[1], 0.01)), 0.015
        design = self._design(values)
        offered = self._weighted(_terms(self._hz, hz, ratio, *values[:2])[:, :-1])
        offered -= design @ _solve(design, offered)
        helps = (self._target.mT @ offered)[..., 0, :] ** 2 / (np.sum(offered**2, axis=-2) + 1e-300)
        helps = helps.sum(axis=(0, 1)) * (np.abs(np.log(hz)[:, None] - values[2::2]) > _NEAREST).all(axis=1)
        first = helps.argmax()
        second = (helps * (np.abs(np.log(hz / hz[first])) > 0.15)).argmax()
        return [np.log([hz[place], ratio]) for place in (first, second)]

    def polish(self, values: Floats) -> Floats:
        poles = [self._band, np.log(_DAMPING_RATIOS)] * (len(values) // 2 - 1)
        low, high = np.array([(-1, _LONGEST_DELAY_MS), (0, _LONGEST_DELAY_MS), *poles]).T
        scale = [0.1, 0.1, *[0.01, 0.5] * (len(values) // 2 - 1)]
        inside = values.clip(low + 1e-6, high - 1e-6)
        fit = least_squares(self._misfit, inside, bounds=(low, high), x_scale=scale, ftol=1e-3, max_nfev=40)
        return np.asarray(fit.x)

    def cost(self, values: Floats) -> float:
        return float(np.sum(self._misfit(values) ** 2))

    def is_better(self, more: Floats, fewer: Floats) -> bool:
        return self.cost(fewer) - self.cost(more) > _WORTH_A_POLE * max(self._scatter(more) ** 2, 1) or (
            self._scatter(fewer) > 3 and self.cost(more) < 0.8 * self.cost(fewer)
        )

    def resonances(self, values: Floats) -> PoleFit:
        linear = np.moveaxis(_solve(self._design(values), self._target)[..., 0], -1, 0)
        hz, ratios = np.exp(values[2::2]), np.exp(values[3::2])
        order, (delay, lag) = hz.argsort(), map(float, values[:2])
        return PoleFit(hz[order], ratios[order], linear[order], linear[-1], delay, lag, self._scatter(values))

    def _scatter(self, values: Floats) -> float:
        return math.sqrt(self.cost(values) / (2 * self._measured.size))

    def _misfit(self, values: Floats) -> Floats:
        design = self._design(values)
        return np.asarray((design @ _solve(design, self._target) - self._target).sum(axis=1).ravel())

    def _design(self, values: Floats) -> Floats:
        return self._weighted(_terms(self._hz, np.exp(values[2::2]), np.exp(values[3::2]), *values[:2]))

    def _weighted(self, terms: Complexes) -> Floats:
        return _real(self._weights[..., None] * terms, axis=-2)


def _terms(
    hz: Floats, natural_hz: Floats, ratios: Floats | float, delay_ms: float, lag_ms: float
) -> Complexes:
    """Frequency × (each pole, and last the constant), in µm for a residue of 1/kg or for 1 m/N."""
    omega, natural = math.tau * hz[:, None], math.tau * natural_hz
    modal = np.hstack([1 / (natural**2 - omega**2 + 2j * ratios * natural * omega), np.ones_like(omega)])
    return np.asarray(1e6 * modal * np.exp(-1e-3j * omega * delay_ms) / (1 + 1e-3j * omega * lag_ms))


def _solve(design: Floats, target: Floats) -> Floats:
    """Least squares for each sensor and coil at once. Two poles may coincide on the way."""
    normal = design.mT @ design
    ridge = (1e-10 * normal + 1e-300) * np.eye(normal.shape[-1])
    return np.asarray(np.linalg.solve(normal + ridge, design.mT @ target), float)


def _real(values: Complexes, axis: int) -> Floats:
    return np.concatenate([values.real, values.imag], axis=axis)


def _apart(values: Floats) -> bool:
    return bool((np.diff(np.sort(values[2::2])) > _NEAREST).all())


def _values_of(found: PoleFit) -> Floats:
    poles = np.log([found.frequencies_hz, found.damping_ratios]).T
    return np.array([found.delay_ms, found.lag_ms, *poles.ravel()])
