"""Finding each resonance by stepped sine through the coils, with the rotor at rest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes, Floats
from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError
from pumpamp.model.machine import Machine
from pumpamp.records.demodulate import transfer
from pumpamp.records.record import bench_channels

_SHARE_OF_LIMITS = 0.12
"""The drive aims at this part of the displacement limit: a mode with a fifth of its damping stays inside."""
_SEARCH_RANGE = 0.25
_CLEAR_OF_NOISE = 5
_MAX_ROUNDS = 5
_ROUGH_WAIT, _FINE_WAIT = 3.0, 6.0
"""In time constants."""

Excite = Callable[[Drive, float], xr.Dataset]
"""Applies a drive, waits so many seconds and captures."""


@dataclass(frozen=True, eq=False)
class Response:
    """The steady motion of every station under one drive."""

    hz: float
    newtons: Floats
    metres: Complexes
    noise: Floats


@dataclass(frozen=True)
class Pole:
    """Where one resonance is."""

    hz: float
    damping_ratio: float

    @property
    def time_constant_s(self) -> float:
        return 1 / (math.tau * self.hz * self.damping_ratio)

    def at(self, half_widths: float) -> float:
        """The frequency so many half-power half-widths above the resonance."""
        return self.hz * (1 + half_widths * self.damping_ratio)


def measure_mode(machine: Machine, mode: int, excite: Excite) -> tuple[Pole, list[Response]]:
    """Close in on one resonance from its nominal place, and return it with the responses across it."""
    index = machine.rotor.mode_index(mode)
    nominal = Pole(machine.modes.frequencies_hz[index], machine.modes.damping_ratios[index])

    def probe(pole: Pole, offsets: tuple[float, ...], wait: float) -> Iterator[Response]:
        for offset in offsets:
            drive = Drive(
                pole.at(offset), _force(machine, index, min(pole.damping_ratio, nominal.damping_ratio))
            )
            yield _response(excite(drive, wait * pole.time_constant_s), drive)

    along = machine.rotor.modal_filter[index]
    pole = _plausible(_pole_through(list(probe(nominal, (-2, 2), _ROUGH_WAIT)), along), nominal, mode)
    for _ in range(_MAX_ROUNDS):
        responses = list(probe(pole, (-1, 0, 1), _FINE_WAIT))
        guess, pole = pole, _plausible(_pole_through(responses, along), nominal, mode)
        if pole.at(-0.7) < guess.hz < pole.at(0.7) and 0.5 < guess.damping_ratio / pole.damping_ratio < 1.15:
            return pole, responses
    raise BenchError(
        f"Mode {mode} would not hold still near {pole.hz:.2f} Hz in {_MAX_ROUNDS} sweeps across it."
    )


def _force(machine: Machine, index: int, damping_ratio: float) -> Floats:
    """A force that moves this mode alone, and keeps within the limits at resonance."""
    rotor = machine.rotor
    modal_motion = (
        _SHARE_OF_LIMITS * 1e-6 * machine.limits.displacement_um / np.abs(rotor.shapes[:, index]).max()
    )
    resonant_stiffness = 2 * damping_ratio * (math.tau * rotor.frequencies_hz[index]) ** 2
    force = rotor.modal_filter[index] * resonant_stiffness * modal_motion / machine.loop.gain
    return np.asarray(force * min(1, 0.5 * machine.max_force_n / np.abs(force).max()))


def _response(record: xr.Dataset, drive: Drive) -> Response:
    per_volt, noise = transfer(record, bench_channels(len(drive.newtons)), drive.hz)
    newtons = np.atleast_1d(np.asarray(record.attrs["newtons_per_volt"], float))
    if np.linalg.norm(per_volt) < _CLEAR_OF_NOISE * np.linalg.norm(noise):
        raise BenchError(
            f"A drive of {np.abs(drive.newtons).max():.3g} N at {drive.hz:.2f} Hz moved the rotor under "
            f"{_CLEAR_OF_NOISE} times the noise. Check that the coils push and the sensors read."
        )
    size = float(np.linalg.norm(newtons))
    return Response(drive.hz, newtons / size, 1e-6 * per_volt / size, 1e-6 * noise / size)


def _pole_through(responses: list[Response], along: Floats) -> Pole:
    """Near a resonance, 1/H is a straight line in frequency that crosses zero at f(1 + iζ̂)."""
    hz = np.array([response.hz for response in responses])
    motion = np.array([along @ response.metres for response in responses])
    slope, intercept = np.polyfit(hz, 1 / (motion * (hz + hz.mean())), 1)
    root = -intercept / slope
    return Pole(float(abs(root)), float(root.imag / abs(root)))


def _plausible(pole: Pole, nominal: Pole, mode: int) -> Pole:
    """Refuse a resonance far from the rig file's. Damping read from off the peak is rough, so bound it."""
    if not abs(pole.hz / nominal.hz - 1) <= _SEARCH_RANGE:
        raise BenchError(
            f"No resonance of mode {mode} was found within {_SEARCH_RANGE:.0%} of {nominal.hz:g} Hz. "
            "Check the rig file's modes, and that the coils push and the sensors read."
        )
    return Pole(
        pole.hz, float(np.clip(pole.damping_ratio, nominal.damping_ratio / 5, nominal.damping_ratio * 5))
    )
