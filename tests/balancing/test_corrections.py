import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, nnls

from pumpamp.balancing.correct.corrections import corrections_for
from pumpamp.balancing.correct.grade import Places, tolerance
from pumpamp.balancing.correct.options import CorrectionOptions
from pumpamp.balancing.correct.placement import place
from pumpamp.balancing.correct.run_up import run_up
from pumpamp.balancing.result import Estimate
from pumpamp.errors import InputError
from pumpamp.model.machine import Plane, Service
from pumpamp.model.masses import Mass, by_plane
from pumpamp.model.rotor import Rotor
from tests.balancing.results import from_influence, full_result, polar


def plan_for(result, **options):
    return corrections_for(result, CorrectionOptions(**options))


def random_job(seed, scale=1.0):
    rng = np.random.default_rng(seed)
    matrix, initial = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((6, 3), (6,)))
    return matrix * scale, initial * scale * 100


def left_by(plan, matrix, initial):
    return np.abs(initial + matrix @ by_plane(plan.masses, matrix.shape[1]))


def test_the_correction_cancels_the_imbalance_in_grams_and_holes():
    plan = plan_for(full_result())
    np.testing.assert_allclose(by_plane(plan.masses, 2), [polar(120, 237), polar(70, 54)])
    np.testing.assert_allclose(by_plane(plan.first.new, 2), by_plane(plan.masses, 2), atol=0.25)
    assert [str(part) for part in plan.placements[:2]] == [
        "Plane 1: add 0.72 g at 230.0° (hole 24), radius 50 mm",
        "Plane 1: add 1.69 g at 240.0° (hole 25), radius 50 mm",
    ]


@given(
    degrees=st.floats(-720, 720),
    holes=st.integers(3, 40),
    first=st.floats(-360, 360),
    remove=st.booleans(),
    angles=st.sampled_from(["with", "against"]),
)
def test_a_fitter_who_follows_the_placements_makes_the_mass(degrees, holes, first, remove, angles):
    plane = Plane(radius_mm=40, holes=holes, first_hole_deg=first)
    parts = place([Mass(1, 100, degrees)], [plane], remove=remove, angles=angles)
    sense, sign = (1 if angles == "with" else -1), (-1 if remove else 1)
    by_angle = sum(polar(part.grams * 40, sense * part.angle_deg) for part in parts)
    by_hole = sum(polar(part.grams * 40, first + sense * (part.hole - 1) * 360 / holes) for part in parts)
    assert [sign * by_angle, sign * by_hole] == pytest.approx([polar(100, degrees)] * 2, abs=1e-5)
    assert all(0 <= part.angle_deg < 360 and 1 <= part.hole <= holes for part in parts)


def test_a_mass_that_falls_on_a_hole_is_not_split():
    (part,) = place([Mass(1, 100, 359.9999999999)], [Plane(holes=12)])
    assert (part.hole, part.angle_deg, part.grams) == (1, 0, None)


def test_the_first_hole_is_typed_in_the_direction_that_is_shown():
    plan = plan_for(full_result(), angles="against", holes=(4,), first_hole_deg=(10,))
    assert [(part.hole, part.angle_deg) for part in plan.placements[:2]] == [(2, 100), (3, 190)]


def test_a_trial_left_on_is_part_of_the_correction():
    plan = plan_for(full_result(), trials_left_on=True)
    np.testing.assert_allclose(by_plane(plan.masses, 2), [polar(120, 237), polar(70, 54) - polar(80, 330)])


def test_a_dropped_plane_is_made_up_for_by_the_others():
    matrix, initial = random_job(0)
    plan = plan_for(from_influence(matrix, initial), drop_planes=(2,))
    first, third = np.linalg.lstsq(matrix[:, [0, 2]], -initial)[0]
    np.testing.assert_allclose(by_plane(plan.masses, 3), [first, 0, third])


@pytest.mark.parametrize("cap", [None, 15.0])
@pytest.mark.parametrize(("seed", "scale"), [(1, 1e-6), (2, 1.0), (3, 1e5)])
def test_min_max_matches_a_linear_programme(seed, scale, cap):
    matrix, initial = random_job(seed)
    sides = np.exp(-2j * np.pi * np.arange(360) / 360)

    def rows(complex_rows, bound):
        turned = (sides[:, None, None] * complex_rows).reshape(-1, 3)
        return np.column_stack([np.full(len(turned), bound), turned.real, -turned.imag])

    left_side = np.vstack([rows(matrix, -1), rows(np.eye(3), 0)])
    right_side = np.concatenate([-np.outer(sides, initial).real.ravel(), np.full(1080, cap or 1e6)])
    least = linprog([1] + [0] * 6, left_side, right_side, bounds=(None, None)).fun
    result = from_influence(matrix * scale, initial * scale, unit="g")
    plan = plan_for(result, objective="min_max", max_grams=(cap or 0,))
    assert left_by(plan, matrix, initial).max() == pytest.approx(least, rel=1e-4)
    assert bool(plan.capped) == bool(cap)


@pytest.mark.parametrize(("holes", "remove"), [(3, False), (3, True), (8, False), (0, False)])
def test_capped_least_squares_matches_nonnegative_masses_in_holes(holes, remove):
    matrix, initial = random_job(4)
    count, cap, weight = holes or 720, 12.0, 1e5
    directions = (-1 if remove else 1) * np.exp(1j * np.radians(25 + np.arange(count) * 360 / count))
    effect = np.kron(matrix, np.append(directions, 0))  # the last "hole" takes up the unused part of the cap
    system = np.vstack([effect.real, effect.imag, weight * np.kron(np.eye(3), np.ones(count + 1))])
    least = nnls(system, np.concatenate([-initial.real, -initial.imag, [weight * cap] * 3]))[1]
    options = {"max_grams": (cap,), "holes": (holes,), "first_hole_deg": (25,), "remove": remove}
    plan = plan_for(from_influence(matrix, initial, unit="g"), **options)
    assert np.linalg.norm(left_by(plan, matrix, initial)) == pytest.approx(least, rel=1e-5)
    for plane in (1, 2, 3):
        assert sum(part.grams for part in plan.placements if part.plane == plane) <= cap * (1 + 1e-12)


