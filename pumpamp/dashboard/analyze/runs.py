"""The form for a run or the slow roll: its files or readings, and the masses that it carried."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch, drop_zone
from pumpamp.errors import InputError

_NAMES_SHOWN = 3
_READINGS = (
    "One for each sensor, with semicolons between: amplitude@degrees, or amplitudes alone for the four-run "
    "method. With several speeds, go on with the sensors at the next speed."
)
_FILES = (
    "Every record of this run, in any order, at any speeds, and run-ups too: CSV, text, xlsx, NumPy, HDF5, "
    "LVM, TDMS, UFF, MATLAB or WAV."
)


class MassRow:
    """One trial mass. It counts once its size or angle is typed."""

    def __init__(self, plane: int, changed: Callable[[Any], None]) -> None:
        self._plane = forms.box("Plane", "Counted from 1.", plane)
        self._size = forms.box("Mass", "In the unit chosen above. Below 0, it is material that was removed.")
        self._angle = forms.box("Angle (°)", "From the zero mark, in the direction chosen above.")
        self._radius = forms.box(
            "Radius (mm)", "Optional. Without it, corrections are grams at this same radius."
        )
        self._plane.max_width, self._radius.min_width = 66, 104
        self.view = forms.row(self._plane, self._size, self._angle, self._radius)
        for field in self.view:
            field.param.watch(changed, "value")

    @property
    def begun(self) -> bool:
        return bool(self._size.value.strip() or self._angle.value.strip())

    def fill(self, *numbers: float) -> None:
        """The plane, size, angle and radius."""
        for field, number in zip((self._plane, self._size, self._angle, self._radius), numbers, strict=True):
            field.value = f"{number:g}"

    def table(self, unit: str) -> dict[str, Any] | None:
        if not self.begun:
            return None
        mass = {
            "plane": forms.required(self._plane),
            unit: forms.required(self._size),
            "angle_deg": forms.required(self._angle),
        }
        radius = forms.number(self._radius)
        return mass if radius is None else mass | {"radius_mm": radius}


class RunForm:
    """One state of the rotor. Number 0 is the slow roll."""

    def __init__(
        self,
        tab: Tab,
        number: int,
        scratch: Scratch,
        changed: Callable[[Any], None],
        files_changed: Callable[[], None],
    ) -> None:
        self.name, self.folder = (f"Run {number}", f"run{number}") if number else ("Slow roll", "slow_roll")
        self._scratch, self._changed, self._files_changed = scratch, changed, files_changed
        self.rows = [MassRow(number - 1, changed)] if number > 1 else []
        self._masses = forms.column(*(row.view for row in self.rows))
        self._names = forms.words("No files yet.")
        self._readings = forms.box("Readings", _READINGS, empty="170@112; 53@78")
        self._speeds = {} if number else _slow_roll_speeds()
        for box in (self._readings, *self._speeds.values()):
            box.param.watch(changed, "value")
        zone = drop_zone(tab, "Drop or choose files", _FILES, self.keep, multiple=True)
        clear = forms.button(tab, "Clear", "Forget these files.", self.clear, variant="text", align="center")
        self._recordings = forms.column(forms.row(zone, clear), self._names)
        more = forms.button(
            tab,
            "Add a mass",
            "List all that is on the rotor in this run beyond its state as found, earlier trials included.",
            self._add_mass,
            variant="text",
            icon="add",
            margin=(0, 6),
        )
        about = {0: "for the runout of probes", 1: "the rotor as found"}.get(number, "with a trial mass")
        speeds = [forms.row(*self._speeds.values())] if self._speeds else []
        parts = (self._recordings, self._readings, *speeds, self._masses, more)
        self.view = forms.card(f"{self.name}: {about}", *parts, css_classes=[self.folder])

    @property
    def files(self) -> list[Path]:
        return sorted((self._scratch.path / self.folder).glob("*"))

    @property
    def begun(self) -> bool:
        """Whether the user has given it anything."""
        return self.has(typed=True) or self.has(typed=False) or any(row.begun for row in self.rows)

    def has(self, typed: bool) -> bool:
        """Whether there are readings, or else files."""
        return bool(forms.listed(self._readings) if typed else self.files)

    def show_for(self, typed: bool) -> None:
        self._recordings.visible, self._readings.visible = not typed, typed

    def keep(self, files: Mapping[str, Path | bytes]) -> None:
        for name, source in files.items():
            self._scratch.keep(self.folder, name, source)
        self._list_files()

    def clear(self) -> None:
        shutil.rmtree(self._scratch.path / self.folder, ignore_errors=True)
        self._list_files()

    def table(self, typed: bool, unit: str, channel_marks: list[str]) -> dict[str, Any]:
        """This run as a job file has it. `channel_marks` tell apart the files of single channels."""
        try:
            table: dict[str, Any] = {key: forms.number(box) for key, box in self._speeds.items()}
            table["masses"] = [mass for row in self.rows if (mass := row.table(unit))]
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if not self.has(typed):
            raise InputError(f"{self.name} has no {'readings' if typed else 'files'}. Add some or remove it.")
        if typed:
            return table | {"readings": forms.listed(self._readings)}
        if channel_marks:
            return table | {"channel_files": {mark: f"{self.folder}/*{mark}*" for mark in channel_marks}}
        return table | {"records": f"{self.folder}/*"}

    def _list_files(self) -> None:
        names = [path.name for path in self.files]
        some = ", ".join(names[:_NAMES_SHOWN]) + ", …" * (len(names) > _NAMES_SHOWN)
        self._names.object = as_html(
            f"{len(names)} file{'s' * (len(names) > 1)}: {some}" if names else "No files yet."
        )
        self._files_changed()

    def _add_mass(self) -> None:
        self.rows.append(MassRow(1, self._changed))
        self._masses.append(self.rows[-1].view)


def _slow_roll_speeds() -> dict[str, forms.Box]:
    own = "The speed of typed readings, or the one to take from a run-up. A steady record gives its own."
    critical = "With only one balancing speed, it says how much response to imbalance the slow roll holds."
    return {
        "rpm": forms.box("Its speed (rpm)", own, empty="optional"),
        "critical_rpm": forms.box("First critical (rpm)", critical, empty="optional"),
    }
