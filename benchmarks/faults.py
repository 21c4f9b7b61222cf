"""Balance jobs over sockets, each broken by one fault at a random command, and how they end.

A seed fixes every record, so a job that is not broken tells what each record of a broken one should hold.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import xarray as xr

from benchmarks.harness import Row
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.stages import balance
from pumpamp.balancing.result import BalanceResult
from pumpamp.errors import PumpampError
from pumpamp.files.schema import validate
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.rigfile import Rig
from pumpamp.model.masses import by_plane
from pumpamp.virtual.faults import Strike
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, FAULT_KINDS, Fault, Instruments

RUNS = 200
LINEUPS = (
    Instruments(pump="keysight-33500", motor="rigol-dg1000z", scope="keysight-infiniivision"),
    Instruments(pump="rigol-dg1000z", motor="siglent-sdg", scope="rigol-ds1000z", amplifier_input="always"),
    Instruments(pump="siglent-sdg", motor="keysight-33500", scope="rigol-ds1000z"),
)
CAUSES = {
    "timeout": "timeout",
    "late_reply": "timeout",
    "dropped_link": "lost link|link failed",
    "error_reply": "Hardware error|stayed on",
    "short_block": "short block",
    "cut_block": "no complete reply",
    "runaway": "Displacement",
    "lost_tacho": "tacho",
}
_OPTIONS = BalanceOptions(gain=3)  # every stage of the job, with less waiting
_TIMEOUT_S = 1.0
_AFTER_LAST_BLOCK = 300


@dataclass
class Job:
    """What the bench handed to the procedure, and how things stood afterwards."""

    records: list[xr.Dataset] = field(default_factory=list)
    result: BalanceResult | None = None
    message: str = ""
    left_on: list[str] = field(default_factory=list)
    strike: Strike | None = None
    commands: Counter[str] = field(default_factory=Counter)

    @property
    def error(self) -> float:
        """Of the imbalance that was found, relative to the true one."""
        truth = by_plane(EXAMPLE.masses, 2)
        return float(np.linalg.norm(self.result.estimate.imbalance - truth) / np.linalg.norm(truth))


def run() -> Iterable[Row]:
    logging.getLogger("pumpamp").setLevel(logging.ERROR)
    counts: Counter[str] = Counter()
    for seed in range(RUNS):
        lineup, fault = draw(seed)
        job = run_job(lineup, fault)
        counts["finished" if job.result else "stopped"] += 1
        counts["lasting"] += fault.lasting
        for what, detail in dict(failings(job, clean_job(lineup))).items():
            counts[what] += 1
            yield Row(f"seed {seed}: {fault}", " ".join(detail.split()), met=False)
    yield Row(f"jobs with a fault, {counts['lasting']} of them lasting", str(RUNS))
    yield Row("stopped by the fault", str(counts["stopped"]))
    yield Row("finished, the fault being overcome by a retry or too late to matter", str(counts["finished"]))
    for what in ("output left on", "cause not named", "wrong number accepted", "fault never struck"):
        yield Row(what, str(counts[what]), "0", counts[what] == 0)


def draw(seed: int) -> tuple[Instruments, Fault]:
    """Kinds and models take turns.

    Most commands go to the scope, and few belong to connecting or ending. So half the faults pick their
    instrument first, and a quarter keep to the first or last 2 % of the commands.
    """
    rng = np.random.default_rng(seed)
    lineup, kind = LINEUPS[seed % len(LINEUPS)], FAULT_KINDS[seed % len(FAULT_KINDS)]
    counts = clean_job(lineup).commands
    role = None if kind.endswith("block") or rng.random() < 0.5 else str(rng.choice(sorted(counts)))
    last = (counts[role] if role else counts.total()) - (_AFTER_LAST_BLOCK if kind.endswith("block") else 3)
    start, stop = [(0, 1), (0, 0.02), (0.98, 1)][rng.choice(3, p=[0.75, 0.15, 0.1])]
    lasting = kind in ("timeout", "dropped_link", "error_reply") and rng.random() < 0.4
    at_command = 1 + int(last * rng.uniform(start, stop))
    return lineup, Fault(kind=kind, role=role, at_command=at_command, lasting=bool(lasting))


@cache
def clean_job(lineup: Instruments) -> Job:
    return run_job(lineup)


def run_job(lineup: Instruments, *faults: Fault, timeout_s: float = _TIMEOUT_S) -> Job:
    job = Job()

    class Recording(VisaBench):
        def capture(self, seconds: float) -> xr.Dataset:
            job.records.append(super().capture(seconds))
            return job.records[-1]

    with VirtualRig(EXAMPLE.model_copy(update={"instruments": lineup, "fault": faults})) as virtual:
        rig = validate(virtual.rig_file() | {"visa": {"timeout_s": timeout_s}}, Rig, "The virtual rig")
        bench = None
        try:
            bench = Recording(rig, clock=virtual)
            job.result = balance(bench, virtual, _OPTIONS)
            job.message = "\n".join(job.result.warnings)
        except PumpampError as error:
            job.message = "\n".join([str(error), *getattr(error, "__notes__", [])])
        finally:
            # Read before closing, which stops once more and would hide a stop that the job had missed.
            job.left_on, job.commands = virtual.live_outputs(), virtual.commands
            job.strike = next(iter(virtual.strikes), None)
            if bench:
                bench.close()
    return job


def failings(job: Job, clean: Job) -> Iterator[tuple[str, str]]:
    """Each way in which a broken job ended badly, with the evidence."""
    if job.strike is None:
        yield "fault never struck", job.message
        return
    fault, role = job.strike.fault, job.strike.role
    admitted = fault.lasting and re.search(f"NOT CONFIRMED OFF.*{role}", job.message)
    if on := [output for output in job.left_on if not (admitted and output.startswith(role))]:
        yield "output left on", f"{on}: {job.message}"
    culprit = "" if fault.kind in ("runaway", "lost_tacho") else role
    if not job.result and not re.match(f"{culprit}.*({CAUSES[fault.kind]})", job.message):
        yield "cause not named", f"at {job.strike.message}: {job.message}"
    if job.result and job.error > 0.01:
        yield "wrong number accepted", f"the imbalance is {job.error:.1%} off"
    for number, (record, expected) in enumerate(zip(job.records, clean.records, strict=False), 1):
        if not _same(record, expected):
            yield "wrong number accepted", f"record {number} of {len(job.records)} is spoiled"


def _same(record: xr.Dataset, expected: xr.Dataset) -> bool:
    """Equal but for the last 2 % of the samples, where a fault of the rotor may just have begun to show."""
    if record.sizes != expected.sizes:
        return False
    end = round(0.98 * record.sizes["time"])
    return all(np.array_equal(record[name].values[:end], expected[name].values[:end]) for name in expected)
