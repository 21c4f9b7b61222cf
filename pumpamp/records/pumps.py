"""The two pump tones, found in the channel that carries their sum."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.records.lines import Averaged, fit_lines

_ABOVE_NOISE = 8.0
_WEAKER_TONE = 0.01


@dataclass(frozen=True, eq=False)
class Pumps:
    """Pumps a and b, in that order."""

    hz: Floats
    levels: Floats
    phases: Floats
    """θa and θb at each time of the record."""
    speed_errors: Floats
    """The standard errors of the frequencies, in rad/s."""


def tones_in(data: Averaged) -> Floats:
    """Roughly the frequencies of up to two tones that stand out of the last channel, falling, in Hz."""
    even = np.interp(np.linspace(data.time[0], data.time[-1], len(data.time)), data.time, data.values[-1])
    if not np.ptp(even) > 1e-9 * np.abs(even).max():
        return np.empty(0)
    spectrum = np.abs(np.fft.rfft((even - even.mean()) * np.hanning(len(even))))
    threshold = max(_ABOVE_NOISE * np.median(spectrum), _WEAKER_TONE * spectrum.max())
    bins = np.arange(len(spectrum))
    allowed = (bins >= 2) & (bins < bins[-1])
    found: list[float] = []
    while len(found) < 2 and spectrum[peak := np.argmax(spectrum * allowed)] > threshold and allowed[peak]:
        below, top, above = spectrum[peak - 1 : peak + 2]
        found.append(peak + 2 * (above - below) / (below + 2 * top + above))  # exact for a Hann window
        allowed &= (bins < 0.6 * peak) | (bins > 1.8 * peak)  # pump a has over twice pump b's frequency
    return np.array([place / data.seconds for place in sorted(found, reverse=True)])


def fit_pumps(data: Averaged, hz: Floats) -> Pumps:
    """Refine both tones of the last channel by Gauss–Newton steps, from rough frequencies."""
    pump, time = replace(data, values=data.values[-1:]), data.centred
    for _ in range(6):
        lines = fit_lines(pump, math.tau * np.outer(hz, time))
        phasors = lines.phasor[:, 0]
        correction = (lines.rate[:, 0] / phasors).imag / math.tau
        hz = hz + correction
        if np.abs(correction).max() * data.seconds < 1e-3:
            break
    phases = math.tau * np.outer(hz, time) + np.angle(phasors)[:, None]
    return Pumps(hz, np.abs(phasors), phases, math.sqrt(6) * lines.noise / np.abs(phasors) / data.seconds)
