"""A job's typed readings, slow roll and coefficients, as numbers."""

from dataclasses import replace

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.estimate.readings import parse_readings, parse_vectors
from pumpamp.balancing.estimate.runout import Rolled
from pumpamp.balancing.estimate.vectors import Vectors
from pumpamp.balancing.jobs.job_file import JobFile
from pumpamp.errors import InputError


def typed_readings(job: JobFile) -> Complexes | Floats:
    """Run × reading: real where they have no phases."""
    return parse_readings([run.typed for run in job.runs], lag=job.lag)


def typed_vectors(job: JobFile) -> Vectors:
    """The runs' readings, which must have phases."""
    values = typed_readings(job)
    if np.isrealobj(values) and values.any():
        raise InputError(
            "The readings are amplitudes alone, but a trim, a slow roll and influence need their phases."
        )
    count = _speed_count(job, values.shape[1])
    sensors = tuple(f"sensor {number}" for number in range(1, values.shape[1] // count + 1))
    return Vectors(
        masses=tuple(job.masses()),
        readings=Readings(values.astype(complex)),
        sensors=sensors,
        units=("",) * len(sensors),
        speeds_hz=tuple(rpm / 60 for rpm in job.speeds.rpm) or (None,) * count,
        weights=job.speeds.weights,
    )


def typed_slow_roll(job: JobFile, sensors: int, factors: Floats | float = 1.0) -> Rolled | None:
    """With each sensor's reading multiplied by its factor."""
    if not (table := job.slow_roll):
        return None
    values = parse_vectors(table.typed, "[slow_roll], sensor", lag=job.lag)
    if len(values) != sensors:
        raise InputError(
            f"[slow_roll] has {len(values)} reading(s), but needs {sensors}: one for each sensor. Where the "
            "runs have several speeds, give them a row of readings for each."
        )
    hz = table.rpm and table.rpm / 60
    vectors = Vectors((job.masses_of(table),), Readings(factors * values[None]), (), (), (hz,))
    return with_critical_speed(Rolled(vectors), job)


def with_critical_speed(rolled: Rolled, job: JobFile) -> Rolled:
    """The slow roll with the `critical_rpm` of its job."""
    rpm = job.slow_roll and job.slow_roll.critical_rpm
    return replace(rolled, critical_hz=rpm / 60) if rpm else rolled


def typed_influence(job: JobFile) -> Complexes:
    """Reading × plane, for one of `influence_per`."""
    rows = enumerate(job.influence or (), 1)
    return np.array(
        [parse_vectors(row, f"influence, row {number}, plane", lag=job.lag) for number, row in rows]
    )


def _speed_count(job: JobFile, readings: int) -> int:
    """From the rows of readings, or from [speeds] where each run has one row."""
    rows = {len(run.readings or ()) for run in job.runs}
    listed = len(job.speeds.rpm or job.speeds.weights)
    if len(rows) > 1:
        raise InputError(f"The runs have {min(rows)} and {max(rows)} rows of readings, but need one a speed.")
    count = rows.pop()
    if listed and (count not in (1, listed) or readings % listed):
        raise InputError(
            f"[speeds] lists {listed} speed(s), but each run has {readings} reading(s) in {count} row(s). "
            "Give a row for each speed, with a reading for each sensor."
        )
    return listed or count
