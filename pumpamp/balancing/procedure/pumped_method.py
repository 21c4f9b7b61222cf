"""Balancing by the amplified response, with the plain 1× line of the same records beside it."""

from dataclasses import replace
from functools import partial

import numpy as np

from pumpamp.arrays import Complexes
from pumpamp.balancing.estimate.analysis import PumpedRuns
from pumpamp.balancing.estimate.evidence import ModalScaling
from pumpamp.balancing.procedure.autotune import Tuner, gains_held
from pumpamp.balancing.procedure.calibration import Calibrated
from pumpamp.balancing.procedure.identify import identify
from pumpamp.balancing.procedure.method import Method
from pumpamp.balancing.procedure.modal_fit import Identified
from pumpamp.balancing.procedure.prediction import estimate_from_model
from pumpamp.balancing.procedure.proof import check_if_vague
from pumpamp.balancing.procedure.pumped_runs import Pumper
from pumpamp.balancing.procedure.schedule import FEWEST_CAPTURES, noise_error, outline, timed
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.speed import (
    can_pump_at,
    nearest_clear,
    second_speed,
    settings_for,
    speed_advice,
)
from pumpamp.balancing.procedure.trials import suggest_trials
from pumpamp.balancing.result import BalanceResult, Run
from pumpamp.records.phasors import Phasors

_HEADROOM = 1.03
"""Aim this far above the wanted gain, so that it is reached and not just missed."""
_CLASH = "At this spin speed another tone meets the amplified line, and what that adds to it is not known."
_UNPROVEN = (
    "The pumps could not be shown to act in the last run, so it rests on the plain 1× line. "
    "Check the cables from the sensors to the multiplier."
)


class PumpedMethod(Method):
    _settings: tuple[Setting, ...]
    _pumper: Pumper
    _loop_proven = False

    def calibrate(self) -> tuple[Calibrated, BalanceResult]:
        sitting = self.sitting
        sitting.begin("Identify")
        identified = self._identify()
        machine = sitting.machine

        sitting.begin("Tune")
        unpumped = sitting.unpumped(machine.spin_hz, 2)
        settings, held_by, warnings = self._tune(unpumped)
        self._adopt(Calibrated(sitting.machine, settings, (), None, self.options.estimator))

        sitting.begin("Initial run")
        calibrated = Calibrated(sitting.machine, settings, *self._runs(unpumped), self.options.estimator)
        result = self._evaluated(calibrated).analyze()
        check_if_vague(sitting, result.estimate, calibrated.runs)
        runout = np.array([each.vector for each in result.runout] or [0])
        held = gains_held(held_by, [each.mode for each in settings], result.gain, self.options.gain)
        advice = list(speed_advice(sitting.machine, settings, _HEADROOM * self.options.gain))
        return calibrated, replace(
            result,
            left_out=(*result.left_out, *[_CLASH] * bool(advice)),
            from_model=estimate_from_model(machine, unpumped, runout),
            identification=identified.lines(),
            warnings=(*advice, *held, *warnings, *result.warnings),
        )

    def _identify(self) -> Identified:
        """One coil couples the modes, so such a rig takes a speed that is clear. Whirls move with it."""
        sitting, nominal = self.sitting, self.sitting.machine
        identified, spin_hz = identify(sitting), nominal.spin_hz
        if nominal.loop.multiplier or nominal.n_coils < nominal.rotor.n_modes:
            spin_hz = nearest_clear(identified.machine, _HEADROOM * self.options.gain) or spin_hz
        if spin_hz != nominal.spin_hz and identified.machine.resonances.whirls:
            sitting.machine = nominal.model_copy(update={"spin_hz": spin_hz})
            identified = identify(sitting)
        sitting.machine = identified.machine.model_copy(update={"spin_hz": spin_hz})
        return identified

    def _tune(self, unpumped: list[Phasors]) -> tuple[tuple[Setting, ...], list[str], list[str]]:
        """Each reading's pumps and its time, what holds its gain back, and any warning of noise."""
        machine, options, gain = self.sitting.machine, self.options, _HEADROOM * self.options.gain
        planned, first = settings_for(machine, gain), estimate_from_model(machine, unpumped)
        trials = suggest_trials(machine, first, options, self.corrections)
        states = self._states(
            unpumped, [1e6 * machine.rotor.response(each, machine.spin_hz) for each in trials]
        )
        tuners = [Tuner(self.sitting, each, number, gain, states) for number, each in enumerate(planned, 1)]
        for done, tuner in enumerate(tuners):
            tuner.climb((done, len(tuners)))
        settings = [tuner.final() for tuner in tuners]

        machine, noise = self.sitting.machine, np.mean([each.noise for each in unpumped], axis=0)
        forces = [tuner.force_noise for tuner in tuners]
        size = max(float(np.linalg.norm(first.imbalance)), *(mass.g_mm for each in trials for mass in each))
        settings = timed(machine, settings, options, noise, forces, size)
        warnings = []
        error = 100 * noise_error(machine, settings, noise, forces) / size
        if options.estimator == "glide" and error > 1.5 * options.accuracy:
            warnings.append(
                f"Even in the longest runs, noise leaves about {error:.2g} % where "
                f"{options.accuracy:g} % was asked for. Spin faster, or raise the gain."
            )
        return tuple(settings), [tuner.held_by for tuner in tuners], warnings

    def _states(self, unpumped: list[Phasors], trials: list[Complexes]) -> list[Complexes]:
        """The 1× lines that the pumps will meet: now, with each trial mass, and at a faster second speed."""
        machine, one_x = self.sitting.machine, np.mean([each.one_x for each in unpumped], axis=0)
        second_hz = max(second_speed(machine) or 0, machine.spin_hz)
        states = [ModalScaling.of(machine.rotor)(machine.spin_hz, second_hz) @ one_x]
        if machine.resonances.whirls:  # the real modes do not give a trial's phase at a sensor that is askew
            turns = [
                np.exp(1j * (np.angle(shape) + np.angle(one_x @ shape.conj())))
                for shape in machine.resonances.shapes.T
            ]
            trials = [np.abs(each) * turn for each in trials for turn in turns]
        return [*states, *(one_x + each for each in trials)]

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
        if not can_pump_at(self.sitting.machine, self._settings, spin_hz):
            count = sum(each.captures for each in self._settings)
            return Run((), tuple(self.sitting.unpumped(spin_hz, max(count, FEWEST_CAPTURES) + 1)[1:]))
        return self._pumper.run(self._settings, spin_hz).run

    def _later(self, calibrated: Calibrated, run: Run, slow_roll: Run | None) -> BalanceResult:
        result = self._evaluated(calibrated).trim(run, slow_roll, trust_loop=self._loop_proven)
        unproven = [_UNPROVEN] * (not self._loop_proven)
        return replace(result, left_out=(*result.left_out, *unproven), warnings=(*result.warnings, *unproven))

    def _evaluated(self, calibrated: Calibrated) -> PumpedRuns:
        machine, runs = calibrated.machine, (calibrated.runs, calibrated.slow_roll)
        models = [partial(setting.predicted, machine) for setting in calibrated.settings]
        return PumpedRuns(
            *runs, calibrated.estimator, self.weighing, machine.rotor, models, machine.resonances.splits_hz
        )
