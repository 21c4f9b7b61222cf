import pytest

from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.procedure.operator import PromptedOperator
from pumpamp.balancing.result import Removal
from pumpamp.errors import Cancelled, InputError
from pumpamp.model.machine import Plane
from pumpamp.model.masses import Mass

PLANES = (Plane(radius_mm=50, holes=36), Plane())
FIRST, SECOND = Mass(1, 100, 230), Mass(2, 40, 12.5)


def test_a_person_is_told_what_to_fit_leave_and_take_off():
    told = []
    operator = PromptedOperator(PLANES, told.append)
    for masses in ([FIRST], [FIRST, SECOND], [FIRST, SECOND], [SECOND]):
        operator.fit(masses, "trial run")
    assert len(told) == 3
    assert told[0].splitlines() == [
        "Trial run.",
        "Wait until the rotor is at rest.",
        "Take off any mass that was fitted since this job began.",
        "Fit:",
        "  Plane 1: 2.000 g at 230.0° (hole 24), radius 50 mm",
        "Angles and hole numbers run with the rotation, angles from the zero mark.",
        "Confirm once every mass is tight and hands and tools are clear.",
    ]
    assert "Leave on:\n  Plane 1: 2.000 g at 230.0°" in told[1]
    assert "Fit:\n  Plane 2: 40.00 g·mm at 12.5°" in told[1]
    assert "Take off:\n  Plane 1: 2.000 g" in told[2]
    assert "Fit:" not in told[2]


def test_a_mass_between_holes_is_split_over_both():
    told = []
    PromptedOperator(PLANES, told.append).fit([Mass(1, 100, 355)], "check run")
    assert "1.004 g at 350.0° (hole 36)" in told[0]
    assert "1.004 g at 0.0° (hole 1)" in told[0]


def test_after_a_broken_off_prompt_the_whole_state_is_spelled_out():
    told = []

    def ask(text):
        told.append(text)
        if len(told) == 2:
            raise Cancelled

    operator = PromptedOperator(PLANES, ask)
    operator.fit([FIRST], "trial 1")
    with pytest.raises(Cancelled):
        operator.fit([SECOND], "trial 2")
    operator.fit([FIRST], "trial 1")
    assert told[2] == told[0]


def test_prompts_follow_the_jobs_radii_holes_and_angles():
    told = []
    operator = PromptedOperator(PLANES, told.append)
    operator.follow(CorrectionOptions(radius_mm=(40,), holes=(8,), first_hole_deg=(10,), angles="against"))
    operator.fit([Mass(1, 100, 260)], "check run")
    assert "Fit:\n  Plane 1: 2.50 g at 100.0° (hole 3), radius 40 mm\n" in told[0]
    assert "run against the rotation" in told[0]


def test_material_is_removed_once_and_never_put_back():
    told = []
    operator, first, more = PromptedOperator(PLANES, told.append), Removal(1, 100, 230), Removal(1, 5, 0)
    for masses in ([FIRST], [first], [first, more]):
        operator.fit(masses, "check run")
    assert "Take off:\n  Plane 1: 2.000 g at 230.0°" in told[1]
    assert "Remove material:\n  Plane 1: 2.000 g at 50.0° (hole 6)" in told[1]
    assert "Remove more material:\n  Plane 1: 0.1000 g at 180.0°" in told[2]
    assert "2.000 g" not in told[2]
    with pytest.raises(InputError, match="cannot be put back"):
        operator.fit([more], "check run")
    PromptedOperator(PLANES, told.append).fit([first], "check run")
    assert "only what this job has not removed already" in told[3]
