"""What any pumping makes of the mode that it is tuned to, by harmonic balance of the linear rig.

The rotor is its `Resonances`, and the coils' force is f = −pump(t − τ) K x(t − τ).
The pumps carry each tone m θa/2 + n θr to (m ± 2, n) and (m ± 1, n ∓ 1). The pumped pole at the tone (1, 0)
is slow, and so is its conjugate. Every other pole and tone follows them at once, and is eliminated.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.bench.settings import Pumping
from pumpamp.model.envelope import Envelope
from pumpamp.model.machine import Machine

Order = tuple[int, int]
_STEPS_A, _STEPS_B = ((2, 0), (-2, 0)), ((1, -1), (-1, 1))


@dataclass(frozen=True, eq=False)
class PumpedMode:
    """The coefficients of an `Envelope`, per second, for A at the mode's largest sensor."""

    damping: float
    detuning: float
    pump: complex
    direct: Complexes
    """F = direct · X, where X is each sensor's unpumped 1× line, runout included."""
    mirrored: Complexes
    """M = mirrored · X̄."""
    shape: Complexes
    """The sensors' amplified line is shape · A + conjugate · Ā + through @ X e, with shape about 1 at
    most."""
    conjugate: Complexes
    through: Complexes
    """Both come from other poles. The other whirl of a pair makes them large."""
    brought_down: Complexes
    loading: Complexes
    """The pumps add brought_down @ (A, Ā) ē + loading @ X to the 1× line."""
    stray: float
    """The largest other tone that is fed back, over A: about Δk/2, unless one is near another mode."""

    def envelope(self, one_x: Complexes) -> Envelope:
        """The slow flow with these 1× lines."""
        forces = complex(self.direct @ one_x), complex(self.mirrored @ one_x.conj())
        return Envelope(self.damping, self.detuning, self.pump, *forces)

    @property
    def gain(self) -> float:
        """The largest amplitude over the 1× line, where that has the mode's own shape."""
        return float(self.envelope(self.shape).peak)

    @property
    def decay_rate(self) -> float:
        return float(Envelope(self.damping, self.detuning, self.pump).decay_rate)

    @property
    def time_constant_s(self) -> float:
        return 1 / self.decay_rate


def pumped_mode(machine: Machine, pumping: Pumping) -> PumpedMode:
    """The resonance that `pumping` is tuned to, as `machine` predicts it."""
    resonances, (tones, steps_a, steps_b) = machine.resonances, _tones()
    full = resonances.with_conjugates()
    hz = np.array(tones) @ [pumping.a.hz / 2, pumping.a.hz / 2 - pumping.b.hz]
    mixing = (
        machine.loop.transfer(hz)[:, None]
        * (pumping.a.amplitude * steps_a + pumping.b.amplitude * steps_b)
        / 2
    )
    law = full.pushes @ pumping.feedback.pump  # pole × sensor
    matrix = np.diag((1j * math.tau * hz[:, None] - full.poles).ravel()) + np.kron(mixing, law @ full.shapes)
    sources = -np.kron(mixing[:, [tones.index((0, 1)), tones.index((0, -1))]], law)

    index = resonances.nearest(pumping.mode, pumping.a.hz / 2)
    count = len(full.poles)
    sensors = len(full.shapes)
    slow = np.array([tones.index((1, 0)) * count, tones.index((-1, 0)) * count + count // 2]) + index
    fast = np.setdiff1d(np.arange(len(matrix)), slow)
    motion = np.zeros((len(matrix), 2 + 2 * sensors), complex)  # tone and pole × A, Ā, X and X̄
    motion[slow, [0, 1]] = 1
    motion[fast] = np.linalg.solve(
        matrix[np.ix_(fast, fast)], np.hstack([-matrix[np.ix_(fast, slow)], sources[fast]])
    )
    own, conjugate, *forces = matrix[slow[0]] @ motion - np.append([0, 0], sources[slow[0]])
    sensed = dict(zip(tones, full.shapes @ motion.reshape(len(tones), count, -1), strict=True))
    fed_back = {tone: np.abs(pumping.feedback.pump @ each[:, :2]).max() for tone, each in sensed.items()}
    direct, mirrored = np.split(-np.array(forces), 2)
    return PumpedMode(
        damping=own.real,
        detuning=own.imag,
        pump=-conjugate,
        direct=direct,
        mirrored=mirrored,
        shape=sensed[1, 0][:, 0],
        conjugate=sensed[1, 0][:, 1],
        through=sensed[1, 0][:, 2 : 2 + sensors],
        brought_down=sensed[0, 1][:, :2],
        loading=sensed[0, 1][:, 2 : 2 + sensors],
        stray=float(
            max(size for (m, n), size in fed_back.items() if n or abs(m) > 1) / (fed_back[1, 0] or 1)
        ),
    )


@cache
def _tones() -> tuple[list[Order], Floats, Floats]:
    """The tones within two steps of the amplified line or one of the 1× line, and each pump's steps."""

    def stepped(tones: set[Order]) -> set[Order]:
        return tones | {(m + p, n + q) for (m, n), (p, q) in product(tones, _STEPS_A + _STEPS_B)}

    tones = sorted(stepped(stepped({(1, 0), (-1, 0)})))

    def links(steps: tuple[Order, ...]) -> Floats:
        return np.array([[(m - p, n - q) in steps for p, q in tones] for m, n in tones], float)

    return tones, links(_STEPS_A), links(_STEPS_B)
