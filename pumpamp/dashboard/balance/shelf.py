"""Where the Balance page keeps its run files."""

import itertools
import shutil
from datetime import datetime
from pathlib import Path

from pumpamp.balancing.result import BalanceResult
from pumpamp.balancing.store import load_result
from pumpamp.dashboard.balance.job import Job
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.uploads import Scratch
from pumpamp.errors import InputError
from pumpamp.files.atomic import replacing
from pumpamp.records.runfile import RunFile


class Shelf:
    """A real rig's runs go beside its rig file, so that they outlive the tab and the server."""

    def __init__(self, station: Station) -> None:
        self._station, self.scratch, self._opened = station, Scratch(), itertools.count(1)
        self.calibration: RunFile | None = None
        """The latest file whose trial runs can serve a trim run."""

    def new_path(self) -> Path:
        folder = self._station.rig.parent if self._station.rig else self.scratch.path
        stem = f"run-{datetime.now():%Y%m%d-%H%M%S}"
        paths = (folder / f"{stem}{f'-{number}' * bool(number)}.nc" for number in itertools.count())
        return next(path for path in paths if not path.exists())

    def where(self, job: Job) -> str:
        return f" The run is kept in {job.path}." if self._station.rig else ""

    def open(self, name: str, source: Path) -> tuple[Job, BalanceResult | None]:
        """An uploaded run file's job, and its result if it has come so far."""
        path = self.scratch.keep(f"opened-{next(self._opened)}", name, source)
        try:
            job = Job.open(path)
            return job, None if job.file and job.file.result is None else load_result(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None

    def to_resume(self, job: Job) -> Job:
        """A job that was opened, in a file of its own that it can go on in."""
        if (job.truth is not None) != self._station.simulated:
            raise InputError("It was begun on another rig. Resume it there.")
        earlier = job.trimmed_from
        if earlier and not (self.calibration and self.calibration.path.name == earlier):
            raise InputError(f"It is a trim run. To resume it, open {earlier} first, and then this again.")
        path = self.new_path()
        with replacing(path) as copy:
            shutil.copyfile(job.path, copy)
        resumed = Job.open(path)
        resumed.trim_from = self.calibration if earlier else None
        return resumed
