"""The findings as tables: what to do first, and then the evidence."""

import numpy as np

from pumpamp.balancing.correct.placement import angle, figure
from pumpamp.balancing.present.coefficients import job_lines
from pumpamp.balancing.present.findings import Findings, Vector
from pumpamp.balancing.present.instructions import corrections, listed, step_now, verdict
from pumpamp.balancing.present.section import NONE, Section
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.model.masses import by_plane

__all__ = ["SIMULATED", "Section", "sections", "verdict"]

SIMULATED = "These figures come from a simulated rig."
_STATES = {"initial": "Initial", "check_run": "Check run (measured)", "expected": "Corrected (expected)"}
_MOST_LINES = 20
_VERDICTS = {True: "met", False: "not met", None: "too close to tell"}


def sections(findings: Findings) -> list[Section]:
    """What to do first, then the evidence. What a result knows nothing of is left out."""
    parts = (
        step_now,
        corrections,
        _modal,
        _grade,
        _check_runs,
        _imbalance,
        _runout,
        _runs,
        _seen_critical_speeds,
        _coefficients,
        _identification,
        _critical_speeds,
    )
    return [section for part in parts if (section := part(findings))]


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
    elif weighing := result.weighing:
        notes.append(
            f"The circles allow for trial masses that are off by {100 * weighing.relative:g} % and "
            f"{weighing.angle_deg:g}° rms, and weighed to {weighing.scale_g:g} g."
        )
    notes += result.left_out
    header = ["Plane", "Estimate", "Imbalance", "Angle", "95 % circle"]
    rows.sort(key=lambda row: int(row[0]))
    return Section("Initial imbalance", header, rows, notes).without_empty_columns()


def _estimates(result: BalanceResult) -> dict[str, Estimate | None]:
    """The estimate that is used comes first."""
    others = {"Amplified": result.amplified, "Plain 1×": result.plain, "Model, no trials": result.from_model}
    if result.amplified is None:
        return {"Result": result.estimate} | others
    for name, estimate in others.items():
        if estimate and np.array_equal(estimate.imbalance, result.estimate.imbalance):
            return {f"{name} (used)": result.estimate} | others | {name: None}
    return {"Weighted (used)": result.estimate} | others


def _modal(findings: Findings) -> Section | None:
    unit = findings.result.unit
    rows = [
        [
            str(each.mode),
            f"{60 * each.hz:.0f} rpm",
            str(each.plane),
            *_vector(first, unit),
            f"{figure(checked.amount, 2)} {unit}" if checked else NONE,
        ]
        for each, first, checked in findings.modal
    ]
    header = ["Mode", "Critical speed", "In plane", "Initial", "Angle", "95 % circle", "Check run"]
    note = "The one imbalance, in that plane, that would drive the mode as the whole does. Do not fit it."
    return Section("Modal imbalance", header, rows, [note]).without_empty_columns() if rows else None


def _check_runs(findings: Findings) -> Section | None:
    result, rows = findings.result, []
    for number, check in enumerate(result.rounds, 1):
        fitted = Estimate(by_plane(check.fitted, len(check.residual.imbalance)))
        vectors = map(findings.vectors, (result.estimate, fitted, check.residual))
        rows += [
            [
                str(number) if len(result.rounds) > 1 else NONE,
                str(left.plane),
                f"{figure(mass.amount)} {result.unit} at {angle(mass.angle_deg)}",
                *_vector(left, result.unit),
                f"{left.amount / first.amount:.2%}" if first.amount else NONE,
            ]
            for first, mass, left in zip(*vectors, strict=True)
        ]
    header = ["Round", "Plane", "Fitted", "Residual", "Angle", "95 % circle", "Of initial"]
    return Section("Check run", header, rows).without_empty_columns() if rows else None


def _grade(findings: Findings) -> Section | None:
    if (tolerance := findings.corrections.tolerance) is None:
        return None
    service, limits, grades = tolerance.service, tolerance.limits, findings.grades
    rows = [["Permissible", *(f"{figure(limit, 3)} g·mm" for limit in limits), f"G {service.grade:g}", ""]]
    for state, name in _STATES.items():
        if grade := grades.get(state):
            sizes = (f"{figure(size, 3)} g·mm" for size in grade.at_most)
            said = "withheld" if grade.withheld else _VERDICTS[grade.met]
            rows.append([name, *sizes, f"G {figure(grade.mm_s, 3)}", said])
    where = "Plane" if tolerance.by_bearing is None else "Bearing"
    header = [
        "State",
        *(f"{where} {number}" for number in range(1, len(limits) + 1)),
        "Grade, mm/s",
        "Verdict",
    ]
    notes = [
        f"For {service.mass_kg:g} kg at {service.speed_rpm:g} rpm, as a rigid rotor.",
        *tolerance.assumptions,
    ]
    if findings.result.estimate.u95 is not None:
        notes.append("Each figure includes its 95 % circle.")
    if any(grade.withheld for grade in grades.values()):
        notes += ["The verdict is withheld.", *findings.doubts]
    return Section("Balance grade, ISO 21940-11", header, rows, notes)


