"""A job's record files: read and demodulated one at a time, in common units."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.jobs.job_file import ChannelNames, JobFile, JobRun
from pumpamp.balancing.jobs.job_paths import Files, check_each_file_has_one_run, files_of, matching
from pumpamp.balancing.jobs.units import CommonUnits
from pumpamp.balancing.result import Run
from pumpamp.errors import InputError, ValidityWarning, suggest
from pumpamp.model.masses import Mass
from pumpamp.records.demodulate import demodulate
from pumpamp.records.phasors import Edge, Phasors
from pumpamp.records.read import read_record
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.record import Channels, make_record, time_of
from pumpamp.records.tacho import speed_change
from pumpamp.records.tacho_channel import marks_of
from pumpamp.records.track import Track, order_track

_RUN_UP_CHANGE, _RUN_UP_TURNS = 0.04, 12
_Lines = TypeVar("_Lines", bound=Phasors | Track)


@dataclass(frozen=True, eq=False)
class Recorded:
    """The records of one state of the rotor: those at a steady speed, and the run-ups and coast-downs."""

    masses: tuple[Mass, ...]
    captures: tuple[Phasors, ...]
    tracks: tuple[Track, ...]

    @property
    def records(self) -> tuple[Phasors | Track, ...]:
        return (*self.captures, *self.tracks)

    @property
    def run(self) -> Run:
        return Run(self.masses, self.captures)


class RecordReader:
    """Reads the runs of one or more jobs, and holds them all to the first record's units and tacho edge."""

    def __init__(self) -> None:
        self.units = CommonUnits()
        self.zeros = 1
        """How many places on the rotor the zero could be, in the worst record so far."""
        self._edge: Edge | None = None

    def runs(self, job: JobFile, names: ChannelNames, folder: Path) -> list[Recorded]:
        files = [files_of(run, names, folder, f"Run {number}") for number, run in enumerate(job.runs, 1)]
        check_each_file_has_one_run(files)
        return [self._recorded(job, names, *each) for each in zip(job.runs, files, strict=True)]

    def slow_roll(self, job: JobFile, names: ChannelNames, folder: Path, table: JobRun) -> Recorded:
        return self._recorded(job, names, table, files_of(table, names, folder, "[slow_roll]"))

    def _recorded(self, job: JobFile, names: ChannelNames, run: JobRun, files: Sequence[Files]) -> Recorded:
        found = [self._capture(each, job.read, names) for each in files]
        captures = tuple(each for each in found if isinstance(each, Phasors))
        return Recorded(
            job.masses_of(run), captures, tuple(each for each in found if isinstance(each, Track))
        )

    def _capture(self, files: Files, settings: ReadSettings, names: ChannelNames) -> Phasors | Track:
        if isinstance(files, Path):
            source, record = str(files), read_quietly(files, settings)
            parts = [record]
        else:
            apart = {name: (path, read_quietly(path, settings)) for name, path in files.items()}
            source, record = ", ".join(map(str, files.values())), _merged(apart)
            parts = [part for _, part in apart.values()]
        notes = list({part.attrs["notes"]: None for part in parts if part.attrs.get("notes")})
        try:
            channels = channels_in(record, names)
            lines = before_high_pass(self._lines(record, channels, source), names.high_pass_hz)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        if names.pump and not channels.pump:
            missing = f"There is no channel {names.pump!r}, so the record is taken as unpumped."
            notes.insert(0, f"{missing} {suggest(names.pump, map(str, record.data_vars))}")
        return replace(lines, warnings=(*lines.warnings, *notes))

    def _lines(self, record: xr.Dataset, channels: Channels, source: str) -> Phasors | Track:
        """A record is order-tracked if its speed changes and it is not pumped."""
        time_of(record)
        marks = marks_of(record, channels, self._edge)
        self._edge, self.zeros = self._edge or marks.edge, max(self.zeros, marks.zeros)
        for place, name in enumerate(channels.displacement):
            self.units.adopt(place, record[name], source)
        common = self.units.converted(record, [*channels.displacement, *filter(None, [channels.pump])])
        steady = len(marks.time) < _RUN_UP_TURNS or speed_change(marks) < _RUN_UP_CHANGE
        if steady or channels.pump:
            phasors = demodulate(common, channels, edge=self._edge)
            if phasors.pumped:
                self.units.adopt("pump", record[channels.pump], source)
            if steady or phasors.pumped:
                return phasors
        return order_track(common, channels, edge=self._edge)


def channels_in(record: xr.Dataset, names: ChannelNames) -> Channels:
    """The names as `record` spells them. Only the pump channel may be missing."""
    known = [str(name) for name in record.data_vars]
    *displacement, tacho = (_required(name, known) for name in (*names.displacement, names.tacho))
    pump = matching(names.pump, known) if names.pump else None
    return Channels(tuple(displacement), tacho, pump, names.pulses_per_turn, names.tacho_bit)


def read_quietly(path: Path, settings: ReadSettings) -> xr.Dataset:
    """With no warning, as the record's `notes` say the same."""
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        return read_record(path, **settings.model_dump(exclude_defaults=True))


def before_high_pass(lines: _Lines, corner_hz: float | None) -> _Lines:
    """Undo AC coupling, which multiplies a line at f by 1/(1 − i·fc/f)."""
    if not corner_hz:
        return lines
    if isinstance(lines, Phasors) and lines.pumped:
        raise InputError("high_pass_hz is only for records with the pumps off.")
    undone: Complexes = 1 - 1j * corner_hz / np.asarray(lines.spin_hz)[..., None]
    noise: Floats = lines.noise * np.abs(undone)
    return replace(lines, one_x=lines.one_x * undone, noise=noise)


def _merged(files: Mapping[str, tuple[Path, xr.Dataset]]) -> xr.Dataset:
    """One record from a file for each channel, on the finest time base and over the time that they share."""
    channels = {name: _only_channel(name, *file) for name, file in files.items()}
    times = [channel.time.values for channel in channels.values()]
    start, end = max(time[0] for time in times), min(time[-1] for time in times)
    if end - start < 0.5 * min(time[-1] - time[0] for time in times):
        spans = (f"{path} from {r.time.values[0]:g} to {r.time.values[-1]:g} s" for path, r in files.values())
        raise InputError(f"The files of one capture must cover the same time, but run: {'; '.join(spans)}.")
    time = max((time[(start <= time) & (time <= end)] for time in times), key=len)
    return make_record(
        time,
        {
            name: (np.interp(time, each.time, each), each.attrs.get("units"))
            for name, each in channels.items()
        },
    )


def _only_channel(name: str, path: Path, record: xr.Dataset) -> xr.DataArray:
    known = [str(each) for each in record.data_vars]
    if not (found := known[0] if len(known) == 1 else matching(name, known)):
        raise InputError(f"{path} has {len(known)} channels, and none is {name!r}. {suggest(name, known)}")
    return record[found]


def _required(name: str, known: Sequence[str]) -> str:
    if found := matching(name, known):
        return found
    apart = " If each channel has its own file, list them as channel_files." if len(known) == 1 else ""
    raise InputError(f"There is no channel {name!r}. {suggest(name, known)}{apart}")
