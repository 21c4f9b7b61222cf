"""The motion that the slow flow gives over a row of captures, as a demodulator would report it.

    dA/dt = −(λ + µ|A| + i(δ + δ′t + η|A|²)) A + g Ā + F e + k F̄ ē,        e = exp i(θb + θr − θa/2)

Each capture gives the mean Z of A ē, its rate, and the phase of e with its rate. A and e are slow, so the gap
between two captures needs only a rough time stamp. They change sign together when θa/2 is off by π.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.grouping import lines_of
from pumpamp.records.phasors import Phasors

_STEPS = 12
"""Of the integration, within each capture."""
_LONGEST_GAP, _LARGEST_JUMP = 5.0, 0.6
"""Of one motion: the gap between two captures in their lengths, and how far e is off course in radians."""


class Terms(NamedTuple):
    """The terms of the equation, each as variant × stretch."""

    damping: Floats
    growth: Floats
    """µ."""
    detuning: Floats
    drift: Floats
    """δ′."""
    hardening: Floats
    """η."""
    pump: Complexes
    direct: Complexes
    mirrored: Complexes
    start: Complexes
    """A, as the first capture begins."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive captures of one unbroken motion."""

    run: int
    captures: Sequence[Phasors]
    data: Complexes
    """Z of every capture, then its rate."""
    variance: Floats
    time: Floats
    """The nodes of the integration, in seconds from the first."""
    phase: Floats
    """Of e, at each node."""
    windows: np.ndarray
    """Capture × its nodes."""

    @classmethod
    def of(cls, run: int, captures: Sequence[Phasors], z: Complexes, weights: Complexes) -> "Stretch":
        """`weights` turn the channels into the pumped mode, whose Z is given."""
        lines, seconds = lines_of(captures), np.array([each.seconds for each in captures])
        rate = np.array([0 if line.rate is None else line.rate @ weights for line in lines])
        noise = np.array([np.sum(np.abs(each.noise * weights) ** 2) for each in captures])
        turned = (np.abs(z) * [line.drift_error / 2 for line in lines]) ** 2
        variance = np.append(noise + turned * seconds**2 / 12, 12 * noise / seconds**2 + turned)
        return cls(run, captures, np.append(z, rate), variance, *_nodes(captures))

    @property
    def readout(self) -> Complexes:
        """The matrix that turns A at the nodes into `data`."""
        rows = np.zeros((2, len(self.windows), len(self.time)))
        weights = np.pad(np.ones(_STEPS - 1), 1, constant_values=0.5) / _STEPS
        for number, nodes in enumerate(self.windows):
            offsets = self.time[nodes] - self.time[nodes].mean()
            rows[:, number, nodes] = weights, weights * offsets / (weights @ offsets**2)
        return np.asarray(rows.reshape(-1, len(self.time)) * np.exp(-1j * self.phase))

    def measured(self, nodes: np.ndarray) -> Complexes:
        """A at these nodes of each capture, from its Z and rate."""
        z, rate = np.split(self.data[:, None], 2)
        offsets = self.time[nodes] - self.time[self.windows].mean(axis=1, keepdims=True)
        return np.asarray((z + rate * offsets) * np.exp(1j * self.phase[nodes]))

    def response_to_noise(self, damping: float, detuning: float, pump: complex) -> Floats:
        """The covariance of `data`, real parts first, from a white force of unit intensity on A.

        A kick u has become e^{−λt} (u cosh st + (g ū − iδu) sinh(st)/s) after t, with s² = |g|² − δ².
        """
        since = np.subtract.outer(self.time, self.time)
        root, lag = np.sqrt(complex(abs(pump) ** 2 - detuning**2)) + 1e-9, np.maximum(since, 0)
        slow, fast = (
            np.exp((min(sign * root.real - damping, 0) + 1j * sign * root.imag) * lag) for sign in (1, -1)
        )
        reach, readout = (since >= 0) * np.sqrt(np.gradient(self.time) / 2), self.readout
        even = readout @ (reach * (slow + fast).real / 2)
        odd = readout @ (reach * ((slow - fast) / (2 * root)).real)
        kicks = np.hstack([even * u + odd * (pump * u.conjugate() - 1j * detuning * u) for u in (1 + 0j, 1j)])
        parts = np.vstack([kicks.real, kicks.imag])
        return np.asarray(parts @ parts.T)


