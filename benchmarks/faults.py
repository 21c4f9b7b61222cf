"""Balance jobs on the flawed rig, over sockets, each broken by one fault at a random command."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import xarray as xr

from benchmarks._rigs import Outcome, on_all_cores, random_rig
from benchmarks.harness import Row
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.stages import balance
from pumpamp.balancing.result import BalanceResult
from pumpamp.errors import PumpampError
from pumpamp.files.schema import validate
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.rigfile import MANUAL, Rig
from pumpamp.model.masses import Mass
from pumpamp.virtual.faults import Strike
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.person import SimulatedPerson
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import FAULT_KINDS, Fault, Instruments, RigTruth


@dataclass(frozen=True)
class Lineup:
    """The instruments, and which of them a person works."""

    name: str
    instruments: Instruments
    manual: tuple[str, ...] = ()

    @property
    def truth(self) -> RigTruth:
        return with_flaws(random_rig(2).model_copy(update={"instruments": self.instruments}))


RUNS = 200
LINEUPS = (
    Lineup("manual motor", Instruments(), ("motor",)),
    Lineup(
        "manual amplifiers",
        Instruments(pump="rigol-dg1000z", motor="siglent-sdg", scope="rigol-ds1000z"),
        ("amplifier1", "amplifier2"),
    ),
    Lineup("manual unit", Instruments(pump="siglent-sdg", motor="rigol-dg1000z"), ("feedback",)),
    Lineup("stock", Instruments(feedback="none", amplifier_input="always")),
    Lineup("all remote", Instruments(scope="rigol-ds1000z", amplifier_input="always")),
    Lineup("stock, two generators", Instruments(feedback="none", generator_per_sensor=True)),
    Lineup("stock by hand", Instruments(feedback="none", scope="rigol-ds1000z"), ("motor", "amplifier1")),
)
LINK_CAUSES = {
    "timeout": "timeout",
    "late_reply": "timeout",
    "dropped_link": "lost link|link failed",
    "error_reply": "Hardware error|stayed on|reads back",
    "short_block": "short block",
    "cut_block": "no complete reply",
}
RIG_CAUSES = {
    "runaway": "Displacement|predicted to give",
    "lost_tacho": "tacho",
    "dead_sensor": "[Ss]ensor",
    "noisy_sensor": "[Ss]ensor",
    "instability": "Displacement|loop|of their strength|predicted gain",
    "missing_tone": "pump channel|pump generator's output",
    "tripled_tone": "pump channel|Displacement|product",
}
FAILINGS = (
    "output left on",
    "coil live while a person was asked",
    "cause not named",
    "wrong number accepted",
    "fault never struck",
)
_OPTIONS = BalanceOptions(rounds=1)
_TIMEOUT_S = 1.0
_AFTER_LAST_BLOCK = 150
_WRONG = 0.03


@dataclass
class Job:
    """How a job went, and how things stood afterwards."""

    lineup: Lineup
    result: BalanceResult | None = None
    message: str = ""
    strike: Strike | None = None
    struck_a_record: bool = False
    """Whether the bench handed out a record during which the fault struck."""
    records_after: int = 0
    live_when_asked: set[str] = field(default_factory=set)
    """Pumps that were on at any prompt, and anything that was on while masses were changed."""
    prompts: int = 0
    left_on: list[str] = field(default_factory=list)
    commands: Counter[str] = field(default_factory=Counter)

    @property
    def error(self) -> float:
        """Of the imbalance that was found, relative to the true one."""
        return Outcome(self.lineup.truth, self.result).error()


def run() -> Iterable[Row]:
    counts: Counter[str] = Counter()
    for seed, job in enumerate(on_all_cores(_quietly, range(RUNS))):
        counts["finished" if job.result else "stopped"] += 1
        counts["stock"] += job.lineup.instruments.feedback == "none"
        counts["manual"] += bool(job.lineup.manual)
        for what, detail in dict(failings(job)).items():
            counts[what] += 1
            fault = job.strike and job.strike.fault
            yield Row(f"seed {seed}, {job.lineup.name}: {fault}", " ".join(detail.split()), met=False)
    yield Row(
        f"jobs with a fault: {counts['stock']} stock, {counts['manual']} with manual devices", str(RUNS)
    )
    yield Row("stopped by the fault", str(counts["stopped"]))
    yield Row("finished, the fault being overcome, reported or too late to matter", str(counts["finished"]))
    for what in FAILINGS:
        yield Row(what, str(counts[what]), "0", counts[what] == 0)


def _quietly(seed: int) -> Job:
    logging.getLogger("pumpamp").setLevel(logging.ERROR)
    return broken_job(seed)


def broken_job(seed: int) -> Job:
    """Kinds and lineups take turns. Jobs vary a little in length, so a fault that came too late is moved."""
    job = clean_job(LINEUPS[seed % len(LINEUPS)])
    for _ in range(3):
        if (job := run_job(job.lineup, draw(seed, job.commands))).strike:
            break
    return job


def draw(seed: int, commands: Counter[str]) -> Fault:
    """Most commands go to the scope, and few belong to connecting or ending.

    So half the faults pick their instrument first, and a quarter keep to the first or last 2 % of a job.
    """
    rng, kind = np.random.default_rng(seed), FAULT_KINDS[seed % len(FAULT_KINDS)]
    role = None if kind.endswith("block") or rng.random() < 0.5 else str(rng.choice(sorted(commands)))
    last = (commands[role] if role else commands.total()) - (
        _AFTER_LAST_BLOCK if kind.endswith("block") else 3
    )
    start, stop = [(0, 1), (0, 0.02), (0.98, 1)][rng.choice(3, p=[0.75, 0.15, 0.1])]
    lasting = kind in ("timeout", "dropped_link", "error_reply") and rng.random() < 0.4
    at_command, channel = 1 + int(last * rng.uniform(start, stop)), int(rng.integers(1, 3))
    return Fault(kind=kind, role=role, at_command=at_command, lasting=bool(lasting), channel=channel)


@cache
def clean_job(lineup: Lineup) -> Job:
    return run_job(lineup)


def run_job(lineup: Lineup, *faults: Fault) -> Job:
    job = Job(lineup)

    class Watched(VisaBench):
        def capture(self, seconds: float) -> xr.Dataset:
            before, record = bool(virtual.strikes), super().capture(seconds)
            job.records_after += before
            job.struck_a_record |= bool(virtual.strikes) and not before
            return record

    class Hands(SimulatedPerson):
        def __call__(self, prompt: str) -> None:
            job.prompts += 1
            job.live_when_asked |= {each for each in virtual.live_outputs() if each.startswith("pump")}
            super().__call__(prompt)

        def fit(self, masses: Sequence[Mass], purpose: str) -> None:
            job.live_when_asked |= set(virtual.live_outputs())
            virtual.fit(masses, purpose)

    with VirtualRig(lineup.truth.model_copy(update={"fault": faults})) as virtual:
        bench, person = None, Hands(virtual)
        try:
            bench = Watched(_rig_of(virtual, lineup), clock=virtual, ask=person)
            job.result = balance(bench, person, _OPTIONS)
            job.message = "\n".join([*job.result.warnings, *job.result.left_out])
        except PumpampError as error:
            job.message = "\n".join([str(error), *getattr(error, "__notes__", [])])
        finally:
            # Read before closing, which stops once more and would hide a stop that the job had missed.
            job.left_on, job.commands = virtual.live_outputs(), virtual.commands
            job.strike = next(iter(virtual.strikes), None)
            if bench:
                bench.close()
    return job


def failings(job: Job) -> Iterator[tuple[str, str]]:
    """Each way in which a broken job ended badly, with the evidence."""
    if job.strike is None:
        yield "fault never struck", job.message
        return
    fault, role = job.strike.fault, job.strike.role
    beyond_reach = {*job.lineup.manual, *([role] if fault.lasting else [])}
    admitted = {each for each in beyond_reach if re.search(rf"NOT CONFIRMED OFF.*\b{each}\b", job.message)}
    if on := [output for output in job.left_on if output.split()[0] not in admitted]:
        yield "output left on", f"{on}: {job.message}"
    if job.live_when_asked:
        yield "coil live while a person was asked", str(job.live_when_asked)
    cause = RIG_CAUSES.get(fault.kind) or f"^{role} .*({LINK_CAUSES[fault.kind]})"
    blind = fault.kind.endswith("sensor") and job.records_after > 1
    if (blind or not job.result) and not re.search(cause, job.message):
        yield "cause not named", f"at {job.strike.message}: {job.message}"
    if job.result and job.error > _WRONG:
        radii = (Outcome(job.lineup.truth, job.result).misses() / job.result.estimate.u95).max()
        yield (
            "wrong number accepted",
            f"the imbalance is {job.error:.1%} off, {radii:.1f} radii: {job.message}",
        )
    if job.struck_a_record and fault.kind in LINK_CAUSES:
        yield "wrong number accepted", f"a record was given out though {job.strike.message} had failed"


def _rig_of(virtual: VirtualRig, lineup: Lineup) -> Rig:
    tables = virtual.rig_file() | {"visa": {"timeout_s": _TIMEOUT_S}}
    amplifiers = {f"amplifier{number}": table for number, table in enumerate(tables["amplifier"], 1)}
    for role in lineup.manual:
        (tables | amplifiers)[role]["resource"] = MANUAL
    return validate(tables, Rig, "The virtual rig")
