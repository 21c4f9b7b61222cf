"""The findings in words and tables of plain text, which the console, the report and the dashboard lay out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.balancing.correct.placement import Placement, angle, figure
from pumpamp.balancing.present.findings import Findings, Vector
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.masses import Mass, by_plane

SIMULATED = "These figures come from a simulated rig."
_NONE = "-"
_STATES = {"initial": "Initial", "expected": "Corrected (expected)", "check_run": "Check run (measured)"}
_VERDICTS = {True: "met", False: "not met", None: "too close to tell"}


@dataclass(frozen=True)
class Section:
    """A table with a title, and the sentences that go under it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


def sections(findings: Findings) -> list[Section]:
    """The corrections first, then the evidence. What a result knows nothing of is left out."""
    parts = (_corrections, _imbalance, _check_run, _grade, _runs, _identification, _critical_speeds)
    return [section for part in parts if (section := part(findings))]


def _corrections(findings: Findings) -> Section:
    plan, unit = findings.corrections, findings.result.unit
    rows = []
    for mass in plan.masses:
        parts = [part for part in plan.placements if part.plane == mass.plane]
        rows += [_placement(part, unit) for part in parts] or [[str(mass.plane), "none", *[_NONE] * 5]]
        if len(parts) > 1:
            whole = findings.shown(mass.angle_deg + 180 * findings.options.remove)
            sizes = _sizes(mass.g_mm, plan.grams(mass), whole, unit)
            rows.append(["", "(or as one)", *sizes, _NONE, rows[-1][-1]])
    header = ["Plane", "Action", "Mass", "Angle", "Mass × radius", "Hole", "Radius"]
    return _without_empty_columns(Section("Corrections", header, rows, list(instructions(findings))))


def _placement(part: Placement, unit: str) -> list[str]:
    radius = f"{part.radius_mm:g} mm" if part.radius_mm else _NONE
    sizes = _sizes(part.amount, part.grams, part.angle_deg, unit)
    return [str(part.plane), part.action, *sizes, str(part.hole or _NONE), radius]


def _sizes(amount: float, grams: float | None, degrees: float, unit: str) -> list[str]:
    product = _NONE if unit == "g" else f"{figure(amount)} {unit}"
    return [_NONE if grams is None else f"{figure(grams)} g", angle(degrees), product]


def instructions(findings: Findings) -> Iterator[str]:
    """What a fitter must know besides the masses."""
    result, plan = findings.result, findings.corrections
    yield findings.convention
    if plan.kept:
        yield f"Leave the last trial on ({_masses(findings, plan.kept)}), and nothing else."
    elif result.fitted:
        yield "These masses are for the rotor in its initial state: they replace those of the check run."
    elif any(result.masses):
        yield "Take every trial mass off first."
    if result.unit == "g":
        yield "Each mass goes at the radius where that plane's trial mass sat."
    for plane in plan.dropped:
        yield f"Plane {plane} is left out."
    if plan.vibration_left > 0.005 and (plan.dropped or plan.capped or not result.sweeps):
        aim = "largest reading" if findings.options.objective == "min_max" else "sum of squared readings"
        yield f"This minimises the {aim}. The largest should end at {plan.vibration_left:.1%} of what it was."


def _imbalance(findings: Findings) -> Section:
    result = findings.result
    rows = [
        [str(vector.plane), name, *_vector(vector, result.unit)]
        for name, estimate in _estimates(result).items()
        for vector in findings.vectors(estimate)
    ]
    notes = [f"Method: {result.method.rstrip('.')}."]
    if result.gain:
        gains = ", ".join(f"{gain:.1f} on mode {mode}" for mode, gain in enumerate(result.gain, 1))
        notes.append(f"Gain over the unpumped 1× amplitude: {gains}.")
    if result.estimate.u95 is None:
        notes.append("These data cannot give an uncertainty. Confirm the result with a check run.")
    header = ["Plane", "Estimate", "Imbalance", "Angle", "95 % circle"]
    rows.sort(key=lambda row: int(row[0]))
    return _without_empty_columns(Section("Initial imbalance", header, rows, notes))


