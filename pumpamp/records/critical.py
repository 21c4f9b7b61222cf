"""The critical speeds in a run-up, from the loops that its 1× vectors draw in the complex plane."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.records.track import Track

_FEWEST_POINTS = 6
_MOST_DAMPING = 0.3
_QUASI_STEADY = 0.5
"""The largest Q²·(df/dt)/f² that leaves a peak within about 2 % of its height."""


@dataclass(frozen=True)
class CriticalSpeed:
    """One resonance, as its clearest channel shows it."""

    hz: float
    damping_ratio: float
    channels: tuple[str, ...]
    """All that show it, the clearest first."""
    too_fast: bool
    """Whether it was passed so fast that the track's peak is late and low."""

    def __str__(self) -> str:
        haste = " It was passed so fast that the plotted peak is late and low." * self.too_fast
        return (
            f"{60 * self.hz:.0f} rpm ({self.hz:.2f} Hz), with {100 * self.damping_ratio:.1f} % damping "
            f"(Q = {0.5 / self.damping_ratio:.1f}), in {', '.join(self.channels)}.{haste}"
        )


def critical_speeds(track: Track) -> list[CriticalSpeed]:
    """The resonances that a track goes through, slowest first. Runout does not move them.

    Near each peak, (f − p)·X + (dX/dt)/(2πi) = c0 + c1·f + c2·f² is fitted, where p = fn·(√(1 − ζ²) + iζ).
    The rate dX/dt allows for the lag of a resonance that is passed quickly.
    """
    found: list[CriticalSpeed] = []
    for _, critical in sorted(_candidates(track), key=lambda candidate: -candidate[0]):
        same = next((i for i, each in enumerate(found) if _alike(each, critical)), None)
        if same is None:
            found.append(critical)
        else:
            names = dict.fromkeys((*found[same].channels, *critical.channels))
            found[same] = replace(found[same], channels=tuple(names))
    return sorted(found, key=lambda critical: critical.hz)


def _alike(clearer: CriticalSpeed, other: CriticalSpeed) -> bool:
    return abs(other.hz / clearer.hz - 1) < max(0.01, clearer.damping_ratio * 0.7)


def _candidates(track: Track) -> Iterator[tuple[float, CriticalSpeed]]:
    """Each channel's resonances in each pass, with how clear they are."""
    for part in track.passes():
        if len(part.time) < _FEWEST_POINTS:
            continue
        order = np.argsort(part.spin_hz)
        hz, ramp, rates = part.spin_hz[order], part.ramp[order], np.gradient(part.one_x, part.time, axis=0)
        for column, name in enumerate(track.channels):
            vectors = part.one_x[order, column]
            for guess in _peaks(hz, vectors, part.noise[order, column]):
                if fit := _pole(hz, vectors, rates[order, column], guess):
                    pole, clarity = fit
                    haste = abs(np.interp(pole.real, hz, ramp)) / (2 * pole.imag) ** 2
                    too_fast = bool(haste > _QUASI_STEADY)
                    yield clarity, CriticalSpeed(abs(pole), pole.imag / abs(pole), (name,), too_fast)


def _peaks(hz: Floats, vectors: Complexes, noise: Floats) -> Iterator[complex]:
    """A first guess at each pole, from how far the vector has moved from its slowest point."""
    from scipy.signal import find_peaks  # slow to import, and seldom needed

    response = np.abs(vectors - vectors[0])
    least = np.maximum(6 * noise, np.maximum(0.15 * response, 0.05 * response.max()))
    peaks, shape = find_peaks(response, prominence=least, width=0, rel_height=0.5)
    for peak, *sides in zip(peaks, shape["left_ips"], shape["right_ips"], strict=True):
        yield complex(hz[peak], np.ptp(np.interp(sides, np.arange(len(hz)), hz)) / 2)


def _pole(hz: Floats, vectors: Complexes, rates: Complexes, pole: complex) -> tuple[complex, float] | None:
    """The pole near a first guess, and the loop's size over its misfit. None where no loop fits."""
    for _ in range(4):
        distance = np.abs(hz - pole.real)
        near = distance <= max(2 * pole.imag, np.sort(distance)[_FEWEST_POINTS - 1])
        f, x, weights = hz[near] - pole.real, vectors[near], 1 / (hz[near] - pole)
        design = np.column_stack([x, np.vander(f, 3)]) * weights[:, None]
        target = (x * f + rates[near] / (2j * np.pi)) * weights
        solution = np.linalg.lstsq(design, target)[0]
        pole = complex(pole.real + solution[0])
        if not (hz[0] < pole.real < hz[-1] and 0 < pole.imag < _MOST_DAMPING * abs(pole)):
            return None
    clarity = float(np.std(x) / max(np.std(target - design @ solution), 1e-9 * np.std(x)))
    return (pole, clarity) if clarity > 3 else None
