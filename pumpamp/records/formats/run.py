"""The record of one step of a run file."""

from pathlib import Path

from pumpamp.errors import InputError
from pumpamp.records.formats.raw import Column, Raw, pick
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.runfile import RunFile


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read the step that `settings.step` names."""
    steps = RunFile.open(path).steps
    step = pick([(step.name, step) for step in steps], settings.step, "step")
    record = step.record
    if record is None or "time" not in record.coords:
        raise InputError(f"Step {step.name!r} has no record.")
    time = record["time"].values
    columns = [
        Column(str(name), channel.attrs.get("units"), channel.values, time)
        for name, channel in record.data_vars.items()
        if channel.dims == ("time",)
    ]
    return Raw("run file", columns)
