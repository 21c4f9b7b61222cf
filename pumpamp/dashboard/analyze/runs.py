"""The form for a job's runs: each one's files or readings, and the masses that it carried."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch, drop_zone
from pumpamp.errors import InputError

_NAMES_SHOWN = 3


class MassRow:
    """One trial mass. It counts once its size or angle is typed."""

    def __init__(self, plane: int, changed: Callable[[Any], None]) -> None:
        self._plane = forms.box("Plane", "Counted from 1.", plane)
        self._size = forms.box("Mass", "In the unit chosen above.")
        self._angle = forms.box("Angle (°)", "From the zero mark, in the direction chosen above.")
        self._radius = forms.box(
            "Radius (mm)", "Optional. Without it, corrections are grams at this same radius."
        )
        self._plane.max_width, self._radius.min_width = 66, 104
        self.view = forms.row(self._plane, self._size, self._angle, self._radius)
        for field in self.view:
            field.param.watch(changed, "value")

    def table(self, unit: str) -> dict[str, Any] | None:
        if not (self._size.value.strip() or self._angle.value.strip()):
            return None
        mass = {
            "plane": forms.required(self._plane),
            unit: forms.required(self._size),
            "angle_deg": forms.required(self._angle),
        }
        radius = forms.number(self._radius)
        return mass if radius is None else mass | {"radius_mm": radius}


class RunForm:
    """One state of the rotor."""

    def __init__(
        self,
        tab: Tab,
        number: int,
        scratch: Scratch,
        changed: Callable[[Any], None],
        files_changed: Callable[[], None],
    ) -> None:
        self.number, self.folder = number, f"run{number}"
        self._scratch, self._changed, self._files_changed = scratch, changed, files_changed
        self._rows = [MassRow(number - 1, changed)] if number > 1 else []
        self._masses = forms.column(*(row.view for row in self._rows))
        self._names = forms.words("No files yet.")
        self._readings = forms.box(
            "Readings",
            "One for each sensor, with semicolons between: amplitude@degrees, or amplitudes alone for the "
            "four-run method.",
            empty="170@112; 53@78",
        )
        self._readings.param.watch(changed, "value")
        tip = "Every capture of this run, in any order: CSV, text, LVM, TDMS, UFF, MATLAB or WAV."
        zone = drop_zone(tab, "Drop or choose files", tip, self._keep, multiple=True, sx={"py": 1.5})
        clear = forms.button(
            tab, "Clear", "Forget this run's files.", self.clear, variant="text", align="center"
        )
        self._recordings = forms.column(forms.row(zone, clear), self._names)
        more = forms.button(
            tab,
            "Add a mass",
            "List all that is on the rotor in this run, earlier trials left on included.",
            self._add_mass,
            variant="text",
            size="small",
            icon="add",
            margin=(0, 6),
        )
        title = f"Run {number}: {'with a trial mass' if number > 1 else 'the rotor as found'}"
        self.view = forms.card(
            title, self._recordings, self._readings, self._masses, more, css_classes=[self.folder]
        )

    @property
    def files(self) -> list[Path]:
        return sorted((self._scratch.path / self.folder).glob("*"))

    def show_for(self, typed: bool) -> None:
        self._recordings.visible, self._readings.visible = not typed, typed

    def clear(self) -> None:
        shutil.rmtree(self._scratch.path / self.folder, ignore_errors=True)
        self._list_files()

    def table(self, typed: bool, unit: str, channel_marks: list[str]) -> dict[str, Any]:
        """This run as a job file has it. `channel_marks` tell apart the files of single channels."""
        try:
            masses = [mass for row in self._rows if (mass := row.table(unit))]
        except InputError as error:
            raise InputError(f"Run {self.number}: {error}") from None
        if not (forms.listed(self._readings) if typed else self.files):
            raise InputError(
                f"Run {self.number} has no {'readings' if typed else 'files'}. Add some or remove it."
            )
        if typed:
            return {"readings": forms.listed(self._readings), "masses": masses}
        if channel_marks:
            return {
                "channel_files": {mark: f"{self.folder}/*{mark}*" for mark in channel_marks},
                "masses": masses,
            }
        return {"records": f"{self.folder}/*", "masses": masses}

    def _keep(self, files: dict[str, bytes]) -> None:
        for name, data in files.items():
            self._scratch.keep(self.folder, name, data)
        self._list_files()

    def _list_files(self) -> None:
        names = [path.name for path in self.files]
        some = ", ".join(names[:_NAMES_SHOWN]) + ", …" * (len(names) > _NAMES_SHOWN)
        self._names.object = as_html(
            f"{len(names)} file{'s' * (len(names) > 1)}: {some}" if names else "No files yet."
        )
        self._files_changed()

    def _add_mass(self) -> None:
        self._rows.append(MassRow(1, self._changed))
        self._masses.append(self._rows[-1].view)
