import csv
import json
import re

import numpy as np
import pytest

from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.present.dials import dials
from pumpamp.balancing.present.export import as_csv
from pumpamp.balancing.present.findings import findings_of
from pumpamp.balancing.present.report import report_html
from pumpamp.balancing.present.summary import as_json, report_text
from pumpamp.balancing.result import Estimate
from tests.balancing.results import from_influence, full_result, polar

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
    assert "2.000 g   210.0°" in text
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
    assert "Plain 1× (used)" in report_text(full_result(estimate=result.plain))


def test_csv_has_the_masses_and_defuses_formulas():
    rows = list(csv.DictReader(as_csv(full_result(warnings=("=1+1",))).removeprefix("\ufeff").splitlines()))
    added = [row for row in rows if (row["quantity"], row["plane"]) == ("add", "1")]
    total = sum(
        polar(float(row["grams"]) * float(row["radius_mm"]), float(row["angle_deg"])) for row in added
    )
    assert total == pytest.approx(polar(120, 237), rel=1e-5)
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
