"""A result to and from the root group of a run file."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pumpamp.balancing.result import (
    BalanceResult,
    Check,
    Coefficients,
    Estimate,
    Glide,
    Influence,
    ReadingLabel,
    Removal,
    Runout,
    Sweep,
    Weighing,
)
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine, Plane, Service
from pumpamp.model.masses import Mass
from pumpamp.records.netcdf import from_plain, to_plain
from pumpamp.records.runfile import RunFile

VERSION = 2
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
        result = from_dataset(dataset)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} holds a damaged result: {error}.") from None
    if dataset.attrs["result_version"] == 1 and not result.residual:  # which had no `finished`
        return replace(result, finished=not any(step.name.startswith("Check run") for step in run.steps))
    return result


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
    if result.glides:
        variables |= _glide_variables(result.glides)
    if result.runout:
        variables["runout"] = ("sensor", [complex(each.vector) for each in result.runout])
    if result.coefficients:
        variables["coefficients"] = (
            ("labelled_reading", "plane"),
            result.coefficients.matrix.astype(complex),
        )
    for number, check in enumerate(result.checks, 1):
        variables |= _estimate_variables(f"check_{number}", check.residual, result.unit)
    attrs = {
        "result_version": VERSION,
        "method": result.method,
        "unit": result.unit,
        "angles_shown": result.angles,
        "masses": [_as_tables(run) for run in result.masses],
        "fitted": _as_tables(result.fitted),
        # A bench's machine is a whole rig file, whose wiring is no part of the result.
        "machine": result.machine
        and result.machine.model_dump(by_alias=True, include={*Machine.model_fields}),
        "planes": [plane.model_dump() for plane in result.planes],
        "service": result.service and result.service.model_dump(),
        "rig_seconds": result.rig_seconds,
        "identification": result.identification,
        "warnings": result.warnings,
        "left_out": result.left_out,
        "finished": result.finished,
        "weighing": result.weighing and asdict(result.weighing),
        "check_masses": [_as_tables(check.fitted) for check in result.checks],
        "glides": [{"run": each.run, "mode": each.mode, "label": each.label} for each in result.glides],
        "runout_sensors": [_without("vector", each) for each in result.runout],
        "coefficient_labels": result.coefficients and _without("matrix", result.coefficients),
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
        field: _estimate(data, name) for field, name in _ESTIMATES.items() if name in data
    }
    weighing = attrs.get("weighing")
    return BalanceResult(
        **estimates,
        method=attrs["method"],
        unit=attrs["unit"],
        angles=attrs["angles_shown"],
        masses=tuple(map(_masses, attrs["masses"])),
        fitted=_masses(attrs["fitted"]),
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
        glides=_glides(data) if "glide_points" in data else (),
        runout=tuple(
            Runout(vector=complex(data.runout.values[index]), **sensor)
            for index, sensor in enumerate(attrs.get("runout_sensors", ()))
        ),
        left_out=tuple(attrs.get("left_out", ())),
        checks=tuple(
            Check(_masses(fitted), _estimate(data, f"check_{number}"))
            for number, fitted in enumerate(attrs.get("check_masses", ()), 1)
        ),
        finished=attrs.get("finished", True),
        weighing=weighing and Weighing(**weighing | {"per_gram": tuple(weighing["per_gram"])}),
        coefficients=_coefficients(data) if "coefficients" in data else None,
    )


def _as_tables(masses: Sequence[Mass]) -> list[dict[str, Any]]:
    return [asdict(mass) | ({"removed": True} if isinstance(mass, Removal) else {}) for mass in masses]


def _masses(tables: Sequence[dict[str, Any]]) -> tuple[Mass, ...]:
    return tuple(
        (Removal if each.get("removed") else Mass)(each["plane"], each["g_mm"], each["angle_deg"])
        for each in tables
    )


def _without(name: str, fields: Any) -> dict[str, Any]:
    return {key: value for key, value in asdict(fields).items() if key != name}


def _estimate(data: xr.Dataset, name: str) -> Estimate:
    return Estimate(data[name].values, data[f"{name}_u95"].values if f"{name}_u95" in data else None)


def _coefficients(data: xr.Dataset) -> Coefficients:
    labels = data.attrs["coefficient_labels"]
    readings = tuple(ReadingLabel(**label) for label in labels["readings"])
    return Coefficients(data.coefficients.values, readings, labels["lag"])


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


def _glide_variables(glides: tuple[Glide, ...]) -> dict[str, Any]:
    def joined(name: str, kind: type, units: str) -> tuple[Any, ...]:
        return (
            "glide_point",
            np.concatenate([getattr(each, name) for each in glides], dtype=kind),
            {"units": units},
        )

    return {
        "glide_points": ("glide", [len(glide.time) for glide in glides]),
        "glide_time": joined("time", float, "s"),
        "glide_measured": joined("measured", complex, "µm"),
        "glide_fitted": joined("fitted", complex, "µm"),
    }


def _glides(data: xr.Dataset) -> tuple[Glide, ...]:
    ends = np.cumsum(data.glide_points.values)[:-1]
    curves = (np.split(data[f"glide_{name}"].values, ends) for name in ("time", "measured", "fitted"))
    return tuple(
        Glide(about["run"], about["mode"], time, measured, fitted, about["label"])
        for about, time, measured, fitted in zip(data.attrs["glides"], *curves, strict=True)
    )
