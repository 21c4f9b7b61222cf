"""Balancing by the amplified response, with the plain 1× line of the same records beside it."""

from dataclasses import replace

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.estimate.analysis import PumpedRuns
from pumpamp.balancing.estimate.evidence import ModalScaling
from pumpamp.balancing.procedure.autotune import Tuner
from pumpamp.balancing.procedure.calibration import Calibrated
from pumpamp.balancing.procedure.identify import identify
from pumpamp.balancing.procedure.method import Method
from pumpamp.balancing.procedure.prediction import estimate_from_model
from pumpamp.balancing.procedure.pumped_runs import Pumper
from pumpamp.balancing.procedure.schedule import noise_error, outline, timed
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.speed import nearest_clear, second_speed, settings_for, speed_advice
from pumpamp.balancing.procedure.trials import suggest_trials
from pumpamp.balancing.result import BalanceResult, Run
from pumpamp.records.phasors import Phasors

_HEADROOM = 1.03
"""Aim this far above the wanted gain, so that it is reached and not just missed."""


class PumpedMethod(Method):
    _settings: tuple[Setting, ...]
    _pumper: Pumper
    _loop_proven = False

    def calibrate(self) -> tuple[Calibrated, BalanceResult]:
        sitting = self.sitting
        sitting.begin("Identify")
        identified = identify(sitting)
        machine = identified.machine
        if machine.loop.multiplier:  # one coil couples the modes, so the speed has to be clear
            machine = machine.model_copy(
                update={"spin_hz": nearest_clear(machine, self.options.gain) or machine.spin_hz}
            )
        sitting.machine = machine

        sitting.begin("Tune")
        unpumped = sitting.unpumped(machine.spin_hz, 2)
        settings, warnings = self._tune(unpumped)
        self._adopt(Calibrated(sitting.machine, settings, (), None, self.options.estimator))

        sitting.begin("Initial run")
        calibrated = Calibrated(sitting.machine, settings, *self._runs(unpumped), self.options.estimator)
        result = self._evaluated(calibrated).analyze()
        runout = np.array([each.vector for each in result.runout] or [0])
        return calibrated, replace(
            result,
            from_model=estimate_from_model(machine, unpumped, runout),
            identification=identified.lines(),
            warnings=(*warnings, *result.warnings),
        )

    def _tune(self, unpumped: list[Phasors]) -> tuple[tuple[Setting, ...], list[str]]:
        """Each reading's pumps and its time, and the warnings that come of choosing them."""
        machine, options, gain = self.sitting.machine, self.options, _HEADROOM * self.options.gain
        planned, first = settings_for(machine, gain), estimate_from_model(machine, unpumped)
        trials = suggest_trials(machine, first, options, self.corrections)
        states = self._states(
            unpumped, [1e6 * machine.rotor.response(each, machine.spin_hz) for each in trials]
        )
        tuners = [Tuner(self.sitting, each, number, states) for number, each in enumerate(planned, 1)]
        settings = [tuner.climb(gain, (done, len(tuners))) for done, tuner in enumerate(tuners)]

        machine, noise = self.sitting.machine, np.mean([each.noise for each in unpumped], axis=0)
        forces = [tuner.force_noise for tuner in tuners]
        size = max(float(np.linalg.norm(first.imbalance)), *(mass.g_mm for each in trials for mass in each))
        settings = timed(machine, settings, options, noise, forces, size)
        warnings = [
            *speed_advice(machine, settings, gain),
            *(each for tuner in tuners for each in tuner.warnings),
        ]
        error = 100 * noise_error(machine, settings, noise, forces) / size
        if options.estimator == "glide" and error > 1.5 * options.accuracy:
            warnings.append(
                f"Even in the longest runs, noise leaves about {error:.2g} % where "
                f"{options.accuracy:g} % was asked for. Spin faster, or raise the gain."
            )
        return tuple(settings), warnings

    def _states(self, unpumped: list[Phasors], trials: list[Complexes]) -> list[Complexes]:
        """The 1× lines that the pumps will meet: now, with each trial mass, and at a faster second speed."""
        machine, one_x = self.sitting.machine, np.mean([each.one_x for each in unpumped], axis=0)
        second_hz = max(second_speed(machine) or 0, machine.spin_hz)
        return [
            ModalScaling.of(machine.rotor)(machine.spin_hz, second_hz) @ one_x,
            *(one_x + each for each in trials),
        ]

    def _adopt(self, calibrated: Calibrated) -> None:
        sitting, trim = self.sitting, bool(calibrated.runs)
        sitting.machine, self._settings = calibrated.machine, calibrated.settings
        sitting.edge = calibrated.runs[0].captures[0].edge if trim else sitting.edge
        sitting.reporter.stages = outline(calibrated.machine, self.options, trim, calibrated.settings)
        self._pumper = Pumper(sitting, None if calibrated.estimator == "glide" else self.options.sweep_phases)

    def _run(self, *, signed: bool = False) -> Run:
        taken = self._pumper.run(self._settings, self.sitting.machine.spin_hz, signed=signed)
        self._loop_proven = taken.loop_proven
        return taken.run

    def _slow_roll(self) -> Run | None:
        if not (spin_hz := self.options.slow_roll and second_speed(self.sitting.machine, self._settings)):
            return None
        self.sitting.begin("Slow roll")
        return self._pumper.run(self._settings, spin_hz).run

    def _later(self, calibrated: Calibrated, run: Run, slow_roll: Run | None) -> BalanceResult:
        return self._evaluated(calibrated).trim(run, slow_roll, trust_loop=self._loop_proven)

    def _evaluated(self, calibrated: Calibrated) -> PumpedRuns:
        rotor = calibrated.machine.rotor
        return PumpedRuns(calibrated.runs, calibrated.slow_roll, calibrated.estimator, self.weighing, rotor)
