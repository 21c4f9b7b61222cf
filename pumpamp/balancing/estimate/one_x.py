"""Ordinary balancing from 1× vectors, typed or recorded, at any number of speeds."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes
from pumpamp.balancing.estimate.influence import Calibration, Readings, SlowRoll
from pumpamp.balancing.estimate.runout import NO_SLOW_ROLL, Rolled, hidden_runout, share_of, slow_roll_of
from pumpamp.balancing.estimate.speed_law import SpeedLaw
from pumpamp.balancing.estimate.vectors import Vectors, matched, vectors_of
from pumpamp.balancing.result import BalanceResult, Coefficients, Estimate, Influence, Run, Runout, Weighing
from pumpamp.errors import InputError
from pumpamp.model.masses import by_plane
from pumpamp.records.phasors import Phasors
from pumpamp.records.track import Track

_EXACT_COEFFICIENTS = "The influence coefficients are taken as exact."
_CONTRADICTED = (
    ("a runout of zero. Runout", "Record a slow roll."),
    (
        "the slow roll. A change in runout",
        "Take the slow roll with the rotor as warm as in the runs, and give high_pass_hz for AC coupling.",
    ),
)


def analyze_vectors(
    job: Vectors, rolled: Rolled | None = None, weighing: Weighing | None = None
) -> BalanceResult:
    """The imbalance of the rotor without any of the runs' masses."""
    calibration, job, assumed = _calibrated(job, len(job.masses), rolled, weighing)
    source = "typed 1× readings" if job.actual_hz is None else "plain 1× response"
    result = _result(
        f"{source}{_at_speeds(job)}, calibrated by trial masses", calibration, job, rolled, assumed
    )
    return replace(_checked_for_runout(result, calibration, job), weighing=weighing)


def analyze_trim(
    job: Vectors, rolled: Rolled | None = None, weighing: Weighing | None = None, fresh: Rolled | None = None
) -> BalanceResult:
    """The imbalance from the last run alone, less its masses, by the coefficients of the runs before it.

    `rolled` is their slow roll, and `fresh` one that was taken for this run.
    """
    calibration, job, assumed = _calibrated(job, len(job.masses) - 1, rolled, weighing)
    run, slow_roll = job.of_runs(slice(-1, None)), None
    if fresh:
        share = share_of(fresh, job, calibration if rolled else None)
        slow_roll, assumed = slow_roll_of(fresh, job, share), share.assumed
    now = calibration.measure(run.readings, slow_roll, run.masses[0])
    imbalance = now.imbalance - by_plane(run.masses[0], len(now.imbalance))
    matrix = calibration.influence.matrix
    method = f"one run{_at_speeds(job)}, with the influence coefficients of an earlier job"
    result = _result(method, calibration, run, None if fresh else rolled, assumed)
    estimate, influence = Estimate(imbalance, now.u95), Influence(matrix, matrix @ imbalance)
    return replace(result, estimate=estimate, influence=influence, weighing=weighing)


def analyze_by_coefficients(matrix: Complexes, job: Vectors, rolled: Rolled | None = None) -> BalanceResult:
    """The imbalance from one run, less its masses, by known coefficients: reading × plane."""
    known = partial(
        Calibration.from_coefficients, matrix, job.readings, job.masses[0], weights=job.reading_weights
    )
    calibration, assumed = _with_slow_roll(lambda roll: known(slow_roll=roll), job, rolled)
    method = f"one run{_at_speeds(job)}, with typed influence coefficients"
    result = _result(method, calibration, job, rolled, (*assumed, _EXACT_COEFFICIENTS))
    return _checked_for_runout(result, calibration, job)


def analyze_unpumped(
    runs: Sequence[Run], rolled: Rolled | None = None, weighing: Weighing | None = None
) -> BalanceResult:
    """`analyze_vectors`, from captures with the pumps off."""
    result = analyze_vectors(_vectors(runs), rolled, weighing)
    return replace(result, warnings=(*result.warnings, *capture_warnings([run.captures for run in runs])))


def trim_unpumped(
    run: Run,
    runs: Sequence[Run],
    rolled: Rolled | None = None,
    weighing: Weighing | None = None,
    fresh: Rolled | None = None,
) -> BalanceResult:
    """`analyze_trim`, from captures with the pumps off."""
    result = analyze_trim(_vectors([*runs, run]), rolled, weighing, fresh)
    return replace(result, warnings=(*result.warnings, *capture_warnings([run.captures])))


def measure_unpumped(
    run: Run, runs: Sequence[Run], rolled: Rolled | None = None, weighing: Weighing | None = None
) -> Estimate:
    """All the imbalance on the rotor during `run`, its masses included, by the coefficients of `runs`."""
    calibration, job, _ = _calibrated(_vectors([*runs, run]), len(runs), rolled, weighing)
    return calibration.measure(job.readings.of_runs(slice(-1, None)))


def rolled_of(run: Run, share: ArrayLike | None = None, share_doubt: ArrayLike = 0.0) -> Rolled:
    """A slow roll from its captures. `share` is ρ for each sensor, where a model gives it."""
    speeds = [capture.spin_hz for capture in run.captures]
    if not speeds or max(speeds) > 1.5 * min(speeds):
        rpm = ", ".join(f"{60 * hz:.0f}" for hz in speeds) or "no"
        raise InputError(f"The slow roll has records at {rpm} rpm, but needs them at about one speed.")
    return Rolled(vectors_of([run.masses], [[run.captures]]), share, share_doubt)


