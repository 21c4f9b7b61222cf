import pytest

from pumpamp.balancing.procedure.operator import PromptedOperator
from pumpamp.errors import Cancelled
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
