"""Corrections with their options, the evidence for them, and the files to take away."""

from collections.abc import Sequence
from typing import Any

import panel as pn

from pumpamp.balancing.present.dials import dials
from pumpamp.balancing.present.export import as_csv
from pumpamp.balancing.present.findings import Findings, findings_of
from pumpamp.balancing.present.report import report_html, section_html
from pumpamp.balancing.present.tables import SIMULATED, sections
from pumpamp.balancing.result import BalanceResult
from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html, explain
from pumpamp.dashboard.result.options import OptionsForm
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import PumpampError
from pumpamp.plots.polar import dial_plot
from pumpamp.plots.run_up import run_up_plot
from pumpamp.plots.sweeps import sweep_amplitudes, sweep_circles, sweeps_of

_HALF = {"flex": "1 1 470px", "width": "auto"}


class ResultView:
    """One result. `files` are further download buttons."""

    def __init__(
        self, tab: Tab, result: BalanceResult, *, simulated: bool = False, files: Sequence[Any] = ()
    ) -> None:
        self._result, self._simulated = result, simulated
        self._form = OptionsForm(tab.guard(lambda _: self._update()))
        self._warnings, self._corrections, self._evidence = (
            forms.markup(margin=(6, 12), css_classes=[name])
            for name in ("warnings", "corrections", "evidence")
        )
        self._dials = forms.flow(justify="space-evenly")
        self._run_up = forms.column()
        downloads = forms.flow(
            forms.download(
                tab,
                "Report",
                "One HTML file to print or file.",
                "report.html",
                lambda: self._render(report_html),
            ),
            forms.download(
                tab,
                "CSV",
                "Corrections and estimates for a spreadsheet.",
                "corrections.csv",
                lambda: self._render(as_csv),
            ),
            *files,
        )
        self.view = forms.column(
            self._warnings,
            forms.flow(
                forms.column(self._corrections, downloads, styles=_HALF),
                forms.card("How to correct", self._form.view, styles=_HALF),
            ),
            self._dials,
            self._evidence,
            self._run_up,
            *_sweep_rows(result),
            css_classes=["result"],
        )
        self._update()

    def _render(self, render: Any) -> str:
        return str(render(self._result, self._form.options, simulated=self._simulated))

    def _update(self) -> None:
        try:
            findings = findings_of(self._result, self._form.options)
        except PumpampError as error:
            # Masses worked out for other options must not stay on show.
            self._corrections.object = "<h2>Corrections</h2>" + _alert(explain(error))
            self._dials.objects, self._run_up.objects, self._evidence.object = [], [], ""
        else:
            self._show(findings)

    def _show(self, findings: Findings) -> None:
        first, *others = map(section_html, sections(findings))
        self._form.hint(findings.corrections)
        self._warnings.object = "".join(map(_alert, findings.warnings))
        self._corrections.object = first + f'<p class="note">{SIMULATED}</p>' * self._simulated
        self._evidence.object = f'<div class="columns">{"".join(others)}</div>'
        self._dials.objects = [forms.plot(dial_plot(dial)) for dial in dials(findings)]
        curves = findings.run_up
        self._run_up.objects = [] if curves is None else [forms.plot(run_up_plot(curves))]


def _sweep_rows(result: BalanceResult) -> list[pn.Row]:
    unit = "µm" if result.machine else "as recorded"
    modes = [sweeps_of(result, mode) for mode in sorted({sweep.mode for sweep in result.sweeps})]
    return [
        forms.row(forms.plot(sweep_amplitudes(each, unit)), forms.plot(sweep_circles(each, unit)))
        for each in modes
    ]


def _alert(text: str) -> str:
    return f'<p class="alert" role="alert">{as_html(text)}</p>'
