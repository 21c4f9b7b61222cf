"""A result: the verdict and what to fit first, then the files to take away, and the evidence folded away."""

from collections.abc import Sequence
from typing import Any

from pumpamp.balancing.present.dials import dials
from pumpamp.balancing.present.export import as_csv
from pumpamp.balancing.present.findings import Findings, findings_of
from pumpamp.balancing.present.report import report_html, section_html
from pumpamp.balancing.present.tables import SIMULATED, sections, verdict
from pumpamp.balancing.result import BalanceResult
from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html, explain
from pumpamp.dashboard.result.options import OptionsForm
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import PumpampError
from pumpamp.plots.glides import glide_plot, glides_by_mode
from pumpamp.plots.polar import dial_plot
from pumpamp.plots.run_up import run_up_plot
from pumpamp.plots.sweeps import sweep_amplitudes, sweep_circles, sweeps_of

_MARGIN: dict[str, Any] = {"margin": (6, 12)}


class ResultView:
    """One result. `files` are further buttons. A page that shows a `form` of its own passes it."""

    def __init__(
        self,
        tab: Tab,
        result: BalanceResult,
        *,
        simulated: bool = False,
        files: Sequence[Any] = (),
        form: OptionsForm | None = None,
    ) -> None:
        self._result, self._simulated = result, simulated
        self._findings: Findings | None = None
        self._form = form or OptionsForm()
        self._form.changed = tab.guard(self._update)
        self._corrections = forms.markup(css_classes=["corrections"], **_MARGIN)
        self._dials = forms.flow(justify="space-evenly")
        self._evidence = forms.Fold(tab, "Evidence", self._show_evidence)
        report, table = "One HTML file to print or file.", "Corrections and estimates for a spreadsheet."
        downloads = forms.flow(
            forms.download(tab, "Report", report, "report.html", lambda: self._render(report_html)),
            forms.download(tab, "CSV", table, "corrections.csv", lambda: self._render(as_csv)),
            *files,
            margin=(0, 6),
        )
        options = [] if form else [forms.fold("How to correct", self._form.view)]
        parts = self._corrections, downloads, *options, self._dials, self._evidence.view
        self.view = forms.column(*parts, css_classes=["result"])
        self._update()

    def _render(self, render: Any) -> str:
        return str(render(self._result, self._form.options, simulated=self._simulated))

    def _update(self) -> None:
        try:
            self._findings = findings = findings_of(self._result, self._form.options)
        except PumpampError as error:
            # Masses worked out for other options must not stay on show.
            self._findings, self._dials.objects = None, []
            self._corrections.object = "<h2>Corrections</h2>" + _alert(explain(error))
        else:
            self._form.hint(findings.corrections)
            self._corrections.object = (
                f'<p class="verdict" role="status">{as_html(verdict(findings))}</p>'
                + "".join(map(_alert, findings.warnings))
                + section_html(sections(findings)[0])
                + f'<p class="note">{SIMULATED}</p>' * self._simulated
            )
            self._dials.objects = [forms.plot(dial_plot(dial)) for dial in dials(findings)]
        self._evidence.refresh()

    def _show_evidence(self) -> list[Any]:
        if (findings := self._findings) is None:
            return []
        result, curves = self._result, findings.run_up
        tables = "".join(map(section_html, sections(findings)[1:]))
        unit = "µm" if result.machine else "as recorded"
        swept = [sweeps_of(result, mode) for mode in sorted({sweep.mode for sweep in result.sweeps})]
        return [
            forms.markup(f'<div class="columns">{tables}</div>', css_classes=["evidence"], **_MARGIN),
            *([] if curves is None else [forms.plot(run_up_plot(curves))]),
            *(forms.plot(glide_plot(runs, unit)) for runs in glides_by_mode(result.glides).values()),
            *(
                forms.row(forms.plot(sweep_amplitudes(each, unit)), forms.plot(sweep_circles(each, unit)))
                for each in swept
            ),
        ]


def _alert(text: str) -> str:
    return f'<p class="alert" role="alert">{as_html(text)}</p>'