def _runout(findings: Findings) -> Section | None:
    rows = [
        [
            each.sensor,
            f"{figure(abs(each.vector), 3)} {each.unit}".rstrip(),
            angle(findings.phase(each.vector)),
            f"± {figure(each.u95, 2)} {each.unit}".rstrip() if each.u95 and np.isfinite(each.u95) else NONE,
            f"{each.spin_hz:.3g} Hz ({60 * each.spin_hz:.0f} rpm)" if each.spin_hz else NONE,
        ]
        for each in findings.result.runout
    ]
    header = ["Sensor", "Runout", _phase(findings), "95 % circle", "Slow roll"]
    note = "The part of the 1× line that is not imbalance. It is taken out of every estimate."
    return Section("Runout", header, rows, [note]).without_empty_columns() if rows else None


def _coefficients(findings: Findings) -> Section | None:
    if not (lines := job_lines(findings.result)):
        return None
    note = (
        f"A row is what 1 {findings.result.unit} at 0° in each plane adds to one reading. With these lines, "
        "a later job on this machine needs no trial run."
    )
    if len(lines) > _MOST_LINES:
        lines = [f"# These {len(lines)} lines are in the JSON, as influence.job_file."]
    rows = [[line] for line in lines]
    return Section("Influence coefficients", ["# for the top of a job file"], rows, [note], verbatim=True)


def _seen_critical_speeds(findings: Findings) -> Section | None:
    rows = [[str(each)] for each in findings.seen_critical_speeds]
    return Section("Critical speeds", ["As measured in the first run"], rows) if rows else None


def _phase(findings: Findings) -> str:
    if not findings.result.angles:
        return "Phase"
    return "Phase lag" if findings.lag else "Phase lead"


def _critical_speeds(findings: Findings) -> Section | None:
    rows = [
        [
            str(peak.mode),
            f"{peak.hz:.2f} Hz ({60 * peak.hz:.0f} rpm)",
            f"{figure(peak.before_um, 3)} µm",
            f"{figure(peak.after_um, 3)} µm",
            NONE if peak.reduction_db is None else f"{peak.reduction_db // 1:.0f} dB",
        ]
        for peak in findings.peaks
    ]
    checked = (
        "the check run's residual" if findings.result.residual else "the rounding and fitting of the masses"
    )
    note = (
        f"Predicted by the linear model: zero to peak at the worst station. After allows for {checked} "
        "and the 95 % circles. It is no upper bound: the model knows only its own modes, and only imbalance "
        "in the planes."
    )
    if (machine := findings.result.machine) and machine.modes and machine.modes.resonances:
        note += " The rotor whirls, and this is each pair's pumped resonance, as it is at the slow speed."
    header = ["Mode", "Critical speed", "Before", "After", "Reduction"]
    return Section("Vibration at the critical speeds", header, rows, [note]) if rows else None


def _runs(findings: Findings) -> Section | None:
    result = findings.result
    rows = [[str(run), listed(findings, masses) or "none"] for run, masses in enumerate(result.masses, 1)]
    notes = [f"Balanced at {result.machine.spin_hz:g} Hz."] if result.machine else []
    notes += [] if result.rig_seconds is None else [f"The job took {result.rig_seconds:.0f} s of rig time."]
    return Section("Runs", ["Run", "Trial masses on the rotor"], rows, notes) if rows else None


def _identification(findings: Findings) -> Section | None:
    rows = [[line] for line in findings.result.identification]
    return Section("The rig", ["As identified"], rows) if rows else None


def _vector(vector: Vector, unit: str) -> list[str]:
    circle = NONE if vector.u95 is None else f"± {figure(vector.u95, 2)} {unit}"
    return [f"{figure(vector.amount)} {unit}", angle(vector.angle_deg), circle]
