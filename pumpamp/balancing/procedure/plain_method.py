"""Ordinary balancing by the 1× line, which needs no coil, no pump and no model."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pumpamp.balancing.estimate.evidence import ModalScaling
from pumpamp.balancing.estimate.one_x import analyze_unpumped, rolled_of, trim_unpumped
from pumpamp.balancing.estimate.runout import Rolled
from pumpamp.balancing.procedure.calibration import Calibrated
from pumpamp.balancing.procedure.method import Method
from pumpamp.balancing.procedure.schedule import FEWEST_CAPTURES, MOST_CAPTURES
from pumpamp.balancing.procedure.speed import second_speed
from pumpamp.balancing.result import BalanceResult, Run
from pumpamp.records.phasors import Phasors

_CLEAR_OF_NOISE = 4


class PlainMethod(Method):
    _captures = FEWEST_CAPTURES

    def calibrate(self) -> tuple[Calibrated, BalanceResult]:
        machine = self.sitting.machine
        self.sitting.begin("Initial run")
        first = self.sitting.unpumped(machine.spin_hz, 2, "a first look")[-1:]
        self._captures = self.options.captures or self._captures_needed(first[0])
        runs, slow_roll = self._runs(first)
        result = _doubted(analyze_unpumped(runs, self._rolled(slow_roll), self.weighing), runs)
        return Calibrated(machine, (), runs, slow_roll, self.options.estimator), result

    def _captures_needed(self, first: Phasors) -> int:
        """The errors of the slow roll and of each run add up."""
        noise = math.sqrt(len(self.sitting.machine.planes) + 2) * np.linalg.norm(first.noise)
        wanted = self.options.accuracy / 100 * max(float(np.linalg.norm(first.one_x)), 1e-9)
        return int(np.clip(math.ceil((noise / wanted) ** 2), FEWEST_CAPTURES, 2 * MOST_CAPTURES))

    def _adopt(self, calibrated: Calibrated) -> None:
        self._captures = self.options.captures or len(calibrated.runs[0].captures)
        self.sitting.edge = calibrated.runs[0].captures[0].edge

    def _run(self, *, signed: bool = False) -> Run:
        return Run(self.sitting.masses, self._steady(self.sitting.machine.spin_hz, self._captures))

    def _slow_roll(self) -> Run | None:
        """With no model, a second slow speed shows how much of the response the first one holds."""
        machine = self.sitting.machine
        if not (spin_hz := self.options.slow_roll and second_speed(machine)):
            return None
        self.sitting.begin("Slow roll")
        halved = not machine.modes and machine.limits.min_spin_hz <= spin_hz / 2 < machine.spin_hz / 4
        speeds = [spin_hz, spin_hz / 2][: 1 + halved]
        return Run((), tuple(each for hz in speeds for each in self._steady(hz, self._captures)))

    def _later(self, calibrated: Calibrated, run: Run, slow_roll: Run | None) -> BalanceResult:
        rolled, fresh = self._rolled(calibrated.slow_roll), self._rolled(slow_roll)
        result = _doubted(trim_unpumped(run, calibrated.runs, rolled, self.weighing, fresh), calibrated.runs)
        unproven = [
            f"{sensor} showed nothing but noise in the last run, and a plain job cannot prove it alive."
            for sensor in sorted(_silent(run))
        ]
        return replace(result, left_out=(*result.left_out, *unproven[:1]))

    def _steady(self, spin_hz: float, count: int) -> tuple[Phasors, ...]:
        """The first capture after a change of speed is left out."""
        return tuple(self.sitting.unpumped(spin_hz, count + 1, f"1× line at {spin_hz:g} Hz")[1:])

    def _rolled(self, slow_roll: Run | None) -> Rolled | None:
        if slow_roll is None:
            return None
        machine, speeds = self.sitting.machine, np.array([each.spin_hz for each in slow_roll.captures])
        if machine.modes:
            shares = ModalScaling.of(machine.rotor)(machine.spin_hz, speeds.mean()).diagonal()
            return rolled_of(
                slow_roll, shares, 0.25 * np.abs((speeds.mean() / machine.spin_hz) ** 2 - shares)
            )
        if speeds.max() < 1.5 * speeds.min():
            return rolled_of(slow_roll)
        return rolled_of(_at_rest(slow_roll), 0.0)


def _doubted(result: BalanceResult, runs: Sequence[Run]) -> BalanceResult:
    """`result`, with a word on any sensor that was loud in the initial run and silent in a trial run."""
    doubts = [
        f"{sensor} fell silent in trial run {plane}. Unless that mass happened to cancel its motion, the "
        "sensor has died and these corrections are wrong. Check it, and take another trial angle."
        for plane, run in enumerate(runs[1:], 1)
        for sensor in sorted(_silent(run) - _silent(runs[0], 10 * _CLEAR_OF_NOISE))
    ][:1]
    return replace(result, warnings=(*doubts, *result.warnings), left_out=(*result.left_out, *doubts))


def _silent(run: Run, times: float = _CLEAR_OF_NOISE) -> set[str]:
    """The sensors whose 1× line is within so many `times` its noise."""
    line = np.abs(np.mean([each.one_x for each in run.captures], axis=0)) * math.sqrt(len(run.captures))
    return {f"Sensor x{index + 1}" for index in np.flatnonzero(line <= times * run.captures[-1].noise)}


def _at_rest(slow_roll: Run) -> Run:
    """The runout alone, from captures at two speeds so low that the response goes as the speed squared."""
    half, captures = len(slow_roll.captures) // 2, []
    for fast, slow in zip(slow_roll.captures[:half], slow_roll.captures[half:], strict=False):
        part = 1 / ((fast.spin_hz / slow.spin_hz) ** 2 - 1)
        one_x = slow.one_x - part * (fast.one_x - slow.one_x)
        noise = np.hypot((1 + part) * slow.noise, part * fast.noise)
        captures.append(replace(slow, one_x=one_x, noise=noise))
    return Run(slow_roll.masses, tuple(captures))
