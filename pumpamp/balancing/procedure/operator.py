"""Telling a person which mass goes where."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import Angles, Placement, place
from pumpamp.errors import InputError
from pumpamp.model.machine import Plane
from pumpamp.model.masses import Mass


class PromptedOperator:
    """An `Operator` who is a person. `ask` shows them an instruction and returns once they confirm it."""

    def __init__(self, planes: Sequence[Plane], ask: Callable[[str], None]) -> None:
        self._rig_planes, self._ask = planes, ask
        self._planes, self._scale_g = planes, 0.0
        self._angles: Angles = "with"
        self._on_rotor: tuple[Placement, ...] | None = None

    def follow(self, options: CorrectionOptions) -> None:
        """Begin a job: from now on, speak of the radii, holes and angles that its `options` give."""
        angles = options.angles or "with"
        planes = options.planes(self._rig_planes, angles)
        drilled = any(each.action == "remove" for each in self._on_rotor or ())
        if drilled or (planes, angles) != (tuple(self._planes), self._angles):
            self._on_rotor = None
        self._planes, self._angles, self._scale_g = planes, angles, options.weighing(planes).scale_g

    def fit(self, masses: Sequence[Mass], purpose: str) -> None:
        wanted = place(masses, self._planes, angles=self._angles, scale_g=self._scale_g)
        if wanted == self._on_rotor:
            return
        steps = _from_scratch(wanted) if self._on_rotor is None else _changes(self._on_rotor, wanted)
        lines = [
            f"{purpose[:1].upper()}{purpose[1:].rstrip('.')}.",
            "Wait until the rotor is at rest.",
            *steps,
        ]
        if wanted or self._on_rotor:
            lines.append(
                f"Angles and hole numbers run {self._angles} the rotation, angles from the zero mark."
            )
        self._on_rotor = None  # if they break off half way, nobody knows what is fitted
        self._ask("\n".join([*lines, "Confirm once every mass is tight and hands and tools are clear."]))
        self._on_rotor = wanted


def _from_scratch(wanted: Sequence[Placement]) -> list[str]:
    """A job that is resumed may have left any trial mass on, or have been drilled already."""
    return [
        "Take off any mass that was fitted since this job began.",
        *_listed("Fit:", wanted),
        *_listed("Remove material, but only what this job has not removed already:", wanted, "remove"),
    ]


def _changes(fitted: Sequence[Placement], wanted: Sequence[Placement]) -> list[str]:
    before, after = Counter(fitted), Counter(wanted)
    off, kept, new = (list(each.elements()) for each in (before - after, before & after, after - before))
    if gone := [each for each in off if each.action == "remove"]:
        raise InputError(f"Material that was removed cannot be put back ({gone[0]}). Start a new job.")
    return [
        *_listed("Take off:", off),
        *_listed("Leave on:", kept),
        *_listed("Fit:", new),
        *_listed(
            "Remove more material:" if _listed("", kept, "remove") else "Remove material:", new, "remove"
        ),
    ]


def _listed(heading: str, placements: Iterable[Placement], action: str = "add") -> list[str]:
    lines = [f"  {each}".replace(f" {action} ", " ", 1) for each in placements if each.action == action]
    return [heading, *lines] if lines else []
