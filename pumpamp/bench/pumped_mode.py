"""What any pumping makes of the mode that it is tuned to, by harmonic balance of the linear rig.

With x = Σ vr qr over the poles pr and their conjugates, and the coils' force f = −pump(t − τ) K x(t − τ),

    dqr/dt = pr qr + lr·f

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
from pumpamp.model.rotor import Rotor

Tone = tuple[int, int]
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
    """The mode at each sensor, 1 at the largest."""
    stray: float
    """The largest other tone, over A. It is about Δk/2 unless a tone is near another mode."""

    def envelope(self, one_x: Complexes) -> Envelope:
        """The slow flow with these 1× lines."""
        forces = complex(self.direct @ one_x), complex(self.mirrored @ one_x.conj())
        return Envelope(self.damping, self.detuning, self.pump, *forces)

    @property
    def gain(self) -> float:
        """The largest amplitude over the 1× line, where that has the mode's own shape."""
        return float(self.envelope(self.shape).peak)

    @property
    def time_constant_s(self) -> float:
        return float(1 / self.envelope(self.shape).decay_rate)


def pumped_mode(machine: Machine, pumping: Pumping) -> PumpedMode:
    """The mode that `pumping` is tuned to, as `machine` predicts it."""
    poles, shapes, pushes = _poles(machine.rotor)
    tones, steps_a, steps_b = _tones()
    hz = np.array(tones) @ [pumping.a.hz / 2, pumping.a.hz / 2 - pumping.b.hz]
    lag = machine.loop.gain * np.exp(-1e-3j * math.tau * hz * machine.loop.delay_ms)
    mixing = lag[:, None] * (pumping.a.amplitude * steps_a + pumping.b.amplitude * steps_b) / 2
    law = pushes @ pumping.feedback.pump  # pole × sensor
    matrix = np.diag((1j * math.tau * hz[:, None] - poles).ravel()) + np.kron(mixing, law @ shapes)
    sources = -np.kron(mixing[:, [tones.index((0, 1)), tones.index((0, -1))]], law)

    index, count = machine.rotor.mode_index(pumping.mode), len(poles)
    slow = np.array([tones.index((1, 0)) * count, tones.index((-1, 0)) * count + count // 2]) + index
    fast = np.setdiff1d(np.arange(len(matrix)), slow)
    followers = np.linalg.solve(
        matrix[np.ix_(fast, fast)], np.hstack([matrix[np.ix_(fast, slow)], sources[fast]])
    )
    own, conjugate, *forces = (
        np.append(matrix[slow[0], slow], sources[slow[0]]) - matrix[slow[0], fast] @ followers
    )
    direct, mirrored = np.split(np.array(forces), 2)
    stray = float(np.abs(followers[:, :2]).max())
    return PumpedMode(own.real, own.imag, -conjugate, direct, mirrored, shapes[:, index], stray)


def _poles(rotor: Rotor) -> tuple[Complexes, Complexes, Complexes]:
    """p, v (sensor × pole, 1 at the largest) and l (pole × coil). The conjugates follow the modes."""
    largest = rotor.shapes[np.abs(rotor.shapes).argmax(axis=0), np.arange(rotor.n_modes)]
    poles, shapes = rotor.poles, (rotor.shapes / largest).astype(complex)
    pushes = (rotor.coil_shapes * largest / (2j * poles.imag)).T
    return (
        np.append(poles, poles.conj()),
        np.hstack([shapes, shapes.conj()]),
        np.vstack([pushes, pushes.conj()]),
    )


@cache
def _tones() -> tuple[list[Tone], Floats, Floats]:
    """The tones within two steps of the amplified line or one of the 1× line, and each pump's steps."""

    def stepped(tones: set[Tone]) -> set[Tone]:
        return tones | {(m + p, n + q) for (m, n), (p, q) in product(tones, _STEPS_A + _STEPS_B)}

    tones = sorted(stepped(stepped({(1, 0), (-1, 0)})))

    def links(steps: tuple[Tone, ...]) -> Floats:
        return np.array([[(m - p, n - q) in steps for p, q in tones] for m, n in tones], float)

    return tones, links(_STEPS_A), links(_STEPS_B)