def test_a_trial_left_on_uses_up_the_cap():
    plan = plan_for(full_result(), trials_left_on=True, max_grams=(0, 2.0))
    assert plan.capped == (2,)
    assert sum(part.grams for part in plan.placements if part.plane == 2) == pytest.approx(2.0 - 80 / 50)


def test_what_is_left_builds_on_the_check_run():
    result = full_result()
    np.testing.assert_allclose(plan_for(result, scale_g=1).left.imbalance, result.residual.imbalance)
    assert plan_for(from_influence([[1]], [5j])).left is None


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"radius_mm": (1, 2, 3)}, "radius_mm has 3 values"),
        ({}, {"holes": (2,)}, "Plane 1: holes is 2"),
        ({}, {"drop_planes": (3,)}, "from 1 to 2"),
        ({}, {"drop_planes": (1, 2)}, "no plane"),
        ({"planes": (Plane(), Plane())}, {"max_grams": (2,)}, "needs a radius"),
        ({"unit": "g"}, {"radius_mm": (40,)}, "no radius"),
        ({"unit": "g"}, {}, "grade needs g·mm"),
        ({"angles": None}, {"angles": "against"}, "which way"),
        ({}, {"bearings_mm": (5, 5)}, "two different places"),
        ({}, {"planes_mm": (5,)}, "2 different place"),
        ({}, {"centre_mm": 5}, "needs bearings_mm"),
        ({}, {"centre_mm": 5, "centre_of_mass": 0.5}, "Give one"),
        ({"service": None, "machine": None}, {"rotor_kg": 3}, "service speed"),
    ],
)
def test_options_that_cannot_apply_are_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        plan_for(full_result(**changes), **options)


@pytest.mark.parametrize(("size", "met"), [(2.0, True), (3.0, None), (3.6, False)])
def test_the_worst_plane_and_its_circle_decide_the_grade(size, met):
    service = Service(mass_kg=1, speed_rpm=6000 / (2 * np.pi), grade=1)  # 100 rad/s, so 10 g·mm in all
    allowed = tolerance(service, 2, Places(centre_fraction=0.3))
    grade = allowed.grade(Estimate(np.array([1, size * 1j]), np.array([0.5, 0.5])))
    assert allowed.limits == pytest.approx([7, 3])
    assert (grade.mm_s, grade.met) == (pytest.approx((size + 0.5) / 3), met)


@pytest.mark.parametrize(
    ("options", "shares", "said"),
    [
        ({}, [0.5, 0.5], "taken to lie at a bearing. The centre of mass is taken to be midway"),
        ({"bearings_mm": (0, 500), "planes_mm": (180, 410), "centre_mm": 250}, [0.5, 0.5], ""),
        ({"bearings_mm": (0, 500), "planes_mm": (180, 410), "centre_of_mass": 70 / 230}, [0.5, 0.5], ""),
        ({"bearings_mm": (0, 500), "planes_mm": (410, 180), "centre_mm": 200}, [0.4, 0.6], ""),
        ({"bearings_mm": (500, 0), "planes_mm": (180, 410), "centre_mm": 200}, [0.6, 0.4], ""),
        ({"centre_of_mass": 0.1}, [0.7, 0.3], "near a bearing"),
        ({"bearings_mm": (0, 500), "centre_mm": 600}, [0.3, 0.7], "pumpamp's choice"),
    ],
)
def test_the_bearings_share_the_tolerance(options, shares, said):
    allowed = plan_for(
        full_result(), rotor_kg=1, service_rpm=6000 / (2 * np.pi), grade=1, **options
    ).tolerance
    assert allowed.by_plane == pytest.approx(10 * np.array(shares))
    assert said in " ".join(allowed.assumptions) if said else not allowed.assumptions


def test_places_come_from_the_service_table_unless_an_option_gives_them():
    service = Service(mass_kg=1, speed_rpm=6000 / (2 * np.pi), grade=1, bearings_mm=(0, 500), centre_mm=200)
    assert plan_for(full_result(service=service)).permissible == pytest.approx([6, 4])
    assert plan_for(full_result(service=service), centre_of_mass=0.6).permissible == pytest.approx([4, 6])


def test_with_every_place_known_the_grade_is_judged_at_the_bearings():
    service = Service(mass_kg=1, speed_rpm=6000 / (2 * np.pi), grade=1)
    allowed = tolerance(service, 3, Places(bearings=(0, 400), planes=(-200, 100, 200), centre=200))
    grade = allowed.grade(Estimate(np.array([3, 2, 1j])))
    assert grade.at_most == pytest.approx([abs(4.5 + 1.5 + 0.5j), abs(-1.5 + 0.5 + 0.5j)])  # by moments
    assert grade.met is False


def test_run_up_peaks_at_eccentricity_over_twice_the_damping():
    rotor = Rotor(frequencies_hz=[20], damping_ratios=[0.01], shapes=[[0.5]])  # 4 kg
    curves = run_up(rotor, Estimate(np.array([100j])), Estimate(np.array([0.6 + 0j]), np.array([0.4])))
    assert curves.before.sel(speed=20).item() == pytest.approx(100 / 4 / 0.02)
    assert curves.after.sel(speed=20).item() == pytest.approx(1 / 4 / 0.02)
