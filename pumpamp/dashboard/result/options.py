"""The form for how corrections are wanted."""

from collections.abc import Callable
from typing import Any

from pumpamp.balancing.correct.corrections import Corrections
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import counted
from pumpamp.dashboard import forms
from pumpamp.files.schema import validate

_EACH = "One value for all planes, or one for each, as in 40/50."
_PER_PLANE = {
    "radius_mm": ("Radius (mm)", f"Where the masses go. {_EACH}"),
    "holes": ("Holes", f"Evenly spaced holes to split each mass over; 0 allows any angle. {_EACH}"),
    "first_hole_deg": (
        "Hole 1 at (°)",
        f"From the zero mark, in the direction that angles are shown. {_EACH}",
    ),
    "max_grams": ("Cap (g)", f"The most that a plane takes; the other planes make up what they can. {_EACH}"),
}
_NUMBERS = {
    "rotor_kg": ("Rotor (kg)", "The rotor's mass, for the permissible residual of ISO 21940-11."),
    "service_rpm": ("Service (rpm)", "The highest speed at which the rotor runs."),
    "grade": ("Grade G", "The balance grade that it needs, in mm/s, such as 6.3, 2.5 or 1."),
    "centre_of_mass": ("Mass centre", "Its fraction of the way from plane 1 to plane 2, from 0.3 to 0.7."),
}


class OptionsForm:
    """An empty box keeps what the rig or job says, which it shows in grey."""

    def __init__(self, changed: Callable[[Any], None]) -> None:
        self._choices = {
            "remove": forms.choice(
                "Correct by",
                "Material is removed opposite to where it would be added.",
                {"Adding": False, "Removing": True},
            ),
            "angles": forms.choice(
                "Angles run",
                "The direction in which angles and holes are shown, from the zero mark.",
                {"As in the job": "", "With rotation": "with", "Against rotation": "against"},
            ),
            "trials_left_on": forms.choice(
                "Last trial mass",
                "If it stays on, the corrections allow for it.",
                {"Taken off": False, "Left on": True},
            ),
            "objective": forms.choice(
                "Minimise",
                "These differ where there are more readings than planes, or a cap is reached.",
                {"Rms reading": "least_squares", "Worst reading": "min_max"},
            ),
            "drop_dependent": forms.choice(
                "Dependent planes",
                "Planes that act almost alike get large opposed masses. Dropping one avoids that.",
                {"Keep": False, "Drop": True},
            ),
        }
        self._boxes = {key: forms.box(*texts) for key, texts in (_PER_PLANE | _NUMBERS).items()}
        self._drop = forms.box("Skip planes", "Planes that get no correction, as in 2 or 1/3.", empty="none")
        choices, boxes = [*self._choices.values(), self._drop], list(self._boxes.values())
        for widget in (*choices, *boxes):
            widget.param.watch(changed, "value")
        self.view = forms.column(
            forms.row(*choices[:3]), forms.row(*choices[3:]), forms.row(*boxes[:4]), forms.row(*boxes[4:])
        )

    @property
    def options(self) -> CorrectionOptions:
        values = {key: widget.value for key, widget in self._choices.items()}
        values |= {key: forms.per_plane(self._boxes[key]) for key in _PER_PLANE}
        values |= {key: forms.number(self._boxes[key]) for key in _NUMBERS}
        values["drop_planes"] = forms.per_plane(self._drop)
        return validate(
            {k: v for k, v in values.items() if v not in (None, "")}, CorrectionOptions, "Corrections"
        )

    def hint(self, plan: Corrections) -> None:
        """Show in each empty box the value that is in force."""
        for key in _PER_PLANE:
            values = [getattr(plane, key) for plane in plan.planes]
            if key == "first_hole_deg":
                values = [counted(value, plan.angles) for value in values]
            texts = ["none" if value is None else f"{value:g}" for value in values]
            self._boxes[key].placeholder = "/".join(texts if len(set(texts)) > 1 else texts[:1])
        known = plan.service
        service = (known.mass_kg, known.speed_rpm, known.grade) if known else ("unknown", "unknown", 2.5)
        for key, value in zip(_NUMBERS, (*service, 0.5), strict=True):
            self._boxes[key].placeholder = value if isinstance(value, str) else f"{value:g}"
