"""What goes into an estimate of imbalance, and what comes out."""

from dataclasses import dataclass
from typing import Literal

from pumpamp.arrays import Complexes, Floats
from pumpamp.model.machine import Machine, Plane, Service
from pumpamp.model.masses import Mass
from pumpamp.records.phasors import Phasors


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
    """The readings of the rotor in its initial state."""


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
    """From the amplified line. It is `estimate`, unless `plain` had to stand in."""
    plain: Estimate | None = None
    """From the 1× line of the same records."""
    from_model: Estimate | None = None
    """From the first run and the identified model, with no trial mass."""
    fitted: tuple[Mass, ...] = ()
    """The corrections that were on the rotor in the check run."""
    residual: Estimate | None = None
    """What the check run found."""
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
