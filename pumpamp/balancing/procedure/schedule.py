"""What a job will do, and how long each run must be for the wanted accuracy."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pumpamp.acquisition.acquisition import capture_seconds
from pumpamp.arrays import Floats
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.prediction import influence_by_model
from pumpamp.balancing.procedure.progress import Stage
from pumpamp.balancing.procedure.pumped_runs import SETTLING
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.speed import second_speed, settings_for
from pumpamp.model.machine import Machine

FEWEST_CAPTURES, MOST_CAPTURES = 5, 60
_TIME_CONSTANTS, _MOST_AT_A_PHASE = 2.5, 12
_GAP_S, _CHANGE_S = 0.3, 1.0
"""What a scope takes between two captures, and the coils or the motor for a change, for the outline alone."""


def noise_error(
    machine: Machine, settings: Sequence[Setting], noise_um: Floats, force_noise: Sequence[float] = ()
) -> float:
    """The rms error of the imbalance, in g·mm, that noise gives a job of glides with these settings.

    A capture's 1× lines have `noise_um`. A glide of n useful captures reads F with a variance of about
    8σ²r²/n + q/T, where r is the rate at which the amplifier follows and q the `force_noise`. Half of φb
    gives no gain, and the run's own detuning and the shared terms each take about half of what is left. The
    first time constant goes into building up. The errors of the slow roll and of each run add up.
    """
    influence, seconds = influence_by_model(machine), capture_seconds(machine.spin_hz)
    rows = list(influence * math.sqrt(sum(each.captures for each in settings)) / noise_um[:, None])
    for setting, intensity in zip(settings, force_noise or [0.0] * len(settings), strict=True):
        predicted, length = setting.predicted(machine), setting.captures * seconds
        rate = math.hypot(1 / predicted.time_constant_s, math.pi / min(length, 40))
        useful = max(setting.captures - predicted.time_constant_s / seconds, 1)
        variance = 8 * rate**2 / np.sum(np.abs(predicted.shape / noise_um) ** 2) / useful
        rows.append(predicted.direct @ influence / math.sqrt(variance + intensity / length))
    return math.sqrt(len(machine.planes) + 2) * float(np.linalg.norm(np.linalg.pinv(np.array(rows))))


def timed(
    machine: Machine,
    settings: Sequence[Setting],
    options: BalanceOptions,
    noise_um: Floats | None = None,
    force_noise: Sequence[float] = (),
    size_g_mm: float = math.inf,
) -> list[Setting]:
    """The settings, each with the fewest captures that reach the accuracy on an imbalance of this size."""
    if options.captures:
        return [replace(each, captures=options.captures) for each in settings]
    seconds = capture_seconds(machine.spin_hz)
    least = [
        math.ceil(_TIME_CONSTANTS * each.predicted(machine).time_constant_s / seconds) for each in settings
    ]
    for count in sorted({round(each) for each in np.geomspace(FEWEST_CAPTURES, MOST_CAPTURES, 16)}):
        glides = [replace(each, captures=max(count, own)) for each, own in zip(settings, least, strict=True)]
        if (
            noise_um is None
            or noise_error(machine, glides, noise_um, force_noise) <= options.accuracy / 100 * size_g_mm
        ):
            break
    if options.estimator == "glide":
        return glides
    at_a_phase = min(max(count // options.sweep_phases, 1), _MOST_AT_A_PHASE)
    return [replace(each, captures=at_a_phase) for each in settings]


def outline(
    machine: Machine, options: BalanceOptions, trim: bool = False, settings: Sequence[Setting] | None = None
) -> list[Stage]:
    """The stages of a job. Without `settings`, their times are for the rig file's model and little noise."""
    capture_s = capture_seconds(machine.spin_hz) + _GAP_S
    if options.plain:
        how, readings, run_s = "Read the 1× line", 0, (options.captures or FEWEST_CAPTURES) * capture_s
    else:
        settings = settings or timed(machine, settings_for(machine, options.gain), options)
        how = f"{'Glide' if options.estimator == 'glide' else 'Step'} the pump phase on each mode"
        readings, run_s = len(settings), sum(_seconds(machine, each, options, capture_s) for each in settings)
    restart_s, proof_s = capture_s + 4 * _CHANGE_S, readings * (capture_s + _CHANGE_S)
    planes = range(1, len(machine.planes) + 1)
    rolled = options.slow_roll and second_speed(machine)
    slow_roll = [Stage("Slow roll", "Measure the runout at a second speed", 1.3 * run_s + restart_s)] * bool(
        rolled
    )
    check = [
        Stage("Check run", "Measure what the corrections leave", run_s + restart_s + proof_s)
    ] * options.check
    if trim:
        return [Stage("Trim run", how, run_s + restart_s + proof_s), *slow_roll, *check]
    trials = [
        Stage(f"Trial run {n}", f"The same, with a mass in plane {n}", run_s + restart_s) for n in planes
    ]
    runs = [Stage("Initial run", how, run_s), *slow_roll, *trials, *check]
    if options.plain:
        return runs
    drives = machine.rotor.n_modes * (2 + max(2, machine.n_coils))
    return [
        Stage("Identify", "Measure the modes through the coils", drives * (capture_s + _CHANGE_S)),
        Stage(
            "Tune", "Raise the gain from the safe side", capture_s + readings * (3 * capture_s + _CHANGE_S)
        ),
        *runs,
    ]


def _seconds(machine: Machine, setting: Setting, options: BalanceOptions, capture_s: float) -> float:
    if options.estimator == "glide":
        return setting.captures * capture_s + _CHANGE_S
    wait_s = SETTLING * setting.predicted(machine).time_constant_s
    return (options.sweep_phases + 1) * (wait_s + setting.captures * capture_s)