def unbroken(captures: Sequence[Phasors]) -> Iterator[list[Phasors]]:
    """The captures in rows that follow one another with no change of the pumps between."""
    by_time = sorted(captures, key=lambda each: each.time)
    row = [by_time[0]]
    for before, after in pairwise(by_time):
        gap = after.time - before.time - (before.seconds + after.seconds) / 2
        if not -0.25 < gap / after.seconds < _LONGEST_GAP or abs(_off_course(before, after)) > _LARGEST_JUMP:
            yield row
            row = []
        row.append(after)
    yield row


class Integrator:
    """Integrates all stretches, for several variants of the coefficients, at once."""

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        count = max(len(stretch.time) for stretch in stretches)

        def padded(values: Sequence[Floats]) -> Floats:
            return np.array([np.pad(each, (0, count - len(each)), "edge") for each in values]).T[:, None]

        time = padded([stretch.time - stretch.time.mean() for stretch in stretches])
        phase = padded([stretch.phase for stretch in stretches])
        self._half_step, self._time = np.diff(time, axis=0) / 2, (time[1:] + time[:-1]) / 2
        self._push = self._half_step * (np.exp(1j * phase[1:]) + np.exp(1j * phase[:-1]))

    def __call__(self, terms: Terms) -> Complexes:
        """A as node × variant × stretch, by the trapezoidal rule, which no damping makes unstable."""
        half = self._half_step
        linear = 1 + half * (terms.damping + 1j * (terms.detuning + terms.drift * self._time))
        growth, hardening, pump = half * terms.growth, 1j * half * terms.hardening, half * terms.pump
        force = self._push * terms.direct + self._push.conj() * terms.mirrored
        path, before, squares = [terms.start], terms.start, np.abs(pump) ** 2
        for step in range(len(half)):
            now = path[-1]
            size = np.abs(1.5 * now - 0.5 * before)
            own = linear[step] + size * (growth[step] + hardening[step] * size)
            known = (2 - own) * now + pump[step] * now.conj() + force[step]
            path.append((own.conj() * known + pump[step] * known.conj()) / (np.abs(own) ** 2 - squares[step]))
            before = now
        return np.array(path)


def _off_course(before: Phasors, after: Phasors) -> float:
    """How far the phase of e, −Δ/2, is from where its rate would have taken it."""
    first, second = lines_of([before, after])
    expected = (first.drift + second.drift) / 2 * (after.time - before.time)
    return -math.remainder(second.delta - first.delta - expected, math.tau) / 2


def _nodes(captures: Sequence[Phasors]) -> tuple[Floats, Floats, np.ndarray]:
    """The time and the phase of e at each node, and the nodes of each capture."""
    time: list[float] = []
    phase: list[float] = []
    windows, lines = [], lines_of(captures)
    middle = -lines[0].delta / 2
    for number, (capture, line) in enumerate(zip(captures, lines, strict=True)):
        offsets = np.linspace(-0.5, 0.5, _STEPS + 1) * capture.seconds
        start = 0.0
        if number:
            before = captures[number - 1]
            apart = capture.time - before.time
            middle += _off_course(before, capture) - (line.drift + lines[number - 1].drift) / 4 * apart
            gap = max(apart - (before.seconds + capture.seconds) / 2, 1e-6)
            parts = np.linspace(0, 1, math.ceil(gap * _STEPS / capture.seconds) + 1)[1:-1]
            start, turn = time[-1] + gap, middle - line.drift / 2 * offsets[0] - phase[-1]
            time, phase = [*time, *(time[-1] + gap * parts)], [*phase, *(phase[-1] + turn * parts)]
        windows.append(len(time) + np.arange(_STEPS + 1))
        time, phase = [*time, *(start + offsets - offsets[0])], [*phase, *(middle - line.drift / 2 * offsets)]
    return np.array(time), np.array(phase), np.array(windows)
