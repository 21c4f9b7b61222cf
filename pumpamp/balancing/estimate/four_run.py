"""Balancing one plane from amplitudes alone, by moving a trial mass to three or more positions."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.runout import NO_SLOW_ROLL
from pumpamp.balancing.result import BalanceResult, Estimate, Influence
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass, by_plane

_POOR_FIT = 0.1
_WEAK_TRIAL = 0.25
_BUNCHED_DEG = 200


def four_run(masses: Sequence[Sequence[Mass]], amplitudes: Floats) -> BalanceResult:
    """The imbalance U that best explains A = s·|U + T|, where T is a run's trial mass and s a sensor's gain.

    `masses` is what each run carried, and `amplitudes` is run × sensor.
    """
    trials = _trials(masses)
    fits = [_fit(trials, column, sensor) for sensor, column in enumerate(amplitudes.T, 1)]
    gains, seen = (np.array(values) for values in zip(*fits, strict=True))
    imbalance = np.average(seen, weights=gains**2)
    return BalanceResult(
        estimate=Estimate(np.array([imbalance])),
        method=f"amplitudes alone, by the best fit to {len(trials)} runs",
        masses=tuple(tuple(run) for run in masses),
        influence=Influence(gains[:, None].astype(complex), gains * seen),
        left_out=(NO_SLOW_ROLL,),
        warnings=_warnings(trials, amplitudes, gains * np.abs(seen + trials[:, None])),
    )


def _trials(masses: Sequence[Sequence[Mass]]) -> Complexes:
    if others := {mass.plane for run in masses for mass in run} - {1}:
        raise InputError(
            f"A trial mass is in plane {min(others)}, but amplitudes alone balance only one plane. "
            "Call it plane 1, or give the readings their phases."
        )
    trials = np.array([by_plane(run, 1)[0] for run in masses])
    if not trials.any() or np.linalg.matrix_rank(_design(trials / np.abs(trials).max()), rtol=1e-6) < 4:
        raise InputError(
            f"These {len(trials)} runs cannot place the imbalance. Amplitudes alone need a run with no trial "
            "mass, and runs with it at three or more different angles, such as 0°, 120° and 240°."
        )
    return trials


def _design(trials: Complexes) -> Floats:
    """A² is linear in s²|U|², s², and the two parts of s²U."""
    return np.column_stack([np.ones(len(trials)), np.abs(trials) ** 2, 2 * trials.real, 2 * trials.imag])


def _fit(trials: Complexes, amplitudes: Floats, sensor: int) -> tuple[float, complex]:
    """One sensor's gain, and the imbalance that it sees."""
    if np.ptp(amplitudes) == 0:
        raise InputError(f"Sensor {sensor} reads {amplitudes[0]:g} in every run. Use a larger trial mass.")
    size, level = np.abs(trials).max(), amplitudes.max()
    trials, amplitudes = trials / size, amplitudes / level

    def misfit(x: Floats) -> Floats:
        return np.asarray(np.abs(complex(x[1], x[2]) + x[0] * trials) - amplitudes)

    # The fit in A² weights the runs unevenly and can give s² < 0, so it supplies only the direction.
    *_, real, imaginary = np.linalg.lstsq(_design(trials), amplitudes**2)[0]
    start = amplitudes[np.argmin(np.abs(trials))] * np.exp(1j * np.arctan2(imaginary, real))
    fits = [least_squares(misfit, [gain, start.real, start.imag], method="lm") for gain in (0.1, 0.4, 1.0)]
    gain, real, imaginary = min(fits, key=lambda fit: fit.cost).x
    if abs(gain) < 1e-4:
        raise InputError(f"Sensor {sensor} does not follow the trial mass's angle. Check its readings.")
    return abs(gain) * level / size, complex(real, imaginary) / gain * size


def _warnings(trials: Complexes, measured: Floats, fitted: Floats) -> tuple[str, ...]:
    warnings = []
    for sensor, (amplitudes, model) in enumerate(zip(measured.T, fitted.T, strict=True), 1):
        if (miss := np.abs(amplitudes - model).max() / np.ptp(amplitudes)) > _POOR_FIT:
            warnings.append(
                f"Sensor {sensor}: the circles do not meet. A reading is off by {miss:.0%} of the spread "
                "between runs. Check the readings, the speed and the trial positions."
            )
        if (change := np.ptp(amplitudes) / amplitudes.max()) < _WEAK_TRIAL:
            warnings.append(
                f"Sensor {sensor}: the trial mass is too small. It changed the reading by only {change:.0%}."
            )
    angles = np.sort(np.angle(trials[trials != 0], deg=True))
    if (gap := np.diff(angles, append=angles[0] + 360).max()) > _BUNCHED_DEG:
        warnings.append(
            f"The trial positions span only {360 - gap:.0f}°, which magnifies errors. Spread them out."
        )
    return tuple(warnings)
