import csv
import json
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.estimate.readings import parse_readings
from pumpamp.balancing.present.dials import dials
from pumpamp.balancing.present.export import as_csv
from pumpamp.balancing.present.findings import findings_of
from pumpamp.balancing.present.report import report_html
from pumpamp.balancing.present.summary import as_json, report_text
from pumpamp.balancing.result import Estimate, Removal
from pumpamp.model.masses import Mass, as_masses
from tests.balancing.results import from_influence, full_result, glided_result, polar

IN_GRAMS = from_influence([[2]], [polar(4, 30)], unit="g", angles=None)


def test_json_has_the_promised_keys():
    summary = json.loads(json.dumps(as_json(full_result()), allow_nan=False))
    assert summary["imbalance"][0] == pytest.approx(
        {"plane": 1, "g_mm": 120, "angle_deg": 57, "u95_g_mm": 0.6}
    )
    correction = summary["corrections"][1]
    assert [correction[key] for key in ("plane", "g_mm", "angle_deg", "grams")] == pytest.approx(
        [2, 70, 54, 1.4]
    )
    assert (summary["gain"], summary["rig_seconds"], summary["unit"]) == ([11.4, 10.6], 640, "g_mm")
    assert (summary["grade"]["initial"]["met"], summary["grade"]["check_run"]["met"]) == (False, True)
    assert [peak["hz"] for peak in summary["critical_speeds"]] == [18.9, 29.1]


def test_grams_with_no_radius_stay_numbers_and_say_so():
    summary = as_json(IN_GRAMS)
    assert (summary["unit"], summary["imbalance"][0]["u95_g_mm"], summary["rig_seconds"]) == ("g", None, None)
    assert summary["corrections"][0]["g_mm"] == summary["corrections"][0]["grams"] == pytest.approx(2)
    text = report_text(IN_GRAMS)
    assert "2.00 g   210.0°" in text
    assert "g·mm" not in text
    assert "rotation" not in text


@pytest.mark.parametrize("render", [report_text, as_csv, report_html, lambda r: json.dumps(as_json(r))])
@pytest.mark.parametrize(
    "changes",
    [
        {"gain": (), "plain": Estimate(np.array([1j, 2]), np.array([np.inf, np.nan]))},
        {"estimate": Estimate(np.zeros(2, complex), np.zeros(2)), "residual": None, "fitted": ()},
    ],
)
def test_unknown_and_zero_values_never_show_as_nan(render, changes):
    assert not re.search(r"\b(nan|inf|infinity)\b", render(full_result(**changes)), re.IGNORECASE)


def test_removal_against_rotation_turns_every_angle():
    options = CorrectionOptions(remove=True, angles="against")
    summary, text = as_json(full_result(), options), report_text(full_result(), options)
    assert summary["imbalance"][0]["angle_deg"] == pytest.approx(303)
    assert summary["corrections"][0]["angle_deg"] == pytest.approx(303)
    assert summary["corrections"][0]["action"] == "remove"
    assert "against the direction of rotation" in text
    assert "plane 1: 80.00 g·mm at 210.0°" in text


def test_the_text_holds_the_evidence_and_fits_a_windows_pipe():
    text = report_text(full_result(), CorrectionOptions(max_grams=(1,)), simulated=True)
    for part in (
        "simulated",
        "Plain 1×",
        "Check run",
        "11.4 on mode 1",
        "speed drifted",
        "Plane 1 is at its cap",
    ):
        assert part in text.encode("cp1252").decode("cp1252")
    assert "will not meet the balance grade" in text


def test_the_text_says_which_estimate_is_used():
    result = full_result()
    assert "Amplified (used)" in report_text(result)
    assert "Weighted (used)" in report_text(full_result(amplified=result.from_model))
    assert "Plain 1× (used)" in report_text(full_result(estimate=result.plain))


UNCHECKED = {"fitted": (), "residual": None}
LARGE = Estimate(np.array([20, 0j]), np.array([0.2, 0.2]))


@pytest.mark.parametrize(
    ("result", "verdict", "met"),
    [
        (glided_result(), "Grade G 2.5 is met", True),
        (full_result(residual=LARGE), "is not met.*Take the step below", False),
        (full_result(residual=Estimate(LARGE.imbalance / 2, 10 * LARGE.u95)), "too close to tell", None),
        (full_result(left_out=("Runout is unknown.",)), "no verdict on grade G 2.5. Runout is unknown", None),
        (full_result(finished=False), "not finished", None),
        (full_result(**UNCHECKED), "should meet grade G 2.5, but no check run", None),
        (full_result(**UNCHECKED, estimate=Estimate(LARGE.imbalance / 9)), "with no correction", None),
        (from_influence([[2]], [4], left_out=("Runout is taken as zero.",)), "No check run.*as zero", None),
    ],
)
def test_every_output_leads_with_the_verdict(result, verdict, met):
    summary = as_json(result)
    assert re.search(verdict, summary["verdict"])
    assert (summary["grade"] or {}).get("check_run", {}).get("met") is met
    assert " ".join(report_text(result).split()).startswith(summary["verdict"])
    assert summary["verdict"] in as_csv(result).splitlines()[1]
    assert report_html(result).index(summary["verdict"]) < report_html(result).index("<table")
    if result.left_out or not result.finished:
        assert '"met": true' not in json.dumps(summary)


