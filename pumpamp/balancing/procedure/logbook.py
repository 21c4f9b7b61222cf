"""The measurements of a job, kept so that none is ever taken twice."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from pumpamp.records.runfile import RunFile


class Logbook:
    """Gives a step's record from the run file if the step is there, and else takes and stores it.

    The procedure is deterministic given its records, so running it again on a used file resumes it. A record
    counts only for the same name and the same conditions.
    """

    def __init__(self, run_file: RunFile | None, clock: Callable[[], float]) -> None:
        self._file, self._clock = run_file, clock
        self._stored = list(run_file.steps) if run_file else []
        self._clock_offset = (
            max((step.info.get("rig_seconds", 0.0) for step in self._stored), default=0) - clock()
        )

    @property
    def rig_seconds(self) -> float:
        """Rig time of the whole job, earlier sittings included."""
        return float(self._clock_offset + self._clock())

    def record(
        self, name: str, conditions: Mapping[str, Any], take: Callable[[], xr.Dataset]
    ) -> tuple[xr.Dataset, int]:
        """The record of a step, and the step's number in the run file (0 with no file)."""
        conditions = _rounded(conditions)
        for number, step in enumerate(self._stored, 1):
            if step.name == name and step.info.get("conditions") == conditions and (record := step.record):
                return record, number
        record = take()
        self._add(name, {"conditions": conditions}, record)
        return record, len(self._file.steps) if self._file else 0

    def note(self, name: str, info: Mapping[str, Any]) -> None:
        """Store a step that has no record."""
        self._add(name, info, None)

    def _add(self, name: str, info: Mapping[str, Any], record: xr.Dataset | None) -> None:
        if self._file:
            self._file.add(name, {**info, "rig_seconds": self.rig_seconds}, record)


def _rounded(conditions: Mapping[str, Any]) -> Any:
    """Plain JSON to 7 digits, so that rounding in another process does not make a step look new."""
    return json.loads(json.dumps(conditions), parse_float=lambda text: float(f"{float(text):.7g}"))
