"""Whether the pumps make any mode, or any pair of modes, grow."""

import cmath
import math
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from pumpamp.bench.settings import Pumping, amplifier_of
from pumpamp.model.amplifier import linear_decay_rate
from pumpamp.model.machine import Machine


class Decay(NamedTuple):
    """How fast a free motion dies away, and which modes take part in it."""

    per_second: float
    """Negative if it grows."""
    modes: tuple[int, ...]


def least_decay(machine: Machine, pumping: Pumping) -> Decay:
    """The slowest decay under `pumping`, taking each resonance on its own, to first order.

    Too few coils or sensors couple the modes, by K = Ψᵀ Kp Φ with Ψ the shapes at the coils. A tone of
    amplitude p at Ω then joins modes i and j at their sum (+) and their difference (−), and they decay at

        (λi + λj)/2 − Re √(±p² Kij Kji / (16 ωi ωj) + (λi − λj + iδ)²/4),   δ = Ω − |ωi ± ωj|,

    where λ = ζω. The pumped mode's own resonance with pump a is taken to second order instead. Where a
    coupling steadies a mode, that is not counted.
    """
    rotor, own = machine.rotor, pumping.mode - 1
    omega = math.tau * rotor.frequencies_hz
    free = rotor.damping_ratios * omega
    coupling = machine.loop.gain * rotor.coil_shapes.T @ pumping.feedback.pump @ rotor.shapes
    decays = [Decay(float(linear_decay_rate(amplifier_of(machine, pumping)) * omega[own]), (pumping.mode,))]
    pairs = combinations_with_replacement(range(rotor.n_modes), 2)
    for (i, j), tone, sign in product(pairs, (pumping.a, pumping.b), (1, -1)):
        if i == j and (sign < 0 or (i == own and tone is pumping.a)):
            continue
        joined = sign * tone.amplitude**2 * coupling[i, j] * coupling[j, i] / (16 * omega[i] * omega[j])
        detuning = math.tau * tone.hz - abs(omega[i] + sign * omega[j])
        split = cmath.sqrt(joined + complex(free[i] - free[j], detuning) ** 2 / 4).real
        decays.append(Decay(float(free[i] + free[j]) / 2 - split, tuple(sorted({i + 1, j + 1}))))
    return min(decays)
