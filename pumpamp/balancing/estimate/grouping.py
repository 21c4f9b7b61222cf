"""Captures sorted by the mode that was pumped, and checked to be comparable from run to run."""

import math
from collections.abc import Sequence

import numpy as np

from pumpamp.balancing.estimate.circle import spans_a_circle
from pumpamp.balancing.result import Run
from pumpamp.errors import InputError
from pumpamp.records.phasors import Phasors, Pumped

Group = list[list[Phasors]]
"""For each run, its captures at one setting."""

_SPEED_TOLERANCE = 0.02
_FREQUENCY_TOLERANCE = 2e-4
_LEVEL_TOLERANCE = 0.03


def check_comparable(runs: Sequence[Run]) -> None:
    """Refuse runs that are empty, or whose channels or speeds differ."""
    for number, run in enumerate(runs, 1):
        if not run.captures:
            raise InputError(f"Run {number} has no records.")
        first = runs[0].captures[0]
        for capture in run.captures:
            if len(capture.one_x) != len(first.one_x):
                raise InputError(
                    f"Run {number} has {len(capture.one_x)} channels, but run 1 has {len(first.one_x)}."
                )
            if abs(capture.spin_hz / first.spin_hz - 1) > _SPEED_TOLERANCE:
                raise InputError(
                    f"Run {number} has a record at a speed of {capture.spin_hz:.3f} Hz, but run 1 starts at "
                    f"{first.spin_hz:.3f} Hz. All must be within {100 * _SPEED_TOLERANCE:g} %."
                )


def unpumped(runs: Sequence[Run]) -> Group:
    """The captures taken with the pumps off. A run may have none."""
    return [[capture for capture in run.captures if capture.pumped is None] for run in runs]


def by_mode(runs: Sequence[Run]) -> list[Group]:
    """The pumped captures, by rising pump frequency. Every run must have swept every mode in the same way."""
    pumped = [
        (each.pumped, index, each) for index, run in enumerate(runs) for each in run.captures if each.pumped
    ]
    groups: list[Group] = []
    lowest = None
    for line, index, capture in sorted(pumped, key=lambda entry: entry[0].response_hz):
        if lowest is None or not _same_frequency(line, lowest):
            lowest = line
            groups.append([[] for _ in runs])
        groups[-1][index].append(capture)
    for group in groups:
        _check_present(group, runs)
    for mode, group in enumerate(groups, 1):
        _check_sweeps(group, mode)
    return groups


def lines_of(captures: Sequence[Phasors]) -> list[Pumped]:
    """The amplified lines of those captures that have one."""
    return [capture.pumped for capture in captures if capture.pumped]


def _same_frequency(one: Pumped, other: Pumped) -> bool:
    blur = 4 * math.hypot(one.drift_error, other.drift_error) / math.tau
    return abs(one.response_hz - other.response_hz) <= _FREQUENCY_TOLERANCE * one.response_hz + blur


def _check_present(group: Group, runs: Sequence[Run]) -> None:
    if all(group):
        return
    has, lacks = [bool(captures) for captures in group].index(True), group.index([])
    instead = sorted({f"{2 * line.response_hz:.3f} Hz" for line in lines_of(runs[lacks].captures)})
    raise InputError(
        f"The runs were tuned differently: run {has + 1} has pump a at "
        f"{2 * lines_of(group[has])[0].response_hz:.3f} Hz, but run {lacks + 1} has it "
        f"{'only at ' + ', '.join(instead) if instead else 'off'}. Sweep each mode alike in every run."
    )


def _check_sweeps(group: Group, mode: int) -> None:
    first = lines_of(group[0])[0].levels
    for number, captures in enumerate(group, 1):
        lines = lines_of(captures)
        if not spans_a_circle([line.delta for line in lines]):
            raise InputError(
                f"Run {number} has mode {mode} at only one pump phase, in {len(lines)} record(s). "
                "A sweep needs at least 2, and 4 with φb 45° apart are better."
            )
        for levels in (line.levels for line in lines):
            if first and levels and not np.allclose(levels, first, rtol=_LEVEL_TOLERANCE, atol=0):
                raise InputError(
                    f"The runs were tuned differently: for mode {mode}, pumps a and b have the amplitudes "
                    f"{levels[0]:.4g} and {levels[1]:.4g} in run {number}, but {first[0]:.4g} and "
                    f"{first[1]:.4g} in run 1. They must be within {100 * _LEVEL_TOLERANCE:g} %."
                )
