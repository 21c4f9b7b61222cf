"""Following a curve of steady states along σ, through its folds (pseudo-arclength continuation)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.solvers.harmonic.adaptive import Solution, solve
from pumpamp.solvers.harmonic.equation import Equation
from pumpamp.solvers.harmonic.newton import tangent_of
from pumpamp.solvers.harmonic.tones import AMPLIFIED, LENGTH, Tones

COARSE = 1e-3
"""The tolerance of a curve's nodes, which only have to lead Newton's method to the right state."""

_FINE = 1e-6
_LONGEST = 0.6
_TURN = 0.35  # radians between two nodes' tangents
_MAX_NODES = 600


def _hermite(s: Floats) -> Floats:
    """The weights of start, start slope, end and end slope in a cubic through s = 0 and 1."""
    return np.stack([(1 + 2 * s) * (1 - s) ** 2, s * (1 - s) ** 2, s**2 * (3 - 2 * s), s**2 * (s - 1)], -1)


_SAMPLES = (1 - np.cos(np.linspace(0, math.pi, 65))) / 2
_AT_SAMPLES = _hermite(_SAMPLES)


@dataclass(frozen=True, eq=False)
class Node:
    """A point of a curve. Lengths are relative: to the amplified tone's size, and to the detuning."""

    solution: Solution
    tangent: Floats
    """Of unit length."""
    normal: Floats
    """normal·v is the length of v along the tangent."""

    def reversed(self) -> "Node":
        return Node(self.solution, -self.tangent, -self.normal)


class Arc:
    """The cubic between two nodes."""

    def __init__(self, start: Node, end: Node) -> None:
        self.start, self.end = start, end
        chord = end.solution.state - start.solution.state
        slopes = [node.tangent * (node.normal @ chord) for node in (start, end)]
        self._controls = np.stack([start.solution.state, slopes[0], end.solution.state, slopes[1]])
        self.sigmas = _AT_SAMPLES @ self._controls[:, -1]

    def at(self, s: float) -> Floats:
        """The state a fraction s of the way along."""
        return np.asarray(_hermite(np.array(s)) @ self._controls)

    def passes(self, point: Solution, near: float) -> bool:
        """Whether the arc comes this near to a solution's amplified tone, at its σ."""
        slack = 10 * COARSE * (1 + abs(point.sigma))
        if not self.sigmas.min() - slack <= point.sigma <= self.sigmas.max() + slack:
            return False
        path = _AT_SAMPLES @ self._controls[:, AMPLIFIED : AMPLIFIED + 2] @ [1, 1j]
        return bool(
            np.any((np.abs(path - point.amplified) <= near) & (np.abs(self.sigmas - point.sigma) <= slack))
        )

    def first_fold(self) -> float | None:
        """Where σ first turns back."""
        rising = np.diff(self.sigmas) > 0
        turn = int(np.argmax(rising != rising[0]))
        if not turn:
            return None
        bend, slope, _ = np.polyfit(_SAMPLES[turn - 1 : turn + 2], self.sigmas[turn - 1 : turn + 2], 2)
        return float(np.clip(-slope / (2 * bend), _SAMPLES[turn - 1], _SAMPLES[turn + 1]))

    def states_at(self, sigmas: Floats) -> Floats:
        """The states at some σ between the ends, of an arc with no fold."""
        sign = math.copysign(1, self.sigmas[-1] - self.sigmas[0])
        states = _hermite(np.interp(sign * sigmas, sign * self.sigmas, _SAMPLES)) @ self._controls
        states[:, -1] = sigmas
        return np.asarray(states)


