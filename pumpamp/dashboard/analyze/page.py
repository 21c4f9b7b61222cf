"""The Analyze page as a whole: it builds a job from the forms, and shows the job's result."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import panel as pn

from pumpamp.balancing.jobs.job import analyze_job
from pumpamp.balancing.jobs.job_file import JobFile, job_text
from pumpamp.balancing.result import BalanceResult
from pumpamp.dashboard import forms
from pumpamp.dashboard.analyze.recordings import Recordings
from pumpamp.dashboard.analyze.runs import RunForm
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.messages import explain
from pumpamp.dashboard.result.view import ResultView
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch
from pumpamp.files.schema import validate

_FIRST_RUNS = 3
_TYPED_HELP = (
    "Type the 1× reading of each sensor for the rotor as found, and then for a run with a trial mass in each "
    "plane.\n\nWith no phase, type amplitudes alone and move one mass to three or more angles in plane 1."
)


def page(tab: Tab) -> pn.viewable.Viewable:
    return AnalyzePage(tab).view


class AnalyzePage:
    """The runs on the left. On the right, the recordings or the result."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._scratch, self._latest = tab, Scratch(), Latest(tab, pause_s=0)
        self._changed = tab.guard(lambda _: self._forget_result())
        self._recordings = Recordings(tab, self._scratch, self._changed)
        self._runs: list[RunForm] = []
        self._run_cards, self._result = forms.column(), forms.column()
        self._typed_help = forms.card("Typed readings", forms.words(_TYPED_HELP))
        self._analyze = forms.button(
            tab, "Analyze", "Find the imbalance from these runs.", self._start, variant="contained"
        )
        self._job_file = forms.download(
            tab,
            "Job file",
            "These forms as a file for pumpamp analyze. Put recordings beside it, in folders run1, run2, ...",
            "job.toml",
            lambda: job_text(self._job()),
        )
        self._remove = forms.button(
            tab, "Remove the last", "Remove the last run.", self._remove_run, variant="text"
        )
        add = forms.button(
            tab,
            "Add a run",
            "Each plane needs a trial run; more improve the estimate.",
            self._add_run,
            variant="text",
        )
        job = forms.card("Job", *self._choices(), forms.row(self._analyze, self._job_file))
        left = pn.Column(job, self._run_cards, forms.row(add, self._remove), width=forms.SIDE_WIDTH, margin=0)
        self.view = forms.row(left, forms.column(self._result, self._recordings.view, self._typed_help))
        for _ in range(_FIRST_RUNS):
            self._add_run()

    def _choices(self) -> list[pn.Row]:
        self._typed = forms.choice(
            "Source", "What you measured.", {"Recordings": False, "Typed readings": True}
        )
        self._unit = forms.choice("Masses in", "Grams, or mass times radius.", {"g": "grams", "g·mm": "g_mm"})
        self._angles = forms.choice(
            "Mass angles run",
            "How you counted the trial masses' angles from the zero mark. Corrections follow suit.",
            {"With rotation": "with", "Against rotation": "against"},
        )
        self._phase = forms.choice(
            "Phase runs",
            "If a reading's phase falls as a mass moves to a larger angle, it runs opposite. A lag runs "
            "against the rotation. A wrong choice mirrors the correction.",
            {"As mass angles": False, "Opposite (mirrored)": True},
        )
        self._estimator = forms.estimator()
        for widget in (self._typed, self._unit, self._angles, self._phase, self._estimator):
            widget.param.watch(self._changed, "value")
        self._typed.param.watch(self._tab.guard(lambda _: self._arrange()), "value")
        return [forms.row(self._typed, self._unit), forms.row(self._angles, self._phase, self._estimator)]

    def _arrange(self) -> None:
        typed = self._typed.value
        self._phase.visible = self._typed_help.visible = typed
        self._estimator.visible = self._recordings.view.visible = not typed
        self._remove.disabled = len(self._runs) <= 2
        for run in self._runs:
            run.show_for(typed)

    def _add_run(self) -> None:
        self._runs.append(
            RunForm(self._tab, len(self._runs) + 1, self._scratch, self._changed, self._files_changed)
        )
        self._run_cards.append(self._runs[-1].view)
        self._arrange()
        self._forget_result()

    def _remove_run(self) -> None:
        self._run_cards.pop(-1)
        self._runs.pop().clear()
        self._arrange()

    def _files_changed(self) -> None:
        self._forget_result()
        self._recordings.offer([path for run in self._runs for path in run.files])

    def _job(self) -> JobFile:
        typed = self._typed.value
        tables: dict[str, Any] = {"angles": self._angles.value}
        if typed:
            tables["phase"] = "lag" if self._phase.value != (self._angles.value == "against") else "lead"
        elif any(run.files for run in self._runs):
            tables |= {
                "channels": self._recordings.channels,
                "read": self._recordings.settings,
                "estimator": self._estimator.value,
            }
        marks = self._recordings.channel_marks if "channels" in tables else []
        tables["run"] = [run.table(typed, self._unit.value, marks) for run in self._runs]
        return validate(tables, JobFile, "The job")

    def _forget_result(self) -> None:
        """A result must never stand beside inputs that did not give it."""
        self._latest.start(lambda _: ())
        self._result.objects, self._analyze.loading = [], False

    def _start(self) -> None:
        self._tab.banner.clear()
        self._latest.start(partial(self._work, self._job()))
        self._result.objects, self._analyze.loading = [], True

    def _work(self, job: JobFile, _: object) -> Iterator[Callable[[], object]]:
        try:
            yield partial(self._show, analyze_job(job, self._scratch.path))
        except Exception as error:
            yield partial(self._refuse, self._scratch.plain(explain(error)))

    def _show(self, result: BalanceResult) -> None:
        self._analyze.loading = False
        self._result.objects = [ResultView(self._tab, result).view]

    def _refuse(self, message: str) -> None:
        self._analyze.loading = False
        self._tab.say(message, "error")
