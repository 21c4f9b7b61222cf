"""The course of a survey. The rotor turns only with its wiring passed and its first resonance known."""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.balancing.procedure.autotune import Tuner
from pumpamp.balancing.procedure.identify import identify
from pumpamp.balancing.procedure.logbook import Logbook
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.progress import Progress, Reporter, Stage
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.balancing.procedure.speed import nearest_clear, settings_for
from pumpamp.bench.finding import Finding
from pumpamp.bench.protocol import Bench, Operator
from pumpamp.errors import BenchError, InputError
from pumpamp.model.machine import Machine, Plane
from pumpamp.survey import findings as found
from pumpamp.survey.advice import advice_on
from pumpamp.survey.modes import machine_with
from pumpamp.survey.noise import CAPTURE_S, Spectrum, at_the_sensors, force_noise
from pumpamp.survey.outlook import LEAST_GAIN, least_gain, outlook_of
from pumpamp.survey.response import Response
from pumpamp.survey.result import Survey
from pumpamp.survey.search import Search
from pumpamp.survey.turning import Turning, watch_turning, weighed, with_planes
from pumpamp.survey.wiring import check_wiring, missing_cables, sensor_order

_QUIET_CAPTURES = 4
_LARGEST_SHIFT = 0.1
"""Of a resonance, between rest and a slow speed."""


