"""The Analyze page as a whole: it builds a job from the forms, and shows the job's result."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import panel as pn

from pumpamp.balancing.jobs.job import analyze_job
from pumpamp.balancing.jobs.job_file import JobFile, job_text
from pumpamp.balancing.result import BalanceResult, Coefficients
from pumpamp.dashboard import forms
from pumpamp.dashboard.analyze.recordings import Recordings
from pumpamp.dashboard.analyze.runs import RunForm
from pumpamp.dashboard.analyze.tables import InfluenceForm, SpeedsForm
from pumpamp.dashboard.analyze.tracks import TrackView
from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.messages import explain
from pumpamp.dashboard.result.view import ResultView
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import Scratch
from pumpamp.files.schema import validate
from pumpamp.virtual import rotor_kit

_FIRST_RUNS = 3
_TYPED_HELP = (
    "Type the 1× reading of each sensor for the rotor as found, and then for a run with a trial mass in each "
    "plane.\n\nWith no phase, type amplitudes alone and move one mass to three or more angles in plane 1."
)
_EXAMPLE = (
    "Give each run your own recordings or readings, or start from a simulated rotor kit: two planes, two "
    "speeds, a run-up, and a slow roll that shows more runout than response."
)
_JOB_FILE = "These forms as a file for pumpamp analyze. Put recordings beside it, in slow_roll, run1, ..."


def page(tab: Tab) -> pn.viewable.Viewable:
    return AnalyzePage(tab).view


class AnalyzePage:
    """The runs on the left. On the right, the result above what holds for all runs."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._scratch, self._latest = tab, Scratch(), Latest(tab, pause_s=0)
        self._changed = tab.guard(lambda _: self._forget_result())
        self._recordings = Recordings(tab, self._scratch, self._changed)
        self._speeds, self._influence = SpeedsForm(self._changed), InfluenceForm(self._changed)
        self._slow_roll = RunForm(tab, 0, self._scratch, self._changed, self._files_changed)
        self._runs: list[RunForm] = []
        self._run_cards, self._result, self._simulated = forms.column(), forms.column(), False
        self._typed_help = forms.card("Typed readings", forms.words(_TYPED_HELP))
        job = forms.card("Job", *self._choices(), self._buttons())
        left = [job, self._run_cards, self._more_runs, self._slow_roll.view]
        shared = (self._influence, self._recordings.channels, self._speeds, self._recordings)
        right = [self._example, self._result, *(form.view for form in shared), self._typed_help]
        self.view = forms.sides(left, right)
        for _ in range(_FIRST_RUNS):
            self._add_run()

    def _choices(self) -> list[pn.Row]:
        self._typed = forms.choice(
            "Source", "What you measured.", {"Recordings": False, "Typed readings": True}
        )
        self._known = forms.choice(
            "Calibrate by",
            "With known influence coefficients, one run is enough.",
            {"Trial runs": False, "Known coefficients": True},
        )
        self._unit = forms.choice("Masses in", "Grams, or mass times radius.", {"g": "grams", "g·mm": "g_mm"})
        self._angles = forms.choice(
            "Mass angles run",
            "How you counted the trial masses' angles from the zero mark. Corrections follow suit.",
            {"With rotation": "with", "Against rotation": "against"},
        )
        self._phase = forms.choice(
            "Phase runs",
            "If a typed phase falls as a mass moves to a larger angle, it runs opposite. A lag runs "
            "against the rotation. A wrong choice mirrors the correction.",
            {"As mass angles": False, "Opposite (mirrored)": True},
        )
        self._estimator = forms.choice(
            "Estimator",
            "For pumped records. They show by themselves whether φb glides or is stepped.",
            {"From the records": None, "Motion fit": "glide", "Circle fit": "circle", "Paper's": "paper"},
        )
        for widget in (self._typed, self._known, self._unit, self._angles, self._phase, self._estimator):
            widget.param.watch(self._changed, "value")
        for widget in (self._typed, self._known):
            widget.param.watch(self._tab.guard(lambda _: self._arrange()), "value")
        rows = ((self._typed, self._known), (self._unit, self._angles), (self._phase, self._estimator))
        return [forms.row(*row) for row in rows]

    def _buttons(self) -> pn.Row:
        button = partial(forms.button, self._tab)
        self._analyze = button(
            "Analyze", "Find the imbalance from these runs.", self._start, variant="contained"
        )
        job_file = forms.download(self._tab, "Job file", _JOB_FILE, "job.toml", lambda: job_text(self._job()))
        self._remove = button("Remove the last", "Remove the last run.", self._remove_run, variant="text")
        tip = "Each plane needs a trial run; more improve the estimate."
        self._more_runs = forms.row(button("Add a run", tip, self._add_run, variant="text"), self._remove)
        self._load = button("Load the example", "Fill in the forms, and analyze them.", self._load_example)
        self._example = forms.card("New here?", forms.words(_EXAMPLE), self._load)
        return forms.row(self._analyze, job_file)

    def _arrange(self) -> None:
        typed, known = self._typed.value, self._known.value
        self._phase.visible, self._estimator.visible = typed or known, not (typed or known)
        self._recordings.view.visible = self._recordings.channels.view.visible = not typed
        self._typed_help.visible, self._influence.view.visible = typed and not known, known
        self._more_runs.visible, self._remove.disabled = not known, len(self._runs) <= 2
        self._speeds.show_for(typed)
        self._influence.show_for(typed)
        for run in (*self._runs, self._slow_roll):
            run.show_for(typed)
        for run in self._runs[1:]:
            run.view.visible = not known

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
        self._simulated = False
        self._recordings.offer([path for run in self._runs for path in run.files], self._slow_roll.files)

    def _job(self) -> JobFile:
        typed, known, unit = self._typed.value, self._known.value, self._unit.value
        runs = self._runs[: 1 if known else None]
        tables: dict[str, Any] = {"angles": self._angles.value, "speeds": self._speeds.table}
        if typed or known:
            tables["phase"] = "lag" if self._phase.value != (self._angles.value == "against") else "lead"
        marks = []
        if not typed and any(run.files for run in runs):
            channels, marks = self._recordings.channels.table, self._recordings.channels.marks
            tables |= {"channels": channels, "read": self._recordings.settings}
            tables |= {} if known else {"estimator": self._estimator.value}
        tables["run"] = [run.table(typed, unit, marks) for run in runs]
        if self._slow_roll.has(typed):
            tables["slow_roll"] = self._slow_roll.table(typed, unit, marks)
        return validate(tables | (self._influence.keys if known else {}), JobFile, "The job")

    def _forget_result(self) -> None:
        """A result must never stand beside inputs that did not give it."""
        self._latest.start(lambda _: ())
        self._result.objects, self._analyze.loading = [], False
        self._example.visible = self._is_blank()

    def _is_blank(self) -> bool:
        """Whether the example would replace nothing that the user gave."""
        begun = any(run.begun for run in (*self._runs, self._slow_roll))
        return not (begun or self._typed.value or self._known.value) and len(self._runs) == _FIRST_RUNS

    def _load_example(self) -> None:
        self._load.loading = True
        self._tab.run(lambda: list(rotor_kit.recordings()), self._fill_in)

    def _fill_in(self, files: list[tuple[int, str, bytes]]) -> None:
        self._load.loading = False
        if not self._is_blank():
            return
        self._unit.value, self._angles.value = "grams", "with"
        self._recordings.channels.suggest({"displacement": rotor_kit.PROBES, "tacho": rotor_kit.TACHO})
        for run, mass in zip(self._runs[1:], rotor_kit.TRIALS, strict=True):
            run.rows[0].fill(mass.plane, mass.g_mm / rotor_kit.RADIUS_MM, mass.angle_deg, rotor_kit.RADIUS_MM)
        for number, run in enumerate([self._slow_roll, *self._runs]):
            run.keep({name: data for owner, name, data in files if owner == number})
        self._simulated = True
        self._start()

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
        self._analyze.loading, more = False, []
        if result.coefficients and not (self._known.value or result.amplified):
            reuse = partial(self._reuse, result.coefficients, result.unit)
            more.append(
                forms.button(self._tab, "Trim", "Keep these coefficients for one further run.", reuse)
            )
        simulated = self._simulated and not self._typed.value
        views = [ResultView(self._tab, result, simulated=simulated, files=more).view]
        if result.tracks:
            title = "Run-ups and coast-downs" + ", less runout" * bool(result.runout)
            views.append(TrackView(self._tab, title, result.tracks).view)
        self._result.objects = views

    def _reuse(self, coefficients: Coefficients, unit: str) -> None:
        self._influence.use(coefficients, unit)
        self._speeds.use(
            [60 * hz for hz in dict.fromkeys(each.spin_hz for each in coefficients.readings) if hz]
        )
        self._phase.value = coefficients.lag != (self._angles.value == "against")
        self._known.value = True
        self._tab.say(
            "Replace Run 1, and the slow roll if there is one, with those of the rotor as it is now."
        )

    def _refuse(self, message: str) -> None:
        self._analyze.loading = False
        self._tab.say(message, "error")
