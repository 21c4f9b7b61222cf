"""From the captures of several runs to the imbalance, with no model of the rotor."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.estimate.evidence import ModeEvidence, modal_part, unpumped_readings
from pumpamp.balancing.estimate.grouping import Group, by_mode, check_comparable, unpumped
from pumpamp.balancing.estimate.influence import Calibration, Readings, added_masses
from pumpamp.balancing.estimate.paper import forces_from_amplitudes
from pumpamp.balancing.estimate.verdict import Verdict, judge, speed_doubts
from pumpamp.balancing.result import BalanceResult, Estimate, Influence, Run
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass, by_plane

Estimator = Literal["circle", "paper"]
Masses = Sequence[Sequence[Mass]]
"""What each run carried."""

_CIRCLE = "circle fit of the amplified response, calibrated by trial masses"
_PAPER = "minima of the amplified response over φb (the paper's method), calibrated by trial masses"
_PLAIN = "plain 1× response, calibrated by trial masses"
_TYPED = "typed 1× readings, calibrated by trial masses"
_TRIM = "one run, with the influence coefficients of an earlier job"
_PAPER_TOLERANCE = 0.05


def analyse(runs: Sequence[Run], *, estimator: Estimator = "circle") -> BalanceResult:
    """The imbalance of the rotor without any of the runs' masses.

    Where the amplified estimate cannot be trusted, the plain 1× one is given with the reason. Where neither
    is sure, `InputError` gives the reason.
    """
    if estimator not in ("circle", "paper"):
        raise InputError(f"estimator is {estimator!r}, but must be 'circle' or 'paper'.")
    masses = tuple(run.masses for run in runs)
    planes = added_masses(masses).shape[1]
    modes, quiet = _sorted_captures(runs)
    plain = _plain_calibration(masses, modes, quiet, planes)
    if plain and len(modes) < planes:
        result = _result(masses, plain, _PLAIN, *_too_few_modes(len(modes), planes, estimator))
    elif estimator == "paper":
        result = _by_minima(masses, modes, quiet, plain)
    else:
        result = _by_circles(masses, modes, plain)
    return replace(
        result,
        sweeps=tuple(sorted((sweep for mode in modes for sweep in mode.sweeps), key=lambda sweep: sweep.run)),
        gain=_gains(masses, modes, quiet),
        plain=plain.estimate if plain and modes else None,
        warnings=(*result.warnings, *capture_warnings(runs)),
    )


def measure(run: Run, runs: Sequence[Run]) -> Estimate:
    """The imbalance on the rotor during `run`, its masses included, by the coefficients that `runs` give."""
    return _measure(run, runs)[0]


def analyse_trim(run: Run, runs: Sequence[Run]) -> BalanceResult:
    """The imbalance from `run` alone, less its masses, by the coefficients of earlier `runs`.

    The gain may have changed since then, so this checks and refuses as `analyse` does.
    """
    now, calibration, verdict = _measure(run, runs)
    if verdict:
        verdict.require_an_answer()
    doubts = (*(verdict.warnings if verdict else ()), *capture_warnings([run]))
    return _trimmed(run.masses, now, calibration, *doubts)


def analyse_readings(masses: Masses, readings: Complexes) -> BalanceResult:
    """Ordinary balancing from 1× vectors, run × sensor, all equally precise."""
    return _result(masses, Calibration(masses, Readings(readings)), _TYPED)


def analyse_trim_readings(masses: Masses, readings: Complexes) -> BalanceResult:
    """The imbalance from the last run's 1× vectors, by the coefficients of the runs before it."""
    calibration = Calibration(masses[:-1], Readings(readings[:-1]))
    return _trimmed(masses[-1], calibration.measure(Readings(readings[-1:])), calibration)


