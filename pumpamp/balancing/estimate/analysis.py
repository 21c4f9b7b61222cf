"""From the pumped captures of several runs to the imbalance. A model of the rotor is not needed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pumpamp.balancing.estimate.evidence import Estimator, Evidence
from pumpamp.balancing.estimate.gliding import Gliding
from pumpamp.balancing.estimate.grouping import check_comparable
from pumpamp.balancing.estimate.influence import Calibration, Readings, SlowRoll, added_masses
from pumpamp.balancing.estimate.paper import check_against_plain, forces_from_amplitudes
from pumpamp.balancing.estimate.pumped_reading import Model
from pumpamp.balancing.estimate.runout import NO_SLOW_ROLL
from pumpamp.balancing.estimate.stepped import Stepped
from pumpamp.balancing.estimate.verdict import judge, record_warnings
from pumpamp.balancing.result import BalanceResult, Estimate, Glide, Influence, Run, Weighing
from pumpamp.errors import InputError
from pumpamp.model.masses import by_plane
from pumpamp.model.rotor import Rotor

_WEIGHTED = "amplified response, weighted with the plain 1× response"
_PAPER = "minima of the amplified response over φb (the paper's method)"
_PLAIN = "plain 1× response"

Solve = Callable[[Readings, Weighing | None], tuple[Estimate, Calibration]]
"""From a row of readings for every run and slow roll, to an estimate and its calibration."""


@dataclass(frozen=True, eq=False)
class PumpedRuns:
    """The initial and trial runs of a job. They give its imbalance, and calibrate later runs."""

    runs: Sequence[Run]
    slow_roll: Run | None = None
    estimator: Estimator | None = None
    """By default, the records show whether they glide."""
    weighing: Weighing | None = None
    rotor: Rotor | None = None
    """It tells how the response changes with speed. Without it, the runs must be within 2 % of one speed."""
    models: Sequence[Model] = ()
    """One for each reading, by sensor and then by frequency, where the rig has been identified."""
    splits_hz: Sequence[float] = ()
    """How far apart the two whirls of each of the rotor's modes are."""

    def analyze(self) -> BalanceResult:
        """The imbalance of the rotor without any of the runs' masses.

        Where the amplified readings are at fault and the plain ones are unsure, `InputError` gives the
        reason.
        """
        evidence = self._evidence(self.estimator)

        def solve(readings: Readings, weighing: Weighing | None) -> tuple[Estimate, Calibration]:
            calibration = self._calibration(evidence, readings, weighing)
            return calibration.estimate, calibration

        result = (
            self._by_minima(evidence, solve) if self.estimator == "paper" else self._weighted(evidence, solve)
        )
        count = len(self.runs)
        names = [(0, "Slow roll")] * bool(self.slow_roll)
        names = [*((number, _name(number, run)) for number, run in enumerate(self.runs, 1)), *names]
        sweeps = [
            s for each in evidence.pumped if isinstance(each, Stepped) for s in each.sweeps if s.run <= count
        ]
        return replace(
            result,
            method=f"{result.method}, calibrated by trial masses",
            sweeps=tuple(sorted(sweeps, key=lambda sweep: sweep.run)),
            glides=tuple(_glides(evidence, dict(enumerate(names)))),
            gain=evidence.gains,
            warnings=(*result.warnings, *record_warnings(self._all, evidence.pumped)),
        )

    def trim(self, run: Run, slow_roll: Run | None = None, *, trust_loop: bool = True) -> BalanceResult:
        """The imbalance from one further run, less its masses. A fresh `slow_roll` replaces the job's.

        The loop may have changed since the trial runs, so this checks and refuses as `analyze` does.
        """
        later, place = [run, *filter(None, [slow_roll])], len(self._all)
        evidence = self._evidence("circle" if self.estimator == "paper" else self.estimator, later)

        def solve(readings: Readings, weighing: Weighing | None) -> tuple[Estimate, Calibration]:
            calibration = self._calibration(evidence, readings, weighing)
            fresh = _slow_roll(evidence, readings, place + 1) if slow_roll else None
            now = calibration.measure(readings.of_runs(slice(place, place + 1)), fresh, run.masses)
            return Estimate(now.imbalance - by_plane(run.masses, len(now.imbalance)), now.u95), calibration

        result = self._weighted(evidence, solve, trust_loop)
        assert result.influence
        matrix, names = result.influence.matrix, [(1, "Trim run"), (0, "Slow roll")][: len(later)]
        return replace(
            result,
            method="one run, with the influence coefficients of an earlier job",
            masses=(run.masses,),
            influence=Influence(matrix, matrix @ result.estimate.imbalance),
            runout=evidence.runout(place + 1) if slow_roll else result.runout,
            left_out=() if slow_roll else result.left_out,
            glides=tuple(_glides(evidence, dict(enumerate(names, place)))),
            warnings=(*result.warnings, *record_warnings(later, evidence.pumped)),
        )

    @property
    def _all(self) -> list[Run]:
        return [*self.runs, *filter(None, [self.slow_roll])]

    @property
    def _planes(self) -> int:
        return int(added_masses([run.masses for run in self.runs]).shape[1])

    def _evidence(self, estimator: Estimator | None, later: Sequence[Run] = ()) -> Evidence:
        count, runs = len(self.runs), [*self._all, *later]
        check_comparable([*self.runs, *later[:1]], speeds=self.rotor is None)
        check_comparable(runs, speeds=False)
        rolls = {len(runs) - 1: len(runs) - 2} if len(later) > 1 else {}
        if roll := self.slow_roll:
            rolls = {
                count: next((n for n, run in enumerate(self.runs) if run.masses == roll.masses), 0),
                **rolls,
            }
        places = range(len(self._all), len(runs))
        evidence = Evidence(runs, rolls, estimator, self.rotor, places, self.models, self.splits_hz)
        channels, modes = len(evidence.plain.sensors), len(evidence.pumped)
        if max(channels, modes) < self._planes:
            raise InputError(
                f"{self._planes} planes need as many displacement channels or pumped modes, but the records "
                f"have {channels} and {modes}."
            )
        return evidence

    def _calibration(self, evidence: Evidence, readings: Readings, weighing: Weighing | None) -> Calibration:
        count = len(self.runs)
        slow_roll = _slow_roll(evidence, readings, count) if self.slow_roll else None
        masses = evidence.plain.masses[:count]
        return Calibration(masses, readings.of_runs(slice(count)), slow_roll=slow_roll, weighing=weighing)

    def _weighted(self, evidence: Evidence, solve: Solve, trust_loop: bool = True) -> BalanceResult:
        """One estimate from all readings, with the amplified and the plain one beside it."""
        amplified, plain = evidence.amplified(), evidence.plain.readings
        enough = {
            "amplified": len(evidence.pumped) >= self._planes,
            "plain": plain.values.shape[1] >= self._planes,
        }
        if not enough["amplified"] or (enough["plain"] and not trust_loop):
            why = f"{self._planes} planes need as many pumped modes, not {len(evidence.pumped)}"
            said = [f"{why}, so this is the plain 1× estimate."] * (not enough["amplified"])
            result = self._result(evidence, solve, plain, _PLAIN)
            return replace(result, plain=result.estimate, warnings=(*said, *result.warnings))
        alone = solve(amplified, None)[0]
        scale = self._scale(alone)
        verdict = judge(alone, solve(plain, None)[0] if enough["plain"] else None, evidence.pumped, scale)
        assert amplified.variance is not None
        amplified = replace(amplified, variance=amplified.variance * verdict.widening)
        both = Readings.side_by_side([amplified, plain])
        verdict.require_an_answer(solve(both, None)[0], scale)
        fit = "motion fit" if isinstance(evidence.pumped[0], Gliding) else "circle fit"
        result = self._result(evidence, solve, both, f"{fit} of the {_WEIGHTED}")
        return replace(
            result,
            amplified=solve(amplified, self.weighing)[0],
            plain=solve(plain, self.weighing)[0] if enough["plain"] else None,
            warnings=(*verdict.warnings, *result.warnings),
        )

    def _by_minima(self, evidence: Evidence, solve: Solve) -> BalanceResult:
        if len(evidence.pumped) < self._planes:
            return self._weighted(evidence, solve)
        if len(evidence.plain.sensors) < self._planes:
            raise InputError(
                "The paper's estimator needs a displacement channel for each plane. Use the circle."
            )
        forces = [forces_from_amplitudes(each) for each in evidence.pumped if isinstance(each, Stepped)]
        result = self._result(evidence, solve, evidence.amplified(forces), _PAPER)
        plain = solve(evidence.plain.readings, None)[0]
        faults = [f for each in evidence.pumped for f in each.faults()]
        doubts = check_against_plain(result.estimate, plain, self._scale(plain), faults[:1])
        shown = solve(evidence.plain.readings, self.weighing)[0]
        return replace(result, amplified=result.estimate, plain=shown, warnings=(*doubts, *result.warnings))

    def _result(self, evidence: Evidence, solve: Solve, readings: Readings, method: str) -> BalanceResult:
        estimate, by = solve(readings, self.weighing)
        return BalanceResult(
            estimate,
            method,
            masses=evidence.plain.masses[: len(self.runs)],
            influence=by.influence,
            runout=evidence.runout(len(self.runs)) if self.slow_roll else (),
            left_out=() if self.slow_roll else (NO_SLOW_ROLL,),
            weighing=self.weighing,
            warnings=tuple(by.warnings()),
        )

    def _scale(self, estimate: Estimate) -> float:
        """What errors are compared with: the imbalance or, on a rotor with next to none, the trial masses."""
        trials = np.abs(added_masses([run.masses for run in self.runs])).max()
        return max(float(np.linalg.norm(estimate.imbalance)), 0.1 * float(trials))


def _slow_roll(evidence: Evidence, readings: Readings, place: int) -> SlowRoll:
    row, masses = readings.of_runs(slice(place, place + 1)), evidence.plain.masses[place]
    return SlowRoll(row, evidence.shares[place], evidence.share_doubt(place), masses)


def _name(number: int, run: Run) -> str:
    return "Initial run" if number == 1 and not run.masses else f"Trial run {number - 1}"


def _glides(evidence: Evidence, names: dict[int, tuple[int, str]]) -> Iterator[Glide]:
    for place, (number, label) in names.items():
        for reading in evidence.pumped:
            if isinstance(reading, Gliding):
                yield from reading.glides(place, number, label)
