from itertools import combinations

import numpy as np
import pytest

from pumpamp.errors import InputError
from pumpamp.model import kit
from pumpamp.model.leakage import leakage
from pumpamp.model.masses import as_masses
from pumpamp.model.planning import plan
from pumpamp.model.shaft import Shaft, Stations
from pumpamp.model.siting import Residual
from pumpamp.virtual.truth import RigTruth

KIT, STATIONS, SPIN_HZ = Shaft.two_disc_kit(), Stations(**kit.STATIONS), 11.0


def exact_job(truth):
    """What influence coefficients make of noiseless readings at the slow speed."""
    rotor = truth.true_rotor
    structure = rotor.structure
    trials = structure.sensors @ structure.motion(structure.force(np.eye(2)), SPIN_HZ)
    return np.linalg.solve(trials, structure.sensors @ structure.motion(rotor.force([]), SPIN_HZ))


def spread_rotor(rng):
    values = rng.uniform(1, 100) * np.sqrt(KIT.length_shares) * (rng.standard_normal((21, 2)) @ [1, 1j])
    places = zip(KIT.positions_mm, as_masses(values), strict=True)
    along = [{"at_mm": mm, "g_mm": mass.g_mm, "angle_deg": mass.angle_deg} for mm, mass in places]
    return RigTruth(shaft=KIT, stations=STATIONS, shaft_imbalance=along)


def test_leakage_bounds_the_error_and_the_reduction_of_virtual_rotors():
    rng, errors, reductions = np.random.default_rng(3), [], []
    for _ in range(12):
        truth = spread_rotor(rng)
        found = exact_job(truth)
        leaked = leakage(KIT, STATIONS, SPIN_HZ, found)
        true_db = 20 * np.log10(truth.vibration_um() / truth.vibration_um(as_masses(-found)))
        errors.append(np.abs(found - truth.answer) / leaked.radius_g_mm)
        reductions.append([true_db - leaked.reduction_db, true_db - leaked.least_reduction_db])
        assert np.sqrt(-np.log(0.05) * np.diag(leaked.covariance)) == pytest.approx(leaked.radius_g_mm)
    over_median, over_least = np.transpose(reductions, (1, 0, 2))
    assert 0.2 < np.median(errors) < 0.6
    assert np.sum(np.array(errors) > 1) <= 3
    assert abs(np.median(over_median)) < 3
    assert np.sum(over_least < 0) <= 3


def test_nothing_leaks_where_every_node_is_a_plane():
    unit, springs = np.eye(4), np.kron([[2e4, -1e4], [-1e4, 2e4]], np.diag([1, 1.1]))
    shaft = Shaft.from_matrices(unit, unit, 0 * unit, springs, positions_mm=[0, 100], x=[1, 3], y=[2, 4])
    leaked = leakage(shaft, Stations(sensors_mm=[0, 100], planes_mm=[0, 100]), 5.0, [100, 50j])
    assert leaked.radius_g_mm == pytest.approx([0, 0], abs=1e-9)
    assert leaked.least_reduction_db.min() > 200


@pytest.fixture(scope="module")
def kit_plan():
    return plan(KIT, planes_mm=[150, 350])


def test_the_advised_sensors_are_the_best_pair_and_beat_those_beside_the_discs(kit_plan):
    residual = Residual(KIT, 2, kit_plan.spin_hz)
    best = min(combinations(range(21), 2), key=lambda sensors: residual(sensors, (6, 14)))
    assert kit_plan.stations.sensors_mm == tuple(KIT.positions_mm[node] for node in best)
    beside = leakage(KIT, STATIONS, kit_plan.spin_hz).reduction_db
    assert min(mode.reduction_db for mode in kit_plan.modes) > beside.min()


def test_the_speed_is_slow_and_keeps_pump_b_off_the_differences(kit_plan):
    natural = kit_plan.shaft.structure(STATIONS).poles(kit_plan.spin_hz).values[:4].imag / (2 * np.pi)
    assert 0.25 <= kit_plan.spin_hz / kit_plan.modes[0].critical_hz[0] < 0.5
    for mode in kit_plan.modes:
        assert mode.resonance_hz == pytest.approx(natural[np.abs(natural - mode.resonance_hz).argmin()])
        assert np.abs(np.subtract.outer(natural, natural) - mode.pump_b_hz).min() >= kit_plan.clearance_hz > 1


def test_heavy_damping_is_said_to_leave_no_gain():
    damped = KIT.model_copy(update={"damping": tuple(map(tuple, 6 * np.array(KIT.damping)))})
    made = plan(damped, 1, sensors_mm=[250], planes_mm=[150])
    assert made.modes[0].gain == pytest.approx(0.1 / (4 * made.modes[0].damping_ratio))
    assert "Pumping gains nothing until Δk is over 0.17" in str(made)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modes": 40}, "from 1 to 8"),
        ({"planes_mm": [150]}, "allows 1 places"),
        ({"delta_k": 2}, "delta_k is 2"),
    ],
)
def test_a_bad_request_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        plan(KIT, **keys)


@pytest.mark.parametrize(("damping", "cross_coupling"), [(0, 0), (1, 500)])
def test_an_undamped_or_unstable_shaft_is_refused(damping, cross_coupling):
    unit, springs = np.eye(2), [[1e4, cross_coupling], [-cross_coupling, 1e4]]
    shaft = Shaft.from_matrices(unit, damping * unit, 0 * unit, springs, positions_mm=[0], x=[1], y=[2])
    for use in (
        lambda: plan(shaft, 1),
        lambda: RigTruth(shaft=shaft, stations={"sensors_mm": [0], "planes_mm": [0]}),
    ):
        with pytest.raises(InputError, match="must be damped and stable"):
            use()
