"""What goes into an estimate of imbalance, and what comes out."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.machine import Machine, Plane, Service
from pumpamp.model.masses import Mass, degrees_of
from pumpamp.records.phasors import Phasors
from pumpamp.records.track import Track


class Removal(Mass):
    """A mass that is given to the rotor by taking as much material from the opposite side, for good."""


@dataclass(frozen=True, eq=False)
class Run:
    """The captures of one state of the rotor, in any order."""

    masses: tuple[Mass, ...]
    """All that is on the rotor beyond its initial state."""
    captures: tuple[Phasors, ...]


@dataclass(frozen=True, eq=False)
class Sweep:
    """One mode's amplified response in one run, and the circle Z = c1 + c2 e^{iΔ} through it."""

    run: int
    """Counted from 1."""
    mode: int
    delta: Floats
    z: Complexes
    c1: complex
    c2: complex


@dataclass(frozen=True, eq=False)
class Glide:
    """The pumped mode's envelope while φb glides, and the motion that was fitted to it."""

    run: int
    """Counted from 1, with check runs after the trial runs. The slow roll is 0."""
    mode: int
    time: Floats
    """In seconds."""
    measured: Complexes
    """In µm, at each time."""
    fitted: Complexes
    label: str = ""
    """The run's name, such as "Trial run 1"."""


@dataclass(frozen=True)
class Runout:
    """The part of a sensor's 1× line that does not come from imbalance."""

    sensor: str
    vector: complex
    """Zero to peak, with a phase that runs with the rotation."""
    u95: float | None = None
    unit: str = "µm"
    spin_hz: float | None = None
    """The speed of the slow roll."""


@dataclass(frozen=True)
class Weighing:
    """How well a mass is made and fitted."""

    relative: float = 0.003
    """The rms error of its mass × radius, as a fraction."""
    angle_deg: float = 0.2
    """The rms error of its angle."""
    scale_g: float = 0.01
    """The step of the scale."""
    per_gram: tuple[float | None, ...] = ()
    """What a gram counts for in each plane: the radius in mm, or 1 where masses are plain grams."""

    def errors(self, mass: Mass) -> tuple[complex, complex]:
        """The rms error along `mass` and across it. A scale's step q adds q/√12 to the first."""
        if not mass.g_mm:
            return 0j, 0j
        step = self.scale_g * (dict(enumerate(self.per_gram, 1)).get(mass.plane) or 0)
        along = math.hypot(self.relative * mass.g_mm, step / math.sqrt(12))
        return cmath.rect(along, math.radians(mass.angle_deg)), 1j * math.radians(self.angle_deg) * complex(
            mass
        )


@dataclass(frozen=True)
class ReadingLabel:
    """Where a reading was taken."""

    sensor: str
    spin_hz: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.sensor} at {60 * self.spin_hz:.0f} rpm" if self.spin_hz else self.sensor


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The influence coefficients: what one unit of imbalance at 0° in each plane adds to each reading."""

    matrix: Complexes
    """Reading × plane, unweighted, for one of the result's `unit`. Phases run with the rotation."""
    readings: tuple[ReadingLabel, ...]
    lag: bool = False
    """The user counts phases the other way."""

    def typed(self) -> list[list[str]]:
        """As a job file's `influence` takes them: a row of "amplitude@degrees" for each reading."""
        rows = self.matrix.conj() if self.lag else self.matrix
        return [[f"{abs(each):.6g}@{round(degrees_of(each), 3) % 360:g}" for each in row] for row in rows]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The imbalance U e^{iφ} in each plane."""

    imbalance: Complexes
    u95: Floats | None = None
    """The radius of each plane's 95 % circle, where it can be known."""


@dataclass(frozen=True, eq=False)
class Influence:
    """A run reads `matrix @ U`. Each row is already weighted by its precision."""

    matrix: Complexes
    """Reading × plane."""
    initial: Complexes
    """The readings of the rotor in its initial state, less any runout that is known."""


@dataclass(frozen=True, eq=False)
class Check:
    """One check run."""

    fitted: tuple[Mass, ...]
    """All that was on the rotor beyond its initial state."""
    residual: Estimate


@dataclass(frozen=True, eq=False)
class BalanceResult:
    """The imbalance of the rotor in its initial state, and the evidence for it."""

    estimate: Estimate
    method: str
    """How `estimate` was made, in words for a report."""
    unit: str = "g·mm"
    """Of every imbalance and mass here: "g" where trial masses were given with no radius."""
    masses: tuple[tuple[Mass, ...], ...] = ()
    """What the rotor carried in each run."""
    influence: Influence | None = None
    sweeps: tuple[Sweep, ...] = ()
    gain: tuple[float, ...] = ()
    """For each mode, the largest a0 of the initial sweep over the unpumped 1× amplitude."""
    amplified: Estimate | None = None
    """From the amplified line. `estimate` is this, `plain`, or the two weighted together."""
    plain: Estimate | None = None
    """From the 1× line of the same records."""
    from_model: Estimate | None = None
    """From the first run and the identified model, with no trial mass."""
    fitted: tuple[Mass, ...] = ()
    """The corrections that were on the rotor in the last check run."""
    residual: Estimate | None = None
    """What the last check run found."""
    machine: Machine | None = None
    """As identified, where a bench was driven."""
    planes: tuple[Plane, ...] = ()
    """Where masses can go, as a job file gave it."""
    service: Service | None = None
    angles: Literal["with", "against"] | None = "with"
    """How the user counts rotor angles, if known. Every angle stored here runs with the rotation."""
    identification: tuple[str, ...] = ()
    """Each identified figure with its uncertainty, in words."""
    rig_seconds: float | None = None
    warnings: tuple[str, ...] = ()
    glides: tuple[Glide, ...] = ()
    runout: tuple[Runout, ...] = ()
    """Of each sensor, where a slow roll measured it."""
    left_out: tuple[str, ...] = ()
    """A sentence for each error that the 95 % circles leave out. While there is one, no grade is "met"."""
    checks: tuple[Check, ...] = ()
    """Every check run, in order. `with_check` adds one."""
    finished: bool = True
    """False where the job stored its estimate, but its check run did not end."""
    weighing: Weighing | None = None
    """The errors of the trial masses that the 95 % circles allow for."""
    coefficients: Coefficients | None = None
    tracks: tuple[Track, ...] = ()
    """The job's run-ups and coast-downs, less runout. A run file does not keep them."""

    @property
    def rounds(self) -> tuple[Check, ...]:
        """`checks`, or the one check run that `fitted` and `residual` describe."""
        return (*self.checks[:-1], Check(self.fitted, self.residual)) if self.residual else ()

    def with_check(self, fitted: Sequence[Mass], residual: Estimate) -> Self:
        """The result after one more check run."""
        check = Check(tuple(fitted), residual)
        return replace(self, checks=(*self.rounds, check), fitted=check.fitted, residual=residual)