@dataclass(frozen=True)
class Tracer:
    """Follows curves of one equation for as long as they stay `inside`."""

    equation: Equation
    inside: Callable[[Solution], bool]
    small: float
    """An amplitude below which details are not followed."""
    narrow: float
    """A σ that is short against the resonance's width."""

    def curve(self, seed: Solution) -> tuple[list[Arc], list[float]]:
        """The arcs of the curve through `seed`, and the σ of each end at which it was lost."""
        arcs, lost = [], []
        for backwards in (False, True):
            nodes, ended = self._march(seed, backwards, COARSE)
            if not ended:  # two curves may pass within the coarse tolerance of each other
                nodes, ended = self._march(seed, backwards, _FINE)
            arcs += [Arc(*pair) for pair in pairwise(nodes)]
            if not ended:
                lost.append(nodes[-1].solution.sigma)
            elif nodes[-1] is nodes[0]:
                break
        return arcs, lost

    def unfolded(self, arc: Arc, tolerance: float, depth: int = 5) -> Iterator[Arc]:
        """The arc cut at its folds, which are located to the tolerance."""
        fold = arc.first_fold() if depth else None
        node = (
            None if fold is None else self._next(arc.start, arc.at(fold), arc.end.solution.tones, tolerance)
        )
        if node is None:
            yield arc
            return
        yield from self.unfolded(Arc(arc.start, node), tolerance, depth - 1)
        yield from self.unfolded(Arc(node, arc.end), tolerance, depth - 1)

    def _march(self, seed: Solution, backwards: bool, tolerance: float) -> tuple[list[Node], bool]:
        """Nodes from `seed` on, and whether they came to an end: outside, or round to the first."""
        first = self._node(seed)
        first = self._next(first, seed.state, seed.tones, tolerance) or first
        first = first.reversed() if backwards else first
        nodes, step, orientation = [first], _LONGEST / 3, 0
        while self.inside((last := nodes[-1]).solution):
            if step < 3 * tolerance or len(nodes) > _MAX_NODES:
                return nodes, False
            if len(nodes) > 4 and self._is_ahead(last, first, step, tolerance):
                return [*nodes, first], True
            guess = last.solution.state + step * last.tangent
            node = self._next(last, guess, last.solution.lean_tones(tolerance), tolerance)
            turn = math.inf if node is None else self._turn(last, node, guess, step, tolerance)
            # A new orientation is a jump to another curve, unless it outlasts short steps: a bifurcation.
            if node is None or turn > _TURN or (node.solution.orientation == -orientation and step > 1e-4):
                step /= 2
                continue
            nodes.append(node)
            orientation = node.solution.orientation
            step = min(step * min(0.7 * _TURN / (turn + 1e-9), 2), _LONGEST)
        return nodes, True

    def _next(self, last: Node, guess: Floats, tones: Tones, tolerance: float) -> Node | None:
        solution = solve(self.equation, guess, tones, tolerance, normal=last.normal, steps=6)
        return None if solution is None or solution.error > COARSE else self._node(solution)

    def _node(self, solution: Solution) -> Node:
        tangent = np.zeros(LENGTH)
        tangent[solution.tones.unknowns] = tangent_of(solution.factors, solution.pivots)
        normal = self._weighted(solution, tangent)
        length = math.sqrt(normal @ tangent)
        return Node(solution, tangent / length, normal / length)

    def _weighted(self, at: Solution, vector: Floats) -> Floats:
        weighted = vector / (abs(at.amplified) + self.small) ** 2
        weighted[-1] = vector[-1] / (self.narrow + abs(at.sigma) / 2) ** 2
        return weighted

    def _length(self, at: Solution, vector: Floats) -> float:
        return math.sqrt(vector @ self._weighted(at, vector))

    def _turn(self, last: Node, node: Node, guess: Floats, step: float, tolerance: float) -> float:
        """The angle that a step turned through, by its tangents or by how far it missed the curve."""
        cosine = last.normal @ node.tangent / self._length(last.solution, node.tangent)
        miss = self._length(last.solution, node.solution.state - guess)
        return max(math.acos(np.clip(cosine, -1, 1)), 2 * (miss - 5 * tolerance) / step)

    def _is_ahead(self, last: Node, first: Node, step: float, tolerance: float) -> bool:
        gap = first.solution.state - last.solution.state
        along = float(last.normal @ gap)
        if not 0 < along <= 1.1 * step or last.normal @ first.tangent <= 0:
            return False
        return self._length(last.solution, gap - along * last.tangent) < _TURN * along / 2 + 5 * tolerance
