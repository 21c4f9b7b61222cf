"""What an amplified and a plain job have in common: the order of their runs."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.rounds import effective_planes
from pumpamp.balancing.estimate.evidence import ModalScaling
from pumpamp.balancing.procedure.calibration import Calibrated
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.prediction import estimate_from_model
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.balancing.procedure.trials import suggest_trials
from pumpamp.balancing.result import BalanceResult, Run
from pumpamp.records.phasors import Phasors


class Method(ABC):
    """One way to read the rotor. Each call takes its runs in the sitting, and evaluates them."""

    def __init__(self, sitting: Sitting, options: BalanceOptions, corrections: CorrectionOptions) -> None:
        self.sitting, self.options, self.corrections = sitting, options, corrections
        self.weighing = corrections.weighing(effective_planes(sitting.machine, corrections))
        self._fresh_roll: Run | None = None

    @abstractmethod
    def calibrate(self) -> tuple[Calibrated, BalanceResult]:
        """The imbalance from the initial and trial runs, and what later runs need of them."""

    def trim(self, calibrated: Calibrated) -> BalanceResult:
        """The imbalance from one run and a fresh slow roll, by an earlier job's trial runs."""
        self._adopt(calibrated)
        self.sitting.begin("Trim run")
        run = self._run(signed=True)
        self._fresh_roll = self._slow_roll()
        return self._later(calibrated, run, self._fresh_roll)

    def check(self, calibrated: Calibrated) -> BalanceResult:
        """The same from a run with the present stage's masses, and the latest slow roll."""
        now = self._later(calibrated, self._run(signed=True), self._fresh_roll)
        return replace(now, glides=tuple(glide for glide in now.glides if glide.run))

    def _runs(self, unpumped: list[Phasors]) -> tuple[tuple[Run, ...], Run | None]:
        """The initial and the trial runs, and the slow roll, which comes before the trials and sizes them."""
        machine = self.sitting.machine
        initial, slow_roll, first = self._run(), self._slow_roll(), None
        if machine.modes:
            states = [unpumped, *([slow_roll.captures[-3:]] if slow_roll else [])]
            means = [(np.mean([c.one_x for c in each], axis=0), each[0].spin_hz) for each in states]
            runout = ModalScaling.of(machine.rotor).runout(*means[0], *means[1]) if slow_roll else 0.0
            first = estimate_from_model(machine, unpumped, runout)
        runs = [initial]
        for plane, masses in enumerate(suggest_trials(machine, first, self.options, self.corrections), 1):
            self.sitting.begin(f"Trial run {plane}", masses)
            runs.append(self._run())
        return tuple(runs), slow_roll

    @abstractmethod
    def _adopt(self, calibrated: Calibrated) -> None:
        """Measure from now on as that job did."""

    @abstractmethod
    def _run(self, *, signed: bool = False) -> Run:
        """A run at the balancing speed. One that is `signed` must show that the rig is alive."""

    @abstractmethod
    def _slow_roll(self) -> Run | None:
        """A stage of its own, where it is wanted and the rig has a second speed."""

    @abstractmethod
    def _later(self, calibrated: Calibrated, run: Run, slow_roll: Run | None) -> BalanceResult:
        """The imbalance from the signed run that was just taken, less its masses."""
