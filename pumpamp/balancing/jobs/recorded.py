"""A recorded job's runs and slow roll, in the forms that the estimators take."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.balancing.estimate.analysis import PumpedRuns
from pumpamp.balancing.estimate.one_x import capture_warnings, rolled_of
from pumpamp.balancing.estimate.runout import Rolled
from pumpamp.balancing.estimate.vectors import Vectors, vectors_of
from pumpamp.balancing.jobs.job_file import ChannelNames, JobFile, Speeds
from pumpamp.balancing.jobs.job_records import Recorded, RecordReader
from pumpamp.balancing.jobs.speeds import Group, groups_at, slowest
from pumpamp.balancing.jobs.typed import typed_slow_roll, with_critical_speed
from pumpamp.balancing.jobs.units import common_unit
from pumpamp.balancing.result import BalanceResult, Run, Weighing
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

    def pumped_runs(self, weighing: Weighing) -> PumpedRuns:
        """The first job's runs, once it is clear that no job asks for what only unpumped records give."""
        for job in self._jobs:
            if key := "influence" if job.influence else "[speeds]" * (job.speeds != Speeds()):
                raise InputError(f"The records are pumped, but {key} is only for those with the pumps off.")
        first = self._jobs[0]
        runs = [each.run for each in self.runs[: len(first.runs)]]
        return PumpedRuns(runs, self.slow_roll_run(0), first.estimator, weighing)

    def slow_roll_run(self, place: int) -> Run | None:
        """The slow roll of one of the jobs as captures. A typed one is taken to be as precise as a record."""
        job, recorded = self._jobs[place], self.slow_rolls[place]
        if recorded and job.slow_roll:
            return Run(recorded.masses, tuple(slowest(recorded, job.slow_roll.rpm)))
        if not (typed := typed_slow_roll(job, len(self._sensors), self.factors())):
            return None
        if typed.spin_hz is None:
            raise InputError("[slow_roll] has typed readings beside pumped records, so it needs its rpm.")
        noise = self.runs[0].captures[0].noise
        capture = Phasors(spin_hz=typed.spin_hz, one_x=typed.vectors.readings.values[0], noise=noise)
        return Run(typed.vectors.masses[0], (capture,))

    def rolled(self, place: int) -> Rolled | None:
        """The slow roll of one of the jobs, for ordinary balancing."""
        job = self._jobs[place]
        if self.slow_rolls[place] and (run := self.slow_roll_run(place)):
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
        vectors = vectors_of([run.masses for run in runs], groups)
        return replace(vectors, sensors=self._sensors, units=self._units, weights=wanted.weights)

    def named(self, result: BalanceResult) -> BalanceResult:
        """`result` with the sensors' own names and units, and with the last job's run-ups."""
        sensors = zip(result.runout, self._sensors, self._units, strict=False)
        runout = tuple(replace(each, sensor=name, unit=unit) for each, name, unit in sensors)
        runs = [(f"Run {number}", run) for number, run in enumerate(self._last_runs, 1) if run.tracks]
        tracks = tuple(
            replace(track, name=name + f" ({count})" * (len(run.tracks) > 1))
            for name, run in runs or [("Slow roll", each) for each in self.slow_rolls[-1:] if each]
            for count, track in enumerate(run.tracks, 1)
        )
        vectors = np.array([each.vector for each in runout] or 0j)
        return replace(result, runout=runout, tracks=tuple(track.less(vectors) for track in tracks))

    def completed(self, result: BalanceResult) -> BalanceResult:
        """`named`, and with what is wrong in the last job's unpumped records."""
        doubt = (_HALF_TURN,) * (self._reader.zeros > 1)
        warnings = (*doubt, *result.warnings, *self._warnings, *_faults(self._last_runs, self.slow_rolls[-1]))
        doubt += tuple(_MORE_PULSES for warning in warnings if "set pulses_per_turn" in warning)
        return replace(self.named(result), warnings=warnings, left_out=(*result.left_out, *doubt))

    @property
    def _units(self) -> tuple[str, ...]:
        return tuple(common_unit(unit)[0] for unit in self._reader.units.of_sensors)

    @property
    def _last_runs(self) -> list[Recorded]:
        return self.runs[-len(self._jobs[-1].runs) :]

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
