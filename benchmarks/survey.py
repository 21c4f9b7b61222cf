"""From a rig with no model to a balanced rotor: `survey` and then `balance`, through PyVISA."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks._rigs import Outcome, flawed_rotor, on_all_cores
from benchmarks.harness import Row
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.stages import balance
from pumpamp.errors import PumpampError
from pumpamp.files.schema import validate
from pumpamp.instruments.rigfile import Rig
from pumpamp.session import connected, open_virtual
from pumpamp.survey.result import Survey
from pumpamp.survey.stages import survey_rig
from pumpamp.virtual.person import SimulatedPerson
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import RigTruth

SEEDS = range(2200, 2220)
"""Lower seeds served to choose constants and to find faults."""
MISTAKES = {
    "Coil 1 is reversed": {"reversed_coils": [1]},
    "Sensor 1 is reversed": {"reversed_sensors": [1]},
    "Sensors 1 and 2 are swapped": {"swapped_sensors": True},
    "cable is missing": {"missing_cables": ["coil1"]},
    "Its cable is missing": {"missing_cables": ["sensor2"]},
}


@dataclass(frozen=True)
class Trial:
    survey: Survey
    job: Outcome


def run() -> Iterator[Row]:
    for name, stock in (("feedback unit", False), ("stock wiring", True)):
        yield from _rows(name, on_all_cores(trial, SEEDS, [stock] * len(SEEDS)))
    cases = [(seed, seed % 2 == 1, words) for seed in SEEDS[:4] for words in MISTAKES]
    named = on_all_cores(is_named, *zip(*cases, strict=True))
    yield Row("wiring mistakes named, on both wirings", f"{sum(named)} of {len(named)}", "all", all(named))


def trial(seed: int, stock: bool) -> Trial | str:
    """The rig file has no modes or speed, and for every other seed no force constant. A failure is text."""
    truth = flawed_rotor(seed, stock=stock)
    with VirtualRig(truth) as virtual:
        left_out = ("modes", "spin_hz", *["loop"] * (seed % 2))
        tables = {key: value for key, value in virtual.rig_file().items() if key not in left_out} | {
            "version": 2
        }
        try:
            with connected(
                validate(tables, Rig, "The bare rig"), SimulatedPerson(virtual), virtual, None
            ) as bench:
                survey = survey_rig(bench, virtual)
            if survey.problems:
                return str(survey.problems[0])
            tables |= survey.machine.model_dump(mode="json", include={"spin_hz", "modes", "loop", "limits"})
            with connected(
                validate(tables, Rig, "The surveyed rig"), SimulatedPerson(virtual), virtual, None
            ) as bench:
                result = balance(bench, virtual, BalanceOptions(plain=not survey.outlook.can_pump))
            return Trial(survey, Outcome(truth, result, virtual.fitted))
        except PumpampError as error:
            return str(error)


def is_named(seed: int, stock: bool, words: str) -> bool:
    keys = flawed_rotor(seed, stock=stock).model_dump() | {"mistakes": MISTAKES[words]}
    with open_virtual(validate(keys, RigTruth, "The miswired rig")) as session:
        problems = survey_rig(session.bench, session.operator).problems
    return len(problems) == 1 and words in problems[0].text


def _rows(name: str, trials: list[Trial | str]) -> Iterator[Row]:
    done = [each for each in trials if isinstance(each, Trial)]
    yield Row(
        f"{name}: surveyed and balanced", f"{len(done)} of {len(trials)}", "all", len(done) == len(trials)
    )
    yield from (Row("  failed", each) for each in trials if isinstance(each, str))
    reached = np.array([each.job.error() for each in done])
    outlooks = [outlook for each in done if (outlook := each.survey.outlook)]
    yield Row("  error of the jobs", f"median {np.median(reached):.2%}, worst {reached.max():.2%}")
    ratios = reached / [outlook.error for outlook in outlooks]
    rms = float(np.sqrt(np.mean(ratios**2)))
    measured = f"rms {rms:.2f}; {np.mean((ratios > 0.5) & (ratios < 2)):.0%} of single jobs within 0.5–2"
    yield Row("  error reached over error predicted", measured, "rms 0.5–2", 0.5 <= rms <= 2)
    pumped = [each for each in done if each.survey.outlook.can_pump]
    yield Row(
        "  too stiff for the coil to pump, so balanced plainly as advised", f"{len(done) - len(pumped)}"
    )
    times = np.array([each.job.result.rig_seconds / each.survey.outlook.seconds for each in pumped])
    yield Row("  time taken over time predicted", f"{times.min():.2f} to {times.max():.2f}")
    misses = [
        np.abs(each.survey.machine.rotor.frequencies_hz / each.job.truth.rotor.frequencies_hz - 1)
        for each in done
    ]
    yield Row("  worst error of a natural frequency", f"{np.max(misses):.3%}")
    yield Row(
        "  median rig time of a survey", f"{np.median([each.survey.rig_seconds for each in done]):.0f} s"
    )