def test_after_a_check_run_the_next_step_comes_first():
    summary, text = as_json(glided_result()), report_text(glided_result())
    assert [(each["plane"], each["hole"], each["grams"]) for each in summary["fit_now"]][-1] == (2, 8, 0.03)
    assert text.index("add now") < text.index("leave on") < text.index("from the initial state")
    assert [check["residual"][1]["g_mm"] for check in summary["checks"]] == pytest.approx([27, 1.4])
    assert sum(hole["grams"] for hole in summary["corrections"][0]["holes"]) == pytest.approx(
        2.4077, abs=1e-4
    )


def test_runout_and_coefficients_are_in_the_users_phase():
    lead = glided_result()
    lag = glided_result(coefficients=replace(lead.coefficients, lag=True))
    assert [as_json(each)["runout"][0]["phase_deg"] for each in (lead, lag)] == pytest.approx([100, 260])
    assert re.search(r"x1 +4.10 µm +260.0°", report_text(lag))
    job = tomllib.loads(as_json(lag)["influence"]["job_file"])
    assert parse_readings(job["influence"], lag=job["phase"] == "lag") == pytest.approx(
        lead.coefficients.matrix, rel=1e-4
    )


def test_a_scale_too_coarse_for_the_corrections_is_warned_of():
    small = from_influence([[1]], [0.004], unit="g")
    assert "finer scale" in as_json(small)["warnings"][0]
    assert "0.004000 g" in report_text(small)
    assert as_json(small, CorrectionOptions(scale_g=0.0001))["warnings"] == []


def test_a_modal_imbalance_alone_shakes_its_critical_speed_as_the_whole_does():
    result = full_result()
    rotor, modal = result.machine.rotor, as_json(result)["modal_imbalance"]
    assert len(modal) == 2
    for each in modal:
        alone = rotor.response([Mass(each["plane"], each["g_mm"], each["angle_deg"])], each["hz"])
        whole = rotor.response(as_masses(result.estimate.imbalance), each["hz"])
        assert alone == pytest.approx(whole, rel=0.1)  # the other mode adds a little


def test_a_machine_with_no_modes_has_no_run_up():
    result = full_result(machine=full_result().machine.model_copy(update={"modes": None}))
    assert as_json(result)["critical_speeds"] == []
    assert "run-up" not in report_html(result)


def test_a_trial_that_was_drilled_is_shown_where_it_was_drilled():
    text = report_text(replace(IN_GRAMS, masses=((), (Removal(1, 1.5, 20),))))
    assert "1.500 g removed at 200.0°" in text
    assert "must be made good" in text


def test_csv_has_the_masses_and_defuses_formulas():
    rows = list(csv.DictReader(as_csv(full_result(warnings=("=1+1",))).removeprefix("\ufeff").splitlines()))
    added = [row for row in rows if (row["quantity"], row["plane"]) == ("add", "1")]
    total = sum(
        polar(float(row["grams"]) * float(row["radius_mm"]), float(row["angle_deg"])) for row in added
    )
    assert total == pytest.approx(polar(120, 237), abs=0.25)
    assert (rows[0]["quantity"], [row["grams"] for row in added]) == ("verdict", ["0.72", "1.69"])
    assert rows[-1]["note"] == "'=1+1"


def test_the_report_stands_alone_and_keeps_text_as_text():
    page = report_html(full_result(warnings=("File <script>a</script>.csv is clipped.",)))
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|https?:|src=|url\(", page)
    assert page.count('role="img"') == 5


@pytest.mark.parametrize(("angles", "left_spoke"), [("with", "90°"), ("against", "270°")])
def test_a_dial_shows_the_same_rotor_whichever_way_angles_count(angles, left_spoke):
    dial = dials(findings_of(from_influence([[1]], [80j]), CorrectionOptions(angles=angles)))[0]
    imbalance = dial.marks[0]
    assert (imbalance.at, dial.rings[1]) == (pytest.approx(-1), "80")
    assert dial.spokes[min(dial.spokes, key=lambda at: at.real)] == left_spoke
    assert left_spoke[:-1] in imbalance.text
