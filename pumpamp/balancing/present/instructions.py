"""What leads every output: the verdict, and what to do to the rotor."""

from collections.abc import Iterator, Sequence

import numpy as np

from pumpamp.balancing.correct.placement import Placement, angle, figure
from pumpamp.balancing.present.findings import UNFINISHED, Findings
from pumpamp.balancing.present.section import NONE, Section
from pumpamp.balancing.result import Removal
from pumpamp.model.masses import Mass

_HEADER = ("Plane", "Action", "Mass", "Angle", "Mass × radius", "Hole", "Radius")


def verdict(findings: Findings) -> str:
    """How the rotor stands, in a sentence or two."""
    if not findings.result.finished:
        return UNFINISHED
    said, further = [_standing(findings)], findings.corrections.further
    if further and (further.new or further.off) and not findings.doubts:
        met = "check_run" in findings.grades and findings.grades["check_run"].met
        said.append("The step below is optional." if met else "Take the step below, and check again.")
    if count := len(findings.warnings):
        said.append("There is a warning." if count == 1 else f"There are {count} warnings.")
    return " ".join(said)


def _standing(findings: Findings) -> str:
    result, service, grades = findings.result, findings.corrections.service, findings.grades
    if service is None:
        first = np.linalg.norm(result.estimate.imbalance)
        if result.residual and first:
            left = np.linalg.norm(result.residual.imbalance) / first
            return " ".join([f"The check run found {left:.1%} of the initial imbalance.", *result.left_out])
        return " ".join(["No check run has confirmed these corrections.", *result.left_out])
    state = "check_run" if result.residual else "expected"
    if not result.residual and (state not in grades or grades["initial"].met):
        state = "initial"
    grade, needed = grades[state], f"G {service.grade:g}"
    reached = f"G {figure(grade.mm_s, 3)}"
    if findings.doubts and (grade.met is not False or state == "initial"):
        return " ".join([f"There is no verdict on grade {needed}.", *findings.doubts])
    if grade.met is None:
        return f"It is too close to tell whether grade {needed} is met: the 95 % circle reaches {reached}."
    return {
        ("check_run", True): f"Grade {needed} is met: the check run found {reached} or better.",
        ("check_run", False): f"Grade {needed} is not met: the check run found up to {reached}.",
        (
            "expected",
            True,
        ): f"These corrections should meet grade {needed}, but no check run has confirmed it.",
        ("expected", False): f"These corrections will not meet grade {needed}: they should reach {reached}.",
        ("initial", True): f"The rotor meets grade {needed} with no correction, at {reached}.",
        (
            "initial",
            False,
        ): f"The rotor is at {reached} and needs {needed}. Correct it, and take a check run.",
    }[state, grade.met]


def step_now(findings: Findings) -> Section | None:
    """After a check run: what is on the rotor, and what to change."""
    plan, unit = findings.corrections, findings.result.unit
    if not plan.further:
        return None
    rows = [
        *(_row(part, "take off", unit) for part in plan.placed(plan.further.off)),
        *(_row(part, f"{part.action} now", unit) for part in plan.placed(plan.further.new)),
        *(
            _row(part, "leave on" if part.action == "add" else "already removed", unit)
            for part in plan.placed(plan.further.stay)
        ),
    ]
    notes = [findings.convention, *instructions_now(findings)]
    return Section(
        "What to do now", _HEADER, rows or [["all", "none", *[NONE] * 5]], notes
    ).without_empty_columns()


def instructions_now(findings: Findings) -> Iterator[str]:
    if not (further := findings.corrections.further):
        return
    if further.new or further.off:
        yield "The step to take now is for the rotor as it was in the last check run."
    else:
        yield "Nothing is to be changed: the scale, the caps or the 95 % circles allow no clear gain."


def corrections(findings: Findings) -> Section:
    """For the rotor in its initial state. The exact mass stands under those that are split or rounded."""
    plan, unit, rows = findings.corrections, findings.result.unit, []
    for mass, lost in zip(plan.masses, plan.first.rounding, strict=True):
        parts = [part for part in plan.placements if part.plane == mass.plane]
        rows += [_row(part, part.action, unit) for part in parts] or [[str(mass.plane), "none", *[NONE] * 5]]
        if len(parts) > 1 or abs(lost) > 2e-3 * mass.g_mm:
            grams, whole = plan.grams(mass), findings.shown(mass.angle_deg + 180 * findings.options.remove)
            weight = NONE if grams is None else f"{figure(grams)} g"
            rows.append(
                ["", "(exactly)", weight, angle(whole), _product(mass.g_mm, unit), NONE, rows[-1][-1]]
            )
    title = "Corrections from the initial state" if plan.further else "Corrections"
    notes = [*([] if plan.further else [findings.convention]), *instructions(findings)]
    return Section(title, _HEADER, rows, notes).without_empty_columns()


def instructions(findings: Findings) -> Iterator[str]:
    """What a fitter must know besides the masses and their angles' convention."""
    result, plan = findings.result, findings.corrections
    if not result.finished:
        yield "Look at the rotor first: the masses of the check run that did not end may be on it already."
    if plan.further:
        start = f"with only the last trial on ({listed(findings, plan.kept)})" if plan.kept else "as it came"
        yield f"The corrections from the initial state are for the rotor {start}. Do not make them again."
    elif plan.kept:
        yield f"Leave the last trial on ({listed(findings, plan.kept)}), and nothing else."
    elif any(isinstance(mass, Removal) for run in result.masses[-1:] for mass in run):
        yield "Undo every trial first: material that was removed must be made good."
    elif any(result.masses):
        yield "Take every trial mass off first."
    if result.unit == "g":
        yield "Each mass goes at the radius where that plane's trial mass sat."
    if plan.weighing.scale_g and any(plan.weighing.per_gram):
        yield f"Grams are rounded to {plan.weighing.scale_g:g} g."
    for plane in plan.dropped:
        yield f"Plane {plane} is left out."
    if plan.vibration_left > 0.005 and (plan.dropped or plan.capped or not (result.sweeps or result.glides)):
        aim = "largest reading" if findings.options.objective == "min_max" else "sum of squared readings"
        yield f"This minimises the {aim}. The largest should end at {plan.vibration_left:.1%} of what it was."


def listed(findings: Findings, masses: Sequence[Mass]) -> str:
    return "; ".join(
        f"plane {mass.plane}: {figure(mass.g_mm)} {findings.result.unit} "
        f"{'removed ' * removed}at {angle(findings.shown(mass.angle_deg + 180 * removed))}"
        for mass in masses
        for removed in [isinstance(mass, Removal)]
    )


def _row(part: Placement, action: str, unit: str) -> list[str]:
    radius = f"{part.radius_mm:g} mm" if part.radius_mm else NONE
    sizes = [part.weight or NONE, angle(part.angle_deg), _product(part.amount, unit)]
    return [str(part.plane), action, *sizes, str(part.hole or NONE), radius]


def _product(amount: float, unit: str) -> str:
    return NONE if unit == "g" else f"{figure(amount)} {unit}"
