"""The result of a job that was recorded, or read off a meter, without pumpamp."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.analysis import analyse, analyse_readings, analyse_trim, analyse_trim_readings
from pumpamp.balancing.estimate.four_run import four_run
from pumpamp.balancing.estimate.readings import parse_readings
from pumpamp.balancing.jobs.job_file import Job, job_text
from pumpamp.balancing.jobs.job_records import RecordReader, find_files
from pumpamp.balancing.result import BalanceResult
from pumpamp.balancing.store import load_result
from pumpamp.errors import InputError
from pumpamp.files.schema import load
from pumpamp.records.runfile import RunFile

__all__ = ["Job", "analyze", "analyze_job", "is_simulated", "job_text"]

_RUN_FILE_START = b"\x89HDF"


def analyze(path: str | Path) -> BalanceResult:
    """The imbalance from a job file, or the result that a run file holds."""
    path = Path(path)
    return load_result(path) if _is_run_file(path) else analyze_job(load(path, Job), path.parent)


def analyze_job(job: Job, folder: Path) -> BalanceResult:
    """The imbalance from a job whose paths start at `folder`."""
    if job.coefficients:
        earlier = find_files([job.coefficients], folder)[0]
        return _trim(job, folder, load(earlier, Job), earlier)
    if job.channels and not job.typed:
        result = analyse(RecordReader().runs(job, job.channels, folder), estimator=job.estimator)
    elif np.iscomplexobj(readings := _readings(job)):
        result = analyse_readings(job.masses(), readings.astype(complex))
    else:
        result = four_run(job.masses(), readings.real)
    return _described(result, job)


def is_simulated(path: Path) -> bool:
    """Whether `path` is a run file from the virtual rig."""
    return _is_run_file(path) and bool(RunFile.open(path).settings.get("simulated"))


def _is_run_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_RUN_FILE_START)) == _RUN_FILE_START
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _readings(job: Job) -> Complexes | Floats:
    lag = job.phase == "lag" if job.phase else job.angles == "against"
    return parse_readings([run.readings or () for run in job.runs], lag=lag)


def _described(result: BalanceResult, job: Job) -> BalanceResult:
    """`result` with what only the job knows."""
    count = len(result.estimate.imbalance)
    if len(job.planes) not in (0, count):
        raise InputError(f"[[plane]] is given {len(job.planes)} time(s), but the trial runs cover {count}.")
    angles = job.angles or (None if job.typed else "with")
    return replace(
        result, unit=job.unit, planes=job.correction_planes(count), service=job.service, angles=angles
    )


def _trim(job: Job, folder: Path, earlier: Job, path: Path) -> BalanceResult:
    """One run with no trial mass, by the coefficients of an earlier job on the same machine."""
    job = _continuing(job, earlier, path)
    if job.channels and earlier.channels and not job.typed:
        reader = RecordReader()
        runs = reader.runs(earlier, earlier.channels, path.parent)
        result = analyse_trim(reader.runs(job, job.channels, folder)[0], runs)
    else:
        before, now = _readings(earlier), _readings(job)
        if np.isrealobj(before) or np.isrealobj(now) or before.shape[1] != now.shape[1]:
            raise InputError(f"A trim run needs readings with phases, from the same sensors as in {path}.")
        result = analyse_trim_readings([*earlier.masses(), *job.masses()], np.vstack([before, now]))
    planes = (job if job.planes else earlier).correction_planes(len(result.estimate.imbalance))
    return replace(_described(result, job), unit=earlier.unit, planes=planes)


def _continuing(job: Job, earlier: Job, path: Path) -> Job:
    """`job`, with the conventions that it leaves unsaid taken from the job that calibrates it."""
    if earlier.coefficients or earlier.typed != job.typed:
        kind = "readings" if job.typed else "records"
        raise InputError(f"coefficients is {path}, but must be a job with trial runs, and with {kind}.")
    job = job.model_copy(
        update={key: getattr(job, key) or getattr(earlier, key) for key in ("angles", "phase", "service")}
    )
    if job.runs[0].masses and job.unit != earlier.unit:
        raise InputError(f"The masses are in {job.unit}, but those of {path} are in {earlier.unit}.")
    if job.typed and job.angles and not earlier.angles:
        raise InputError(
            f'angles is "{job.angles}", but {path} does not say how its angles run. Add it there.'
        )
    return job
