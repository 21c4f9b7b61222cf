"""The forcing F of each run, from a fit of the slow flow to motion that never settles.

The runs share λ, µ, η, δ′, g and k. Each has its own δ and F, since a trial mass lowers the frequencies, and
each stretch its own start. F is linear in the sensed 1× line, and its scale depends on the loop alone.

Whatever the equation lacks is taken as a white force on A, in part of one size for all runs and in part
growing with the motion. Both sizes come from the misfit, and go into the errors of F.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.grouping import lines_of
from pumpamp.balancing.estimate.misfit import Linearised, Prior, least_squares, variance_components
from pumpamp.balancing.estimate.slow_motion import Integrator, Stretch, Terms
from pumpamp.model.envelope import Envelope

_DAMPING, _SINCE, _GROWTH, _HARDENING, _DRIFT, _PUMP, _MIRROR, _CENTRE, _SHARED = 0, 1, 2, 3, 4, 5, 7, 9, 10
"""The places of the shared parameters, two if complex. Then come each run's δ and F, and the starts."""
_NUDGE = 1e-6
_LOOSELY = 0.3
"""What is not measured is believed to be within this part of λ: µ|A|, η|A|², and each run's own detuning."""
_MIRROR_DOUBT = 0.02
"""Of k, which is about this large on a lone mode."""
_DRIFT_A_SECOND = 1e-5
"""The natural frequency is believed to drift by under 0.6 % in ten minutes."""


@dataclass(frozen=True, eq=False)
class Motion:
    """One pumped mode in every run. Rates are per second."""

    envelopes: tuple[Envelope, ...]
    """Each run's, for small motion."""
    variance: Floats
    """Of each run's F, leaving out an error of scale that all share, which trial masses calibrate away."""
    growth: float
    """µ."""
    nearness_error: float
    """The standard error of |g|/λ, which is 1 at the threshold."""
    force_noise: float
    """The intensity of the white force that every run has: it gives F a variance of this over the time."""
    paths: tuple[Complexes, ...]
    """A at the nodes of each stretch."""


def fit_motion(
    stretches: Sequence[Stretch], expected: Sequence[Envelope] = (), later: Sequence[int] = ()
) -> Motion:
    """Runs count from 0, and the `later` ones have a damping of their own.

    What a model has `expected` of each run, for F = 1, guides the fit. Without one, k is a lone mode's.
    """
    size = math.sqrt(
        np.mean([np.mean(np.abs(_z(stretch)) ** 2 + stretch.variance[0]) for stretch in stretches])
    )
    stretches = [
        replace(stretch, data=stretch.data / size, variance=stretch.variance / size**2)
        for stretch in stretches
    ]
    model = _Model(stretches, expected, later)
    start = model.start(expected[0] if expected else None)
    prior = model.prior(start, guided=bool(expected))
    noise = [np.diag(np.tile(each.variance, 2)) / 2 for each in stretches]
    starts = [
        start,
        *([model.start(None)] if expected and model.runs > 1 else []),
    ]  # the model may be far off
    solution = min(
        (least_squares(model, each, noise, prior) for each in starts),
        key=lambda each: np.nan_to_num(each.cost, nan=np.inf),
    )
    for _ in range(2):
        kinds = model.kinds_of_error(solution.values)
        sizes = variance_components(solution, kinds, prior)
        solution = least_squares(
            model, solution.values, [np.tensordot(sizes, each, 1) for each in kinds], prior
        )

    terms = model.terms(solution.values[None])
    firsts = [[stretch.run for stretch in stretches].index(run) for run in range(model.runs)]
    linear = (terms.damping, terms.detuning, terms.pump, size * terms.direct, size * terms.mirrored)
    paths = size * model.integrate(terms)[:, 0]
    return Motion(
        envelopes=tuple(Envelope(*(term[0, first].item() for term in linear)) for first in firsts),
        variance=size**2 * model.variance_of_forcing(solution.values, solution.information),
        growth=float(solution.values[_GROWTH]) / size,
        nearness_error=_nearness_error(solution.values, solution.information),
        force_noise=size**2 * float(sizes[1]),
        paths=tuple(paths[: len(stretch.time), number] for number, stretch in enumerate(stretches)),
    )


