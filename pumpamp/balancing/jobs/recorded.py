"""The 1× vectors of jobs that were recorded with the pumps off."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.estimate.one_x import capture_warnings, rolled_of
from pumpamp.balancing.estimate.runout import Rolled
from pumpamp.balancing.estimate.vectors import Vectors, vectors_of
from pumpamp.balancing.jobs.job_file import ChannelNames, JobFile, Speeds
from pumpamp.balancing.jobs.job_records import Recorded, RecordReader
from pumpamp.balancing.jobs.speeds import Group, groups_at, slowest
from pumpamp.balancing.jobs.typed import typed_slow_roll, with_critical_speed
from pumpamp.balancing.jobs.units import common_unit
from pumpamp.balancing.result import BalanceResult, Run
from pumpamp.errors import InputError
from pumpamp.records.critical import critical_speeds
from pumpamp.records.phasors import Phasors

_OVER_SLOW_ROLL = 2.0
_MORE_PULSES = "The result is wrong if the tacho gives more than the stated pulses a turn, as it seems to."
_HALF_TURN = (
    "With two like pulses a turn, each run was given the zero that keeps its vectors nearer those of run 1. "
    "If a trial mass turned them by over 90°, the result is wrong."
)


class Recordings:
    """The records of one job, or of a job and then its trim."""

    def __init__(self) -> None:
        self.runs: list[Recorded] = []
        self.slow_rolls: list[Recorded | None] = []
        """One for each job, where it is recorded."""
        self._jobs: list[JobFile] = []
        self._sensors: tuple[str, ...] = ()
        self._reader = RecordReader()
        self._warnings: list[str] = []

    def add(self, job: JobFile, names: ChannelNames, folder: Path) -> None:
        if self._sensors and len(names.displacement) != len(self._sensors):
            raise InputError(
                f"The trim has {len(names.displacement)} channels, but the earlier job has "
                f"{len(self._sensors)}."
            )
        self._sensors = names.displacement
        self._jobs.append(job)
        self.runs += self._reader.runs(job, names, folder)
        table = job.slow_roll
        self.slow_rolls.append(
            self._reader.slow_roll(job, names, folder, table) if table and not table.readings else None
        )
        self._check_zero(job)

    @property
    def pumped(self) -> bool:
        """Where some run was never pumped and each has unpumped records, only those can be compared."""
        pumped = [[bool(capture.pumped) for capture in run.captures] for run in self.runs]
        quiet = all(run.tracks or not all(each) for run, each in zip(self.runs, pumped, strict=True))
        return not quiet or all(map(any, pumped))

    def slow_roll_run(self, place: int) -> Run | None:
        """The recorded slow roll of one of the jobs."""
        recorded, table = self.slow_rolls[place], self._jobs[place].slow_roll
        return Run(recorded.masses, tuple(slowest(recorded, table.rpm))) if recorded and table else None

    def rolled(self, place: int) -> Rolled | None:
        """The slow roll of one of the jobs, recorded or typed."""
        job, run = self._jobs[place], self.slow_roll_run(place)
        if run:
            rolled = with_critical_speed(rolled_of(run), job)
        elif (typed := typed_slow_roll(job, len(self._sensors), self.factors())) is None:
            return None
        else:
            rolled = typed
        tracks = [track for each in (*self.runs, *self.slow_rolls) if each for track in each.tracks]
        found = critical_speeds(tracks[0]) if tracks else []
        return replace(rolled, tracked_hz=found[0].hz) if found else rolled

    def factors(self, typed_unit: str | None = None) -> Floats:
        """What brings each sensor's typed numbers to its common unit. They are in the first record's unit."""
        units = self._reader.units.of_sensors
        for unit in units if typed_unit else ():
            if common_unit(unit)[0] != common_unit(typed_unit)[0]:
                raise InputError(
                    f"influence_unit is {typed_unit!r}, which cannot be converted to the records' "
                    f"{unit or 'unknown unit'}."
                )
        return np.array([common_unit(typed_unit or unit)[1] for unit in units])

    def vectors(self, wanted: Speeds, slow_rolls: Sequence[Rolled | None]) -> Vectors:
        """Every run's vectors at the job's speeds."""
        runs = [
            replace(run, captures=tuple(each for each in run.captures if not each.pumped))
            for run in self.runs
        ]
        slow_hz = max((each.spin_hz or 0 for each in slow_rolls if each), default=0)
        groups, self._warnings = groups_at(runs, wanted, _OVER_SLOW_ROLL * slow_hz)
        if len(wanted.weights) not in (0, len(groups)):
            rpm = ", ".join(f"{60 * group[0][0].spin_hz:.0f}" for group in groups)
            raise InputError(f"[speeds] has {len(wanted.weights)} weight(s), but the runs share {rpm} rpm.")
        if self._reader.zeros > 1:
            groups = [_nearer_half_turns(group) for group in groups]
        units = tuple(common_unit(unit)[0] for unit in self._reader.units.of_sensors)
        vectors = vectors_of([run.masses for run in runs], groups)
        return replace(vectors, sensors=self._sensors, units=units, weights=wanted.weights)

    def completed(self, result: BalanceResult) -> BalanceResult:
        """`result` with the last job's run-ups, and with what is wrong in its records."""
        runs, rolled = self.runs[-len(self._jobs[-1].runs) :], self.slow_rolls[-1]
        runout = np.array([each.vector for each in result.runout] or 0j)
        named = [(f"Run {number}", run) for number, run in enumerate(runs, 1)]
        named += [("Slow roll", rolled)] if rolled and not any(run.tracks for run in runs) else []
        tracks = tuple(
            replace(track.less(runout), name=name + f" ({count})" * (len(run.tracks) > 1))
            for name, run in named
            for count, track in enumerate(run.tracks, 1)
        )
        doubt = (_HALF_TURN,) * (self._reader.zeros > 1)
        warnings = (*doubt, *result.warnings, *self._warnings, *_faults(runs, rolled))
        doubt += tuple(_MORE_PULSES for warning in warnings if "set pulses_per_turn" in warning)
        return replace(result, tracks=tracks, warnings=warnings, left_out=(*result.left_out, *doubt))

    def _check_zero(self, job: JobFile) -> None:
        """Only trial runs at a doubt of half a turn can be matched by their vectors alone."""
        zeros = self._reader.zeros
        if zeros > 2 or (
            zeros == 2 and (job.slow_roll or job.influence or len(self._jobs) > 1 or self.pumped)
        ):
            raise InputError(
                f"The tacho's {zeros} pulses a turn are alike, so each record's zero is in doubt by a "
                f"multiple of {360 / zeros:.3g}°, and the records cannot be compared. Make one mark wider, "
                "or leave only one."
            )


def _nearer_half_turns(group: Group) -> Group:
    def nearer(capture: Phasors, to: Phasors) -> Phasors:
        return replace(
            capture, one_x=capture.one_x * (1 if np.vdot(to.one_x, capture.one_x).real >= 0 else -1)
        )

    firsts = [nearer(run[0], group[0][0]) for run in group]
    return [[nearer(capture, first) for capture in run] for run, first in zip(group, firsts, strict=True)]


def _faults(runs: Sequence[Recorded], rolled: Recorded | None) -> Iterator[str]:
    yield from capture_warnings([run.records for run in runs])
    for warning in dict.fromkeys(
        text for each in (rolled.records if rolled else ()) for text in each.warnings
    ):
        if not warning.startswith("The speed drifts"):  # runout is the same at any speed
            yield f"{warning} Seen in the slow roll."
