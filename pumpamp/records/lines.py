"""Spectral lines of known phase, by least squares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes, Floats

_NEARBY_BINS = 12


@dataclass(frozen=True, eq=False)
class Averaged:
    """Channels averaged over blocks of samples, which keeps slow lines and their signal-to-noise ratio."""

    time: Floats
    values: Floats
    """Channel × block."""
    block: int

    @classmethod
    def of(cls, time: Floats, channels: Sequence[Floats], rate_hz: float) -> "Averaged":
        """Average down to no fewer than `rate_hz` values a second."""
        block = max(1, min(int((len(time) - 1) / (time[-1] - time[0]) / rate_hz), len(time) // 256))
        whole, weights = len(time) // block * block, np.full(block, 1 / block)
        means = [values[:whole].reshape(-1, block) @ weights for values in (time, *channels)]
        return cls(means[0], np.array(means[1:]), block)

    @property
    def step(self) -> float:
        """The mean time from one value to the next, in seconds."""
        return float(self.time[-1] - self.time[0]) / (len(self.time) - 1)

    @property
    def seconds(self) -> float:
        return self.step * len(self.time)

    @property
    def centred(self) -> Floats:
        """Seconds from the middle."""
        return np.asarray(self.time - self.time.mean())

    def droop(self, hz: Floats) -> Floats:
        """What the averaging left of a line's amplitude."""
        return np.asarray(np.sinc(hz * self.step) / np.sinc(hz * self.step / self.block))


@dataclass(frozen=True, eq=False)
class Lines:
    """Line × channel: each line is Re((phasor + rate · t) e^{iθ}), with t from the middle of the record."""

    phasor: Complexes
    rate: Complexes
    noise: Floats
    """For each channel, the rms of a phasor's complex error."""


def fit_lines(
    data: Averaged, phases: Floats, others: Floats | None = None, strays: Floats | None = None
) -> Lines:
    """Fit the lines whose running phases θ are the rows of `phases`, beside an offset and a trend.

    `others` are the phases of further lines, and `strays` are further waveforms. Both are fitted only so that
    they do not leak into these.
    """
    count, ramp = len(phases), data.centred / data.seconds
    waves = _waves(phases)
    rows = [waves, waves * ramp, np.ones((1, len(ramp))), ramp[None]]
    rows += [] if others is None else [_waves(others)]
    design = np.concatenate(rows if strays is None else [*rows, strays])
    solution = np.linalg.lstsq(design @ design.T, design @ data.values.T, rcond=1e-10)[0]
    hz = (phases[:, -1] - phases[:, 0]) / (math.tau * (data.time[-1] - data.time[0]))
    cosines, sines, cosine_ramps, sine_ramps = np.split(solution[: 4 * count], 4) / data.droop(hz)[:, None]
    noise = _noise(data.values - solution.T @ design, hz * data.seconds, len(design))
    floor = 1e-7 * np.abs(data.values).max(axis=1)
    return Lines(
        cosines - 1j * sines, (cosine_ramps - 1j * sine_ramps) / data.seconds, np.hypot(noise, floor)
    )


def bending(data: Averaged, phase: Floats) -> Floats:
    """The waveforms of a line whose envelope curves. They leave its mean and its rate as they are."""
    return np.asarray(_waves(phase[None]) * (12 * (data.centred / data.seconds) ** 2 - 1))


def ringing(time: Floats, poles: ArrayLike) -> Floats:
    """The waveforms of free decays e^{pt}, with p in 1/s."""
    decays = np.exp(np.outer(np.array(poles, complex), time - time[0]))
    return np.concatenate([decays.real, decays.imag])


def _waves(phases: Floats) -> Floats:
    # Single precision is many times faster, and good to 1e-7 within one turn.
    within = (phases - math.tau * np.rint(phases / math.tau)).astype(np.float32)
    return np.concatenate([np.cos(within), np.sin(within)]).astype(float)


def _noise(residual: Floats, bins: Floats, fitted: int) -> Floats:
    """From the median of the spectrum, which ignores stray lines; from near the lines if louder."""
    samples = residual.shape[1]
    power = np.abs(np.fft.rfft(residual) * (2 / samples)) ** 2 / math.log(2)
    near = np.abs(np.arange(power.shape[1]) - bins[:, None]).min(axis=0) <= _NEARBY_BINS
    broad = np.median(power, axis=1) * samples / max(1, samples - fitted)
    local = np.median(power[:, near], axis=1) if near.any() else broad
    return np.asarray(np.sqrt(np.where(local > 3 * broad, local, broad)))
