"""What a finished job knows of its machine, and its place in the run file, for later trim runs."""

from dataclasses import asdict, dataclass
from typing import Any

from pumpamp.balancing.result import Run
from pumpamp.errors import InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.machine import Loop, Machine, ModalData
from pumpamp.model.masses import Mass
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import bench_channels
from pumpamp.records.runfile import RunFile

STEP = "Calibration"


@dataclass(frozen=True)
class Setting:
    """How one mode is pumped, and the largest amplified motion expected."""

    amplifier: Amplifier
    size_um: float
    captures: int
    """At each pump phase."""


@dataclass(frozen=True)
class Calibrated:
    """The identified machine, each mode's setting, and the initial and trial runs taken with them."""

    machine: Machine
    settings: tuple[Setting, ...]
    runs: tuple[Run, ...]


def as_info(calibrated: Calibrated, steps: list[list[int]]) -> dict[str, Any]:
    """The step's JSON. `steps` has, for each run, the numbers of the steps that hold its records."""
    machine = calibrated.machine
    return {
        "spin_hz": machine.spin_hz,
        "modes": machine.modes.model_dump(),
        "loop": machine.loop.model_dump(),
        "settings": [{**vars(each), "amplifier": each.amplifier.values()} for each in calibrated.settings],
        "runs": [
            {"masses": [asdict(mass) for mass in run.masses], "steps": numbers}
            for run, numbers in zip(calibrated.runs, steps, strict=True)
        ],
    }


def load_calibration(run_file: RunFile, machine: Machine) -> Calibrated:
    """The calibration that a job stored, for a rig that is now described by `machine`."""
    info = next((step.info for step in reversed(run_file.steps) if step.name == STEP), None)
    if info is None:
        raise InputError(
            f"{run_file.path} has no finished trial runs. Give the file of the job that had them."
        )
    modes = ModalData(**info["modes"])
    stored, now = modes.to_rotor(), machine.rotor
    if (stored.shapes.shape, stored.n_planes) != (now.shapes.shape, now.n_planes):
        raise InputError(
            f"{run_file.path} is of a rotor with {stored.n_modes} modes, {stored.n_stations} stations and "
            f"{stored.n_planes} planes, but this one has {now.n_modes}, {now.n_stations} and {now.n_planes}."
        )
    if info["spin_hz"] != machine.spin_hz:
        raise InputError(
            f"{run_file.path} was taken at {info['spin_hz']:g} Hz, but spin_hz is {machine.spin_hz:g}."
        )
    channels = bench_channels(now.n_stations)

    def run(masses: list[dict[str, Any]], steps: list[int]) -> Run:
        records = (run_file.steps[number - 1].record for number in steps)
        return Run(
            tuple(Mass(**mass) for mass in masses), tuple(demodulate(r, channels) for r in records if r)
        )

    return Calibrated(
        machine.model_copy(update={"modes": modes, "loop": Loop(**info["loop"])}),
        tuple(
            Setting(Amplifier(**each["amplifier"]), each["size_um"], each["captures"])
            for each in info["settings"]
        ),
        tuple(run(**each) for each in info["runs"]),
    )
