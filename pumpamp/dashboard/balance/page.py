"""The Balance page as a whole: starting, watching, ending and reopening a job."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from pumpamp.balancing.procedure.progress import Progress
from pumpamp.balancing.procedure.schedule import outline
from pumpamp.balancing.result import BalanceResult
from pumpamp.dashboard import forms
from pumpamp.dashboard.balance.job import Job
from pumpamp.dashboard.balance.overview import rig_html
from pumpamp.dashboard.balance.setup import ProcedureForm
from pumpamp.dashboard.balance.shelf import Shelf
from pumpamp.dashboard.balance.truth import TruthForm, true_imbalance
from pumpamp.dashboard.balance.watch import Motion, Steps, described, duration
from pumpamp.dashboard.messages import explain
from pumpamp.dashboard.prompt import PromptCard
from pumpamp.dashboard.result.options import OptionsForm
from pumpamp.dashboard.result.view import ResultView
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import drop_zone
from pumpamp.dashboard.worker import Worker
from pumpamp.errors import Cancelled, InputError
from pumpamp.instruments.rigfile import load_rig
from pumpamp.instruments.rigsave import save_model

_FURTHER_ROUND = re.compile(r"Check run \d+\.")
_BY_HAND = "You are asked to change the masses before each run, which is not counted."
_SIMULATED = "The simulation is much quicker, and fits its own masses."


def page(tab: Tab) -> pn.viewable.Viewable:
    return BalancePage(tab).view


class BalancePage:
    """The forms on the left. On the right what will happen, then the job as it goes, and then its result."""

    def __init__(self, tab: Tab) -> None:
        station = tab.station
        self._tab, self._station, self._shelf = tab, station, Shelf(station)
        self._worker: Worker | None = None
        self._resumable: Job | None = None
        self._procedure, self._corrections = (
            ProcedureForm(tab.guard(lambda _: self._foresee())),
            OptionsForm(),
        )
        self._truth = TruthForm(station.truth) if station.simulated else None
        self._steps, self._rig = Steps({}, ""), forms.markup(margin=(8, 12))
        self._prompt, self._output = PromptCard(tab, _FURTHER_ROUND.match), forms.column(self._rig)
        folds = (
            forms.fold("More options", self._procedure.further),
            forms.fold("How to correct", self._corrections.view),
        )
        left = [forms.card("Job", self._procedure.view, *self._controls(), *folds)]
        left += [self._truth.view] if self._truth else []
        self.view = forms.sides(left, [self._steps.view, self._prompt.view, self._output])
        self._machine: object = None
        self._follow_machine()
        self._enable()
        tab.heartbeat.listeners.append(self._follow_machine)

    def _controls(self) -> list[Any]:
        tab, real = self._tab, not self._station.simulated
        self._clear = forms.tick("The guard is shut, hardware stop in reach", "Needed before each start.")
        self._clear.visible = real
        self._clear.param.watch(tab.guard(lambda _: self._enable()), "value")
        start = "Arm and start" if real else "Start"
        self._start = forms.button(
            tab, start, "Begin a new job.", self._begin, variant="contained", icon="play_arrow"
        )
        tip = "Balance again with no trial mass, by the trial runs of the job that was last done or opened."
        self._trim = forms.button(tab, "Trim run", tip, partial(self._begin, trim=True))
        self._resume = forms.button(tab, "Resume", "Go on from the last finished step.", self._go_on)
        self._cancel = forms.button(
            tab, "Cancel", "Stop the rig. Finished steps are kept.", self._end, color="error"
        )
        self._open = drop_zone(
            tab, "Open a saved run", "A run file, from this page or from pumpamp balance --out.", self._reopen
        )
        return [self._clear, forms.flow(self._start, self._trim, self._resume, self._cancel), self._open]

    def _follow_machine(self) -> None:
        """A survey, or a job in any tab, may save a new model."""
        if (machine := self._station.machine) is not self._machine:
            if not getattr(self._machine, "modes", None):
                self._procedure.suit(bool(machine.modes and machine.n_coils))
            self._machine, self._rig.object = machine, rig_html(self._station)
            self._foresee()

    def _foresee(self) -> None:
        """Until there is a job, say what one would do."""
        if self._worker or self._resumable or self._output.objects != [self._rig]:
            return
        try:
            stages = outline(self._station.machine, self._procedure.options())
        except InputError as error:
            self._steps.reset({}, explain(error))
        else:
            total, who = sum(stage.seconds for stage in stages), _SIMULATED if self._truth else _BY_HAND
            status = f"A job takes about {duration(total)} of rig time, or more on a noisy rig. {who}"
            self._steps.reset(described(stages), status)

    def _enable(self) -> None:
        busy = self._worker is not None
        self._start.disabled = self._resume.disabled = not self._may_start
        self._trim.disabled = not (self._may_start and self._shelf.calibration)
        self._resume.visible = self._resumable is not None
        self._cancel.disabled, self._open.disabled = not busy, busy

    @property
    def _may_start(self) -> bool:
        return self._worker is None and (self._station.simulated or self._clear.value)

    def _begin(self, trim: bool = False) -> None:
        truth = self._truth.truth if self._truth else None
        job = Job(self._shelf.new_path(), self._procedure.options(trim=trim), truth)
        job.trim_from = self._shelf.calibration if trim else None
        self._work(job)

    def _go_on(self) -> None:
        if self._resumable:
            self._work(self._resumable)

    def _work(self, job: Job) -> None:
        job.corrections = self._corrections.options
        stages = job.settle(job.truth.machine if job.truth else self._station.machine)
        motion = Motion(stages)

        def progressed(progress: Progress) -> None:
            self._steps.advance(progress)
            motion.add(progress)

        self._tab.banner.clear()
        self._steps.reset(described(stages), "Connecting…")
        self._output.objects, self._resumable = [motion.view], None
        self._corrections.changed = lambda: None
        self._worker = Worker(self._tab, progressed, self._prompt.prompter)
        self._enable()
        run = partial(self._worker.run, "a balancing run", job.do, job.truth)
        self._tab.run(run, partial(self._finished, job), partial(self._failed, job))

    def _end(self) -> None:
        if self._worker:
            self._worker.cancel()
            self._steps.say("Stopping…")

    def _rest(self, job: Job, resumable: Job | None, label: str = "Resume") -> None:
        """Be ready for the next job."""
        if job.calibrated:
            self._shelf.calibration = job.file
        self._worker, self._clear.value = None, False
        self._resumable, self._resume.label = resumable, label
        self._enable()

    def _finished(self, job: Job, result: BalanceResult) -> None:
        self._rest(job, job.with_another_check(result), "Another check run" if result.rounds else "Check run")
        aside = true_imbalance(job.truth) if job.truth else self._shelf.where(job)
        self._steps.finish(f"Finished, in {result.rig_seconds:.0f} s of rig time.{aside}")
        self._show(job, result, *self._model_offer(result))

    def _failed(self, job: Job, error: Exception) -> None:
        cause = self._worker and self._worker.stopped_by
        lines = [f"Stopped: {cause.rstrip('.')}."] if cause else []
        lines.append(self._shelf.scratch.plain(explain(error)))
        if job.steps:
            lines.append(
                f"The finished steps are kept, and Resume goes on from there.{self._shelf.where(job)}"
            )
            self._output.insert(0, self._run_file(job))
        self._rest(job, job if job.steps else None)
        self._steps.say("\n".join(lines))
        if not isinstance(error, Cancelled):
            self._tab.say("\n".join(lines), "error")

    def _reopen(self, files: dict[str, Path]) -> None:
        ((name, source),) = files.items()
        if self._worker:
            raise InputError(f"{name} cannot be opened while a job is running.")
        job, result = self._shelf.open(name, source)
        status, resumable = f"Showing {name}.", None
        if not (result and result.finished):
            try:
                resumable, advice = self._shelf.to_resume(job), "Resume goes on from there."
            except InputError as error:
                advice = str(error)
            status = f"{name} is not finished, after {job.steps} steps. {advice}"
        self._tab.banner.clear()
        self._corrections.changed = lambda: None
        self._corrections.fill(job.corrections)
        self._rest(job, resumable)
        self._steps.finish(status)
        if result:
            self._show(job, result)
        else:
            self._output.objects = []

    def _show(self, job: Job, result: BalanceResult, *buttons: forms.Button) -> None:
        files = [self._run_file(job), *buttons]
        view = ResultView(self._tab, result, simulated=job.simulated, files=files, form=self._corrections)
        self._output.objects = [view.view]

    def _model_offer(self, result: BalanceResult) -> list[forms.Button]:
        """Only for a job just done here: a file that was opened may come from another machine."""
        rig, machine = self._station.rig, result.machine
        if rig is None or machine is None or not result.identification:
            return []

        def save() -> None:
            save_model(rig, machine)
            self._station.machine = load_rig(rig)
            self._tab.say(f"Saved the identified modes and loop in {rig.name}.", "success")

        tip = (
            "Replace [modes] and [loop] in the rig file with what was identified, as listed in the evidence."
        )
        return [forms.button(self._tab, "Save the model", tip, save, icon="save")]

    def _run_file(self, job: Job) -> forms.Button:
        tip = "Every record, setting and result as netCDF. This page opens it again."
        return forms.download(self._tab, "Run file", tip, job.path.name, job.path.read_bytes)
