"""A two-disc rotor kit with four proximity probes, simulated with nothing from the product.

The shaft is stiffer in y than in x. The probes see runout with harmonics, noise and hum.
The keyphasor is a negative pulse through AC coupling. Run-ups are integrated in time.
"""

import numpy as np
from scipy.signal import lfilter

RATE = 5120
PROBES = ("plane1_x", "plane1_y", "plane2_x", "plane2_y")
VOLTS_PER_UM, RADIUS_MM, MODAL_KG, DAMPING = 7.874e-3, 30, 0.9, 0.04
CRITICAL_RPM = {"x": (1648, 3100), "y": (1750, 3250)}
DISC_SHAPES = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
PROBE_SHAPES = np.array([[0.8, 1.05], [0.75, -1.1]]) / np.sqrt(2)
RUNOUT_UM = np.array([24, 24, 19, 19]) * np.exp(1j * np.radians([100, 10, 215, 125]))
IMBALANCE_G = np.array([0.5 * np.exp(1j * np.radians(70)), 0.35 * np.exp(1j * np.radians(160))])
TRIALS_G = np.array([[0, 0], [0.6 * np.exp(1j * np.radians(180)), 0], [0, 0.6 * np.exp(1j * np.radians(45))]])


def modes(grams):
    """Each mode at the probes, its natural frequency in rad/s, and its complex eccentricity in µm."""
    eccentricity = DISC_SHAPES.T @ (grams * RADIUS_MM) / MODAL_KG
    for first, (direction, phase) in enumerate((("x", 1), ("y", -1j))):
        for mode, rpm in enumerate(CRITICAL_RPM[direction]):
            probes = np.zeros(4)
            probes[first::2] = PROBE_SHAPES[:, mode]
            yield probes, rpm * np.pi / 30, phase * eccentricity[mode]


def steady_um(grams, rpm):
    """The steady 1× response at each probe, without runout."""
    spin = np.asarray(rpm)[..., None] * np.pi / 30
    return sum(p * e * spin**2 / (w**2 - spin**2 + 2j * DAMPING * w * spin) for p, w, e in modes(grams))


def transient_um(grams, spin, angle, rate):
    """q'' + 2ζωq' + ω²q = Re(e Ω² e^{iθ}), exactly for a force that is linear between samples."""
    motion = 0
    for probes, natural, eccentricity in modes(grams):
        pole = natural * (-DAMPING + 1j * np.sqrt(1 - DAMPING**2))
        step = pole / rate
        last = (np.exp(step) - 1 - step) / step**2
        weights = np.array([last, (np.exp(step) - 1) / step - last]) / rate
        force = (eccentricity * spin**2 * np.exp(1j * angle)).real
        motion = motion + np.outer(lfilter(weights, [1, -np.exp(step)], force).imag / pole.imag, probes)
    return motion


def record(grams, rpm, seconds, seed=0, rate=RATE, runout=RUNOUT_UM, high_pass_hz=0):
    """The arrays of one .npz file. `rpm` is one speed, or the ends of a ramp."""
    rng, time = np.random.default_rng(seed), np.arange(int(seconds * rate)) / rate
    ends = np.broadcast_to(rpm, 2)
    rpms = np.interp(time, [0, seconds], ends) * (1 + 5e-4 * np.sin(1.7 * time + rng.uniform(0, 6)))
    spin = rpms * np.pi / 30
    angle = rng.uniform(0, 6) + np.cumsum(spin) / rate
    turning = np.exp(1j * angle)[:, None]
    if np.ndim(rpm):
        motion = transient_um(grams, spin, angle, rate)
    else:
        motion = (steady_um(grams, rpms) * turning).real
    if high_pass_hz:  # runout and response are steady here, so the filter's own response serves
        passed = (1j * spin / (1j * spin + 2 * np.pi * high_pass_hz))[:, None]
        motion, runout = (steady_um(grams, rpms) * passed * turning).real, runout * passed
    motion += (runout * (turning + 0.4j * turning**2 + 0.2 * turning**3)).real
    motion += rng.normal(0, 0.06, motion.shape) + 0.3 * np.cos(100 * np.pi * time)[:, None]
    part = (angle / (2 * np.pi) + 0.5) % 1 - 0.5
    notch = -2.3 * np.clip(np.minimum(part, 0.09 - part) / 0.015 + 0.5, 0, 1)
    keep = np.exp(-3.1 / rate)
    keyphasor = lfilter([keep, -keep], [1, -keep], notch + 0.2) + rng.normal(0, 0.002, len(time))
    return {"fs": rate, "keyphasor": keyphasor, **dict(zip(PROBES, VOLTS_PER_UM * motion.T, strict=True))}
