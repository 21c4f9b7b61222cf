"""The Balance page as a whole: starting, watching, ending and reopening a job."""

import itertools
import shutil
from datetime import datetime
from pathlib import Path
from typing import Any

import panel as pn

from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.procedure.continuity import settled_options
from pumpamp.balancing.procedure.progress import Progress
from pumpamp.balancing.result import BalanceResult
from pumpamp.balancing.store import load_result
from pumpamp.dashboard import forms
from pumpamp.dashboard.balance.job import Job, Worker
from pumpamp.dashboard.balance.setup import ProcedureForm, TruthForm
from pumpamp.dashboard.balance.watch import LiveSweeps, Steps, stages
from pumpamp.dashboard.messages import explain
from pumpamp.dashboard.prompt import PromptCard
from pumpamp.dashboard.result.view import ResultView
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch, drop_zone
from pumpamp.errors import Cancelled, InputError
from pumpamp.files.atomic import replacing
from pumpamp.instruments.rigfile import load_rig
from pumpamp.instruments.rigsave import save_model


def page(tab: Tab) -> pn.viewable.Viewable:
    return BalancePage(tab).view


class BalancePage:
    """The forms on the left. On the right the job's progress, and then its result."""

    def __init__(self, tab: Tab) -> None:
        station = tab.station
        self._tab, self._station, self._scratch = tab, station, Scratch()
        self._worker: Worker | None = None
        self._unfinished: Job | None = None
        self._opened = itertools.count(1)
        self._procedure = ProcedureForm()
        self._truth = TruthForm(station.truth) if station.simulated else None
        self._steps = Steps(stages(station.machine, check=True), self._introduction())
        self._prompt, self._output = PromptCard(tab), forms.column()
        left = [forms.card("Procedure", self._procedure.view, *self._controls())]
        left += [self._truth.view] if self._truth else []
        self.view = forms.sides(left, [self._steps.view, self._prompt.view, self._output])
        self._enable()

    def _introduction(self) -> str:
        machine = self._station.machine
        critical = " and ".join(f"{hz:g}" for hz in machine.modes.frequencies_hz)
        return f"The rotor is balanced at {machine.spin_hz:g} Hz. Its critical speeds are {critical} Hz."

    def _controls(self) -> list[Any]:
        tab, real = self._tab, not self._station.simulated
        self._clear = forms.tick("The guard is shut, hardware stop in reach", "Needed before each start.")
        self._clear.visible = real
        self._clear.param.watch(tab.guard(lambda _: self._enable()), "value")
        start = "Arm and start" if real else "Start"
        self._start = forms.button(
            tab, start, "Begin a new job.", self._begin, variant="contained", icon="play_arrow"
        )
        self._resume = forms.button(tab, "Resume", "Go on from the last finished step.", self._go_on)
        self._cancel = forms.button(
            tab, "Cancel", "Stop the rig. Finished steps are kept.", self._end, color="error"
        )
        self._open = drop_zone(
            tab, "Open a saved run", "A run file, from this page or from pumpamp balance --out.", self._reopen
        )
        return [self._clear, forms.row(self._start, self._resume, pn.HSpacer(), self._cancel), self._open]

    def _enable(self) -> None:
        busy = self._worker is not None
        self._start.disabled = self._resume.disabled = busy or not (
            self._station.simulated or self._clear.value
        )
        self._resume.visible = self._unfinished is not None
        self._cancel.disabled, self._open.disabled = not busy, busy

    def _new_path(self) -> Path:
        """A real rig's runs go beside its rig file, so that they outlive the tab and the server."""
        folder = self._station.rig.parent if self._station.rig else self._scratch.path
        stem = f"run-{datetime.now():%Y%m%d-%H%M%S}"
        paths = (folder / f"{stem}{f'-{number}' * bool(number)}.nc" for number in itertools.count())
        return next(path for path in paths if not path.exists())

    def _begin(self) -> None:
        if self._may_start():
            self._work(
                Job(self._new_path(), self._procedure.options, self._truth.truth if self._truth else None)
            )

    def _go_on(self) -> None:
        if self._may_start() and self._unfinished:
            self._work(self._unfinished)

    def _may_start(self) -> bool:
        """A second click can arrive before the browser has disabled the button."""
        return self._worker is None and (self._station.simulated or self._clear.value)

    def _work(self, job: Job) -> None:
        machine = job.truth.machine if job.truth else self._station.machine
        settled_options(machine, job.options, DEFAULTS, job.file, None)
        sweeps = LiveSweeps(machine)
        self._tab.heartbeat.excuse()  # the browser is about to lay out the plots

        def progressed(progress: Progress) -> None:
            self._steps.advance(progress)
            if progress.point:
                sweeps.add(progress.point)

        self._tab.banner.clear()
        self._steps.reset(stages(machine, job.options.check), "Connecting…")
        self._output.objects, self._unfinished = [sweeps.view], None
        self._worker = Worker(self._tab, job, progressed, self._prompt.prompter)
        self._enable()
        self._tab.run(
            self._worker.run,
            lambda result: self._finished(job, result),
            lambda error: self._failed(job, error),
        )

    def _end(self) -> None:
        if self._worker:
            self._worker.cancel()
            self._steps.say("Stopping…")

    def _idle(self) -> None:
        self._worker, self._clear.value = None, False
        self._enable()

    def _finished(self, job: Job, result: BalanceResult) -> None:
        self._idle()
        self._steps.finish(f"Finished.{self._where(job)}")
        self._show(job, result, *self._model_offer(result))

    def _failed(self, job: Job, error: Exception) -> None:
        cause = self._worker and self._worker.stopped_by
        lines = [f"Stopped: {cause}."] if cause else []
        lines.append(self._scratch.plain(explain(error)))
        if job.steps:
            self._unfinished = job
            lines.append(f"The finished steps are kept, and Resume goes on from there.{self._where(job)}")
            self._output.insert(0, self._run_file(job))
        self._idle()
        self._steps.say("\n".join(lines))
        if not isinstance(error, Cancelled):
            self._tab.say("\n".join(lines), "error")

    def _reopen(self, files: dict[str, Path]) -> None:
        ((name, data),) = files.items()
        if self._worker:
            raise InputError(f"{name} cannot be opened while a job is running.")
        path = self._scratch.keep(f"opened-{next(self._opened)}", name, data)
        try:
            job = Job.open(path)
            result = None if job.file and job.file.result is None else load_result(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
        self._tab.banner.clear()
        if result is None:
            self._offer_resume(job, name)
        else:
            self._unfinished = None
            self._steps.reset({}, f"Showing {name}.")
            self._show(job, result)
        self._enable()

    def _offer_resume(self, job: Job, name: str) -> None:
        if (job.truth is not None) != self._station.simulated:
            raise InputError(f"{name} has no result yet, and was begun on another rig. Resume it there.")
        path = self._new_path()
        with replacing(path) as copy:
            shutil.copyfile(job.path, copy)
        self._unfinished, self._output.objects = Job.open(path), []
        status = f"{name} has {job.steps} steps and no result yet. Resume goes on from there."
        self._steps.reset(stages(self._station.machine, job.options.check), status)

    def _show(self, job: Job, result: BalanceResult, *buttons: forms.Button) -> None:
        files = [self._run_file(job), *buttons]
        self._output.objects = [ResultView(self._tab, result, simulated=job.simulated, files=files).view]

    def _model_offer(self, result: BalanceResult) -> list[forms.Button]:
        """Only for a job just done here: a file that was opened may come from another machine."""
        rig, machine = self._station.rig, result.machine
        if rig is None or machine is None:
            return []

        def save() -> None:
            save_model(rig, machine)
            self._station.machine = load_rig(rig)
            self._tab.say(f"Saved the identified modes and loop in {rig.name}.", "success")

        tip = "Replace [modes] and [loop] in the rig file with what was identified, as listed under The rig."
        return [forms.button(self._tab, "Save the model", tip, save, icon="save")]

    def _run_file(self, job: Job) -> forms.Button:
        tip = "Every record, setting and result as netCDF. This page opens it again."
        return forms.download(self._tab, "Run file", tip, job.path.name, job.path.read_bytes)

    def _where(self, job: Job) -> str:
        return f" The run is kept in {job.path}." if self._station.rig else ""
