import math
from importlib.util import find_spec

import pytest

from pumpamp import InputError, Mass, Rotor, ValidityWarning
from tests.model.ross_models import build, own_figures, stored

needs_ross = pytest.mark.skipif(not find_spec("ross"), reason="The extra `ross` is not installed.")


@pytest.fixture(params=["stored", *(pytest.param(each, marks=needs_ross) for each in ("plain", "pedestal"))])
def case(request):
    if request.param == "stored":
        return stored()
    return build(request.param == "pedestal"), own_figures(request.param == "pedestal")


def test_the_modes_of_both_directions_are_those_of_ross_at_rest(case):
    model, figures = case
    both = [Rotor.from_ross(model, stations=[1, 3], direction=direction) for direction in "xy"]
    modes = (mode for rotor in both for mode in zip(rotor.frequencies_hz, rotor.damping_ratios, strict=True))
    hz, damping_ratios = zip(*sorted(modes), strict=True)
    assert hz == pytest.approx(figures["hz"], rel=1e-8)
    assert damping_ratios == pytest.approx(figures["damping_ratios"], rel=2e-3)
    assert both[0].frequencies_hz[0] > 1.02 * both[1].frequencies_hz[0]


def test_the_slow_response_to_imbalance_is_that_of_ross(case):
    model, figures = case
    rotor = Rotor.from_ross(model, stations=[3, 2], planes=[1])
    ours = rotor.response([Mass(1, 100, 0)], 8.0)[0]
    # The higher modes and the gyroscopic terms make the difference.
    assert ours == pytest.approx(complex(*figures["metres_at_8_hz"]), rel=0.01)


@needs_ross
def test_bearings_are_read_at_the_spin_speed():
    varying = build(kxx=[1e6, 2e6], kyy=[1e6, 1e6], cxx=[100, 100], frequency=[0, math.tau * 10])
    found = Rotor.from_ross(varying, stations=[1, 3], spin_hz=10).frequencies_hz
    assert found == pytest.approx(Rotor.from_ross(build(kxx=2e6), stations=[1, 3]).frequencies_hz)


@needs_ross
def test_a_cross_coupled_bearing_is_warned_of():
    with pytest.warns(ValidityWarning, match="cross-coupled stiffness"):
        Rotor.from_ross(build(kxy=1e5, kyx=-1e5), stations=[1, 3])


def test_cross_coupled_damping_is_warned_of():
    model, _ = stored()
    damping = model.C(0)
    damping[0, 1] = 30
    model.C = lambda _: damping
    with pytest.warns(ValidityWarning, match="cross-coupled damping"):
        Rotor.from_ross(model, stations=[1, 3])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stations": [1, 9]}, r"stations is \[1, 9\].* 0 to 5"),
        ({"stations": [1, 1]}, "distinct nodes"),
        ({"stations": 3}, "stations is 3"),
        ({"planes": []}, r"planes is \[\]"),
        ({"modes": 3}, "modes is 3"),
        ({"direction": "z"}, "direction is 'z'"),
        ({"spin_hz": -1}, "spin_hz is -1"),
        ({"model": "rotor.toml"}, "must be a ross.Rotor"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        Rotor.from_ross(**{"model": stored()[0], "stations": [1, 3]} | settings)
