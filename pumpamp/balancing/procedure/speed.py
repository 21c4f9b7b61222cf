"""The speeds and the resonances at which no other tone gets in the way."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from pumpamp.acquisition.acquisition import capture_seconds
from pumpamp.balancing.procedure.autotune import design
from pumpamp.balancing.procedure.driven import MAINS_HZ
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.bench.stability import decay_with_margin
from pumpamp.model.machine import Machine

_CLEARANCE = 0.02
"""A clear speed is still clear when it is off by this fraction."""
_LARGEST_STRAY = 0.15
_WORTH_AVOIDING_HUM = 0.2
"""The change of speed, as a logarithm."""
_SLOW_ROLL, _LEAST_CHANGE = 0.25, 1.3
"""The slow roll's part of the balancing speed, and the least ratio of two speeds that tells runout."""
_NODE = 0.1
"""A sensor or a coil with less of a mode's largest motion does not serve for that mode."""


def settings_for(machine: Machine, gain: float) -> list[Setting]:
    """One reading for each mode that the sensors tell apart, or on a multiplier for each sensor.

    A sensor gets its cleanest mode among those with at least half the best gain.
    """
    rotor = machine.rotor
    modes = range(1, rotor.n_modes + 1)
    if not machine.loop.multiplier:
        return [Setting(mode, design(machine, mode, gain)) for mode in modes[: rotor.n_sensors]]
    seen = np.abs(rotor.shapes) / np.abs(rotor.shapes).max(axis=0)
    pushed = np.abs(rotor.coil_shapes).max(axis=0)
    chosen = []
    for sensor, shares in enumerate(seen * pushed / pushed.max(), 1):
        usable = [mode for mode in modes if shares[mode - 1] >= min(_NODE, shares.max())]
        options = [Setting(mode, design(machine, mode, gain, sensor), sensor) for mode in usable]
        predicted = [each.predicted(machine) for each in options]
        gains = np.nan_to_num([each.gain for each in predicted])
        faults = [
            2 * (not _is_clear(machine, [each], machine.spin_hz)) + _hums(machine, each) for each in options
        ]
        strays = np.add(faults, [each.stray for each in predicted])
        chosen.append(options[int(np.argmin(np.where(gains >= 0.5 * gains.max(), strays, np.inf)))])
    return chosen


def clashes(machine: Machine, settings: Sequence[Setting], spin_hz: float) -> Iterator[str]:
    """What is wrong with pumping like this at this speed."""
    resolution = 1 / capture_seconds(machine.spin_hz, spin_hz)
    for setting in settings:
        response_hz = setting.pumping(machine).a.hz / 2
        for order in (1.5, 2, 3, 4):
            if abs(order * spin_hz - response_hz) < resolution:
                yield (
                    f"{order:g} times the spin speed meets mode {setting.mode}, and a record cannot tell "
                    "them apart."
                )
        if not setting.predicted(machine, spin_hz).stray < _LARGEST_STRAY:
            yield (
                f"With {setting} pumped, a pump is near the sum or the difference of two natural frequencies."
            )


def nearest_clear(machine: Machine, gain: float) -> float | None:
    """The speed nearest to the machine's own that is clear, if there is one.

    A single sensor passes its hum to the pumps, so a speed that keeps that off the modes is preferred.
    """
    limits, found = machine.limits, None
    candidates = {
        float(f"{hz:.3g}") for hz in np.arange(0.2, 1, 0.02) * limits.spin_hz if hz >= limits.min_spin_hz
    }
    for hz in sorted({machine.spin_hz, *candidates}, key=lambda hz: abs(math.log(hz / machine.spin_hz))):
        if found and abs(math.log(hz / machine.spin_hz)) > _WORTH_AVOIDING_HUM:
            break
        at_speed = machine.model_copy(update={"spin_hz": hz})
        if _is_clear(at_speed, settings := settings_for(at_speed, gain), hz):
            if not any(each.sensor and _hums(at_speed, each) for each in settings):
                return hz
            found = found or hz
    return found


def speed_advice(machine: Machine, settings: Sequence[Setting], gain: float) -> Iterator[str]:
    """What is wrong with the machine's spin speed, if anything, and the nearest one that is clear."""
    if found := next(clashes(machine, settings, machine.spin_hz), None):
        hz = nearest_clear(machine, gain)
        remedy = f"{hz:g} Hz is clear." if hz else f"No speed up to {machine.limits.spin_hz:g} Hz is clear."
        yield f"At a spin of {machine.spin_hz:g} Hz: {found} {remedy}"


def second_speed(machine: Machine, settings: Sequence[Setting] = ()) -> float | None:
    """The speed that tells runout from imbalance: a slow roll, else a faster one, else None."""
    spin_hz, limits = machine.spin_hz, machine.limits
    slowest = max(_SLOW_ROLL * spin_hz, limits.min_spin_hz)
    wanted = [*(slowest * 1.06 ** np.arange(8)), *(spin_hz * _LEAST_CHANGE * 1.03 ** np.arange(4))]
    rounded = [max(float(f"{hz:.3g}"), limits.min_spin_hz) for hz in wanted]
    possible = [
        hz
        for hz in rounded
        if hz <= limits.spin_hz and max(hz / spin_hz, spin_hz / hz) > 0.99 * _LEAST_CHANGE
    ]
    return next(
        (hz for hz in possible if _is_clear(machine, settings, hz)), possible[0] if possible else None
    )


def can_pump_at(machine: Machine, settings: Sequence[Setting], spin_hz: float) -> bool:
    """Whether the settings hold at a second speed, where a whirling rotor has other resonances."""
    speeds = spin_hz * np.array([1 - 2 * _CLEARANCE, 1, 1 + 4 * _CLEARANCE])
    stable = (
        decay_with_margin(machine, each.pumping(machine, hz)).per_second > 0
        for each, hz in product(settings, speeds)
    )
    return not machine.resonances.whirls and all(stable)


def _hums(machine: Machine, setting: Setting) -> bool:
    """Whether either mains frequency, as it is or through one pump, comes near the pumped mode."""
    pumping, damping = setting.pumping(machine), -machine.rotor.poles[setting.mode - 1].real
    mixed = np.add.outer(MAINS_HZ, [0, pumping.a.hz, -pumping.a.hz, pumping.b.hz, -pumping.b.hz])
    width_hz = 3 * damping / math.tau + 1 / capture_seconds(machine.spin_hz)
    return bool(np.abs(np.abs(mixed) - pumping.a.hz / 2).min() < width_hz)


def _is_clear(machine: Machine, settings: Sequence[Setting], hz: float) -> bool:
    sides = (1, 1 - _CLEARANCE, 1 + _CLEARANCE)
    return not any(next(clashes(machine, [each], hz * side), None) for side, each in product(sides, settings))
