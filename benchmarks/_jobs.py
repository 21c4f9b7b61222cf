"""Many balancing jobs, and the rows that say how they went."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks._rigs import Outcome, on_all_cores, run_job
from benchmarks.harness import Row
from pumpamp import BalanceOptions, CorrectionOptions, PumpampError, RigTruth
from pumpamp.balancing.correct.rounds import grade_met
from pumpamp.balancing.present.summary import as_json

FIRST_SEED = 5000
"""Lower seeds served to choose the procedure's constants, so they cannot test them."""


@dataclass(frozen=True)
class Jobs:
    """Those that gave a result, and why each of the others did not."""

    done: list[Outcome]
    ended: list[str]

    @classmethod
    def on(
        cls,
        rigs: Sequence[RigTruth],
        options: Sequence[BalanceOptions] = (),
        corrections: Sequence[CorrectionOptions] = (),
    ) -> "Jobs":
        """Through PyVISA. Each rig has its own options, or all have the defaults."""
        defaults = [BalanceOptions()] * len(rigs), [CorrectionOptions()] * len(rigs)
        return cls.of(on_all_cores(attempt, rigs, options or defaults[0], corrections or defaults[1]))

    @classmethod
    def of(cls, ends: Sequence[Outcome | str]) -> "Jobs":
        return cls(*([each for each in ends if isinstance(each, kind)] for kind in (Outcome, str)))

    def errors(self, estimate: str = "estimate") -> np.ndarray:
        """A job that lacks this estimate counts as infinitely wrong."""
        found = [(job, getattr(job.result, estimate)) for job in self.done]
        return np.array([job.error(each) if each else np.inf for job, each in found] or [np.inf])

    def misses_in_radii(self) -> np.ndarray:
        """Job × plane: each error over its 95 % radius."""
        return np.array([job.misses() / job.result.estimate.u95 for job in self.done])

    def none_ended(self, rigs: str) -> Iterator[Row]:
        work = f"{len(self.done) + len(self.ended)} {rigs}: refused, or stopped by the guard"
        yield Row(work, f"{len(self.ended)}", "0", not self.ended)
        yield from (Row("", each) for each in self.ended)

    def all_within(self, limit: float, work: str = "error") -> Row:
        errors = self.errors()
        return Row(work, spread(errors), f"all within {limit:.0%}", errors.max() <= limit and not self.ended)

    def amplified(self, limit: float) -> Iterator[Row]:
        errors = self.errors("amplified")
        yield Row(
            "the amplified estimate alone",
            spread(errors),
            f"median under {limit:.0%}",
            np.median(errors) < limit,
        )
        yield Row("the plain 1× estimate of the same records", spread(self.errors("plain")))

    def gain(self, least: float) -> Row:
        gains = np.median([job.result.gain for job in self.done], axis=0)
        return Row(
            "median gain of each reading", listed(gains, "{:.1f}"), f"≥ {least:g}", gains.min() >= least
        )

    def rig_time(self, most: float | None = None) -> Row:
        seconds = [job.result.rig_seconds for job in self.done]
        measured = f"median {np.median(seconds):.0f} s, longest {max(seconds):.0f} s"
        target = (f"median ≤ {most:g} s", np.median(seconds) <= most) if most else ()
        return Row("rig time, from identification to the last check run", measured, *target)

    def circles(self, *, judged: bool = True) -> Iterator[Row]:
        misses = self.misses_in_radii()
        held = np.mean(misses <= 1)
        measured = f"{held:.1%} of planes; the worst miss is {misses.max():.1f} radii"
        yield Row(
            "truth inside the 95 % circle", measured, *(("90–99 %", 0.9 <= held <= 0.99) if judged else ())
        )
        radius = np.median(
            [np.linalg.norm(j.result.estimate.u95) / np.linalg.norm(j.truth.answer) for j in self.done]
        )
        yield Row(
            "median radius, over the imbalance",
            f"{radius:.2%}",
            *(("under 3 %", radius < 0.03) if judged else ()),
        )

    def reduction(self, least_db: float | None = None) -> Iterator[Row]:
        """At the first two critical speeds. A job that reports no figure has promised nothing."""
        true = np.array([job.reduction_db()[:2] for job in self.done])
        medians = np.median(true, axis=0)
        target = (f"≥ {least_db:g} dB", medians.min() >= least_db) if least_db else ()
        yield Row("median true reduction at the critical speeds", listed(medians, "{:.0f} dB"), *target)
        reported = np.array([_reported_db(job) for job in self.done], float)
        kept, given = np.mean(~np.any(reported > true, axis=1)), ~np.isnan(reported).any(axis=1)
        measured = f"{kept:.0%} of jobs; {given.sum()} report one"
        if given.any():
            measured += f", with medians of {listed(np.median(reported[given], axis=0), '{:.0f} dB')}"
        yield Row("the reported reduction is no higher than the true one", measured, "≥ 95 %", kept >= 0.95)

    def verdicts(self) -> Row:
        met = sum(bool(grade_met(job.result, CorrectionOptions())) for job in self.done)
        further = sum(len(job.result.rounds) > 1 for job in self.done)
        warned = sum(bool(job.result.warnings) for job in self.done)
        return Row(
            "jobs that met the grade, took a further round, had a warning", f"{met}, {further}, {warned}"
        )


def attempt(truth: RigTruth, options: BalanceOptions, corrections: CorrectionOptions) -> Outcome | str:
    try:
        return run_job(truth, options, corrections=corrections)
    except PumpampError as error:
        return f"seed {truth.seed}: {' '.join(str(error).split())}"


def spread(errors: np.ndarray) -> str:
    return f"median {np.median(errors):.2%}, worst {errors.max():.2%}"


def listed(values: np.ndarray, form: str) -> str:
    return " and ".join(map(form.format, values))


def _reported_db(job: Outcome) -> list[float | None]:
    return [*(each["reduction_db"] for each in as_json(job.result)["critical_speeds"] or ()), None, None][:2]