def capture_warnings(runs: Sequence[Sequence[Phasors | Track]]) -> Iterator[str]:
    """Each kind of fault in each run's records once, with where it was found."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for number, run in enumerate(runs, 1):
        for warning in (warning for capture in run for warning in capture.warnings):
            kinds.setdefault(re.sub(r" [\d.]+", "", warning), []).append((number, warning))
    for found in kinds.values():
        numbers = sorted({number for number, _ in found})
        where = f"{len(found)} record{'s' * (len(found) > 1)} of run{'s' * (len(numbers) > 1)}"
        yield f"{found[0][1]} Seen in {where} {', '.join(map(str, numbers))}."


def _vectors(runs: Sequence[Run]) -> Vectors:
    return vectors_of([run.masses for run in runs], matched(runs))


def _calibrated(
    job: Vectors, runs: int, rolled: Rolled | None, weighing: Weighing | None
) -> tuple[Calibration, Vectors, tuple[str, ...]]:
    """By the first `runs` of the job. Also the job at exactly its speeds, and what was assumed of runout."""

    def calibrate(readings: Readings, slow_roll: SlowRoll | None) -> Calibration:
        masses, trials = job.masses[:runs], readings.of_runs(slice(runs))
        return Calibration(
            masses, trials, slow_roll=slow_roll, weighing=weighing, weights=job.reading_weights
        )

    calibration, assumed = _with_slow_roll(partial(calibrate, job.readings), job, rolled)
    if (exact := _at_exact_speeds(job, calibration)) is not job:
        calibration, assumed = _with_slow_roll(partial(calibrate, exact.readings), job, rolled)
    return calibration, exact, assumed


def _with_slow_roll(
    calibrate: Callable[[SlowRoll | None], Calibration], job: Vectors, rolled: Rolled | None
) -> tuple[Calibration, tuple[str, ...]]:
    if rolled is None:
        return calibrate(None), (NO_SLOW_ROLL,)
    share = share_of(rolled, job)
    if rolled.share is None:
        share = share_of(rolled, job, calibrate(slow_roll_of(rolled, job, share)))
    return calibrate(slow_roll_of(rolled, job, share)), share.assumed


def _at_exact_speeds(job: Vectors, first: Calibration) -> Vectors:
    """The job as if each run had been at the mean speeds.

    A speed that is off by the part δ changes the response by about 2δ, which counts as an error. Where two
    speeds show how it changes, that is undone, and a tenth of it is left as the error.
    """
    if job.actual_hz is None or job.readings.variance is None:
        return job
    shape, runs = (*job.actual_hz.shape, -1), range(len(job.masses))
    imbalances = np.array(
        [first.measure(job.readings.of_runs(slice(run, run + 1))).imbalance for run in runs]
    )
    off = job.actual_hz / np.array(job.speeds_hz, float) - 1
    values = job.readings.values.reshape(shape).copy()
    errors = 2 * off[..., None] * (imbalances @ first.coefficients.T).reshape(shape)
    if (law := SpeedLaw.through(job, first.coefficients)) and law.below_critical:
        for run, (speed, hz) in product(runs, zip(law.speeds, law.hz, strict=True)):
            change = (law(hz) - law(job.actual_hz[run, speed])) @ imbalances[run]
            values[run, speed] += change
            errors[run, speed] = change / 10
    variance = job.readings.variance + np.abs(errors.reshape(len(runs), -1)) ** 2
    return replace(job, readings=Readings(values.reshape(variance.shape), variance, job.readings.dof))


def _at_speeds(job: Vectors) -> str:
    if len(job.speeds_hz) == 1:
        return ""
    rpm = [f"{60 * hz:.0f}" for hz in job.speeds_hz if hz]
    if 1 < len(rpm) <= 4:
        return f" at {', '.join(rpm[:-1])} and {rpm[-1]} rpm"
    return f" at {len(job.speeds_hz)} speeds" + (f" from {rpm[0]} to {rpm[-1]} rpm" if rpm else "")


def _result(
    method: str, by: Calibration, job: Vectors, rolled: Rolled | None, left_out: tuple[str, ...]
) -> BalanceResult:
    return BalanceResult(
        by.estimate,
        method,
        masses=job.masses,
        influence=by.influence,
        coefficients=Coefficients(by.coefficients, job.labels),
        runout=tuple(_runout(by, job, rolled)),
        left_out=left_out,
        warnings=tuple(by.warnings()),
    )


def _runout(by: Calibration, job: Vectors, rolled: Rolled | None) -> Iterator[Runout]:
    """Each speed gives its own, and the first is shown."""
    if rolled and (found := by.runout):
        for place, (sensor, unit) in enumerate(zip(job.sensors, job.units, strict=True)):
            radius = None if found.u95 is None else float(found.u95[place])
            yield Runout(sensor, complex(found.imbalance[place]), radius, unit, rolled.spin_hz)


def _checked_for_runout(result: BalanceResult, by: Calibration, job: Vectors) -> BalanceResult:
    """Where the speeds contradict the runout, a warning, and circles that take in the other answer."""
    if len(job.speeds_hz) == 1 or not (found := hidden_runout(by, job)):
        return result
    (runout, imbalance), estimate = found, result.estimate
    worst, gap = int(np.abs(runout).argmax()), np.abs(imbalance - estimate.imbalance)
    size = f"{abs(runout[worst]):.3g} {job.units[worst]}".strip()
    change = np.linalg.norm(gap) / np.linalg.norm(estimate.imbalance)
    taken, advice = _CONTRADICTED[bool(result.runout)]
    warning = (
        f"The speeds contradict {taken} of up to {size} (at {job.sensors[worst]}) would explain them, and "
        f"would change the imbalance by {change:.0%}. {advice} Imbalance outside the planes can look the "
        "same."
    )
    radii = None if estimate.u95 is None else estimate.u95 + 1.5 * gap  # that answer is only rough
    return replace(result, estimate=Estimate(estimate.imbalance, radii), warnings=(warning, *result.warnings))