class _Model:
    """The parameters as one real vector, and what they predict."""

    def __init__(
        self, stretches: Sequence[Stretch], expected: Sequence[Envelope], later: Sequence[int]
    ) -> None:
        self._stretches, self.integrate = stretches, Integrator(stretches)
        self._readouts = [stretch.readout for stretch in stretches]
        run = np.array([stretch.run for stretch in stretches])
        self.runs, self._later = int(run.max()) + 1, np.isin(run, later)
        self._detuning = _SHARED + 3 * run
        self._start = _SHARED + 3 * self.runs + 2 * np.arange(len(stretches))
        own = [self._detuning + place for place in range(3)] + [self._start, self._start + 1]
        self._places = np.array([*(np.full(len(stretches), place) for place in range(_CENTRE)), *own])
        """Parameter × stretch. No stretch depends on another's own, so one variant nudges a whole row."""
        self._count = int(self._start[-1]) + 2
        self._omega = math.tau * lines_of(stretches[0].captures)[0].response_hz
        spin = math.tau * np.array([stretch.captures[0].spin_hz for stretch in stretches]) / self._omega
        self._mirror = 1j * (spin**2 - 4 * spin + 7) / (2 * (spin - 3) * (spin - 1) * self._omega)
        """k/g of each stretch. A part of k that all share is fitted beside it."""
        if expected:
            self._mirror = np.array([expected[each].mirrored / expected[each].pump for each in run])

    def __call__(self, values: Floats) -> Linearised:
        variants = np.tile(values, (len(self._places) + 1, 1))
        for variant, places in zip(variants[1:], self._places, strict=True):
            variant[places] = values[places] + _NUDGE
        paths = self.integrate(self.terms(variants))
        residuals, jacobians = [], []
        for number, (stretch, readout) in enumerate(zip(self._stretches, self._readouts, strict=True)):
            predicted = _parts(readout @ paths[: len(stretch.time), :, number])
            jacobian = np.zeros((len(predicted), self._count))
            jacobian[:, self._places[:, number]] = (predicted[:, 1:] - predicted[:, :1]) / _NUDGE
            residuals.append(_parts(stretch.data) - predicted[:, 0])
            jacobians.append(jacobian)
        return residuals, jacobians

    def terms(self, variants: Floats) -> Terms:
        def real(place: int | np.ndarray) -> Floats:
            return variants[:, np.broadcast_to(place, len(self._stretches))]

        def whole(place: int | np.ndarray) -> Complexes:
            return real(place) + 1j * real(place + 1)

        pump, direct = whole(_PUMP), whole(self._detuning + 1)
        return Terms(
            damping=real(_DAMPING) + self._later * real(_SINCE),
            growth=real(_GROWTH),
            detuning=real(self._detuning),
            drift=real(_DRIFT),
            hardening=real(_HARDENING),
            pump=pump,
            direct=direct,
            mirrored=(self._mirror * pump + whole(_MIRROR)) * direct.conj(),
            start=whole(self._start),
        )

    def start(self, expected: Envelope | None) -> Floats:
        """From the equation itself, which is linear in λ, g and F once A and its rate are measured."""
        run = np.concatenate([np.full(len(stretch.captures), stretch.run) for stretch in self._stretches])
        lines = [line for stretch in self._stretches for line in lines_of(stretch.captures)]
        z, rate = np.hstack([np.split(stretch.data, 2) for stretch in self._stretches])
        change = rate - 0.5j * np.array([line.drift for line in lines]) * z
        turned, own = z.conj() * np.exp([1j * line.delta for line in lines]), np.eye(self.runs)[run]
        if expected is None:
            damping, pump = np.linalg.lstsq(np.column_stack([-z, turned, own]), change)[0][:2]
            slowest = 0.1 / self._stretches[0].captures[0].seconds
            expected = Envelope(max(damping.real, slowest, 1.02 * abs(pump)), 0.0, pump)
        forcing = np.linalg.lstsq(own, change + expected.damping * z - expected.pump * turned)[0]
        starts = np.array([stretch.measured(stretch.windows[:, :1])[0, 0] for stretch in self._stretches])
        values = np.zeros(self._count)
        values[[_DAMPING, _PUMP, _PUMP + 1]] = expected.damping, expected.pump.real, expected.pump.imag
        values[self._forcing] = _parts(forcing)
        values[self._start], values[self._start + 1] = starts.real, starts.imag
        return values

    def prior(self, start: Floats, guided: bool) -> Prior:
        """Loose enough for any data to overrule, and there so that a run with no motion is no trouble."""
        damping, detunings = start[_DAMPING], np.unique(self._detuning)
        spread = np.full(self._count, 1e3 * max(damping, 1.0))
        spread[[_SINCE, _GROWTH, _HARDENING, *detunings]] = _LOOSELY * damping
        spread[[_DAMPING, _PUMP, _PUMP + 1]] = damping * np.array([0.1, 1, 1] if guided else [10, 10, 10])
        spread[[_DRIFT, _MIRROR, _MIRROR + 1, _CENTRE]] = (
            _DRIFT_A_SECOND * self._omega,
            _MIRROR_DOUBT,
            _MIRROR_DOUBT,
            damping,
        )
        rows = np.eye(self._count)
        rows[detunings, _CENTRE] = -1
        return Prior(rows / spread[:, None], rows @ start / spread)

    def kinds_of_error(self, values: Floats) -> list[Floats]:
        """For each stretch, the covariance of the recorder's noise and of the two white forces."""
        terms, kinds = self.terms(values[None]), []
        for number, stretch in enumerate(self._stretches):
            square = float(np.mean(np.abs(_z(stretch)) ** 2))
            damping = terms.damping[0, number] + terms.growth[0, number] * math.sqrt(square)
            force = stretch.response_to_noise(damping, terms.detuning[0, number], terms.pump[0, number])
            kinds.append(np.array([np.diag(np.tile(stretch.variance, 2)) / 2, force, square * force]))
        return kinds

    def variance_of_forcing(self, values: Floats, information: Floats) -> Floats:
        """Each run's own error, and what the shared parameters add to it other than a common factor."""
        places, own = self._forcing, self._forcing - _SHARED
        alone = np.linalg.inv(information[_SHARED:, _SHARED:])[np.ix_(own, own)]
        shared = np.linalg.inv(information)[np.ix_(places, places)] - alone
        forcing = values[places[: self.runs]] + 1j * values[places[self.runs :]]
        scaling = np.column_stack([_parts(forcing), _parts(1j * forcing)])
        other = np.eye(len(places)) - scaling @ np.linalg.pinv(scaling)
        return np.asarray(np.diag(alone + other @ shared @ other).reshape(2, -1).sum(axis=0))

    @property
    def _forcing(self) -> np.ndarray:
        """The places of every run's F, real parts first."""
        detunings = np.unique(self._detuning)
        return np.append(detunings + 1, detunings + 2)


def _nearness_error(values: Floats, information: Floats) -> float:
    places = [_DAMPING, _PUMP, _PUMP + 1]
    damping, pump = values[_DAMPING], values[places[1:]]
    size = max(float(np.linalg.norm(pump)), 1e-12)
    slope = np.array([-size / damping, *(pump / size)]) / damping
    return math.sqrt(slope @ np.linalg.inv(information)[np.ix_(places, places)] @ slope)


def _z(stretch: Stretch) -> Complexes:
    return stretch.data[: len(stretch.captures)]


def _parts(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])
