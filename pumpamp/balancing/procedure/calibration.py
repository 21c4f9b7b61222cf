"""What a finished job knows of its machine, and its place in the run file, for later trim runs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pumpamp.balancing.estimate.evidence import Estimator
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.sitting import lines_in
from pumpamp.balancing.result import Run
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.machine import Loop, Machine, ModalData
from pumpamp.model.masses import Mass
from pumpamp.records.phasors import Edge, Phasors
from pumpamp.records.runfile import RunFile

STEP = "Calibration"
VERSION = 2
"""Version 1 has no such key, no slow roll, and a stepped sweep of each mode in turn."""


@dataclass(frozen=True)
class Calibrated:
    """The identified machine, how each reading is pumped, and the runs that were taken so."""

    machine: Machine
    settings: tuple[Setting, ...]
    """None at all for a plain job."""
    runs: tuple[Run, ...]
    """The initial run, and the trial runs."""
    slow_roll: Run | None
    estimator: Estimator


def as_info(calibrated: Calibrated, asked_hz: float, steps: Mapping[Phasors, int]) -> dict[str, Any]:
    """The step's JSON. `steps` has the number of the step that holds each capture's record."""

    def described(run: Run) -> dict[str, Any]:
        return {
            "masses": [asdict(mass) for mass in run.masses],
            "steps": [steps[each] for each in run.captures],
        }

    machine = calibrated.machine
    return {
        "version": VERSION,
        "spin_hz": asked_hz,
        "chosen_spin_hz": machine.spin_hz,
        "modes": machine.modes and machine.modes.model_dump(),
        "loop": machine.loop.model_dump(),
        "estimator": calibrated.estimator,
        "settings": [{**vars(each), "amplifier": each.amplifier.values()} for each in calibrated.settings],
        "runs": [described(run) for run in calibrated.runs],
        "slow_roll": calibrated.slow_roll and described(calibrated.slow_roll),
    }


def calibration_info(run_file: RunFile, machine: Machine) -> dict[str, Any]:
    """The JSON that a job stored, once it is clear that it suits `machine`."""
    info = next((step.info for step in reversed(run_file.steps) if step.name == STEP), None)
    if info is None:
        raise InputError(
            f"{run_file.path} has no finished trial runs. Give the file of the job that had them."
        )
    if (version := info.get("version", 1)) > VERSION:
        raise InputError(
            f"{run_file.path} has a calibration of version {version}, but this release reads up to "
            f"{VERSION}. Upgrade pumpamp."
        )
    if (planes := len(info["runs"]) - 1) != len(machine.planes):
        raise InputError(
            f"{run_file.path} is of a rotor with {planes} planes, but this one has {len(machine.planes)}."
        )
    if info["settings"]:
        stored, now = ModalData(**info["modes"]).to_rotor(), machine.rotor
        counts = [(each.n_modes, each.n_sensors, each.n_coils) for each in (stored, now)]
        if counts[0] != counts[1] or Loop(**info["loop"]).multiplier != machine.loop.multiplier:
            raise InputError(
                f"{run_file.path} is of a rig with {counts[0]} modes, sensors and coils, but this one has "
                f"{counts[1]}. Both must also have a feedback unit, or neither."
            )
    if info["spin_hz"] != machine.spin_hz:
        raise InputError(
            f"{run_file.path} was taken at {info['spin_hz']:g} Hz, but spin_hz is {machine.spin_hz:g}."
        )
    return info


def load_calibration(run_file: RunFile, machine: Machine) -> Calibrated:
    """The calibration that a job stored."""
    info = calibration_info(run_file, machine)
    if info["settings"]:
        found = {"modes": ModalData(**info["modes"]), "loop": Loop(**info["loop"])}
        machine = machine.model_copy(update={**found, "spin_hz": info.get("chosen_spin_hz", machine.spin_hz)})
    edge: Edge | None = None

    def run(masses: list[dict[str, Any]], steps: list[int]) -> Run:
        nonlocal edge
        captures = []
        for record in filter(None, (run_file.steps[number - 1].record for number in steps)):
            captures.append(lines_in(record, machine, edge))
            edge = captures[-1].edge
        return Run(tuple(Mass(**mass) for mass in masses), tuple(captures))

    settings = tuple(
        Setting(**{"mode": mode, **each, "amplifier": Amplifier(**each["amplifier"])})
        for mode, each in enumerate(info["settings"], 1)
    )
    runs, slow_roll = tuple(run(**each) for each in info["runs"]), info.get("slow_roll")
    return Calibrated(
        machine, settings, runs, slow_roll and run(**slow_roll), info.get("estimator", "circle")
    )
