"""The flexible rotor against ROSS, and what `leakage` promises against rotors whose readings are exact."""

from collections.abc import Iterator

import numpy as np

from benchmarks._rigs import flexible
from benchmarks.harness import Row
from pumpamp.model.leakage import leakage
from pumpamp.model.masses import as_masses
from pumpamp.model.shaft import Shaft
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.truth import RigTruth, ShaftImbalance
from tests.model.ross_examples import NAMES, differences

ROTORS = 300


def run() -> Iterator[Row]:
    for name in NAMES:
        speeds, response = differences(name)
        measured = f"critical speeds {speeds:.1e}, response {response:.1e}"
        yield Row(
            f"largest relative difference from ROSS, {name}", measured, "5e-3", max(speeds, response) < 5e-3
        )
    on_discs = [with_flaws(flexible(seed), only=()) for seed in range(ROTORS)]
    spread = [
        each.model_copy(update={"shaft_imbalance": _spread(each.shaft, each.seed)}) for each in on_discs
    ]
    for label, rotors in (("spread along the shaft", spread), ("mostly at the discs", on_discs)):
        held, reached, decibels = map(np.array, zip(*map(_exact_job, rotors), strict=True))
        yield Row(
            f"{ROTORS} kits with the advised stations, imbalance {label}",
            f"the radius holds {held.mean():.1%}; the least reduction is reached by {reached.mean():.1%}; "
            f"medians {np.median(decibels[:, 0]):.0f} and {np.median(decibels[:, 1]):.0f} dB",
            "95 %, less the scatter of so few: 92.5 %",
            min(held.mean(), reached.mean()) >= 0.925,
        )


def _spread(shaft: Shaft, seed: int) -> tuple:
    rng = np.random.default_rng([seed, 6])
    values = 100 * np.sqrt(shaft.length_shares) * (rng.standard_normal((len(shaft.x), 2)) @ [1, 1j])
    places = zip(shaft.positions_mm, as_masses(values), strict=True)
    return tuple(ShaftImbalance(at_mm=mm, g_mm=mass.g_mm, angle_deg=mass.angle_deg) for mm, mass in places)


def _exact_job(truth: RigTruth) -> tuple:
    """The leakage comes from the kit's own model, whose stiffness is up to 20 % off this rotor's."""
    rotor, spin_hz = truth.true_rotor, truth.machine.spin_hz
    structure = rotor.structure
    slow = structure.sensors @ structure.motion(
        np.column_stack([structure.force(np.eye(2)), rotor.force([])]), spin_hz
    )
    found = np.linalg.solve(slow[:, :2], slow[:, 2])
    leaked = leakage(Shaft.two_disc_kit(), truth.stations, spin_hz, found)
    decibels = 20 * np.log10(truth.vibration_um() / truth.vibration_um(as_masses(-found)))
    return np.abs(found - truth.answer) <= leaked.radius_g_mm, decibels >= leaked.least_reduction_db, decibels
