"""Telling a person which mass goes where."""

from collections.abc import Callable, Sequence

from pumpamp.balancing.correct.placement import Placement, place
from pumpamp.model.machine import Plane
from pumpamp.model.masses import Mass


class PromptedOperator:
    """An `Operator` who is a person. `ask` shows them an instruction and returns once they confirm it."""

    def __init__(self, planes: Sequence[Plane], ask: Callable[[str], None]) -> None:
        self._planes, self._ask = planes, ask
        self._on_rotor: tuple[Placement, ...] | None = None

    def fit(self, masses: Sequence[Mass], purpose: str) -> None:
        wanted = place(masses, self._planes)
        if wanted == self._on_rotor:
            return
        steps = _from_scratch(wanted) if self._on_rotor is None else _changes(self._on_rotor, wanted)
        lines = [
            f"{purpose[:1].upper()}{purpose[1:].rstrip('.')}.",
            "Wait until the rotor is at rest.",
            *steps,
        ]
        if wanted or self._on_rotor:
            lines.append("Angles and hole numbers run with the rotation, angles from the zero mark.")
        self._on_rotor = None  # if they break off half way, nobody knows what is fitted
        self._ask("\n".join([*lines, "Confirm once every mass is tight and hands and tools are clear."]))
        self._on_rotor = wanted


def _from_scratch(wanted: Sequence[Placement]) -> list[str]:
    """A job that is resumed may have left any trial mass on."""
    return ["Take off any mass that was fitted since this job began.", *_listed("Fit:", wanted)]


def _changes(fitted: Sequence[Placement], wanted: Sequence[Placement]) -> list[str]:
    off, kept, new = list(fitted), [], []
    for placement in wanted:
        if placement in off:
            off.remove(placement)
            kept.append(placement)
        else:
            new.append(placement)
    return [*_listed("Take off:", off), *_listed("Leave on:", kept), *_listed("Fit:", new)]


def _listed(heading: str, placements: Sequence[Placement]) -> list[str]:
    lines = [f"  {each}".replace(f" {each.action} ", " ", 1) for each in placements]
    return [heading, *lines] if lines else []
