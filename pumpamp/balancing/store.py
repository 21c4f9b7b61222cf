"""A result to and from the root group of a run file."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pumpamp.balancing.result import BalanceResult, Estimate, Influence, Sweep
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine, Plane, Service
from pumpamp.model.masses import Mass
from pumpamp.records.netcdf import from_plain, to_plain
from pumpamp.records.runfile import RunFile

VERSION = 1
_ESTIMATES = {"estimate": "imbalance"} | {
    name: name for name in ("amplified", "plain", "from_model", "residual")
}


def save_result(result: BalanceResult, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a run file that holds a result and no steps."""
    RunFile.create(path, {}, overwrite=overwrite).set_result(to_dataset(result))


def load_result(path: str | Path) -> BalanceResult:
    """The result in a run file."""
    run = RunFile.open(path)
    if (dataset := run.result) is None:
        raise InputError(
            f"{path} has {len(run.steps)} finished steps, but no result yet. Resume the job first."
        )
    try:
        return from_dataset(dataset)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} holds a damaged result: {error}.") from None


def to_dataset(result: BalanceResult) -> xr.Dataset:
    """All of a result, in types that every netCDF reader takes: complex values as `_real` and `_imag`."""
    variables: dict[str, Any] = {"gain": ("mode", np.array(result.gain, float))} if result.gain else {}
    for field, name in _ESTIMATES.items():
        if estimate := getattr(result, field):
            variables |= _estimate_variables(name, estimate, result.unit)
    if result.influence:
        variables["influence"] = (("reading", "plane"), result.influence.matrix.astype(complex))
        variables["initial_reading"] = ("reading", result.influence.initial.astype(complex))
    if result.sweeps:
        variables |= _sweep_variables(result.sweeps)
    attrs = {
        "result_version": VERSION,
        "method": result.method,
        "unit": result.unit,
        "angles_shown": result.angles,
        "masses": [[asdict(mass) for mass in run] for run in result.masses],
        "fitted": [asdict(mass) for mass in result.fitted],
        # A bench's machine is a whole rig file, whose wiring is no part of the result.
        "machine": result.machine
        and result.machine.model_dump(by_alias=True, include={*Machine.model_fields}),
        "planes": [plane.model_dump() for plane in result.planes],
        "service": result.service and result.service.model_dump(),
        "rig_seconds": result.rig_seconds,
        "identification": result.identification,
        "warnings": result.warnings,
    }
    planes = np.arange(1, len(result.estimate.imbalance) + 1)
    return to_plain(xr.Dataset(variables, coords={"plane": planes}, attrs=attrs))


def from_dataset(dataset: xr.Dataset) -> BalanceResult:
    """Undo `to_dataset`."""
    data = from_plain(dataset)
    attrs = data.attrs
    if (version := attrs["result_version"]) > VERSION:
        raise InputError(
            f"The result has version {version}, but this release reads up to {VERSION}. Upgrade pumpamp."
        )
    estimates: dict[str, Any] = {
        field: Estimate(data[name].values, data[f"{name}_u95"].values if f"{name}_u95" in data else None)
        for field, name in _ESTIMATES.items()
        if name in data
    }
    return BalanceResult(
        **estimates,
        method=attrs["method"],
        unit=attrs["unit"],
        angles=attrs["angles_shown"],
        masses=tuple(tuple(Mass(**mass) for mass in run) for run in attrs["masses"]),
        fitted=tuple(Mass(**mass) for mass in attrs["fitted"]),
        influence=Influence(data.influence.values, data.initial_reading.values)
        if "influence" in data
        else None,
        sweeps=_sweeps(data) if "sweep_run" in data else (),
        gain=tuple(data.gain.values.tolist()) if "gain" in data else (),
        machine=attrs["machine"] and Machine(**attrs["machine"]),
        planes=tuple(Plane(**plane) for plane in attrs["planes"]),
        service=attrs["service"] and Service(**attrs["service"]),
        rig_seconds=attrs["rig_seconds"],
        identification=tuple(attrs["identification"]),
        warnings=tuple(attrs["warnings"]),
    )


def _estimate_variables(name: str, estimate: Estimate, unit: str) -> dict[str, Any]:
    values, units = estimate.imbalance.astype(complex), {"units": unit}
    about_angles = {"units": "degree", "comment": "from the zero mark, in the direction of rotation"}
    variables = {
        name: ("plane", values, units),
        f"{name}_amount": ("plane", np.abs(values), units),
        f"{name}_angle": ("plane", np.angle(values, deg=True) % 360, about_angles),
    }
    return variables if estimate.u95 is None else variables | {f"{name}_u95": ("plane", estimate.u95, units)}


def _sweep_variables(sweeps: tuple[Sweep, ...]) -> dict[str, Any]:
    """Sweeps differ in length, so their points stand end to end."""
    return {
        "sweep_run": ("sweep", [sweep.run for sweep in sweeps]),
        "sweep_mode": ("sweep", [sweep.mode for sweep in sweeps]),
        "sweep_points": ("sweep", [len(sweep.z) for sweep in sweeps]),
        "c1": ("sweep", [complex(sweep.c1) for sweep in sweeps]),
        "c2": ("sweep", [complex(sweep.c2) for sweep in sweeps]),
        "delta": ("point", np.concatenate([sweep.delta for sweep in sweeps]), {"units": "rad"}),
        "z": ("point", np.concatenate([sweep.z for sweep in sweeps], dtype=complex)),
    }


def _sweeps(data: xr.Dataset) -> tuple[Sweep, ...]:
    ends = np.cumsum(data.sweep_points.values)[:-1]
    runs, modes, c1, c2 = (data[name].values.tolist() for name in ("sweep_run", "sweep_mode", "c1", "c2"))
    return tuple(
        map(Sweep, runs, modes, np.split(data.delta.values, ends), np.split(data.z.values, ends), c1, c2)
    )