def _estimates(result: BalanceResult) -> dict[str, Estimate | None]:
    """The estimate that is used comes first."""
    found: dict[str, Estimate | None]
    if result.amplified is None:
        found = {"Result": result.estimate, "Plain 1×": result.plain}
    elif np.array_equal(result.amplified.imbalance, result.estimate.imbalance):
        found = {"Amplified (used)": result.estimate, "Plain 1×": result.plain}
    else:
        found = {"Plain 1× (used)": result.estimate, "Amplified": result.amplified}
    return found | {"Model, no trials": result.from_model}


def _check_run(findings: Findings) -> Section | None:
    result = findings.result
    if not result.residual:
        return None
    fitted = findings.vectors(Estimate(by_plane(result.fitted, len(result.residual.imbalance))))
    rows = [
        [
            str(left.plane),
            f"{figure(mass.amount)} {result.unit} at {angle(mass.angle_deg)}",
            *_vector(left, result.unit),
            f"{left.amount / first.amount:.2%}" if first.amount else _NONE,
        ]
        for first, mass, left in zip(
            findings.vectors(result.estimate), fitted, findings.vectors(result.residual), strict=True
        )
    ]
    header = ["Plane", "Fitted", "Residual", "Angle", "95 % circle", "Of initial"]
    return _without_empty_columns(Section("Check run", header, rows))


def _grade(findings: Findings) -> Section | None:
    service, limits = findings.corrections.service, findings.corrections.permissible
    if service is None or limits is None:
        return None
    rows = [["Permissible", *(f"{figure(limit, 3)} g·mm" for limit in limits), f"G {service.grade:g}", ""]]
    for state, grade in findings.grades.items():
        planes = (f"{figure(size, 3)} g·mm" for size in grade.at_most)
        rows.append([_STATES[state], *planes, f"G {figure(grade.mm_s, 3)}", _VERDICTS[grade.met]])
    header = ["State", *(f"Plane {plane}" for plane in range(1, len(limits) + 1)), "Grade, mm/s", "Verdict"]
    notes = [f"For {service.mass_kg:g} kg at {service.speed_rpm:g} rpm, as a rigid rotor."]
    if findings.result.estimate.u95 is not None:
        notes.append("Each figure includes its 95 % circle.")
    return Section("Balance grade, ISO 21940-11", header, rows, notes)


def _critical_speeds(findings: Findings) -> Section | None:
    rows = [
        [
            str(peak.mode),
            f"{peak.hz:.2f} Hz ({60 * peak.hz:.0f} rpm)",
            f"{figure(peak.before_um, 3)} µm",
            f"{figure(peak.after_um, 3)} µm",
            _NONE if peak.reduction_db is None else f"{peak.reduction_db:.0f} dB",
        ]
        for peak in findings.peaks
    ]
    note = (
        "Predicted by the linear model: zero to peak at the worst station. After includes the 95 % circles."
    )
    header = ["Mode", "Critical speed", "Before", "After", "Reduction"]
    return Section("Vibration at the critical speeds", header, rows, [note]) if rows else None


def _runs(findings: Findings) -> Section | None:
    result = findings.result
    rows = [[str(run), _masses(findings, masses) or "none"] for run, masses in enumerate(result.masses, 1)]
    notes = [f"Balanced at {result.machine.spin_hz:g} Hz."] if result.machine else []
    notes += [] if result.rig_seconds is None else [f"The job took {result.rig_seconds:.0f} s of rig time."]
    return Section("Runs", ["Run", "Trial masses on the rotor"], rows, notes) if rows else None


def _identification(findings: Findings) -> Section | None:
    rows = [[line] for line in findings.result.identification]
    return Section("The rig", ["As identified"], rows) if rows else None


def _vector(vector: Vector, unit: str) -> list[str]:
    circle = _NONE if vector.u95 is None else f"± {figure(vector.u95, 2)} {unit}"
    return [f"{figure(vector.amount)} {unit}", angle(vector.angle_deg), circle]


def _masses(findings: Findings, masses: Sequence[Mass]) -> str:
    return "; ".join(
        f"plane {mass.plane}: {figure(mass.g_mm)} {findings.result.unit} "
        f"at {angle(findings.shown(mass.angle_deg))}"
        for mass in masses
    )


def _without_empty_columns(section: Section) -> Section:
    used = [index for index in range(len(section.header)) if any(row[index] != _NONE for row in section.rows)]
    header, *rows = ([row[index] for index in used] for row in (section.header, *section.rows))
    return Section(section.title, header, rows, section.notes)
