"""What a polar plot of one plane shows, for the report and the dashboard to draw alike.

The zero mark is at the top and the rotor turns anticlockwise, whichever way the angles are counted.
"""

import cmath
import math
from dataclasses import dataclass

from pumpamp.balancing.correct.placement import angle, counted, figure
from pumpamp.balancing.present.findings import Findings
from pumpamp.balancing.result import Estimate
from pumpamp.model.masses import by_plane, degrees_of


@dataclass(frozen=True)
class Mark:
    """A vector on a dial. Lengths are fractions of the outer ring; x runs right and y up."""

    kind: str
    """"Imbalance", "Plain 1×", "Trial", "Correction", "Removal" or "Residual"."""
    at: complex
    circle: float
    """The radius of its 95 % circle, or 0."""
    text: str


@dataclass(frozen=True)
class Dial:
    """One polar plot."""

    title: str
    marks: tuple[Mark, ...]
    rings: dict[float, str]
    spokes: dict[complex, str]
    arrow: str
    """What turns anticlockwise: the "rotation", or the "angles" where the rotation is not known."""
    permissible: float | None


def dials(findings: Findings) -> list[Dial]:
    """Imbalance, trials and correction for each plane, and then the check run against its limit."""
    result, plan = findings.result, findings.corrections
    limits = plan.permissible if plan.tolerance and plan.tolerance.by_bearing is None else None
    first, checks = [], []
    for index, mass in enumerate(plan.masses):
        trials = {
            total for run in result.masses if (total := complex(by_plane(run, len(plan.planes))[index]))
        }
        action = ("Removal", -complex(mass)) if findings.options.remove else ("Correction", complex(mass))
        vectors = [
            *_vector("Imbalance", result.estimate, index),
            *_vector("Plain 1×", result.plain, index),
            *(("Trial", trial, 0.0) for trial in sorted(trials, key=degrees_of)),
            (*action, 0.0),
        ]
        first.append(_dial(findings, f"Plane {mass.plane}", vectors, None))
        if residual := _vector("Residual", result.residual, index):
            limit = None if limits is None else float(limits[index])
            checks.append(_dial(findings, f"Plane {mass.plane}, check run", residual, limit))
    return first + checks


def _vector(kind: str, estimate: Estimate | None, index: int) -> list[tuple[str, complex, float]]:
    if estimate is None:
        return []
    u95 = 0.0 if estimate.u95 is None else float(estimate.u95[index])
    return [(kind, complex(estimate.imbalance[index]), u95 if math.isfinite(u95) else 0.0)]


def _dial(
    findings: Findings, title: str, vectors: list[tuple[str, complex, float]], limit: float | None
) -> Dial:
    unit, angles = findings.result.unit, findings.corrections.angles
    # A wild plain reading must not shrink the answer to a dot.
    reach = max([limit or 0, *(abs(value) + u95 for kind, value, u95 in vectors if kind != "Plain 1×")]) or 1
    step = _round_up(reach / 4)
    count = math.ceil(reach / step)
    outer = count * step
    marks = tuple(
        Mark(
            kind,
            1j * value / outer,
            u95 / outer,
            f"{figure(abs(value))} {unit} at {angle(findings.shown(degrees_of(value)))}",
        )
        for kind, value, u95 in vectors
    )
    return Dial(
        title=f"{title} ({unit})",
        marks=marks,
        rings={ring / count: f"{ring * step:g}" for ring in range(1, count + 1)},
        spokes={1j * cmath.rect(1, math.radians(counted(d, angles))): f"{d}°" for d in range(0, 360, 30)},
        arrow="rotation" if angles else "angles",
        permissible=limit and limit / outer,
    )


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(factor * decade for factor in (1, 2, 2.5, 5, 10) if factor * decade >= value * (1 - 1e-12))
