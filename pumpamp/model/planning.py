"""Advice from a model, before a rig is built: where things go, how fast to spin, and what to expect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.errors import InputError
from pumpamp.model.leakage import ASSUMPTION, leakage
from pumpamp.model.shaft import Shaft, Stations
from pumpamp.model.siting import best_stations
from pumpamp.model.structure import Structure

_SPEEDS = np.linspace(0.48, 0.25, 24)  # of the first critical speed
_CLEARANCE = 0.04  # of it too
_THRESHOLD_SHARE, _MOST_GAIN = 0.85, 10.0
_MOST_DB = 50.0  # all that masses weighed to 0.3 % can give
_RUNOUT_ORDERS = (2, 3)


@dataclass(frozen=True)
class ModePlan:
    """What to expect of one mode."""

    critical_hz: tuple[float, ...]
    """Its critical speeds: two if it is split."""
    resonance_hz: float
    """The natural frequency to pump, at the balancing speed."""
    damping_ratio: float
    pump_a_hz: float
    pump_b_hz: float
    gain: float
    """What Δk allows, up to 10. Under 1, pumping is no use."""
    reduction_db: float
    """The median at its critical speed, as `leakage` has it."""
    least_reduction_db: float
    """What 95 % of rotors reach."""

    def __str__(self) -> str:
        critical = (
            f"critical at {_listed(self.critical_hz, '.4g')} Hz" if self.critical_hz else "never critical"
        )
        pumping = (
            f"Pump it at {self.pump_a_hz:.4g} and {self.pump_b_hz:.4g} Hz, for a gain of {self.gain:.2g}."
            if self.gain > 1
            else f"Pumping gains nothing until Δk is over {4 * self.damping_ratio:.2g}, so read it plainly."
        )
        return (
            f"{critical}. While balancing it resonates at {self.resonance_hz:.4g} Hz, with "
            f"{100 * self.damping_ratio:.2g} % of damping.\n  {pumping}\n  Expect {self.reduction_db:.0f} dB "
            f"less vibration at its critical speed, and at least {self.least_reduction_db:.0f} dB "
            "on 95 % of rotors."
        )


@dataclass(frozen=True)
class Plan:
    """Advice for one shaft. Its reductions allow for the modes beyond the sensors, and for no other error."""

    shaft: Shaft
    stations: Stations
    spin_hz: float
    clearance_hz: float
    """How near pump b, the runout's harmonics and the hum come to what they would excite."""
    modes: tuple[ModePlan, ...]

    def __repr__(self) -> str:
        return f"Plan(stations={self.stations!r}, spin_hz={self.spin_hz!r}, modes={self.modes!r})"

    def __str__(self) -> str:
        stations = self.stations
        lines = [
            f"Put the sensors at {_listed(stations.sensors_mm, 'g')} mm, the planes at "
            f"{_listed(stations.planes_mm, 'g')} mm, and the coil at {stations.coils[0][0]:g} mm.",
            f"Spin at {self.spin_hz:g} Hz ({60 * self.spin_hz:.0f} rpm). Pump b, the runout's harmonics and "
            f"the hum then stay {self.clearance_hz:.2g} Hz from resonance.",
            *(f"\nMode {number}: {mode}" for number, mode in enumerate(self.modes, 1)),
            "\nThe reductions allow for the modes beyond the sensors, and for no other error.",
            f"They hold if {ASSUMPTION}.",
        ]
        return "\n".join(lines)


def _listed(values: Sequence[float], form: str) -> str:
    *others, last = (format(value, form) for value in values)
    return f"{', '.join(others)} and {last}" if others else last


