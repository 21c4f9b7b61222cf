"""The Balance page with no browser, on the simulated rig without its instruments."""

from functools import partial

import numpy as np
import pytest

from pumpamp import CorrectionOptions, RigTruth, session
from pumpamp.balancing.procedure.operator import PromptedOperator
from pumpamp.balancing.store import load_result
from pumpamp.dashboard import forms
from pumpamp.dashboard.balance.page import BalancePage
from pumpamp.dashboard.balance.truth import TruthForm
from pumpamp.dashboard.shell import PAGES, page_maker
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.tab import Tab
from pumpamp.virtual.direct import VirtualOperator
from pumpamp.virtual.flawed import FLAWED_EXAMPLE
from pumpamp.virtual.flaws import Flaws
from tests.dashboard.lab import until


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """The browser's tests draw the result."""
    monkeypatch.setattr(session, "open_virtual", partial(session.open_virtual, direct=True))
    monkeypatch.setattr(BalancePage, "_show", lambda page, job, result: page.shown.append((job, result)))


@pytest.fixture
def page():
    page = BalancePage(Tab(Station()))
    page.shown = []
    return page


def control(view, label):
    for fold in [each for each in view.select(forms.Button) if each.icon == "shut"]:
        fold.receive(0)
    return next(each for each in view.select() if getattr(each, "label", None) == label)


def work(page, button):
    """Press a button, and wait until the page has said how its job ended."""
    control(page.view, button).receive(0)
    until(lambda: "Finished" in said(page) or "Stopped" in said(page) or page._tab.banner.text)
    until(lambda: page.shown or "Finished" not in said(page))


def said(page):
    return page._steps.view.object


def stop_before(monkeypatch, page, purpose):
    fit = VirtualOperator.fit

    def stop_once(operator, masses, now):
        if now == purpose:
            monkeypatch.setattr(VirtualOperator, "fit", fit)
            page._station.stop("Stop was pressed")
        fit(operator, masses, now)

    monkeypatch.setattr(VirtualOperator, "fit", stop_once)


def test_a_job_stopped_in_its_check_run_reopens_unfinished_resumes_and_serves_a_trim(
    page, monkeypatch, tmp_path
):
    control(page.view, "Holes").receive("8")
    stop_before(monkeypatch, page, "Check run")
    work(page, "Start")
    assert "Resume goes on from there" in said(page)
    glides = page._output.objects[-1].objects
    assert len(glides) == 2
    lines = glides[0].object.select_one({"name": "Trial run 2, fit"}).data_source.data["a0"]
    assert np.isfinite(lines).sum() > 5

    upload = tmp_path / "stopped.nc"
    upload.write_bytes(page._resumable.path.read_bytes())
    control(page.view, "Holes").receive("")
    page._reopen({"stopped.nc": upload})
    assert "stopped.nc is not finished" in said(page)
    assert not page.shown.pop()[1].finished
    work(page, "Resume")
    job, result = page.shown.pop()
    assert job.corrections == CorrectionOptions(holes=(8,))
    assert load_result(job.path).finished
    assert all(mass.angle_deg % 45 == pytest.approx(0, abs=1e-9) for mass in result.fitted)

    control(page.view, "Plane 1 angle (°)").receive("150")
    control(page.view, "Check run").receive(False)
    work(page, "Trim run")
    job, result = page.shown.pop()
    assert not any(step.name.startswith("Trial") for step in job.file.steps)
    assert result.estimate.imbalance == pytest.approx(job.truth.answer, rel=0.05)
    assert (page._resume.label, page._resume.visible) == ("Check run", True)


def test_a_further_round_can_be_declined(page, monkeypatch):
    asked = []

    def by_a_person(operator, masses, purpose):
        if purpose == "Check run 2":
            PromptedOperator(page._station.machine.planes, page._worker._prompter.ask).fit(masses, purpose)
        asked.append(purpose)
        fit(operator, masses, purpose)

    fit = VirtualOperator.fit
    monkeypatch.setattr(VirtualOperator, "fit", by_a_person)
    control(page.view, "Method").receive("Plain 1×, no pumps")
    control(page.view, "Grade G").receive("0.001")
    control(page.view, "Scale step (g)").receive("0")
    control(page.view, "Start").receive(0)
    card = page._prompt
    until(lambda: card.done.token)
    assert card.decline.visible
    card.decline.receive(card.decline.token)
    _, result = until(lambda: page.shown)[0]
    assert (asked[-1], len(result.rounds), result.finished) == ("Check run", 1, True)
    assert page._resume.label == "Another check run"


def test_the_built_in_rig_is_flawed_and_a_file_keeps_its_own_truth():
    form = TruthForm(FLAWED_EXAMPLE)
    assert form.truth.flaws == FLAWED_EXAMPLE.flaws
    assert form.truth.answer == pytest.approx(FLAWED_EXAMPLE.answer)
    control(form.view, "Runout").receive(False)
    assert form.truth.flaws == FLAWED_EXAMPLE.flaws.model_copy(update={"runout": ()})
    control(form.view, "Rig").receive("Ideal")
    assert (form.truth.flaws, form.truth.loop_noise_um) == (Flaws(), 0)
    own = RigTruth(flaws={"slip": 0.01}, loop_noise_um=3)
    assert (TruthForm(own).truth.flaws, TruthForm(own).truth.loop_noise_um) == (own.flaws, 3)


def test_every_page_opens_on_a_rig_file_with_no_modes(monkeypatch):
    station = Station()
    station.machine = station.machine.model_copy(update={"modes": None})
    monkeypatch.setattr("pumpamp.dashboard.latest.Latest.start", lambda *_: None)
    views = {name: page_maker(name)(Tab(station)) for name in PAGES}
    assert control(views["balance"], "Method").value == "plain"
    assert "Survey" in views["live"].object
