"""The Survey page: starting a survey, showing what it found, and saving the model."""

import threading
from collections.abc import Callable
from functools import partial

import panel as pn

from pumpamp.balancing.present.report import section_html
from pumpamp.balancing.present.tables import SIMULATED, Section
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.progress import Progress
from pumpamp.dashboard import forms
from pumpamp.dashboard.balance.watch import Steps, described
from pumpamp.dashboard.messages import as_html, explain
from pumpamp.dashboard.prompt import PromptCard
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.worker import Worker
from pumpamp.errors import Cancelled
from pumpamp.instruments.rigfile import load_rig
from pumpamp.instruments.rigsave import save_model
from pumpamp.model.machine import Machine
from pumpamp.plots.page import html_page
from pumpamp.plots.survey import survey_plots
from pumpamp.session import Session
from pumpamp.survey.report import survey_text
from pumpamp.survey.result import Survey
from pumpamp.survey.stages import survey_rig, survey_stages

Found = tuple[Survey, bool]
"""A survey, and whether the rig was simulated."""


def page(tab: Tab) -> pn.viewable.Viewable:
    return SurveyPage(tab).view


class SurveyPage:
    """The form on the left. On the right the survey's progress, and then its advice, findings and plots."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._station = tab, tab.station
        self._worker: Worker | None = None
        real, span = not tab.station.simulated, tab.station.machine.survey
        self._gain = forms.box("Gain", "The amplification that the advice is for.", 10)
        self._clear = forms.tick("The guard is shut, hardware stop in reach", "Needed before each start.")
        self._clear.visible = real
        self._clear.param.watch(tab.guard(lambda _: self._enable()), "value")
        start = "Arm and start" if real else "Start"
        self._start = forms.button(
            tab, start, "Begin a survey.", self._begin, variant="contained", icon="play_arrow"
        )
        self._cancel = forms.button(tab, "Cancel", "Stop the rig.", self._end, color="error")
        about = forms.words(
            f"Faint tones search the resting rotor from {span.from_hz:g} to {span.to_hz:g} Hz. If the "
            "wiring is right, the rotor then turns slowly. It takes a few minutes, and needs no model."
        )
        self._steps, self._prompt, self._output = Steps({}, ""), PromptCard(tab), forms.column()
        form = forms.card(
            "Survey", about, self._gain, self._clear, forms.row(self._start, pn.HSpacer(), self._cancel)
        )
        self.view = forms.sides([form], [self._steps.view, self._prompt.view, self._output])
        if tab.station.machine.n_coils:
            self._show_stages("")
        self._enable()

    def _show_stages(self, status: str) -> None:
        self._steps.reset(described(survey_stages(self._station.machine)), status)

    def _enable(self) -> None:
        self._start.disabled = self._worker is not None or not (self._station.simulated or self._clear.value)
        self._cancel.disabled = self._worker is None

    def _begin(self) -> None:
        if self._start.disabled:  # a second click can arrive before the browser has disabled the button
            return
        gain = BalanceOptions(gain=forms.required(self._gain)).gain
        self._show_stages("Connecting…")
        self._tab.banner.clear()
        self._output.objects, self._worker = [], Worker(self._tab, self._steps.advance, self._prompt.prompter)
        self._enable()
        self._tab.run(
            partial(self._worker.run, "a survey", partial(_survey, gain)), self._finished, self._failed
        )

    def _end(self) -> None:
        if self._worker:
            self._worker.cancel()
            self._steps.say("Stopping…")

    def _idle(self) -> None:
        self._worker, self._clear.value = None, False
        self._enable()

    def _failed(self, error: Exception) -> None:
        cause = self._worker and self._worker.stopped_by
        text = f"Stopped: {cause}.\n{explain(error)}" if cause else explain(error)
        self._idle()
        self._steps.say(text)
        if not isinstance(error, Cancelled):
            self._tab.say(text, "error")

    def _finished(self, found: Found) -> None:
        survey, simulated = found
        self._idle()
        how = "Ended with a problem, after" if survey.problems else "Finished, in"
        self._steps.finish(f"{how} {survey.rig_seconds:.0f} s of rig time. {SIMULATED * simulated}")

        def report() -> str:
            return html_page("pumpamp survey", survey_text(survey, simulated=simulated), survey_plots(survey))

        files: list[forms.Button] = [
            forms.download(self._tab, "Report", "All this in one HTML file.", "survey.html", report)
        ]
        if self._station.rig and survey.machine:
            tip = "Write the modes, the loop and the spin speed into the rig file."
            save = partial(self._save, survey.machine)
            files.insert(
                0, forms.button(self._tab, "Save the model", tip, save, variant="contained", icon="save")
            )
        self._tab.heartbeat.excuse()  # the browser is about to lay out the plots
        self._output.objects = [
            forms.markup(_advice_html(survey), css_classes=["advice"]),
            forms.flow(*files),
            forms.markup(_findings_html(survey), css_classes=["findings"]),
            *map(forms.plot, survey_plots(survey)),
        ]

    def _save(self, machine: Machine) -> None:
        rig = self._station.rig
        assert rig is not None
        save_model(rig, machine, spin=True)
        self._station.machine = load_rig(rig)
        self._tab.say(f"Saved the model in {rig.name}. The rig is ready for Balance.", "success")


def _survey(
    gain: float, session: Session, on_progress: Callable[[Progress], None], cancel: threading.Event
) -> Found:
    survey = survey_rig(session.bench, session.operator, gain=gain, on_progress=on_progress, cancel=cancel)
    return survey, session.simulated


def _advice_html(survey: Survey) -> str:
    problems = "".join(
        f'<p class="alert">{as_html(f"{each.subject}: {each.text}")}</p>' for each in survey.problems
    )
    return (
        f"{problems}<h2>Advice</h2><ul>{''.join(f'<li>{as_html(each)}</li>' for each in survey.advice)}</ul>"
    )


def _findings_html(survey: Survey) -> str:
    rows = [
        (each.subject, each.verdict, each.text) for each in survey.findings if each not in survey.problems
    ]
    return (
        section_html(Section("Findings", ("Subject", "Verdict", "What was measured"), rows)) if rows else ""
    )
