"""The 1× vectors of a job's runs, matched by speed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.result import ReadingLabel, Run
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass
from pumpamp.records.phasors import Phasors

SAME_SPEED = 0.02
"""Speeds that differ by less than this part count as one."""


@dataclass(frozen=True, eq=False)
class Vectors:
    """A row of readings for each run: every sensor at the first speed, then every sensor at the next."""

    masses: tuple[tuple[Mass, ...], ...]
    readings: Readings
    sensors: tuple[str, ...]
    units: tuple[str, ...]
    speeds_hz: tuple[float | None, ...] = (None,)
    """None where typed readings do not say."""
    actual_hz: Floats | None = None
    """Run × speed, as recorded."""
    weights: tuple[float, ...] = ()
    """One for each speed, or none."""

    @property
    def labels(self) -> tuple[ReadingLabel, ...]:
        sensors = list(zip(self.sensors, self.units, strict=True))
        return tuple(ReadingLabel(name, hz, unit) for hz in self.speeds_hz for name, unit in sensors)

    @property
    def reading_weights(self) -> Floats | None:
        return np.repeat(self.weights, len(self.sensors)).astype(float) if self.weights else None

    def of_runs(self, runs: slice) -> Self:
        actual = None if self.actual_hz is None else self.actual_hz[runs]
        return replace(self, masses=self.masses[runs], readings=self.readings.of_runs(runs), actual_hz=actual)


def speed_groups(speeds: Sequence[float]) -> list[float]:
    """The middle of each group of speeds that count as one, from the slowest."""
    ordered = np.sort(speeds)
    groups = np.split(ordered, np.flatnonzero(ordered[1:] > ordered[:-1] * (1 + SAME_SPEED)) + 1)
    for group in groups:
        if len(group) and group[-1] > group[0] * (1 + SAME_SPEED) / (1 - SAME_SPEED):
            raise InputError(
                f"The records' speeds run from {60 * group[0]:.0f} to {60 * group[-1]:.0f} rpm in small "
                f"steps, so they cannot be matched. Keep each within {100 * SAME_SPEED:g} %, or choose some "
                "under [speeds]."
            )
    return [float(group[0] + group[-1]) / 2 for group in groups if len(group)]


def at_speed(captures: Sequence[Phasors], hz: float) -> list[Phasors]:
    """The captures that count as taken at `hz`."""
    return [capture for capture in captures if abs(capture.spin_hz / hz - 1) <= SAME_SPEED]


def matched(runs: Sequence[Run]) -> list[list[list[Phasors]]]:
    """Speed × run × capture, for the speeds that every run has."""
    for number, run in enumerate(runs, 1):
        if not run.captures:
            raise InputError(f"Run {number} has no records.")
        if counts := {len(each.one_x) for each in run.captures} - {first := len(runs[0].captures[0].one_x)}:
            raise InputError(f"Run {number} has {counts.pop()} channels, but run 1 has {first}.")
    speeds = speed_groups([capture.spin_hz for run in runs for capture in run.captures])
    groups = ([at_speed(run.captures, hz) for run in runs] for hz in speeds)
    if not (shared := [group for group in groups if all(group)]):
        raise no_shared_speed([[f"{60 * hz:.0f}" for hz in _speeds_of(run)] for run in runs])
    return shared


def no_shared_speed(rpm: Sequence[Sequence[str]]) -> InputError:
    """The refusal of runs that were recorded at these speeds."""
    listed = "; ".join(f"run {number} has {', '.join(each)} rpm" for number, each in enumerate(rpm, 1))
    return InputError(f"The runs share no speed to within {100 * SAME_SPEED:g} %: {listed}.")


def vectors_of(masses: Sequence[Sequence[Mass]], groups: Sequence[Sequence[Sequence[Phasors]]]) -> Vectors:
    """From unpumped captures, speed × run × capture. The sensors are called x1, x2, … and read µm."""
    actual = np.array([[np.mean([each.spin_hz for each in run]) for run in group] for group in groups]).T
    count = len(groups[0][0][0].one_x)
    return Vectors(
        masses=tuple(map(tuple, masses)),
        readings=Readings.side_by_side([_means(group) for group in groups]),
        sensors=tuple(f"x{number}" for number in range(1, count + 1)),
        units=("µm",) * count,
        speeds_hz=tuple(actual.mean(axis=0).tolist()),
        actual_hz=actual,
    )


def _speeds_of(run: Run) -> list[float]:
    return speed_groups([capture.spin_hz for capture in run.captures])


def _means(runs: Sequence[Sequence[Phasors]]) -> Readings:
    """Each run's mean vector. Its variance has three parts: noise, the tacho's timing and scatter.

    Scatter between a run's captures, beyond their noise, is pooled over the runs. Few captures leave it
    uncertain, which the degrees of freedom show.
    """
    lines = [np.array([capture.one_x for capture in run]) for run in runs]
    means, counts = np.array([each.mean(axis=0) for each in lines]), np.array([[len(run)] for run in runs])
    timing = np.array([[np.mean([capture.angle_error**2 for capture in run])] for run in runs])
    noise = np.array([np.mean([capture.noise**2 for capture in run], axis=0) for run in runs])
    each = noise + timing * np.abs(means) ** 2 + (1e-9 * np.abs(means).max() or 1e-30) ** 2
    spare = max(1, int(np.sum(counts - 1)))
    scatter = sum(len(run) * run.var(axis=0) for run in lines)
    excess = np.maximum(scatter - np.sum((counts - 1) * each, axis=0), 0) / spare
    variance = (each + excess) / counts
    uncertain = np.sum(excess / counts, axis=0) / variance.sum(axis=0)
    return Readings(means, variance, 2 * spare / np.maximum(uncertain, 1e-3) ** 2)
