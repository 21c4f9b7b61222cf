"""Rounds of check runs on a made-up rotor, whose true imbalance and fitting errors are known."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpamp.balancing.correct.corrections import corrections_for
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import made_up, place
from pumpamp.balancing.correct.rounds import effective_planes, grade_met, next_round, practical
from pumpamp.balancing.present.findings import findings_of
from pumpamp.balancing.result import Estimate, Removal
from pumpamp.model.machine import Plane
from pumpamp.model.masses import Mass, as_masses, by_plane
from tests.balancing.results import full_result

UNCHECKED = full_result(fitted=(), residual=None)
TRUTH = UNCHECKED.estimate.imbalance * [1.2, 0.8j]


def checked(result, options):
    masses = next_round(result, options)
    return result.with_check(masses, Estimate(TRUTH + by_plane(masses, 2), np.array([0.2, 0.2])))


@settings(max_examples=40, derandomize=True)
@given(size=st.floats(0, 300), degrees=st.floats(0, 360), holes=st.integers(3, 40), remove=st.booleans())
def test_rounded_masses_are_whole_steps_in_holes_and_near(size, degrees, holes, remove):
    plane, mass = Plane(radius_mm=50, holes=holes, first_hole_deg=7), Mass(1, size, degrees)
    parts = made_up(mass, plane, 0.5, remove=remove)
    placed = place(parts, [plane])
    assert len(placed) == len(parts) <= 2
    assert all(each.grams * 100 == pytest.approx(round(each.grams * 100)) for each in placed)
    assert all((each.action == "remove") == remove for each in placed)
    assert abs(by_plane(parts, 1)[0] - complex(mass)) <= 0.5 / 2**0.5


@pytest.mark.parametrize("remove", [False, True])
def test_a_second_round_keeps_what_is_on_and_meets_the_grade(remove):
    options = CorrectionOptions(remove=remove, holes=(12,))
    first = checked(UNCHECKED, options)
    second = checked(first, options)
    assert [grade_met(each, options) for each in (UNCHECKED, first, second)] == [None, False, True]
    assert Counter(first.fitted) < Counter(second.fitted)
    assert all(isinstance(mass, Removal) == remove for mass in second.fitted)
    assert next_round(second, options) == second.fitted


@pytest.mark.parametrize("remove", [False, True])
def test_rounds_stay_under_the_cap_and_come_to_an_end(remove):
    options, result = CorrectionOptions(max_grams=(3.0, 1.5), remove=remove), UNCHECKED
    for _ in range(3):
        before, result = result.fitted, checked(result, options)
        for plane, cap in enumerate(options.max_grams, 1):
            assert sum(mass.g_mm for mass in result.fitted if mass.plane == plane) <= 50 * cap + 1e-9
        assert not remove or Counter(before) <= Counter(result.fitted)
    assert result.fitted == before
    assert grade_met(result, options) is not remove  # a plane that is drilled to its cap cannot start afresh


def test_noise_is_not_chased():
    result = UNCHECKED.with_check([Mass(1, 100, 0)], Estimate(np.array([2, 9j]), np.array([3.0, 3.0])))
    assert {mass.plane for mass in next_round(result, CorrectionOptions())[1:]} == {2}


def test_trial_masses_use_the_same_planes_and_never_vanish():
    options = CorrectionOptions(holes=(4,), radius_mm=(30,), first_hole_deg=(10,), angles="against")
    planes = effective_planes(UNCHECKED.machine, options)
    assert planes == corrections_for(UNCHECKED, options).planes
    trials = practical([Mass(1, 100, 80), Mass(2, 0.01, 80)], planes, options)
    assert [complex(mass) for mass in trials] == pytest.approx(
        [complex(Mass(1, 99.9, 80)), complex(Mass(2, 0.01, 80))]
    )


def test_what_is_expected_allows_for_rounding_weighing_and_placing():
    rng, options = np.random.default_rng(2), CorrectionOptions(holes=(0,), scale_g=0.05)
    result = full_result(fitted=(), residual=None, estimate=Estimate(TRUTH, np.array([0.5, 0.5])))
    findings, rotor = findings_of(result, options), result.machine.rotor
    left, promised = findings.corrections.left, [peak.reduction_db for peak in findings.peaks]
    nominal = by_plane(next_round(result, options), 2)
    made = nominal * (1 + rng.normal(size=(400, 2, 2)) @ [0.003, 1j * np.radians(0.2)])
    made += nominal / np.abs(nominal) * 50 * rng.uniform(-0.025, 0.025, (400, 2))
    truth = TRUTH + rng.normal(0, 0.5 / 6**0.5, (400, 2, 2)) @ [1, 1j]
    assert 0.93 < np.mean(np.abs(truth + made - left.imbalance) < left.u95) < 0.995

    def peaks(imbalance):
        return np.abs(rotor.response(as_masses(imbalance), rotor.frequencies_hz)).max(axis=1)

    true = np.array([20 * np.log10(peaks(TRUTH) / peaks(each)) for each in (truth + made)[:100]])
    assert np.mean(np.all(promised <= true, axis=1)) >= 0.95