def capture_warnings(runs: Sequence[Run]) -> Iterator[str]:
    """Each kind of fault in the records once, with where it was found."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for number, run in enumerate(runs, 1):
        for warning in (warning for capture in run.captures for warning in capture.warnings):
            kinds.setdefault(re.sub(r" [\d.]+", "", warning), []).append((number, warning))
    for found in kinds.values():
        numbers = sorted({number for number, _ in found})
        where = f"{len(found)} record{'s' * (len(found) > 1)} of run{'s' * (len(numbers) > 1)}"
        yield f"{found[0][1]} Seen in {where} {', '.join(map(str, numbers))}."


def _sorted_captures(runs: Sequence[Run]) -> tuple[list[ModeEvidence], Group]:
    check_comparable(runs)
    quiet = unpumped(runs)
    if all(quiet) and any(len(off) == len(run.captures) for off, run in zip(quiet, runs, strict=True)):
        return [], quiet  # some run was never pumped, so only unpumped captures can be compared
    return [ModeEvidence(mode, group) for mode, group in enumerate(by_mode(runs), 1)], quiet


def _amplified_readings(modes: Sequence[ModeEvidence]) -> Readings:
    return Readings.side_by_side([mode.amplified() for mode in modes])


def _plain_readings(modes: Sequence[ModeEvidence], quiet: Group) -> Readings:
    """The pumps shift R0 by a few parts in a thousand, so each setting has readings of its own."""
    return Readings.side_by_side(
        [mode.plain() for mode in modes] + ([unpumped_readings(quiet)] if all(quiet) else [])
    )


def _plain_calibration(
    masses: Masses, modes: Sequence[ModeEvidence], quiet: Group, planes: int
) -> Calibration | None:
    """None where only the amplified lines can tell the planes apart."""
    channels = len(modes[0].shape if modes else quiet[0][0].one_x)
    if max(channels, len(modes)) < planes:
        raise InputError(
            f"{planes} planes need {planes} displacement channels or {planes} pumped modes, but the records "
            f"have {channels} and {len(modes)}."
        )
    return Calibration(masses, _plain_readings(modes, quiet)) if channels >= planes else None


def _too_few_modes(modes: int, planes: int, estimator: Estimator) -> Iterator[str]:
    if modes or estimator == "paper":
        yield f"{planes} plane(s) need as many pumped modes, not {modes}, so this is the plain 1× estimate."


def _by_circles(masses: Masses, modes: Sequence[ModeEvidence], plain: Calibration | None) -> BalanceResult:
    amplified = Calibration(masses, _amplified_readings(modes))
    scale = _scale(amplified.estimate, masses)
    verdict = judge(amplified.estimate, plain.estimate if plain else None, modes, scale)
    verdict.require_an_answer()
    if plain and verdict.use_plain:
        return replace(_result(masses, plain, _PLAIN, *verdict.warnings), amplified=verdict.amplified)
    result = _result(masses, amplified, _CIRCLE, *verdict.warnings)
    return replace(result, estimate=verdict.amplified, amplified=verdict.amplified)


def _by_minima(
    masses: Masses, modes: Sequence[ModeEvidence], quiet: Group, plain: Calibration | None
) -> BalanceResult:
    if plain is None:
        raise InputError("The paper's estimator needs a displacement channel for each plane. Use the circle.")
    forces = [forces_from_amplitudes(mode.sweeps, _modal_one_x(mode, modes, quiet)) for mode in modes]
    minima, doubts = Calibration(masses, Readings(np.column_stack(forces))), list(speed_doubts(modes))
    scale, radii = _scale(plain.estimate, masses), plain.estimate.u95
    gap = np.linalg.norm(minima.estimate.imbalance - plain.estimate.imbalance) / scale
    if gap > _PAPER_TOLERANCE:
        doubts.append(f"The paper's estimate and the plain one differ by {gap:.0%}. Use the circle fit.")
        if radii is not None and gap > 2 * np.linalg.norm(radii) / scale:  # more than its noise explains
            raise InputError(f"The imbalance cannot be given by the paper's estimator. {' '.join(doubts)}")
    return replace(_result(masses, minima, _PAPER, *doubts), amplified=minima.estimate)


def _result(masses: Masses, by: Calibration, method: str, *doubts: str) -> BalanceResult:
    carried, warnings = tuple(map(tuple, masses)), (*doubts, *by.warnings())
    return BalanceResult(by.estimate, method, masses=carried, influence=by.influence, warnings=warnings)


def _measure(run: Run, runs: Sequence[Run]) -> tuple[Estimate, Calibration, Verdict | None]:
    masses = [each.masses for each in runs]
    planes = added_masses(masses).shape[1]
    modes, quiet = _sorted_captures([*runs, run])

    def by(readings: Readings) -> tuple[Estimate, Calibration]:
        calibration = Calibration(masses, readings.of_runs(slice(-1)))
        return calibration.measure(readings.of_runs(slice(-1, None))), calibration

    if len(modes) < planes:
        return *by(_plain_readings(modes, quiet)), None
    amplified, calibration = by(_amplified_readings(modes))
    plain = by(_plain_readings(modes, quiet)) if len(run.captures[0].one_x) >= planes else None
    verdict = judge(amplified, plain[0] if plain else None, modes, _scale(amplified, masses))
    return (*plain, verdict) if plain and verdict.use_plain else (verdict.amplified, calibration, verdict)


def _trimmed(carried: Sequence[Mass], now: Estimate, by: Calibration, *doubts: str) -> BalanceResult:
    imbalance, matrix = now.imbalance - by_plane(carried, len(now.imbalance)), by.influence.matrix
    estimate, influence = Estimate(imbalance, now.u95), Influence(matrix, matrix @ imbalance)
    return replace(_result([carried], by, _TRIM, *doubts), estimate=estimate, influence=influence)


def _scale(estimate: Estimate, masses: Masses) -> float:
    """What errors are compared with: the imbalance or, on a rotor that has next to none, the trial masses."""
    return max(float(np.linalg.norm(estimate.imbalance)), 0.1 * float(np.abs(added_masses(masses)).max()))


def _modal_one_x(mode: ModeEvidence, modes: Sequence[ModeEvidence], quiet: Group) -> Complexes:
    """The mode's unpumped 1× line in each run: from unpumped captures where the run has any."""
    pairs = zip(quiet, mode.plain().values, strict=True)
    lines = [np.mean([each.one_x for each in off], axis=0) if off else inferred for off, inferred in pairs]
    return modal_part(np.array(lines), mode, modes)


def _gains(masses: Masses, modes: Sequence[ModeEvidence], quiet: Group) -> tuple[float, ...]:
    initial = next((index for index, carried in enumerate(masses) if not carried), 0)
    peaks = [abs(mode.sweeps[initial].c1) + abs(mode.sweeps[initial].c2) for mode in modes]
    levels = [abs(_modal_one_x(mode, modes, quiet)[initial]) for mode in modes]
    return tuple(float(peak / level) if level else 0.0 for peak, level in zip(peaks, levels, strict=True))
