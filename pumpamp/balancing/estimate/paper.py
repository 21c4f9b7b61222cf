"""The paper's estimator: the imbalance from where the amplitude a0 is least in a sweep of φb."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.estimate.stepped import Stepped
from pumpamp.balancing.result import Estimate
from pumpamp.errors import InputError

_TOLERANCE = 0.05


def sweep_extremes(phi_b: ArrayLike, a0: ArrayLike) -> tuple[float, float]:
    """φb0 in [0, π), where a0 is least, and the largest a0, from a sweep of φb in radians.

    A pseudo-linear amplifier has a0² = A + B cos 2(φb − φb0), so the minimum need not be among the points.
    """
    twice = 2 * np.asarray(phi_b, float)
    design = np.column_stack([np.ones_like(twice), np.cos(twice), np.sin(twice)])
    if np.linalg.matrix_rank(design, rtol=0.02) < 3:
        raise InputError("Finding a minimum takes at least 3 phases φb, spread over 180°. Better take 8.")
    mean, cosine, sine = np.linalg.lstsq(design, np.asarray(a0, float) ** 2)[0]
    return math.atan2(-sine, -cosine) / 2 % math.pi, math.sqrt(max(0, mean + math.hypot(cosine, sine)))


def imbalance_from_angles(phi_r: float, phi_t: float, trial: complex) -> complex:
    """The imbalance, from its angle φr and the trial run's φT, each in radians and known only within 180°.

    By Eq. (9) φT lies between φr and the trial mass, which is α from φr: that settles both half turns.
    Then |F0| = |ΔF| sin(α − Δφ) / sin Δφ with Δφ = φT − φr. This is Eq. (10), whose α + Δφ is a misprint.
    """
    alpha, shift = cmath.phase(trial) - phi_r, phi_t - phi_r
    if min(abs(math.sin(alpha)), abs(math.sin(shift))) < 1e-6:
        raise InputError("The trial mass did not move the minimum. Put it about 90° from the imbalance.")
    # A half turn of φT leaves this size as it is, and a half turn of φr changes its sign.
    return abs(trial) * math.sin(alpha - shift) / math.sin(shift) * cmath.exp(1j * phi_r)


def forces_from_amplitudes(reading: Stepped) -> Readings:
    """The modal force of each run, up to one complex factor, from the amplitudes of one mode's sweeps.

    The largest a0 is proportional to |F|/(|ρ| − 1), and φb0 + φr − arg(ρ)/2 is constant, where ρ holds the
    run's own detuning. These are the sides and the angle Δφ of the triangle of Eq. (9), so no model has to
    supply that constant. With none, the order of φr, φT and the trial mass cannot settle the half turn
    either: the circle's centre decides that and the common factor, and no more.
    """
    extremes = [sweep_extremes(-sweep.delta / 2, np.abs(sweep.z)) for sweep in reading.sweeps]
    forces = np.array([cmath.rect(largest, -phi_b0) for phi_b0, largest in extremes])
    forces *= (np.abs(reading.ratios) - 1) * np.exp(0.5j * np.angle(reading.ratios / reading.common_ratio))
    centres = reading.readings().values[:, 0]
    relative = forces * centres.conj()
    forces *= np.where((relative / np.sqrt(np.sum(relative**2))).real < 0, -1, 1)
    return Readings((forces * np.vdot(forces, centres) / np.vdot(forces, forces))[:, None])


def check_against_plain(minima: Estimate, plain: Estimate, scale: float, doubts: Sequence[str]) -> list[str]:
    """`doubts`, and one more if the estimates differ. Where noise cannot explain that, `InputError`."""
    gap = np.linalg.norm(minima.imbalance - plain.imbalance) / scale
    if gap <= _TOLERANCE:
        return list(doubts)
    doubts = [*doubts, f"The paper's estimate and the plain one differ by {gap:.0%}. Use the circle fit."]
    if plain.u95 is not None and gap > 2 * np.linalg.norm(plain.u95) / scale:
        raise InputError(f"The imbalance cannot be given by the paper's estimator. {' '.join(doubts)}")
    return doubts
