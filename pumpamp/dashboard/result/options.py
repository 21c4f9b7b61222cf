"""The form for how corrections are wanted."""

from collections.abc import Callable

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
    "centre_of_mass": ("Mass centre", "Its fraction of the way from plane 1 to plane 2."),
    "centre_mm": ("Mass centre (mm)", "The same, along the shaft from the origin of the bearings' places."),
    "scale_g": ("Scale step (g)", "Grams are rounded to this. 0 leaves them as they are."),
    "weighing_percent": ("Weighing (%)", "The rms error of a fitted mass times its radius."),
    "placing_deg": ("Placing (°)", "The rms error of a fitted mass's angle."),
}
_LISTS = {
    "bearings_mm": ("Bearings at (mm)", "Along the shaft from any origin, as in 0/500, for the grade."),
    "planes_mm": ("Planes at (mm)", "One place for each plane, from the same origin."),
    "drop_planes": ("Skip planes", "Planes that get no correction, as in 2 or 1/3."),
}


class OptionsForm:
    """An empty box keeps what the rig or job says, which it shows in grey."""

    def __init__(self) -> None:
        self.changed: Callable[[], None] = lambda: None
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
        self._boxes = {key: forms.box(*texts) for key, texts in (_PER_PLANE | _NUMBERS | _LISTS).items()}
        widgets = [*self._choices.values(), *self._boxes.values()]
        for widget in widgets:
            widget.param.watch(lambda _: self.changed(), "value")
        self.view = forms.grid(*widgets)

    @property
    def options(self) -> CorrectionOptions:
        values = {key: widget.value for key, widget in self._choices.items()}
        values |= {key: forms.per_plane(self._boxes[key]) for key in _PER_PLANE | _LISTS}
        values |= {key: forms.number(self._boxes[key]) for key in _NUMBERS}
        return validate(
            {k: v for k, v in values.items() if v not in (None, "")}, CorrectionOptions, "Corrections"
        )

    def fill(self, options: CorrectionOptions) -> None:
        for key, choice in self._choices.items():
            choice.value = "" if getattr(options, key) is None else getattr(options, key)
        for key, box in self._boxes.items():
            value = getattr(options, key)
            values = value if isinstance(value, tuple) else () if value is None else (value,)
            box.value = "/".join(f"{each:.10g}" for each in values)

    def hint(self, plan: Corrections) -> None:
        """Show in each empty box the value that is in force."""
        for key in _PER_PLANE:
            values = [getattr(plane, key) for plane in plan.planes]
            if key == "first_hole_deg":
                values = [counted(value, plan.angles) for value in values]
            texts = ["none" if value is None else f"{value:g}" for value in values]
            self._boxes[key].placeholder = "/".join(texts if len(set(texts)) > 1 else texts[:1])
        service, weighing = plan.service, plan.weighing
        in_force = {
            "rotor_kg": service and service.mass_kg,
            "service_rpm": service and service.speed_rpm,
            "grade": service.grade if service else 2.5,
            "scale_g": weighing.scale_g,
            "weighing_percent": 100 * weighing.relative,
            "placing_deg": weighing.angle_deg,
        }
        for key, value in in_force.items():
            self._boxes[key].placeholder = "unknown" if value is None else f"{value:g}"
