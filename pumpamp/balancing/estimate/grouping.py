"""Captures sorted by how they were pumped, and checked to be comparable from run to run."""

import math
from collections.abc import Sequence

import numpy as np

from pumpamp.balancing.result import Run
from pumpamp.errors import InputError
from pumpamp.records.phasors import Phasors, Pumped

Group = list[list[Phasors]]
"""For each run, its captures at one setting."""

_SPEED_TOLERANCE = 0.02
_FREQUENCY_TOLERANCE = 2e-4
_LEVEL_TOLERANCE = 0.03


def check_comparable(runs: Sequence[Run], *, speeds: bool = True) -> None:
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
            if speeds and abs(capture.spin_hz / first.spin_hz - 1) > _SPEED_TOLERANCE:
                raise InputError(
                    f"Run {number} has a record at a speed of {capture.spin_hz:.3f} Hz, but run 1 starts at "
                    f"{first.spin_hz:.3f} Hz. All must be within {100 * _SPEED_TOLERANCE:g} %."
                )


def by_setting(runs: Sequence[Run], optional: Sequence[int] = ()) -> list[Group]:
    """The pumped captures, by the sensor that was multiplied and by rising pump frequency.

    Every run must have every setting, but for the `optional` ones. A multiplied sensor may be missing too,
    since one that stands still hides the pumps.
    """
    pumped = [
        (piece.pumped, index, piece)
        for index, run in enumerate(runs)
        for capture in run.captures
        for piece in capture.pieces or [capture]
        if piece.pumped
    ]
    groups: list[Group] = []
    lowest = None
    for line, index, capture in sorted(
        pumped, key=lambda entry: (entry[0].sensor or 0, entry[0].response_hz)
    ):
        if lowest is None or line.sensor != lowest.sensor or not _same_frequency(line, lowest):
            lowest = line
            groups.append([[] for _ in runs])
        groups[-1][index].append(capture)
    for group in groups:
        _check_present(group, runs, optional)
    for number, group in enumerate(groups, 1):
        _check_levels(group, number)
    return groups


def lines_of(captures: Sequence[Phasors]) -> list[Pumped]:
    """The amplified lines of those captures that have one."""
    return [capture.pumped for capture in captures if capture.pumped]


def _same_frequency(one: Pumped, other: Pumped) -> bool:
    blur = 4 * math.hypot(one.drift_error, other.drift_error) / math.tau
    return abs(one.response_hz - other.response_hz) <= _FREQUENCY_TOLERANCE * one.response_hz + blur


def _check_present(group: Group, runs: Sequence[Run], optional: Sequence[int]) -> None:
    has = next(index for index, captures in enumerate(group) if captures)
    line = lines_of(group[has])[0]
    lacking = [index for index, captures in enumerate(group) if not captures and index not in optional]
    if line.sensor or not lacking:
        return
    instead = sorted({f"{2 * each.response_hz:.3f} Hz" for each in lines_of(runs[lacking[0]].captures)})
    raise InputError(
        f"The runs were tuned differently: run {has + 1} has pump a at {2 * line.response_hz:.3f} Hz, but "
        f"run {lacking[0] + 1} has it {'only at ' + ', '.join(instead) if instead else 'off'}. "
        "Pump each mode alike in every run."
    )


def _check_levels(group: Group, mode: int) -> None:
    found = [
        (run, line.levels) for run, each in enumerate(group, 1) for line in lines_of(each) if line.levels
    ]
    for number, levels in found:
        if not np.allclose(levels, first := found[0][1], rtol=_LEVEL_TOLERANCE, atol=0):
            raise InputError(
                f"The runs were tuned differently: for mode {mode}, pumps a and b have the amplitudes "
                f"{levels[0]:.4g} and {levels[1]:.4g} in run {number}, but {first[0]:.4g} and "
                f"{first[1]:.4g} in run {found[0][0]}. They must be within {100 * _LEVEL_TOLERANCE:g} %."
            )
