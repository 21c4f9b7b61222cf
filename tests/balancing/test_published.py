"""Published balancing cases. In the data, a vector is [size, degrees]."""

import json
from pathlib import Path

import numpy as np
import pytest

from pumpamp.balancing.correct.corrections import corrections_for
from pumpamp.balancing.correct.grade import Places, tolerance
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import split
from pumpamp.balancing.jobs.job import analyze
from pumpamp.model.machine import Plane, Service
from pumpamp.model.masses import Mass
from tests.balancing.results import from_influence, polar

CASES = json.loads((Path(__file__).parents[1] / "data/published_balancing.json").read_text(encoding="utf-8"))


def cases(kind):
    return pytest.mark.parametrize(
        "case", [pytest.param(c, id=i) for i, c in CASES.items() if c["kind"] == kind]
    )


def assert_published(masses, case, key="corrections"):
    for mass, (size, degrees) in zip(masses, case["expected"][key], strict=True):
        assert mass.g_mm == pytest.approx(size, rel=case["tolerance"]["mass_relative"])
        assert abs((mass.angle_deg - degrees + 180) % 360 - 180) <= case["tolerance"]["angle_deg"]


def corrections_of_job(folder, initial, trials, head=""):
    text = f"{head}\n[[run]]\nreadings = {json.dumps(initial)}\n"
    for plane, grams, degrees, readings in trials:
        text += f"[[run]]\nreadings = {json.dumps(readings)}\n"
        text += f"masses = [{{ plane = {plane}, grams = {grams}, angle_deg = {degrees} }}]\n"
    (folder / "job.toml").write_text(text, encoding="utf-8")
    return corrections_for(analyze(folder / "job.toml")).masses


@cases("trial_runs")
@pytest.mark.parametrize(("phase", "sign"), [("lead", 1), ("lag", -1)])
def test_typed_readings(case, phase, sign, tmp_path):
    def typed(run):
        return [f"{size}@{sign * degrees % 360}" for size, degrees in run]

    given = case["inputs"]
    pairs = enumerate(zip(given["trial_masses"], given["trial_runs"], strict=True), 1)
    trials = [(plane, *mass, typed(run)) for plane, (mass, run) in pairs]
    assert_published(
        corrections_of_job(tmp_path, typed(given["initial"]), trials, f'phase = "{phase}"'), case
    )


@cases("four_run")
def test_amplitudes_alone(case, tmp_path):
    given = case["inputs"]
    pairs = zip(given["trial_angles"], given["trial_amplitudes"], strict=True)
    trials = [(1, given["trial_mass"], degrees, [amplitude]) for degrees, amplitude in pairs]
    assert_published(corrections_of_job(tmp_path, [given["initial"]], trials), case)


@cases("influence_matrix")
def test_least_squares_with_and_without_dependent_planes(case):
    given, expected = case["inputs"], case["expected"]
    matrix = [[polar(*entry) for entry in row] for row in given["influence"]]
    result = from_influence(matrix, [polar(*entry) for entry in given["initial"]])
    assert_published(corrections_for(result).masses, case)
    if "dropped_plane_index" in expected:
        plan = corrections_for(result, CorrectionOptions(drop_dependent=True))
        assert plan.dropped == (expected["dropped_plane_index"] + 1,)
        assert_published([mass for mass in plan.masses if mass.g_mm], case, "corrections_after_drop")


@cases("split")
def test_split(case):
    given = case["inputs"]
    plane = Plane(holes=given["holes"], first_hole_deg=given["first_hole_deg"])
    assert_published(split(Mass(1, *given["correction"]), plane), case)


@cases("permissible_unbalance")
def test_permissible_residual(case):
    given, kg_per_lb, g_mm_per_oz_in = case["inputs"], 0.45359237, 28.349523125 * 25.4
    service = Service(
        mass_kg=given["rotor_mass"] * kg_per_lb, speed_rpm=given["rpm"], grade=given["grade_mm_s"]
    )
    found = tolerance(service, 2, Places()).by_plane / g_mm_per_oz_in
    np.testing.assert_allclose(found, case["expected"]["per_plane"], rtol=case["tolerance"]["relative"])
