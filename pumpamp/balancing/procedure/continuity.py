"""Whether a job can be run as asked, and whether an earlier run file is of the same job and the same rig."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.procedure.calibration import calibration_info
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.trials import check_trial_size
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.records.runfile import RunFile

_FREE_OPTIONS = {"check", "rounds", "shaft", "stations"}
_WIRING = ("sensors", "scope", "amplifier", "pump", "feedback")
_HARMLESS = {
    "resource",
    "other_resources",
    "driver",
    "sample_rate_hz",
    "reference",
    "ramp_s",
    "watchdog_s",
    "voltage_limit_v",
    "tacho_volts",
}
"""Keys of those tables that change no reading."""


def job_of(machine: Machine, options: BalanceOptions, trim_from: RunFile | None) -> dict[str, Any]:
    """What must stay the same when a job is resumed."""
    return {
        **options.model_dump(mode="json", exclude=_FREE_OPTIONS),
        **machine.model_dump(mode="json", include={"spin_hz", "modes", "loop"}),
        "trim_from": trim_from and trim_from.path.name,
    }


def settled_options(
    machine: Machine,
    options: BalanceOptions,
    corrections: CorrectionOptions,
    run_file: RunFile | None,
    trim_from: RunFile | None,
) -> BalanceOptions:
    """The options that the job runs with. `InputError` says why it cannot run.

    A job that is resumed keeps its estimator, and a trim run takes that of its calibration.
    """
    if trim_from:
        info = calibration_info(trim_from, machine)
        estimator, plain = info.get("estimator", "circle"), not info["settings"]
        if options.plain and not plain:
            raise InputError(f"{trim_from.path} is of a pumped job, so a trim run with it cannot be plain.")
        if estimator == "glide" and not plain and options.estimator != "glide":
            raise InputError(
                f"In {trim_from.path} φb glided, so a trim run with it cannot take stepped sweeps."
            )
        options = options.model_copy(update={"estimator": estimator, "plain": plain})
    begun = _start_of(run_file).get("job", {})
    if not trim_from and "estimator" in begun and "estimator" not in options.model_fields_set:
        options = options.model_copy(update={"estimator": begun["estimator"]})
    for key, value in job_of(machine, options, trim_from).items():
        if run_file and key in begun and begun[key] != value and not (trim_from and key == "estimator"):
            raise InputError(f"{run_file.path} was begun with {key} = {begun[key]}, but it is now {value}.")
    _check_possible(machine, options, trim=bool(trim_from))
    check_trial_size(machine, options, corrections)
    return options


def check_same_rig(snapshot: Mapping[str, Any], run_file: RunFile | None, trim_from: RunFile | None) -> None:
    """Refuse records from other sensors or wiring, or from a simulated rig while this one is real."""
    for earlier in filter(None, (run_file, trim_from)):
        if (before := _start_of(earlier).get("bench")) is None:
            continue
        if _is_simulated(before) and not _is_simulated(snapshot):
            raise InputError(
                f"{earlier.path} was taken on a simulated rig, so it says nothing of this real one."
            )
        if earlier is run_file and _is_simulated(snapshot) and not _is_simulated(before):
            raise InputError(
                f"{earlier.path} was begun on a real rig, so a simulated one cannot go on with it."
            )
        now = dict(_wiring(snapshot))
        for key, value in _wiring(before):
            if now.get(key, value) != value:
                raise InputError(
                    f"{earlier.path} was taken with {key} = {value}, but it is now {now[key]}. Its records "
                    "cannot be compared with new ones: put that back, or begin a new job."
                )


def _check_possible(machine: Machine, options: BalanceOptions, trim: bool) -> None:
    planes = len(machine.planes)
    if options.stations and (
        placed := (len(options.stations.sensors_mm), len(options.stations.planes_mm))
    ) != (machine.n_sensors, planes):
        raise InputError(
            f"The model places {placed[0]} sensors and {placed[1]} planes, but the rig has "
            f"{machine.n_sensors} and {planes}."
        )
    if options.plain:
        if machine.n_sensors < planes:
            raise InputError(
                f"A plain job in {planes} planes needs as many sensors, not {machine.n_sensors}."
            )
        if not (trim or machine.modes or machine.service or options.trial_g_mm):
            raise InputError(
                "With no [modes] or [service] table to size the trial masses by, give --trial-g-mm."
            )
        return
    if (rank := np.linalg.matrix_rank(machine.rotor.plane_shapes, rtol=1e-6)) < planes:
        raise InputError(f"There are {planes} planes, but the modes can tell only {rank} apart.")
    if options.estimator == "paper" and options.sweep_phases < 5 and not trim:
        raise InputError(f"phases is {options.sweep_phases}, but the paper's estimator needs at least 5.")


def _start_of(run_file: RunFile | None) -> Mapping[str, Any]:
    return run_file.steps[0].info if run_file and run_file.steps else {}


def _is_simulated(snapshot: Mapping[str, Any]) -> bool:
    instruments = snapshot.get("instruments")
    identities = [str(each) for each in instruments.values()] if isinstance(instruments, Mapping) else []
    return str(snapshot.get("bench")).startswith("simulated") or any(
        "SIMULATED" in each for each in identities
    )


def _wiring(snapshot: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each key of the rig file that bears on a reading's sign, scale or channel."""
    rig = snapshot.get("rig")
    for name in _WIRING if isinstance(rig, Mapping) else ():
        tables = rig.get(name) or [] if rig else []
        for number, table in enumerate(tables if isinstance(tables, list) else [tables], 1):
            label = f"{name}[{number}]" if isinstance(tables, list) else name
            yield from ((f"{label}.{key}", value) for key, value in table.items() if key not in _HARMLESS)