def plan(
    shaft: Shaft,
    modes: int = 2,
    *,
    sensors_mm: Sequence[float] | None = None,
    planes_mm: Sequence[float] | None = None,
    delta_k: float = 0.1,
    mains_hz: float = 50.0,
) -> Plan:
    """How to balance the lowest `modes` modes of a shaft at under half its first critical speed.

    `sensors_mm` and `planes_mm` list the places that are allowed, every node by default. The coil may go
    wherever a sensor may. `delta_k` is the largest stiffness modulation, as in a rig file's limits.
    """
    bare = shaft.structure(Stations(sensors_mm=shaft.positions_mm[:1], planes_mm=shaft.positions_mm[:1]))
    _check(bare, modes, delta_k, mains_hz)
    bare.check_damped(0.0)
    speeds = bare.critical_speeds(modes)
    bare.check_damped(_SPEEDS[0] * speeds[0].hz)
    stations = best_stations(shaft, modes, _SPEEDS[0] * speeds[0].hz, sensors_mm, planes_mm)
    structure = shaft.structure(stations)
    spin_hz, clearance_hz = _best_speed(structure, modes, speeds[0].hz, mains_hz)
    leaked, plans = leakage(shaft, stations, spin_hz), []
    for index, pole in enumerate(_pumped(structure, modes, spin_hz)[0].tolist()):
        hz, ratio = pole.imag / math.tau, -pole.real / abs(pole)
        plans.append(
            ModePlan(
                critical_hz=tuple(speed.hz for speed in speeds if speed.mode == index + 1),
                resonance_hz=hz,
                damping_ratio=ratio,
                pump_a_hz=2 * hz,
                pump_b_hz=hz - spin_hz,
                gain=_gain(ratio, delta_k),
                reduction_db=min(float(leaked.reduction_db[index]), _MOST_DB),
                least_reduction_db=min(float(leaked.least_reduction_db[index]), _MOST_DB),
            )
        )
    return Plan(shaft, stations, spin_hz, clearance_hz, tuple(plans))


def _gain(damping_ratio: float, delta_k: float) -> float:
    """On the resonance, gain = b/(4ζ − a) for pumps a + b = Δk. Pump a helps only if Δk is over 4ζ."""
    threshold = 4 * damping_ratio
    a = _THRESHOLD_SHARE * threshold if delta_k > threshold else 0.0
    return min((delta_k - a) / (threshold - a), _MOST_GAIN)


def _pumped(structure: Structure, modes: int, spin_hz: float) -> tuple[Complexes, Complexes]:
    """Each pair's pole with the highest peak from coil to sensor, and all poles up to the next pair."""
    poles, pair = structure.poles(spin_hz), structure.directions
    poles = poles.where(poles.values.imag > 0)
    sensed, pushed = np.abs(structure.sensors @ poles.shapes), np.abs(poles.forcing @ structure.coils.T)
    peaks = sensed.max(axis=0) * pushed.max(axis=1) / -poles.values.real
    if len(peaks) < modes * pair:
        raise InputError(f"modes is {modes}, but only {len(peaks) // pair} of the shaft's can oscillate.")
    better = pair * np.arange(modes) + peaks[: modes * pair].reshape(modes, pair).argmax(axis=1)
    return poles.values[better], poles.values[: (modes + 1) * pair]


def _best_speed(structure: Structure, modes: int, critical_hz: float, mains_hz: float) -> tuple[float, float]:
    """The fastest speed that is clear enough, as the signal grows with its square, or else the clearest."""
    speeds = [float(f"{share * critical_hz:.3g}") for share in _SPEEDS]
    clearances = {hz: _clearance_hz(structure, modes, hz, mains_hz) for hz in speeds}
    return max(clearances.items(), key=lambda each: (min(each[1], _CLEARANCE * critical_hz), each[0]))


def _clearance_hz(structure: Structure, modes: int, spin_hz: float, mains_hz: float) -> float:
    """Pump b joins two modes at their sum or difference, and shifts the hum by its own frequency."""
    pumped, natural = (poles.imag / math.tau for poles in _pumped(structure, modes, spin_hz))
    pumps_b = pumped - spin_hz
    joins = [
        second + sign * first
        for first, second in combinations_with_replacement(natural, 2)
        for sign in (1, -1)
    ]
    gaps = (
        np.subtract.outer(pumps_b, joins),
        np.subtract.outer(np.multiply(_RUNOUT_ORDERS, spin_hz), natural),
        np.abs(mains_hz + np.outer([1, -1], pumps_b)) - pumped,
    )
    return float(min(np.abs(each).min() for each in gaps))


def _check(structure: Structure, modes: int, delta_k: float, mains_hz: float) -> None:
    most = min(len(structure.mass) // structure.directions, len(structure.nodes))
    if modes not in range(1, most + 1):
        raise InputError(f"modes is {modes}, but must be a whole number from 1 to {most}.")
    if not 0 < delta_k < 1:
        raise InputError(f"delta_k is {delta_k}, but must lie between 0 and 1.")
    if not 0 < mains_hz < math.inf:
        raise InputError(f"mains_hz is {mains_hz}, but must be above 0.")