def survey_rig(
    bench: Bench,
    operator: Operator,
    *,
    gain: float = 10.0,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Survey:
    """Measure a rig's wiring, resonances, runout and noise, and advise on balancing it at `gain`.

    Any modes that the bench's machine has are ignored. The bench is armed once the operator has confirmed the
    rotor's state, and is stopped however the survey ends.
    """
    options, given, logbook = BalanceOptions(gain=gain), bench.machine, Logbook(None, bench.clock)
    reporter = Reporter(survey_stages(given), lambda: logbook.rig_seconds, on_progress)
    sitting = Sitting(Acquisition(bench, cancel=cancel), operator, logbook, reporter)
    try:
        with sitting.acquisition.job():
            survey = _at_rest(sitting, operator, given)
            if not survey.problems:
                survey = _turning(sitting, survey, given, options)
                sitting.acquisition.spin(0.0)
                if sitting.acquisition.masses:
                    sitting.acquisition.fit((), operator, "The end of the survey")
    finally:
        bench.machine = given
    reporter.stage = reporter.stages[-1].name
    reporter.step("finished", 1)
    return replace(survey, advice=tuple(advice_on(survey, given)), rig_seconds=logbook.rig_seconds)


def survey_stages(machine: Machine) -> list[Stage]:
    """What a survey of this machine will do. One that cannot be surveyed is refused."""
    if not machine.n_coils:
        raise InputError(
            "The rig has no coil, so there is nothing to survey. Balance it with `pumpamp balance --plain`."
        )
    sensor_order(machine)
    weighs = _needs_scale(machine) or _has_own_planes(machine)
    return [
        Stage("Listen", "Record the noise at rest", 10),
        Stage("Search", "Find the resonances with faint tones", 75 * machine.n_coils),
        Stage("Identify", "Measure each mode closely", 15 * machine.n_sensors),
        Stage("Turn", "Measure runout and the speed", 25),
        Stage("Pump", "Try the loop, and hear its noise", 35 * machine.n_sensors),
        *[Stage("Weigh", "Scale the model by a known mass", 15)] * weighs,
    ]


def _at_rest(sitting: Sitting, operator: Operator, given: Machine) -> Survey:
    acquisition, reporter = sitting.acquisition, sitting.reporter

    def tell(response: Response, part: float) -> None:
        reporter.step(f"coil {response.coil}, {response.hz:.1f} Hz", part)

    sitting.begin("Listen")
    sitting.machine = given.model_copy(update={"modes": None, "planes": (Plane(),) * given.n_sensors})
    acquisition.fit((), operator, "Survey")
    quiet = [acquisition.capture(CAPTURE_S).record for _ in range(_QUIET_CAPTURES)]
    sitting.begin("Search")
    search, at_rest = Search(acquisition, quiet, tell), Spectrum.of(quiet, given)
    search.sweep()
    if missing := tuple(missing_cables(search.responses, given)):
        return Survey(missing, at_rest, tuple(search.responses), given.loop.newtons_per_amp)
    resonances = search.close_in()
    findings = list(found.of_the_range(resonances, given))
    if not any(each.verdict == "PROBLEM" for each in findings):
        inside = resonances.between(given.survey.from_hz, given.survey.to_hz)
        findings += check_wiring(inside.residues, sensor_order(given))
    return Survey(tuple(findings), at_rest, tuple(search.responses), given.loop.newtons_per_amp, resonances)


def _turning(sitting: Sitting, survey: Survey, given: Machine, options: BalanceOptions) -> Survey:
    assert survey.resonances
    rough = machine_with(given, survey.resonances)
    sitting.machine = rough.model_copy(
        update={"spin_hz": nearest_clear(rough, options.gain) or rough.spin_hz}
    )
    sitting.begin("Identify")
    try:
        sitting.machine = _identified(sitting)
    except BenchError as error:
        return _with_problem(survey, sitting, "the model", error)
    sitting.begin("Turn")
    turning = watch_turning(sitting)
    sitting.begin("Pump")
    settings, forces = settings_for(sitting.machine, options.gain), None
    try:
        if least_gain(sitting.machine, options.gain) >= 0.95 * LEAST_GAIN:
            tuners = _tuners(sitting, settings, turning, options.gain)
            if crowded := _no_room(sitting, tuners):
                survey = replace(survey, findings=(*survey.findings, crowded))
            else:
                settings, forces = _pump(sitting, tuners)
    except BenchError as error:
        survey = _with_problem(survey, sitting, "pumping", error)
    try:
        machine = _scaled(sitting, turning, given)
    except BenchError as error:
        return _with_problem(survey, sitting, "weighing", error)
    in_loop = tuple(at_the_sensors(machine, *each) for each in zip(settings, forces or (), strict=False))
    outlook = outlook_of(machine, settings, forces, turning, options)
    survey = replace(survey, machine=machine, turning=turning, loop_noise=in_loop, outlook=outlook)
    scale_known = not (_needs_scale(given) and _has_own_planes(given))
    return replace(survey, findings=(*survey.findings, *found.of_the_rig(survey, scale_known)))


def _identified(sitting: Sitting) -> Machine:
    at_rest, machine = sitting.machine.rotor.frequencies_hz, identify(sitting).machine
    for mode, (before, now) in enumerate(zip(at_rest, machine.rotor.frequencies_hz, strict=True), 1):
        if abs(now / before - 1) > _LARGEST_SHIFT:
            raise BenchError(
                f"Mode {mode} is at {before:.1f} Hz at rest, but seems to be at {now:.1f} Hz while the rotor "
                "turns. Set a lower spin_hz in the rig file."
            )
    return machine


def _tuners(sitting: Sitting, planned: list[Setting], turning: Turning, gain: float) -> list[Tuner]:
    states = [np.asarray(turning.one_x + side * turning.response) for side in (-1, 1)]  # with a trial mass
    return [Tuner(sitting, each, number, gain, states) for number, each in enumerate(planned, 1)]


def _no_room(sitting: Sitting, tuners: list[Tuner]) -> Finding | None:
    """A note if the rotor's present motion leaves no room under the limits for a gain worth having."""
    try:
        if min(each.final().predicted(sitting.machine).gain for each in tuners) >= 0.95 * LEAST_GAIN:
            return None
    except BenchError:
        pass
    text = "With this much imbalance, pumping would come too near the current or the displacement limit."
    return Finding("note", "pumping", text)


def _pump(sitting: Sitting, tuners: list[Tuner]) -> tuple[list[Setting], list[float]]:
    """Each reading as a job would tune it, and the white force on its mode."""
    for done, tuner in enumerate(tuners):
        tuner.climb((done, len(tuners)))
    settings = [tuner.final() for tuner in tuners]
    sitting.acquisition.spin(0.0)
    forces = []
    for done, (setting, tuner) in enumerate(zip(settings, tuners, strict=True), 1):
        sitting.reporter.step(f"the noise of {setting}, at rest", done / (1 + len(settings)))
        heard = force_noise(sitting.acquisition, setting)
        forces.append(max(heard, tuner.force_noise) if sitting.machine.loop.multiplier else heard)
    return settings, forces


def _scaled(sitting: Sitting, turning: Turning, given: Machine) -> Machine:
    """The identified machine, with what only masses can show if the rig file leaves that open."""
    if _has_own_planes(given):
        return with_planes(sitting, turning)
    return weighed(sitting, turning) if _needs_scale(given) else sitting.machine


def _with_problem(survey: Survey, sitting: Sitting, subject: str, error: BenchError) -> Survey:
    """What the procedure objects to is a finding. What has stopped the bench stays an error."""
    if not sitting.acquisition.bench.armed:
        raise error
    return replace(survey, findings=(*survey.findings, Finding("PROBLEM", subject, str(error))))


def _needs_scale(machine: Machine) -> bool:
    """Whether the rig file leaves out the coils' force constant."""
    return "loop" not in machine.model_fields_set


def _has_own_planes(machine: Machine) -> bool:
    """Whether the planes are known not to be at the sensors."""
    listed = machine.modes and machine.modes.plane_shapes not in (None, machine.modes.shapes)
    return bool(listed) or len(machine.planes) != machine.n_sensors
