"""The speeds that a recorded job is balanced at, and each run's vectors there."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pumpamp.balancing.estimate.vectors import SAME_SPEED, at_speed, no_shared_speed, speed_groups
from pumpamp.balancing.jobs.job_file import Speeds
from pumpamp.balancing.jobs.job_records import Recorded
from pumpamp.errors import InputError
from pumpamp.records.phasors import Phasors
from pumpamp.records.track import Track

Group = list[list[Phasors]]
"""For each run, its captures at one speed."""
_Band = tuple[float, float]
"""A speed in Hz, and the part of it on each side over which a run-up is averaged."""

_BANDS = 12
_HALF_WIDTH = 0.01
_SLOPE_STEP = 0.015
_SHIFT = 5e-4
"""The part by which a critical speed may move from run to run, as a trial mass alone moves it."""


def groups_at(runs: Sequence[Recorded], wanted: Speeds, above_hz: float = 0) -> tuple[list[Group], list[str]]:
    """The runs' captures at each speed, and warnings of what was left out.

    With no speeds `wanted`, these are the steady speeds that every run has or passes through. If there are
    none, they are the range above `above_hz` that every run's run-ups cover.
    """
    if wanted.rpm or wanted.range_rpm:
        low, high = sorted(wanted.range_rpm or (0, 0))
        bands = [(rpm / 60, _HALF_WIDTH) for rpm in wanted.rpm] or _bands(low / 60, high / 60)
        return [_required(runs, band, steady=bool(wanted.rpm)) for band in bands], []
    speeds = speed_groups([capture.spin_hz for run in runs for capture in run.captures])
    groups = {hz: _group(runs, (hz, _HALF_WIDTH), steady=True) for hz in speeds}
    shared = [group for group in groups.values() if all(group)] or _over_the_shared_range(runs, above_hz)
    if not shared:
        raise no_shared_speed([_coverage(run) for run in runs])
    return shared, [
        f"The records at {60 * hz:.0f} rpm are left out, as run {group.index([]) + 1} has none at that speed."
        for hz, group in groups.items()
        if not all(group)
    ]


def slowest(rolled: Recorded, rpm: float | None) -> list[Phasors]:
    """A slow roll's captures: those at `rpm`, or all the steady ones, or else the slow end of a run-up."""
    if rpm is None and rolled.captures:
        return list(rolled.captures)
    hz = rpm / 60 if rpm else 1.12 * min(track.spin_hz.min() for track in rolled.tracks)
    if not (captures := _group([rolled], (hz, 0.1), steady=True)[0]):
        has = ", ".join(_coverage(rolled))
        raise InputError(f"[slow_roll] has no record at {60 * hz:.0f} rpm. It has {has} rpm.")
    return captures


def _over_the_shared_range(runs: Sequence[Recorded], above_hz: float) -> list[Group]:
    if not all(run.tracks for run in runs):
        return []
    low = max(above_hz, *(min(track.spin_hz.min() for track in run.tracks) for run in runs))
    high = min(max(track.spin_hz.max() for track in run.tracks) for run in runs)
    groups = [_group(runs, band, steady=False) for band in _bands(low, high)] if low < high else []
    return [group for group in groups if all(group)]


def _bands(low: float, high: float) -> list[_Band]:
    count = int(np.clip(np.log(high / low) / (2 * _HALF_WIDTH), 1, _BANDS))
    edges = np.geomspace(low, high, count + 1).tolist()
    return [((start + end) / 2, (end - start) / (end + start)) for start, end in pairwise(edges)]


def _required(runs: Sequence[Recorded], band: _Band, steady: bool) -> Group:
    group = _group(runs, band, steady)
    if not all(group):
        lacks = group.index([])
        raise InputError(
            f"Run {lacks + 1} has no {'record at' if steady else 'run-up through'} {60 * band[0]:.0f} rpm, "
            f"which [speeds] asks for. It has {', '.join(_coverage(runs[lacks]))} rpm."
        )
    return group


def _coverage(run: Recorded) -> list[str]:
    steady = dict.fromkeys(f"{60 * hz:.0f}" for hz in sorted(capture.spin_hz for capture in run.captures))
    return [
        *steady,
        *(f"{60 * each.spin_hz.min():.0f} to {60 * each.spin_hz.max():.0f}" for each in run.tracks),
    ]


def _group(runs: Sequence[Recorded], band: _Band, steady: bool) -> Group:
    """Steady records serve where a run has them. A run-up is then read at their speed."""
    hz, half = band
    found = [at_speed(run.captures, hz) if steady else [] for run in runs]
    if actual := [capture.spin_hz for captures in found for capture in captures]:
        hz = float(np.mean(actual))
    passes = [
        [] if captures else list(_through(run, hz, half)) for run, captures in zip(runs, found, strict=True)
    ]
    ramps = [0.0] * len(actual) + [_ramp(each, hz) for run in passes for each in run]
    return [
        captures or [_phasors(each, hz, half, float(np.mean(ramps))) for each in run]
        for captures, run in zip(found, passes, strict=True)
    ]


def _through(run: Recorded, hz: float, half: float) -> Iterator[Track]:
    """The passes that cover a band. Its very ends may be missing."""
    reach = max(0.0, half - SAME_SPEED / 4) * hz
    for part in (part for track in run.tracks for part in track.passes()):
        if part.spin_hz.min() <= hz - reach and hz + reach <= part.spin_hz.max():
            yield part


def _ramp(part: Track, hz: float) -> float:
    return float(part.ramp[np.abs(part.spin_hz - hz).argmin()])


def _phasors(part: Track, hz: float, half: float, usual_ramp: float) -> Phasors:
    """The mean vector over a band, with the errors that grow where X(f) is steep or curved.

    A ramp of df/dt moves X by −i·(df/dt)·X''/4π, which matters as far as the runs' ramps differ. Points h
    apart miss a curve by h²·X''/12, and a critical speed that moves by the part δ gives δ·f·X'.
    """
    speeds, step = hz * (1 + half * np.linspace(-1, 1, 41)), _SLOPE_STEP * hz
    one_x, noise = part.at(speeds)
    below, above = part.at(speeds - step)[0], part.at(speeds + step)[0]
    slope, curve = np.abs(above - below) / (2 * step), np.abs(above - 2 * one_x + below) / step**2
    ramp = _ramp(part, hz)
    apart = ramp * part.seconds[np.abs(part.spin_hz - hz).argmin()]
    doubt = np.hypot((abs(ramp - usual_ramp) / (4 * np.pi) + apart**2 / 12) * curve, _SHIFT * hz * slope)
    return Phasors(spin_hz=hz, one_x=one_x, noise=np.hypot(noise, doubt))
