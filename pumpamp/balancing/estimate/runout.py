"""Runout in ordinary balancing: what a slow roll holds of the response, and signs that one is needed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.influence import Calibration, Readings, SlowRoll
from pumpamp.balancing.estimate.speed_law import SpeedLaw
from pumpamp.balancing.estimate.vectors import Vectors
from pumpamp.errors import InputError
from pumpamp.model.masses import by_plane

NO_SLOW_ROLL = "Runout is taken as zero, as there is no slow roll. Any that a probe sees counts as imbalance."
_FASTEST = 0.6
_NOTABLE = 0.02
_ZERO_SHIFT, _TACHO_DELAY_S = np.radians(0.05), 1e-5
"""As rms. The tacho's zero moves with speed, because its pulse changes shape and comes late."""


@dataclass(frozen=True, eq=False)
class Rolled:
    """A slow roll's vectors, and what is known of the share ρ of the response to imbalance that they hold."""

    vectors: Vectors
    """One run, at one speed."""
    share: ArrayLike | None = None
    """ρ for each sensor, from a model."""
    share_doubt: ArrayLike = 0.0
    critical_hz: float | None = None
    """The first critical speed, as the user gave it."""
    tracked_hz: float | None = None
    """The same, as a run-up showed it."""

    @property
    def spin_hz(self) -> float | None:
        return self.vectors.speeds_hz[0]


@dataclass(frozen=True, eq=False)
class Share:
    """ρ for each reading, its rms error, and what had to be assumed."""

    value: ArrayLike
    doubt: ArrayLike
    assumed: tuple[str, ...] = ()


def share_of(rolled: Rolled, job: Vectors, first: Calibration | None = None) -> Share:
    """ρ = t(fs)/t(f), where t is the response at the slow roll's speed fs and at a reading's speed f.

    With s = fs/f and r = f/fn, one mode gives ρ = s²(1 − r²)/(1 − r²s²). At several speeds, a `first`
    calibration shows t without fn. With neither, ρ is 2s²/3, its mean over the speeds below fn.
    """
    count = len(job.speeds_hz)
    if rolled.share is not None:
        value, doubt = (
            np.resize(each, count * len(job.sensors)) for each in (rolled.share, rolled.share_doubt)
        )
        return Share(value, doubt)
    if rolled.spin_hz is None or None in job.speeds_hz:
        return Share(
            0.0, 0.0, ("The slow roll is taken to hold no response, as a speed in rpm is not given.",)
        )
    hz = np.repeat(np.array(job.speeds_hz, float), len(job.sensors))
    squared = _check_slow(rolled.spin_hz / hz) ** 2
    if first and not rolled.critical_hz and (share := _by_law(first, job, rolled)):
        return share
    if critical := rolled.critical_hz or rolled.tracked_hz:
        value = squared * (1 - (hz / critical) ** 2) / (1 - _check_slow(rolled.spin_hz / critical) ** 2)
        part = _first_modes_part(first, rolled) if first and hz.max() < 1.2 * critical else 1.0
        beyond = value - squared  # a much higher mode has ρ = s²
        return Share(squared + part * beyond, 0.25 * np.abs(beyond))
    assumed = (
        f"The slow roll is taken to hold {200 / 3 * squared.max():.2g} % of the response, as if the runs "
        "were below the first critical speed. Give critical_rpm under [slow_roll], or record a second "
        "speed."
    )
    return Share(2 * squared / 3, squared / 3, (assumed,))


def slow_roll_of(rolled: Rolled, job: Vectors, share: Share) -> SlowRoll:
    """The slow roll as a `Calibration` takes it. Every speed has its errors, so they do not average."""
    readings, sensors, count = rolled.vectors.readings, len(job.sensors), len(job.speeds_hz)
    if (given := readings.values.shape[1]) != sensors:
        raise InputError(f"The slow roll has {given} readings, but needs {sensors}: one for each sensor.")
    values, masses = np.tile(readings.values, count), rolled.vectors.masses[0]
    if readings.variance is None or rolled.spin_hz is None:
        return SlowRoll(Readings(values), share.value, share.doubt, masses)
    faster_hz = np.repeat(np.array(job.speeds_hz, float), sensors) - rolled.spin_hz
    turned = values * np.hypot(_ZERO_SHIFT, 2 * np.pi * faster_hz * _TACHO_DELAY_S)
    shared = np.vstack([np.tile(np.diag(np.sqrt(readings.variance[0])), count), turned])
    return SlowRoll(Readings(values, np.zeros(values.shape)), share.value, share.doubt, masses, shared)


