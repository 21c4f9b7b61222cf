"""The pumps' tones, found in their product with a sensor.

With u the sensor's volts over the multiplier's range, and tones of known frequency, the product is

    y = c(t) · (u − ū + m − τ du/dt) + y0,    c = Σ Re(Ck exp(iωk (1 + ρ) t)).

The mean m at the multiplier is the recorded ū but for two instruments' offsets. τ is the input's delay, and ρ
the mismatch of two clocks. Where the sensor is nearly still, C and m change sign together at little cost. So
m is taken from a grid, by its evidence, and the errors of C are summed over that whole grid.
"""

import math
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Complexes, Floats

_OFFSETS = np.linspace(-4, 4, 161)
_DELAY_S, _CLOCK_MISMATCH = 1e-3, 1e-4
_ABOVE_NOISE = 14.0  # in power: noise alone passes in one bin of a million
_LEAST_NOISE_V = 1e-5


@dataclass(frozen=True, eq=False)
class ProductFit:
    """What one sensor explains of a product."""

    tones: Complexes
    """C in volts, at t = 0."""
    errors: Floats
    """The rms of each tone's complex error."""
    phase_errors: Floats
    """The rms of the error of each tone's phase, in radians."""
    clock_rate: float
    """1 + ρ."""
    swing: float
    """The rms of u − ū, without the recorder's noise."""
    misfit: float
    """The mean square of the residual, in V², beyond white noise and below twice the faster tone."""
    misfit_error: float


def fit_product(time: Floats, y: Floats, u: Floats, hz: Floats, size_v: float, offset: float) -> ProductFit:
    """`time` is evenly spaced about 0. `size_v` is a rough bound on a tone, and `offset` the rms of m − ū."""
    phases = math.tau * np.outer(hz, time)
    waves, moving = np.concatenate([np.cos(phases), -np.sin(phases)]), _without_noise(u - u.mean())
    parts, (errors, phase_errors), mean, noise = _sum_over_offsets(
        y - y.mean(), waves, moving, u.mean(), size_v, offset
    )

    # One Gauss–Newton step brings in τ and ρ. Each unknown is in units of its own prior rms.
    tones, seen = _as_complex(parts), moving + mean
    carrier, slope = parts @ waves, ((1j * math.tau * hz * tones) @ np.exp(1j * phases)).real
    nuisances = (
        offset * carrier,
        -_DELAY_S * carrier * np.gradient(moving, time),
        np.ones_like(y),
        _CLOCK_MISMATCH * time * slope * seen,
    )
    design = np.concatenate([size_v * waves * seen, nuisances])
    step = np.linalg.solve(design @ design.T + noise * np.eye(len(design)), design @ (y - carrier * seen))
    misfit = _coloured(y - carrier * seen - step @ design, round(2 * hz.max() * np.ptp(time)))
    tones = _as_complex(parts + size_v * step[: len(parts)])
    clock_rate = 1 + _CLOCK_MISMATCH * step[-1]
    return ProductFit(tones, errors, phase_errors, clock_rate, float(moving.std()), *misfit)


def _sum_over_offsets(
    y: Floats, waves: Floats, moving: Floats, recorded: float, size_v: float, offset: float
) -> tuple[Floats, tuple[Floats, Floats], float, float]:
    """The real and imaginary parts of C, its errors, m, and the noise's variance. For each m, C is linear."""
    count, means = len(waves), recorded + offset * _OFFSETS
    columns = np.concatenate([waves * moving, waves])
    columns -= columns.mean(axis=1, keepdims=True)
    mix = np.concatenate(
        [np.tile(np.eye(count), (len(means), 1, 1)), means[:, None, None] * np.eye(count)], 2
    )
    gram, overlap = mix @ (columns @ columns.T) @ mix.transpose(0, 2, 1), mix @ (columns @ y)
    free_fit = np.linalg.lstsq(columns @ columns.T, columns @ y, rcond=1e-12)[0]
    noise = max(float(np.var(y - free_fit @ columns)), _LEAST_NOISE_V**2)
    covariance = np.linalg.inv(gram / noise + np.eye(count) / size_v**2)
    parts = np.einsum("mij,mj->mi", covariance, overlap) / noise
    evidence = (np.sum(parts * overlap, axis=1) / noise + np.linalg.slogdet(covariance)[1] - _OFFSETS**2) / 2
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    variances = np.diagonal(covariance, axis1=1, axis2=2).reshape(len(means), 2, -1).sum(axis=1)
    best = weights.argmax()
    return parts[best], _spread(_as_complex(parts), variances, weights), float(means[best]), noise


def _spread(tones: Complexes, variances: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The rms errors of the likeliest of these estimates, offset × tone: of each tone, and of its phase."""
    best = tones[weights.argmax()]
    blur = variances / (2 * np.abs(tones) ** 2 + variances * 3 / math.pi**2)  # at most a uniform phase's
    return (
        np.sqrt(weights @ (np.abs(tones - best) ** 2 + variances)),
        np.sqrt(weights @ (np.angle(tones * best.conj()) ** 2 + blur)),
    )


def _as_complex(parts: Floats) -> Complexes:
    real, imaginary = np.split(parts, 2, axis=-1)
    return np.asarray(real + 1j * imaginary)


def _without_noise(values: Floats) -> Floats:
    """The recorder's noise is not in the product, so it would make the tones look weak."""
    spectrum = np.fft.rfft(values)
    power = np.abs(spectrum) ** 2
    return np.fft.irfft(spectrum * (power > _ABOVE_NOISE * np.median(power) / math.log(2)), len(values))


def _coloured(residual: Floats, bins: int) -> tuple[float, float]:
    """The mean square in the lowest bins, beyond the white noise of them all, and its standard error."""
    power = 2 * np.abs(np.fft.rfft(residual) / len(residual)) ** 2
    low, white = power[1 : bins + 1], float(np.median(power)) / math.log(2)
    return float(low.sum() - white * low.size), white * math.sqrt(low.size)
