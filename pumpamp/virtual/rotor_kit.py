"""Recordings of a made-up rotor kit, as an example of ordinary balancing with a slow roll."""

import io
from collections.abc import Iterator

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.model.masses import Mass, by_plane

RADIUS_MM = 30
IMBALANCE = (Mass(1, 15, 70), Mass(2, 10.5, 160))
TRIALS = (Mass(1, 18, 180), Mass(2, 18, 45))
PROBES, TACHO = ("inboard", "outboard"), "keyphasor"

_RATE_HZ = 2560
_POLES = np.array([1650, 3100]) * np.pi / 30 * (-0.04 + 0.9992j)
_AT_THE_DISCS = np.array([[0.75, 0.75], [0.75, -0.75]])
_AT_THE_PROBES = np.array([[0.6, 0.78], [0.56, -0.82]])
"""Station × mode, mass-normalised in kg."""
_RUNOUT_UM = np.array([14, 11]) * np.exp(1j * np.radians([100, 215]))


def recordings() -> Iterator[tuple[int, str, bytes]]:
    """Each CSV file with its run and its name. The slow roll is run 0, and run 1 also has a run-up."""
    yield 0, "250 rpm.csv", _recording((), 250, 250, seconds=3)
    yield 1, "run-up.csv", _recording((), 400, 3600, seconds=30)
    for run, masses in enumerate([(), *((trial,) for trial in TRIALS)], 1):
        for rpm in (1000, 1200):
            yield run, f"{rpm} rpm.csv", _recording(masses, rpm, rpm, seconds=2)


def _recording(masses: tuple[Mass, ...], first_rpm: float, last_rpm: float, seconds: float) -> bytes:
    """It begins once the start has died away."""
    time = np.arange(-2 * _RATE_HZ, seconds * _RATE_HZ) / _RATE_HZ
    spin = np.interp(time, [0, seconds], [first_rpm, last_rpm]) * np.pi / 30
    angle = np.cumsum(spin) / _RATE_HZ
    probes = (
        _response_um((*IMBALANCE, *masses), spin, angle) + (_RUNOUT_UM * np.exp(1j * angle)[:, None]).real
    )
    probes += np.random.default_rng([int(last_rpm), len(masses)]).normal(0, 0.1, probes.shape)
    from_the_mark = (angle / (2 * np.pi) + 0.5) % 1 - 0.5
    keyphasor = -10 - 8 * np.clip(np.minimum(from_the_mark, 0.1 - from_the_mark) / 0.04 + 0.5, 0, 1)
    headings = ["time (s)", *(f"{probe} (um)" for probe in PROBES), f"{TACHO} (V)"]
    text, table = io.BytesIO(), np.column_stack([time, probes, keyphasor])[time >= 0]
    np.savetxt(text, table, ["%.8f", "%.2f", "%.2f", "%.3f"], ",", header=",".join(headings), comments="")
    return text.getvalue()


def _response_um(masses: tuple[Mass, ...], spin: Floats, angle: Floats) -> Floats:
    """Each mode's q'' + 2ζωq' + ω²q = Re(uΩ²e^{iθ}), by its response to an impulse, Im(e^{pt})/Im(p)."""
    from scipy.signal import lfilter  # slow to import, and seldom needed

    forces = (_AT_THE_DISCS.T @ by_plane(masses, 2))[:, None] * spin**2 * np.exp(1j * angle)
    modes = [
        lfilter([1 / _RATE_HZ], [1, -np.exp(pole / _RATE_HZ)], force.real).imag / pole.imag
        for pole, force in zip(_POLES, forces, strict=True)
    ]
    return np.asarray((_AT_THE_PROBES @ np.array(modes)).T)
