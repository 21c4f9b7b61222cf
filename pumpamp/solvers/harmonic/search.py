"""Every steady state along one line of σ, the other parameters being fixed."""

import math
import threading
from collections.abc import Iterator

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import Cancelled
from pumpamp.solvers.harmonic.adaptive import FIXED_SIGMA, Solution, solve
from pumpamp.solvers.harmonic.continuation import COARSE, Arc, Tracer
from pumpamp.solvers.harmonic.equation import Equation
from pumpamp.solvers.harmonic.tones import AMPLIFIED, LENGTH, Tones
from pumpamp.solvers.slow_flow import Flow

LIMIT = 1.0
"""States are sought up to this ε·a0·max(|κ2|, √|κ3|), where the feedback rivals the spring."""

_FIRST_TONES = Tones.up_to(4)
_BEYOND = 0.03  # how far in εσ curves are followed past the resonance and the points asked for


class Search:
    """Traces the curves of states over σ, then solves to the tolerance where they cross the points.

    The curves start from places that the parameters alone decide, so the states at a point do not depend
    on its neighbours. `flow` is the slow flow at σ = 0, in scalars, and `sigmas` rise.
    """

    def __init__(
        self, equation: Equation, flow: Flow, sigmas: Floats, tolerance: float, cancel: threading.Event | None
    ) -> None:
        self.equation, self.sigmas, self.tolerance, self._cancel = equation, sigmas, tolerance, cancel
        self.found: list[list[complex]] = [[] for _ in sigmas]
        self.missed = np.zeros(len(sigmas), bool)
        """The points at which a state may be missing."""
        self._flow, self._arcs = flow, list[Arc]()
        self._zeta, self._pump, self._centre = float(flow.zeta), float(flow.pump), -float(flow.detuning)
        self._nonlinearity = 2 * max(abs(equation.quadratic), math.sqrt(abs(equation.cubic)))  # per unit |A|
        past = _BEYOND / equation.epsilon
        self._low = min(sigmas[0], self._centre - self._pump) - past
        self._high = max(sigmas[-1], self._centre + self._pump) + past

    def solutions(self, roots: Complexes, single: bool = False) -> Iterator[tuple[int, Solution]]:
        """Each state once, with the number of its point. `roots` is the slow flow's A, point × branch.

        Where each point is known to have a `single` state, curves are traced only if Newton's method fails.
        """
        if single or not self._may_fold():
            yield from self._from_roots(roots, trace=False)
            if all(self.found):
                return
        for seed in self._seeds() if self._nonlinearity else ():
            yield from self._along_curve(seed)
        yield from self._from_roots(roots, trace=bool(self._nonlinearity))
        self.missed |= [not states for states in self.found]

    def clearance(self) -> float:
        """How far in σ the points are from the nearest fold of the curves traced."""
        folds = [arc.sigmas for arc in self._arcs if arc.first_fold() is not None]
        return float(np.abs(np.subtract.outer(np.ravel(folds), self.sigmas)).min(initial=math.inf))

    def _from_roots(self, roots: Complexes, trace: bool) -> Iterator[tuple[int, Solution]]:
        tones = _FIRST_TONES
        for point, sigma in enumerate(self.sigmas):
            for root in self._unclaimed(point, roots[point]):
                solution = self._from_amplitude(root, sigma, tones, self.tolerance)
                if solution is None or not self._is_new(point, solution):
                    continue
                yield point, solution
                if trace:
                    yield from self._along_curve(solution)
                else:
                    tones = solution.lean_tones(self.tolerance)

    def _may_fold(self) -> bool:
        """False if even the largest response moves the resonance by much less than its width."""
        flow, room = self._flow, 0.99 * self._zeta - self._pump
        if not self._nonlinearity or room <= 0:
            return bool(self._nonlinearity)
        peak = float(flow.force * (abs(flow.direct) + abs(flow.mirrored))) / room
        size = self._nonlinearity * (peak + abs(self.equation.load[2]) / (1 - self.equation.omega_r**2))
        beyond_formula = (
            size**2 * (size**2 + 4 * np.abs(self.equation.stiffness).sum()) / self.equation.epsilon
        )
        return bool(abs(flow.k) * peak**2 + beyond_formula > 0.3 * room)

    def _seeds(self) -> Iterator[Solution | None]:
        """Small states on either side of the resonance and within it, and the free oscillations."""
        inset = 0.5 * _BEYOND / self.equation.epsilon
        for sigma in (self._centre - self._pump - inset, self._centre + self._pump + inset):
            yield self._from_amplitude(0j, sigma, _FIRST_TONES, COARSE)
        if self._pump < 0.9 * self._zeta or not self._pump:
            return
        if self._pump > self._zeta:
            yield self._from_amplitude(0j, self._centre, _FIRST_TONES, COARSE)
        pole, size = math.sqrt(max(self._pump**2 - self._zeta**2, 0)), 0.15 / self._nonlinearity
        for w in {pole, -pole}:
            direction = complex(self._flow.turn) * complex(self._zeta + self._pump, -w)
            sigma = self._centre + w + float(self._flow.k) * size**2
            for a in (size * direction / abs(direction), -size * direction / abs(direction)):
                yield self._from_amplitude(a, sigma, _FIRST_TONES, COARSE, normal=_state(a, 0))

    def _from_amplitude(
        self, a: complex, sigma: float, tones: Tones, tolerance: float, normal: Floats = FIXED_SIGMA
    ) -> Solution | None:
        self._check_cancel()
        return solve(self.equation, _state(a, sigma), tones, tolerance, normal=normal, held=2)

    def _along_curve(self, seed: Solution | None) -> Iterator[tuple[int, Solution]]:
        if seed is None or not self._inside(seed) or self._is_traced(seed):
            return
        tracer = Tracer(self.equation, self._inside, 1e-4 / self._nonlinearity, max(self._zeta, 0.1))
        arcs, lost = tracer.curve(seed)
        for sigma in lost:
            self.missed |= np.abs(self.sigmas - sigma) < _BEYOND / self.equation.epsilon
        for whole in arcs:
            slack = 0.1 * np.ptp(whole.sigmas) + 10 * COARSE
            wanted = self._between(whole.sigmas.min() - slack, whole.sigmas.max() + slack)
            for arc in tracer.unfolded(whole, self.tolerance) if wanted else [whole]:
                self._arcs.append(arc)
                yield from self._along_arc(arc)

    def _along_arc(self, arc: Arc) -> Iterator[tuple[int, Solution]]:
        points = self._between(*sorted(arc.sigmas[[0, -1]]))
        if not points:
            return
        tones, correction = arc.end.solution.tones, np.zeros(LENGTH)  # the arc's own error changes slowly
        for point, guess in zip(points, arc.states_at(self.sigmas[points.start : points.stop]), strict=True):
            self._check_cancel()
            solution = solve(self.equation, guess + correction, tones, self.tolerance)
            if solution is None:
                self.missed[point] = True
            elif self._is_new(point, solution):
                tones, correction = solution.tones, solution.state - guess
                yield point, solution

    def _between(self, low: float, high: float) -> range:
        return range(self.sigmas.searchsorted(low), self.sigmas.searchsorted(high, "right"))

    def _inside(self, solution: Solution) -> bool:
        """Whether a curve is worth following on from here."""
        self._check_cancel()
        # A resonance that softens, while the cubic term hardens, turns back at a greater amplitude.
        turns_back = float(self._flow.k) < 0 < self.equation.cubic
        low = -math.inf if turns_back and self._nonlinearity * abs(solution.amplified) > 0.2 else self._low
        return low < solution.sigma < self._high and self._is_sought(solution)

    def _is_sought(self, solution: Solution) -> bool:
        """Whether it is within the limit, and about the rest position rather than another equilibrium."""
        mean, equation = 2 * solution.state[0], self.equation
        held = all(1 + 2 * equation.quadratic * x + 3 * equation.cubic * x**2 > 0 for x in (mean / 2, mean))
        return held and self._nonlinearity * abs(solution.amplified) <= LIMIT

    def _is_traced(self, seed: Solution) -> bool:
        near = 0.02 * abs(seed.amplified) + 1e-6 / self._nonlinearity
        return any(arc.passes(seed, near) for arc in self._arcs)

    def _is_new(self, point: int, solution: Solution) -> bool:
        """Whether this is a state not yet found at the point. If so, it now counts as found."""
        a = solution.amplified
        near = 20 * max(self.tolerance, solution.error) * abs(a) + 1e-8 / (self._nonlinearity or 1e-300)
        if not self._is_sought(solution) or any(abs(a - known) <= near for known in self.found[point]):
            return False
        self.found[point].append(a)
        return True

    def _unclaimed(self, point: int, roots: Complexes) -> list[complex]:
        """The slow flow's roots within the limit, less the one nearest to each state already found."""
        left = [root for root in roots.tolist() if self._nonlinearity * abs(root) <= LIMIT]
        for known in self.found[point][: len(left)]:
            nearest = min(left, key=lambda root: abs(root - known))
            if abs(nearest - known) <= 0.5 * abs(known):
                left.remove(nearest)
        return left or ([] if self.found[point] else [0j])

    def _check_cancel(self) -> None:
        if self._cancel is not None and self._cancel.is_set():
            raise Cancelled("The harmonic balance was cancelled.")


def _state(a: complex, sigma: float) -> Floats:
    state = np.zeros(LENGTH)
    state[[AMPLIFIED, AMPLIFIED + 1, -1]] = a.real, a.imag, sigma
    return state
