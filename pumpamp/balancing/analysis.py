"""From the captures of several runs to the imbalance, with no model of the rotor."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.evidence import ModeEvidence, modal_part, unpumped_readings
from pumpamp.balancing.grouping import Group, by_mode, check_comparable, unpumped
from pumpamp.balancing.influence import Calibration, Readings, added_masses
from pumpamp.balancing.paper import forces_from_amplitudes
from pumpamp.balancing.result import BalanceResult, Estimate, Run
from pumpamp.balancing.verdict import SURE, judge, speed_doubts
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass

Estimator = Literal["circle", "paper"]

_CIRCLE = "circle fit of the amplified response, calibrated by trial masses"
_PAPER = "minima of the amplified response over φb (the paper's method), calibrated by trial masses"
_PLAIN = "plain 1× response, calibrated by trial masses"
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
    masses = [each.masses for each in runs]
    planes = added_masses(masses).shape[1]
    modes, quiet = _sorted_captures([*runs, run])

    def by(readings: Readings) -> tuple[Estimate, float]:
        calibration = Calibration(masses, readings.of_runs(slice(-1)))
        return calibration.measure(readings.of_runs(slice(-1, None))), _scale(calibration.estimate, masses)

    if len(modes) < planes:
        return by(_plain_readings(modes, quiet))[0]
    amplified, scale = by(Readings.side_by_side([mode.amplified() for mode in modes]))
    plain = by(_plain_readings(modes, quiet))[0] if len(run.captures[0].one_x) >= planes else None
    verdict = judge(amplified, plain, modes, scale)
    return plain if plain and verdict.use_plain else verdict.amplified


def analyse_readings(masses: Sequence[Sequence[Mass]], readings: Complexes) -> BalanceResult:
    """Ordinary balancing from 1× vectors, run × sensor, all equally precise."""
    return _result(
        masses, Calibration(masses, Readings(readings)), "typed 1× readings, calibrated by trial masses"
    )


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


def _plain_readings(modes: Sequence[ModeEvidence], quiet: Group) -> Readings:
    """The pumps shift R0 by a few parts in a thousand, so each setting is calibrated as readings of its own."""
    return Readings.side_by_side(
        [mode.plain() for mode in modes] + ([unpumped_readings(quiet)] if all(quiet) else [])
    )


def _plain_calibration(
    masses: Sequence[Sequence[Mass]], modes: Sequence[ModeEvidence], quiet: Group, planes: int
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


def _by_circles(
    masses: Sequence[Sequence[Mass]], modes: Sequence[ModeEvidence], plain: Calibration | None
) -> BalanceResult:
    amplified = Calibration(masses, Readings.side_by_side([mode.amplified() for mode in modes]))
    verdict = judge(
        amplified.estimate, plain.estimate if plain else None, modes, _scale(amplified.estimate, masses)
    )
    if verdict.refuse:
        raise InputError(
            f"The imbalance cannot be given. {' '.join(verdict.doubts)} The plain 1× estimate cannot stand in: "
            f"it is not sure to {100 * SURE:g} % either. Longer records or larger trial masses would help it."
        )
    if plain and verdict.use_plain:
        result = _result(
            masses, plain, _PLAIN, "The plain 1× estimate is given, as it is the surer.", *verdict.doubts
        )
    else:
        result = replace(_result(masses, amplified, _CIRCLE, *verdict.doubts), estimate=verdict.amplified)
    return replace(result, amplified=verdict.amplified)


def _by_minima(
    masses: Sequence[Sequence[Mass]], modes: Sequence[ModeEvidence], quiet: Group, plain: Calibration | None
) -> BalanceResult:
    if plain is None:
        raise InputError("The paper's estimator needs a displacement channel for each plane. Use the circle.")
    forces = [forces_from_amplitudes(mode.sweeps, _modal_one_x(mode, modes, quiet)) for mode in modes]
    minima, doubts = Calibration(masses, Readings(np.column_stack(forces))), list(speed_doubts(modes))
    gap = np.linalg.norm(minima.estimate.imbalance - plain.estimate.imbalance) / _scale(
        plain.estimate, masses
    )
    if gap > _PAPER_TOLERANCE:
        doubts.append(
            f"The paper's estimate and the plain one differ by {100 * gap:.0f} %. Use the circle fit."
        )
    return replace(_result(masses, minima, _PAPER, *doubts), amplified=minima.estimate)


def _result(masses: Sequence[Sequence[Mass]], by: Calibration, method: str, *doubts: str) -> BalanceResult:
    carried, warnings = tuple(map(tuple, masses)), (*doubts, *by.warnings())
    return BalanceResult(by.estimate, method, masses=carried, influence=by.influence, warnings=warnings)


def _scale(estimate: Estimate, masses: Sequence[Sequence[Mass]]) -> float:
    """What errors are compared with: the imbalance or, on a rotor that has next to none, the trial masses."""
    return max(float(np.linalg.norm(estimate.imbalance)), 0.1 * float(np.abs(added_masses(masses)).max()))


def _modal_one_x(mode: ModeEvidence, modes: Sequence[ModeEvidence], quiet: Group) -> Complexes:
    """The mode's unpumped 1× line in each run: from unpumped captures where the run has any."""
    pairs = zip(quiet, mode.plain().values, strict=True)
    lines = [np.mean([each.one_x for each in off], axis=0) if off else inferred for off, inferred in pairs]
    return modal_part(np.array(lines), mode, modes)


def _gains(
    masses: Sequence[Sequence[Mass]], modes: Sequence[ModeEvidence], quiet: Group
) -> tuple[float, ...]:
    initial = next((index for index, carried in enumerate(masses) if not carried), 0)
    peaks = [abs(mode.sweeps[initial].c1) + abs(mode.sweeps[initial].c2) for mode in modes]
    levels = [abs(_modal_one_x(mode, modes, quiet)[initial]) for mode in modes]
    return tuple(float(peak / level) if level else 0.0 for peak, level in zip(peaks, levels, strict=True))
