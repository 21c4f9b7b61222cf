"""Whether the spin speed keeps the combination tones off the modes."""

import numpy as np

from pumpamp.balancing.procedure.autotune import design
from pumpamp.model.machine import Machine
from pumpamp.solvers.validity import cautions

_CLEARANCE = 0.02
"""An advised speed is still clear when it is off by this fraction."""


def speed_advice(machine: Machine, gain: float) -> str | None:
    """What is wrong with the machine's spin speed, and the nearest one that is clear. None if all is well."""
    found = _clashes(machine, machine.spin_hz, gain)
    if not found:
        return None
    limit = machine.limits.spin_hz
    candidates = sorted(
        {float(f"{hz:.3g}") for hz in np.arange(0.2, 1, 0.01) * limit},
        key=lambda hz: abs(hz - machine.spin_hz),
    )
    for hz in candidates:
        if not any(_clashes(machine, min(hz * (1 + side * _CLEARANCE), limit), gain) for side in (0, -1, 1)):
            return f"At a spin of {machine.spin_hz:g} Hz: {found[0]} {hz:g} Hz is clear."
    return f"At a spin of {machine.spin_hz:g} Hz: {found[0]} No speed up to {limit:g} Hz is clear."


def _clashes(machine: Machine, spin_hz: float, gain: float) -> list[str]:
    at_speed, hz = machine.model_copy(update={"spin_hz": spin_hz}), machine.rotor.frequencies_hz
    return [
        f"Mode {mode} pumped. {caution}"
        for mode in range(1, len(hz) + 1)
        for caution in cautions(design(at_speed, mode, gain, 0.0), np.delete(hz, mode - 1) / hz[mode - 1])
    ]
