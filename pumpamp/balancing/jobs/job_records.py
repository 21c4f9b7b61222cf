"""A job's record files: found, read and demodulated one at a time, in common units."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.balancing.jobs.job_file import ChannelNames, Job, JobRun
from pumpamp.balancing.result import Run
from pumpamp.errors import InputError, ValidityWarning, suggest
from pumpamp.records.demodulate import demodulate
from pumpamp.records.phasors import Edge, Phasors
from pumpamp.records.read import read_record
from pumpamp.records.record import Channels, make_record

Files = Path | dict[str, Path]
"""One capture: a file, or a file for each channel."""

# By `casefold`, which turns the micro sign into the Greek μ.
_UNITS = {
    "µm": {"nm": 1e-3, "um": 1, "μm": 1, "micron": 1, "microns": 1, "mm": 1e3, "m": 1e6}
    | {"mil": 25.4, "mils": 25.4, "in": 25400, "inch": 25400},
    "V": {"uv": 1e-6, "μv": 1e-6, "mv": 1e-3, "v": 1, "volt": 1, "volts": 1, "voltage": 1},
    "mm/s": {"um/s": 1e-3, "μm/s": 1e-3, "mm/s": 1, "m/s": 1e3, "in/s": 25.4},
    "m/s²": {"m/s²": 1, "m/s^2": 1, "m/s2": 1, "g": 9.80665, "mg": 9.80665e-3},
}


class RecordReader:
    """Reads the runs of one or more jobs, and holds them all to the first record's units and tacho edge."""

    def __init__(self) -> None:
        self._units: dict[str, tuple[str | None, str]] = {}
        self._edge: Edge | None = None

    def runs(self, job: Job, names: ChannelNames, folder: Path) -> list[Run]:
        captures = [_captures(run, names, folder, number) for number, run in enumerate(job.runs, 1)]
        _check_each_file_has_one_run(captures)
        return [
            Run(masses, tuple(self._capture(files, job, names) for files in run))
            for masses, run in zip(job.masses(), captures, strict=True)
        ]

    def _capture(self, files: Files, job: Job, names: ChannelNames) -> Phasors:
        if isinstance(files, Path):
            source, record = str(files), _read(files, job)
            parts = [record]
        else:
            apart = {name: (path, _read(path, job)) for name, path in files.items()}
            source, record = ", ".join(map(str, files.values())), _merged(apart)
            parts = [part for _, part in apart.values()]
        try:
            phasors = self._demodulate(record, names, source)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return _warned(phasors, *{part.attrs["notes"]: None for part in parts if part.attrs.get("notes")})

    def _demodulate(self, record: xr.Dataset, names: ChannelNames, source: str) -> Phasors:
        known = [str(name) for name in record.data_vars]
        *displacement, tacho = (_required(name, known) for name in (*names.displacement, names.tacho))
        pump = _matching(names.pump, known) if names.pump else None
        phasors = demodulate(record, Channels(tuple(displacement), tacho, pump), edge=self._edge)
        self._edge = self._edge or phasors.edge
        if names.pump and not pump:
            missing = f"There is no channel {names.pump!r}, so the record is taken as unpumped."
            phasors = _warned(phasors, f"{missing} {suggest(names.pump, known)}")
        factors = [self._factor(f"x{index}", record[name], source) for index, name in enumerate(displacement)]
        pump_factor = self._factor("pump", record[pump], source) if phasors.pumped else 1.0
        return _scaled(phasors, np.array(factors), pump_factor)

    def _factor(self, part: str, channel: xr.DataArray, source: str) -> float:
        """What brings a channel to the unit that its part has in every record."""
        spelt = channel.attrs.get("units")
        key = spelt and spelt.strip().casefold()
        unit, factor = next(((unit, sizes[key]) for unit, sizes in _UNITS.items() if key in sizes), (key, 1))
        first, where = self._units.setdefault(part, (unit, f"{spelt or 'no unit'} in {source}"))
        if unit != first:
            raise InputError(
                f"The channel {channel.name!r} has {spelt or 'no unit'} here, but {where}, and one cannot be "
                "converted to the other. Export them alike, or state the unit under [read] as units."
            )
        return float(factor)


