"""The balancing procedure. It sees only what a bench gives it."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.balancing.correct.corrections import DEFAULTS, corrections_for
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.rounds import grade_met, next_round
from pumpamp.balancing.estimate.confirmation import confirmed
from pumpamp.balancing.estimate.unseen import with_leakage
from pumpamp.balancing.procedure import calibration
from pumpamp.balancing.procedure.calibration import Calibrated, load_calibration
from pumpamp.balancing.procedure.continuity import check_same_rig, job_of, settled_options
from pumpamp.balancing.procedure.logbook import Logbook
from pumpamp.balancing.procedure.method import Method
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.plain_method import PlainMethod
from pumpamp.balancing.procedure.progress import Progress, Reporter
from pumpamp.balancing.procedure.pumped_method import PumpedMethod
from pumpamp.balancing.procedure.schedule import outline
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.balancing.result import BalanceResult, Estimate
from pumpamp.balancing.store import to_dataset
from pumpamp.bench.protocol import Bench, Operator
from pumpamp.errors import BenchError, Cancelled, InputError
from pumpamp.model.masses import by_plane
from pumpamp.records.runfile import RunFile

_OPTIONS = BalanceOptions()
_VAGUEST = 0.3
"""An estimate is refused if its circles pass both this part of it and the trial masses."""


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
    """Identify and tune the rig, take the initial run, a slow roll and the trial runs, and check the result.

    Every measurement goes into `run_file` as it ends, and a file that has some is resumed. With `trim_from`,
    the coefficients of that earlier job replace identification, tuning and trial runs. The bench is armed
    once the operator has confirmed the rotor's state, and is stopped however the job ends.
    """
    nominal, snapshot = bench.machine, bench.snapshot()
    options = settled_options(nominal, options, corrections, run_file, trim_from)
    check_same_rig(snapshot, run_file, trim_from)
    if follow := getattr(operator, "follow", None):
        follow(corrections)
    logbook = Logbook(run_file, bench.clock)
    reporter = Reporter(outline(nominal, options, bool(trim_from)), lambda: logbook.rig_seconds, on_progress)
    sitting = Sitting(Acquisition(bench, cancel=cancel), operator, logbook, reporter)
    method = (PlainMethod if options.plain else PumpedMethod)(sitting, options, corrections)

    def keep(result: BalanceResult, *, finished: bool) -> BalanceResult:
        result = replace(result, machine=sitting.machine, rig_seconds=logbook.rig_seconds, finished=finished)
        told = result
        if options.shaft and options.stations:  # no further round can lessen it, so the rounds go on without
            told = with_leakage(result, options.shaft, options.stations, sitting.machine.spin_hz)
        if run_file:
            run_file.set_result(to_dataset(told))
        return told if finished else result

    with _tidying(bench, run_file), sitting.job():
        logbook.note("Start", {"job": job_of(nominal, options, trim_from), "bench": snapshot})
        if trim_from:
            calibrated = load_calibration(trim_from, nominal)
            result = method.trim(calibrated)
        else:
            calibrated, result = method.calibrate()
            _require_effective_trials(result, logbook)
            logbook.note(calibration.STEP, calibration.as_info(calibrated, nominal.spin_hz, sitting.steps))
        if options.check:
            result = _check_runs(method, calibrated, result, partial(keep, finished=False))
        result = keep(result, finished=True)
    reporter.step("finished", 1)
    return result


def _require_effective_trials(result: BalanceResult, logbook: Logbook) -> None:
    """A trial mass that changed nothing makes the corrections enormous, and they must not be fitted."""
    estimate = result.estimate if result.estimate.u95 is not None else result.plain
    if estimate is None or estimate.u95 is None:
        return
    trial = max(mass.g_mm for masses in result.masses for mass in masses)
    if np.linalg.norm(estimate.u95) > max(trial, _VAGUEST * float(np.linalg.norm(estimate.imbalance))):
        plane = int(estimate.u95.argmax()) + 1
        error = BenchError(
            f"Trial run {plane} changed the readings so little that the imbalance is unsure by "
            f"{estimate.u95.max():.3g} g·mm. Check that its mass was fitted, or take a larger one."
        )
        logbook.reject(f"Trial run {plane}", str(error))
        raise error


def _check_runs(
    method: Method,
    calibrated: Calibrated,
    result: BalanceResult,
    keep: Callable[[BalanceResult], BalanceResult],
) -> BalanceResult:
    """Fit what the last measurement calls for, and measure again, until the grade is met.

    `keep` stores the result so far before each. An operator who declines a further round ends the job.
    """
    acquisition, options = method.sitting.acquisition, method.corrections
    result = confirmed(_checked(method, calibrated, keep(result), "Check run"))
    for number in range(2, method.options.rounds + 1):
        judged = corrections_for(result, options).tolerance and not result.left_out
        if not judged or grade_met(result, options) or next_round(result, options) == result.fitted:
            break
        try:
            result = _checked(method, calibrated, keep(result), f"Check run {number}")
        except Cancelled:
            if acquisition.cancelled or acquisition.masses is not None:
                raise
            break
    return result


def _checked(method: Method, calibrated: Calibrated, result: BalanceResult, name: str) -> BalanceResult:
    """`result`, with one more check run and all that it has to say."""
    masses = next_round(result, method.corrections)
    method.sitting.begin("Check run", masses, name)
    now = method.check(calibrated)
    left = Estimate(now.estimate.imbalance + by_plane(masses, len(now.estimate.imbalance)), now.estimate.u95)
    number, told = len(result.masses) + len(result.rounds) + 1, set(map(_kind, result.warnings))
    return replace(
        result.with_check(masses, left),
        glides=(*result.glides, *(replace(each, run=number, label=name) for each in now.glides)),
        warnings=(
            *result.warnings,
            *(f"{name}: {each}" for each in now.warnings if _kind(each) not in told),
        ),
        left_out=tuple(dict.fromkeys([*result.left_out, *now.left_out])),
    )


def _kind(warning: str) -> str:
    """A warning without its figures and its place."""
    return re.sub(r"^Check run ?\d*: | Seen in .*|[\d.]+", "", warning)


@contextmanager
def _tidying(bench: Bench, run_file: RunFile | None) -> Iterator[None]:
    """Give the bench its own model back. After a failure, leave a run file that any netCDF reader opens."""
    nominal = bench.machine
    try:
        yield
    except BaseException:
        with suppress(InputError):
            if run_file:
                run_file.fold()
        raise
    finally:
        bench.machine = nominal