def hidden_runout(calibration: Calibration, job: Vectors) -> tuple[Complexes, Complexes] | None:
    """Further runout, and the imbalance with it, where the speeds contradict the runout that was taken.

    Runout c is the same at every speed and the response is not, so y = c + a(f)·U can be solved for both.
    """
    matrix, initial = calibration.influence.matrix, calibration.influence.initial
    sizes = np.linalg.norm(calibration.coefficients, axis=1)
    weights = np.linalg.norm(matrix, axis=1) / np.where(sizes > 0, sizes, np.inf)
    design = np.hstack(
        [matrix, weights[:, None] * np.tile(np.eye(len(job.sensors)), (len(job.speeds_hz), 1))]
    )
    readings, planes, imbalance = np.count_nonzero(weights), matrix.shape[1], calibration.estimate.imbalance
    scaled, _, rank, _ = np.linalg.lstsq(design / _norms(design), initial, rcond=1e-3)
    if rank < design.shape[1] or 0 < calibration.disagreement < 3:
        return None
    solution = np.asarray(scaled / _norms(design), complex)
    without, with_it = (np.linalg.norm(initial - fit) for fit in (matrix @ imbalance, design @ solution))
    explained = with_it**2 / max(1, readings - rank) < 0.25 * without**2 / (readings - planes)
    matters = np.linalg.norm(solution[:planes] - imbalance) > _NOTABLE * np.linalg.norm(imbalance)
    notable = without > _NOTABLE / 2 * np.linalg.norm(initial)
    return (solution[planes:], solution[:planes]) if explained and matters and notable else None


def _norms(design: Complexes) -> Floats:
    return np.asarray(np.maximum(np.linalg.norm(design, axis=0), 1e-300))


def _check_slow(ratio: Floats | float) -> Floats:
    if np.max(ratio) > _FASTEST:
        raise InputError(
            f"The slow roll is at {np.max(ratio):.0%} of a balancing or critical speed, but must be "
            f"under {_FASTEST:.0%} to tell runout from imbalance. Take it slower, or choose faster speeds."
        )
    return np.asarray(ratio)


def _first_modes_part(first: Calibration, rolled: Rolled) -> Complexes | float:
    """Of each reading's response. Up to its critical speed, the first mode is the coefficients' main part."""
    left, sizes, right = np.linalg.svd(first.coefficients, full_matrices=False)
    imbalance = _carried(first, rolled)
    own, whole = left[:, 0] * sizes[0] * (right[0] @ imbalance), first.coefficients @ imbalance
    return np.asarray(own / whole) if np.all(np.abs(own) < 3 * np.abs(whole)) else 1.0


def _carried(first: Calibration, rolled: Rolled) -> Complexes:
    """All the imbalance on the rotor at the slow roll."""
    return first.estimate.imbalance + by_plane(rolled.vectors.masses[0], len(first.estimate.imbalance))


def _by_law(first: Calibration, job: Vectors, rolled: Rolled) -> Share | None:
    """None with one speed, or where a speed has about as little response as the slow roll."""
    law = SpeedLaw.through(job, first.coefficients)
    if not (law and rolled.spin_hz and law.reaches(rolled.spin_hz)):
        return None
    imbalance = _carried(first, rolled)
    slow, fast = np.tile(law(rolled.spin_hz) @ imbalance, len(job.speeds_hz)), first.coefficients @ imbalance
    if not (fast.all() and np.all(np.abs(1 - slow / fast) > 0.3)):
        return None
    return Share(slow / fast, np.abs(slow / fast) * (0.1 if law.below_critical else 0.5))