def find_files(patterns: Sequence[str], folder: Path) -> list[Path]:
    """The files that match, in any letter case and with either slash. Each pattern's are in natural order."""
    found: dict[Path, None] = {}
    for pattern in patterns:
        try:
            matches = [
                path for path in _expand(folder, Path(pattern.replace("\\", "/")).parts) if path.is_file()
            ]
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot look for {pattern!r} in {folder}: {error}.") from None
        if not matches:
            raise InputError(f"No file matches '{pattern}' from the job's folder, {folder.resolve()}.")
        found |= dict.fromkeys(sorted(matches, key=_natural_order))
    return list(found)


def _read(path: Path, job: Job) -> xr.Dataset:
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):  # its notes reach the result
        return read_record(path, **job.read.model_dump(exclude_defaults=True))


def _warned(phasors: Phasors, *more: str) -> Phasors:
    return replace(phasors, warnings=(*phasors.warnings, *more))


def _scaled(phasors: Phasors, factors: Floats, pump_factor: float) -> Phasors:
    line = phasors.pumped and replace(
        phasors.pumped,
        amplified=factors * phasors.pumped.amplified,
        rate=None if phasors.pumped.rate is None else factors * phasors.pumped.rate,
        levels=(levels := phasors.pumped.levels) and (pump_factor * levels[0], pump_factor * levels[1]),
    )
    return replace(phasors, one_x=factors * phasors.one_x, noise=factors * phasors.noise, pumped=line)


def _expand(path: Path, parts: Sequence[str]) -> Iterator[Path]:
    if not parts:
        yield path
    elif not set("*?") & set(parts[0]) and (path / parts[0]).exists():
        yield from _expand(path / parts[0], parts[1:])
    elif parts[0] == "**":
        for below in path.glob("**/"):
            yield from _expand(below, parts[1:])
    elif path.is_dir():
        for child in path.iterdir():
            if fnmatchcase(child.name.casefold(), parts[0].casefold()) and not child.name.startswith(
                (".", "~$")
            ):
                yield from _expand(child, parts[1:])


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).casefold())


def _captures(run: JobRun, names: ChannelNames, folder: Path, number: int) -> Sequence[Files]:
    if run.channel_files is None:
        return find_files(run.records or (), folder)
    for name in run.channel_files:
        if not _matching(name, names.names):
            raise InputError(f"Run {number}: {name!r} is not under [channels]. {suggest(name, names.names)}")
    files = {name: find_files(patterns, folder) for name, patterns in run.channel_files.items()}
    if len({len(paths) for paths in files.values()}) > 1:
        counts = ", ".join(f"{len(paths)} for {name}" for name, paths in files.items())
        raise InputError(f"Run {number} needs as many files for each channel, but has {counts}.")
    return [dict(zip(files, paths, strict=True)) for paths in zip(*files.values(), strict=True)]


def _check_each_file_has_one_run(captures: Sequence[Sequence[Files]]) -> None:
    owners: dict[Path, int] = {}
    for number, run in enumerate(captures, 1):
        for path in (
            path for files in run for path in ([files] if isinstance(files, Path) else files.values())
        ):
            if (owner := owners.setdefault(path.resolve(), number)) != number:
                raise InputError(
                    f"{path} is listed in runs {owner} and {number}, but can belong to only one."
                )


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
    if not (found := known[0] if len(known) == 1 else _matching(name, known)):
        raise InputError(f"{path} has {len(known)} channels, and none is {name!r}. {suggest(name, known)}")
    return record[found]


def _matching(name: str, known: Iterable[str]) -> str | None:
    """`name` as it is spelt among `known`."""
    alike = [each for each in known if each.strip().casefold() == name.strip().casefold()]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def _required(name: str, known: Sequence[str]) -> str:
    if found := _matching(name, known):
        return found
    apart = " If each channel has its own file, list them as channel_files." if len(known) == 1 else ""
    raise InputError(f"There is no channel {name!r}. {suggest(name, known)}{apart}")
