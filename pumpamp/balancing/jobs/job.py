"""The result of a job that was recorded, or read off a meter, without pumpamp."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.estimate.four_run import four_run
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.estimate.one_x import analyze_by_coefficients, analyze_trim, analyze_vectors
from pumpamp.balancing.estimate.runout import Rolled
from pumpamp.balancing.estimate.vectors import Vectors
from pumpamp.balancing.jobs.job_file import JobFile, Speeds
from pumpamp.balancing.jobs.job_paths import find_files
from pumpamp.balancing.jobs.recorded import Recordings
from pumpamp.balancing.jobs.typed import typed_influence, typed_readings, typed_slow_roll, typed_vectors
from pumpamp.balancing.result import BalanceResult, Weighing
from pumpamp.balancing.store import load_result
from pumpamp.errors import InputError
from pumpamp.files.schema import load
from pumpamp.records.runfile import RunFile

_RUN_FILE_START = b"\x89HDF"
_STILL_REMOVED = (
    "A trial was made by removing material. Unless trials are left on (--trials-left-on), the corrections "
    "are for the rotor with it put back."
)


def analyze(path: str | Path, options: CorrectionOptions = DEFAULTS) -> BalanceResult:
    """The imbalance from a job file, or the result that a run file holds.

    Of the `options`, only those count here that say how well the trial masses were weighed and placed.
    """
    path = Path(path)
    return load_result(path) if _is_run_file(path) else analyze_job(load(path, JobFile), path.parent, options)


def analyze_job(job: JobFile, folder: Path, options: CorrectionOptions = DEFAULTS) -> BalanceResult:
    """The imbalance from a job whose paths start at `folder`."""
    if job.coefficients:
        path = find_files([job.coefficients], folder)[0]
        return _trim(job, folder, load(path, JobFile), path, options)
    weighing = _weighing(job, options)
    result = _from_readings(job, weighing) if job.typed else _from_records(job, folder, weighing)
    if not options.trials_left_on and any((mass.g_mm or mass.grams or 0) < 0 for mass in job.runs[-1].masses):
        result = replace(result, warnings=(*result.warnings, _STILL_REMOVED))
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


def _weighing(job: JobFile, options: CorrectionOptions) -> Weighing:
    count = max((mass.plane for run in job.runs for mass in run.masses), default=0)
    return options.weighing(job.correction_planes(count), job.unit)


def _from_readings(job: JobFile, weighing: Weighing) -> BalanceResult:
    if np.isrealobj(amplitudes := typed_readings(job)) and not (job.slow_roll or job.influence):
        if job.speeds.weights:
            raise InputError("[speeds] has weights, but amplitudes alone are weighted by their sensitivity.")
        return replace(four_run(job.masses(), amplitudes.real), unit=job.unit)
    vectors = typed_vectors(job)
    return _from_vectors(job, vectors, typed_slow_roll(job, len(vectors.sensors)), weighing)


def _from_records(job: JobFile, folder: Path, weighing: Weighing) -> BalanceResult:
    records = _recordings((job, folder))
    if records.pumped:
        return replace(records.named(records.pumped_runs(weighing).analyze()), unit=job.unit)
    rolled = records.rolled(0)
    vectors = records.vectors(job.speeds, [rolled])
    factors = np.tile(records.factors(job.influence_unit), len(vectors.speeds_hz))
    result = records.completed(_from_vectors(job, vectors, rolled, weighing, factors))
    unpumped = f"The estimator {job.estimator!r} needs pumped records, so this is the plain 1× estimate."
    return (
        replace(result, warnings=(unpumped, *result.warnings))
        if job.estimator in ("glide", "paper")
        else result
    )


def _recordings(*jobs: tuple[JobFile, Path]) -> Recordings:
    records = Recordings()
    for job, folder in jobs:
        assert job.channels
        records.add(job, job.channels, folder)
    return records


def _from_vectors(
    job: JobFile, vectors: Vectors, rolled: Rolled | None, weighing: Weighing, factors: Floats | None = None
) -> BalanceResult:
    """`factors` bring the rows of typed coefficients to the units of the readings."""
    if not job.influence:
        return replace(analyze_vectors(vectors, rolled, weighing), unit=job.unit)
    matrix, unit = _influence(job)
    if len(matrix) != len(vectors.labels):
        raise InputError(
            f"influence has {len(matrix)} row(s), but needs {len(vectors.labels)}: one for each of "
            f"{len(vectors.sensors)} sensor(s) at each of {len(vectors.speeds_hz)} speed(s)."
        )
    matrix = matrix if factors is None else factors[:, None] * matrix
    return replace(analyze_by_coefficients(matrix, vectors, rolled), unit=unit)


def _influence(job: JobFile) -> tuple[Complexes, str]:
    """The typed coefficients, and the unit of imbalance that they are for: g·mm if radii are known."""
    matrix = typed_influence(job)
    _check_planes(job, matrix.shape[1])
    radii = [plane.radius_mm for plane in job.correction_planes(matrix.shape[1])]
    if job.influence_per == "g" and all(radii):
        matrix = matrix / np.array(radii)
    unit = "g·mm" if job.influence_per == "g_mm" or all(radii) else "g"
    if any(run and run.masses for run in (*job.runs, job.slow_roll)) and job.unit != unit:
        raise InputError(
            f"The masses are in {job.unit}, but influence is per {unit}. Give each [[plane]] its radius_mm."
        )
    return matrix, unit


def _check_planes(job: JobFile, count: int) -> None:
    if len(job.planes) not in (0, count):
        source = "influence covers" if job.influence else "the trial runs cover"
        raise InputError(f"[[plane]] is given {len(job.planes)} time(s), but {source} {count}.")


def _described(result: BalanceResult, job: JobFile) -> BalanceResult:
    """`result` with what only the job knows."""
    _check_planes(job, count := len(result.estimate.imbalance))
    return replace(
        result,
        planes=job.correction_planes(count),
        service=job.service,
        angles=job.angles or (None if job.typed else "with"),
        coefficients=result.coefficients and replace(result.coefficients, lag=job.lag),
    )


def _trim(
    job: JobFile, folder: Path, earlier: JobFile, path: Path, options: CorrectionOptions
) -> BalanceResult:
    """One run with no trial mass, by the coefficients of an earlier job on the same machine."""
    job, weighing = _continuing(job, earlier, path), _weighing(earlier, options)
    if job.typed:
        before, now = typed_vectors(earlier), typed_vectors(job)
        if (len(before.labels), before.speeds_hz) != (len(now.labels), now.speeds_hz):
            raise InputError(f"A trim run needs readings from the same sensors and speeds as in {path}.")
        readings = Readings(np.vstack([before.readings.values, now.readings.values]))
        vectors = replace(now, masses=(*before.masses, *now.masses), readings=readings)
        rolled, fresh = (typed_slow_roll(each, len(now.sensors)) for each in (earlier, job))
        result = analyze_trim(vectors, rolled, weighing, fresh)
    elif (records := _recordings((earlier, path.parent), (job, folder))).pumped:
        result = records.named(
            records.pumped_runs(weighing).trim(records.runs[-1].run, records.slow_roll_run(1))
        )
    else:
        rolled, fresh = records.rolled(0), records.rolled(1)
        vectors = records.vectors(job.speeds, [rolled, fresh])
        result = records.completed(analyze_trim(vectors, rolled, weighing, fresh))
    planes = (job if job.planes else earlier).correction_planes(len(result.estimate.imbalance))
    return replace(_described(result, job), unit=earlier.unit, planes=planes)


def _continuing(job: JobFile, earlier: JobFile, path: Path) -> JobFile:
    """`job`, with the conventions that it leaves unsaid taken from the job that calibrates it."""
    if earlier.coefficients or earlier.influence or earlier.typed != job.typed:
        kind = "readings" if job.typed else "records"
        raise InputError(f"coefficients is {path}, but must be a job with trial runs, and with {kind}.")
    unsaid = {key: getattr(job, key) or getattr(earlier, key) for key in ("angles", "phase", "service")}
    job = job.model_copy(update=unsaid | ({"speeds": earlier.speeds} if job.speeds == Speeds() else {}))
    if any(run and run.masses for run in (*job.runs, job.slow_roll)) and job.unit != earlier.unit:
        raise InputError(f"The masses are in {job.unit}, but those of {path} are in {earlier.unit}.")
    if job.typed and job.angles and not earlier.angles:
        raise InputError(
            f'angles is "{job.angles}", but {path} does not say how its angles run. Add it there.'
        )
    return job
