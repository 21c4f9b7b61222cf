"""The balancing procedure. It sees only what a bench gives it."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from pumpamp.balancing.correct.corrections import DEFAULTS, corrections_for
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.estimate.analysis import analyse, analyse_trim, measure
from pumpamp.balancing.procedure import calibration
from pumpamp.balancing.procedure.autotune import Tuner
from pumpamp.balancing.procedure.calibration import Calibrated, Setting, load_calibration
from pumpamp.balancing.procedure.identify import measure_mode
from pumpamp.balancing.procedure.logbook import Logbook
from pumpamp.balancing.procedure.measuring import Measuring, SweepPlan
from pumpamp.balancing.procedure.modal_fit import Identified, fit_machine
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.prediction import estimate_from_model
from pumpamp.balancing.procedure.progress import Progress, Reporter
from pumpamp.balancing.procedure.speed import speed_advice
from pumpamp.balancing.procedure.trials import check_trial_size, suggest_trials
from pumpamp.balancing.result import BalanceResult, Run
from pumpamp.balancing.store import to_dataset
from pumpamp.bench.protocol import Bench, Operator
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.model.masses import Mass, as_masses
from pumpamp.records.runfile import RunFile

_OPTIONS = BalanceOptions()
SETTLING = 4.6
"""Time constants before each capture of a calibrated run: 1 % of the step is left."""
_CHECK = SweepPlan(phases=3, wait=3.0)
"""What is left after correction is small, so a few per cent of it do not matter."""
_HEADROOM = 1.03
"""Aim this far above the wanted gain, so that it is reached and not just missed."""


def balance(
    bench: Bench,
    operator: Operator,
    options: BalanceOptions = _OPTIONS,
    *,
    corrections: CorrectionOptions = DEFAULTS,
    run_file: RunFile | None = None,
    trim_from: RunFile | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> BalanceResult:
    """Identify the rig, tune each mode, take the initial and trial runs, and check the corrections.

    Every step goes into `run_file` as it ends, and a file that has steps is resumed. With `trim_from`, the
    coefficients of that earlier job replace identification, tuning and trial runs. The bench is armed once
    the operator has confirmed the rotor's state, and is stopped however the job ends.
    """
    check_job(bench.machine, options, run_file, trim_from)
    logbook = Logbook(run_file, bench.clock)
    reporter = Reporter(_stages(bench.machine, options, trim_from), lambda: logbook.rig_seconds, on_progress)
    work = Measuring(bench, operator, logbook, reporter, cancel or threading.Event())
    with _stopping(work):
        logbook.note("Start", {"job": _job(bench.machine, options, trim_from), "bench": bench.snapshot()})
        if trim_from:
            calibrated = load_calibration(trim_from, bench.machine)
            result = _trim(work, calibrated, options)
        else:
            calibrated, result = _calibrate(work, options)
        result = _keep(result, work, run_file)
        if options.check:
            result = _keep(_check(work, calibrated, result, corrections), work, run_file)
    reporter.step("finished", 1)
    return result


def _calibrate(work: Measuring, options: BalanceOptions) -> tuple[Calibrated, BalanceResult]:
    identified = _identify(work)
    machine = work.bench.machine = identified.machine
    plan = SweepPlan(options.sweep_phases, SETTLING, lead_in=True)

    work.begin("Tune")
    advice = speed_advice(machine, options.gain)
    unpumped = work.unpumped()
    rough = estimate_from_model(machine, unpumped)
    trials, present = suggest_trials(machine, rough, options), as_masses(rough.imbalance)
    states = [present, *((*present, trial) for trial in trials)]
    tuners = [Tuner(work, mode, unpumped, states) for mode in range(1, machine.rotor.n_modes + 1)]
    for tuner in tuners:
        tuner.approach(_HEADROOM * options.gain)

    work.begin("Initial run")
    tuned = [
        tuner.confirm(replace(plan, captures=options.captures or tuner.captures_needed(plan.phases)))
        for tuner in tuners
    ]
    settings = tuple(each.setting for each in tuned)
    initial = Run((), (unpumped, *(capture for each in tuned for capture in each.captures)))
    runs = (initial, *(_run(work, f"Trial run {trial.plane}", [trial], settings, plan) for trial in trials))

    calibrated = Calibrated(machine, settings, runs)
    work.logbook.note(calibration.STEP, calibration.as_info(calibrated, [work.steps_of(run) for run in runs]))
    result = analyse(runs, estimator=options.estimator)
    held = (warning for each in tuned for warning in each.warnings)
    return calibrated, replace(
        result,
        from_model=estimate_from_model(machine, unpumped, [(t.setting.amplifier, t.captures) for t in tuned]),
        identification=identified.lines(),
        warnings=(*([advice] if advice else []), *held, *result.warnings),
    )


def _identify(work: Measuring) -> Identified:
    work.begin("Identify")
    nominal = work.bench.machine
    modes = range(1, nominal.rotor.n_modes + 1)
    found = [measure_mode(nominal, mode, partial(work.driven, mode=mode)) for mode in modes]
    return fit_machine(nominal, [pole for pole, _ in found], [each for _, across in found for each in across])


def _run(
    work: Measuring, stage: str, masses: Sequence[Mass], settings: Sequence[Setting], plan: SweepPlan
) -> Run:
    work.begin(stage, masses)
    sweeps = [
        work.sweep(mode, each.amplifier, replace(plan, captures=each.captures), each.size_um)
        for mode, each in enumerate(settings, 1)
    ]
    return Run(tuple(masses), tuple(capture for sweep in sweeps for capture in sweep))


def _trim(work: Measuring, calibrated: Calibrated, options: BalanceOptions) -> BalanceResult:
    work.bench.machine = calibrated.machine
    run = _run(
        work, "Trim run", (), calibrated.settings, SweepPlan(options.sweep_phases, SETTLING, lead_in=True)
    )
    return analyse_trim(run, calibrated.runs)


def _check(
    work: Measuring, calibrated: Calibrated, result: BalanceResult, options: CorrectionOptions
) -> BalanceResult:
    planned = corrections_for(result, options)
    run = _run(work, "Check run", (*planned.kept, *planned.hole_masses), calibrated.settings, _CHECK)
    return replace(result, fitted=run.masses, residual=measure(run, calibrated.runs))


def _keep(result: BalanceResult, work: Measuring, run_file: RunFile | None) -> BalanceResult:
    result = replace(result, machine=work.bench.machine, rig_seconds=work.logbook.rig_seconds)
    if run_file:
        run_file.set_result(to_dataset(result))
    return result


@contextmanager
def _stopping(work: Measuring) -> Iterator[None]:
    """Ramp down after success, and stop at once after anything else."""
    nominal = work.bench.machine
    try:
        yield
        work.halt("the job is finished")
    except BaseException as error:
        report = str(work.bench.stop(str(error) or type(error).__name__))
        if report not in [str(error), *getattr(error, "__notes__", [])]:
            error.add_note(report)
        raise
    finally:
        work.bench.machine = nominal


def _stages(machine: Machine, options: BalanceOptions, trim_from: RunFile | None) -> dict[str, float]:
    """Each stage with its rough share of the time, a sweep of every mode being 1."""
    trials = {f"Trial run {plane}": 1.0 for plane in range(1, len(machine.planes) + 1)}
    stages = {"Trim run": 1.0} if trim_from else {"Identify": 0.5, "Tune": 0.3, "Initial run": 1.0, **trials}
    return stages | ({"Check run": 0.5} if options.check else {})


def _job(machine: Machine, options: BalanceOptions, trim_from: RunFile | None) -> dict[str, object]:
    """What must stay the same when a job is resumed."""
    return {
        **options.model_dump(mode="json", exclude={"check"}),
        **machine.model_dump(mode="json", include={"spin_hz", "modes", "loop"}),
        "trim_from": trim_from and trim_from.path.name,
    }


def check_job(
    machine: Machine, options: BalanceOptions, run_file: RunFile | None, trim_from: RunFile | None
) -> None:
    rotor = machine.rotor
    if (rank := np.linalg.matrix_rank(rotor.plane_shapes, rtol=1e-6)) < rotor.n_planes:
        raise InputError(f"There are {rotor.n_planes} planes, but the modes can tell only {rank} apart.")
    if options.estimator == "paper" and options.sweep_phases < 5:
        raise InputError(f"phases is {options.sweep_phases}, but the paper's estimator needs at least 5.")
    check_trial_size(machine, options)
    if run_file and run_file.steps:
        begun = run_file.steps[0].info.get("job", {})
        for key, value in _job(machine, options, trim_from).items():
            if key in begun and begun[key] != value:
                raise InputError(
                    f"{run_file.path} was begun with {key} = {begun[key]}, but it is now {value}."
                )
