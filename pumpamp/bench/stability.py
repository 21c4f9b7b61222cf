"""Whether the pumps make any resonance, or any pair of them, grow."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pumpamp.bench.pumped_mode import pumped_mode
from pumpamp.bench.settings import Pumping
from pumpamp.model.machine import Machine


class Decay(NamedTuple):
    """How fast a free motion dies away, and which modes take part in it."""

    per_second: float
    """Negative if it grows."""
    modes: tuple[int, ...]


def decay_with_margin(machine: Machine, pumping: Pumping) -> Decay:
    """`least_decay`, were both pumps stronger by the margin that the wiring needs."""
    factor = (1 - 1e-9) / machine.loop.threshold_share
    a, b = (replace(tone, amplitude=factor * tone.amplitude) for tone in (pumping.a, pumping.b))
    return least_decay(machine, replace(pumping, a=a, b=b))


def least_decay(machine: Machine, pumping: Pumping) -> Decay:
    """The slowest decay under `pumping`, taking each resonance on its own, to first order.

    The loop couples the poles r and s by Krs = e^{−pr τ} lr·Kp vs, where τ is its delay. A tone of amplitude
    a at Ω then joins them, at the difference of two frequencies or, where s is a conjugate, at their sum:

        decay = −Re (pr + ps)/2 − Re √((pr − ps − iΩ)²/4 + a² Krs Ksr/4)

    The pumped pole's own resonance with pump a is taken to higher order instead. A pair that grows shows
    there too, and is named as the cause. Where a coupling steadies a pole, that is not counted.
    """
    full = machine.resonances.with_conjugates()
    count, poles = len(full.poles) // 2, full.poles
    lag = machine.loop.gain * np.exp(-1e-3 * poles * machine.loop.delay_ms)
    coupling = lag[:, None] * full.pushes @ pumping.feedback.pump @ full.shapes
    rates = np.array(
        [
            -np.add.outer(poles, poles).real / 2
            - np.sqrt(
                (np.subtract.outer(poles, poles) - 1j * math.tau * tone.hz) ** 2
                + tone.amplitude**2 * coupling * coupling.T
            ).real
            / 2
            for tone in (pumping.a, pumping.b)
        ]
    )
    rates[:, np.less_equal.outer(poles.imag, poles.imag)] = np.inf
    own = machine.resonances.nearest(pumping.mode, pumping.a.hz / 2)
    rates[0, own, own + count] = np.inf
    _, first, second = np.unravel_index(rates.argmin(), rates.shape)
    paired, pumped = float(rates.min()), pumped_mode(machine, pumping).decay_rate
    if paired > max(pumped, 0):
        return Decay(pumped, (pumping.mode,))
    modes = tuple(sorted({int(full.modes[first]), int(full.modes[second])}))
    return Decay(float(np.minimum(paired, pumped)), modes)
