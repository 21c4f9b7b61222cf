"""The measurements of a job, kept so that none is ever taken twice."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import xarray as xr

from pumpamp.acquisition.capture import Capture
from pumpamp.bench.settings import Drive, Pumping
from pumpamp.records.runfile import RunFile

_REJECTED = "Rejected"
_ALIKE = 1e-4
"""Conditions are the same within this, so that rounding in another process does not make a step look new."""


@dataclass(frozen=True, eq=False)
class Logged:
    """One capture of a measurement."""

    record: xr.Dataset
    setting: Mapping[str, Any]
    """Empty with the coils muted. A drive has `drive_hz`, and a pumping has `mode`, `a` and `b`."""
    step: int = 0
    """Its number in the run file, or 0 with no file."""

    @classmethod
    def of(cls, capture: Capture, step: int = 0) -> "Logged":
        return cls(capture.record, _described(capture.setting), step)


class Logbook:
    """Stores each capture as a step of the run file, and gives back the measurements that were finished.

    The procedure is deterministic given its records, so running it again on a used file resumes it. A
    measurement counts only for the same name and the same conditions.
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

    def find(self, name: str, conditions: Mapping[str, Any]) -> list[Logged]:
        """The captures of a measurement that an earlier sitting finished, or none."""
        wanted = json.loads(json.dumps(conditions))
        rejections = [
            number
            for number, step in enumerate(self._stored, 1)
            if step.name == _REJECTED and name.startswith(f"{step.info['stage']}: ")
        ]
        since = max(rejections, default=0)
        for last, step in enumerate(self._stored[since:], since + 1):
            if step.name == name and "captures" in step.info and _alike(step.info["conditions"], wanted):
                steps = enumerate(
                    self._stored[last - step.info["captures"] : last], last - step.info["captures"] + 1
                )
                return [
                    Logged(record, each.info["setting"], n) for n, each in steps if (record := each.record)
                ]
        return []

    def add(
        self, name: str, conditions: Mapping[str, Any], captures: Sequence[Capture], *, finished: bool = True
    ) -> list[Logged]:
        """Store a measurement. Its last step has the count, and only that makes it finished."""
        entries = []
        for number, capture in enumerate(captures, 1):
            entries.append(entry := Logged.of(capture, len(self._file.steps) + 1 if self._file else 0))
            state = {"spin_hz": capture.spin_hz, "masses": [asdict(mass) for mass in capture.masses]}
            closing = {"captures": number} if finished and number == len(captures) else {}
            self._add(
                name, {"conditions": conditions, "setting": entry.setting, **state, **closing}, entry.record
            )
        return entries

    def reject(self, stage: str, reason: str) -> None:
        """Have a later sitting take this stage's measurements again. Their records stay in the file."""
        self.note(_REJECTED, {"stage": stage, "reason": reason})

    def note(self, name: str, info: Mapping[str, Any]) -> None:
        """Store a step that has no record."""
        self._add(name, info, None)

    def _add(self, name: str, info: Mapping[str, Any], record: xr.Dataset | None) -> None:
        if self._file:
            self._file.add(name, {**info, "rig_seconds": self.rig_seconds}, record)


def _described(setting: Pumping | Drive | None) -> dict[str, Any]:
    if isinstance(setting, Drive):
        return {"drive_hz": setting.hz, "newtons": setting.newtons.tolist()}
    return {"mode": setting.mode, "a": asdict(setting.a), "b": asdict(setting.b)} if setting else {}


def _alike(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_ALIKE, abs_tol=1e-9)
    return bool(one == other)
