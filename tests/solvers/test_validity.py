import math

import numpy as np
import pytest

from pumpamp import Amplifier, Rotor, ValidityWarning, steady_states, tune
from pumpamp.solvers.validity import cautions
from tests.solvers.oracles import CASES

pytestmark = pytest.mark.filterwarnings("error")


def test_ordinary_use_is_quiet():
    for case in CASES:
        assert cautions(Amplifier(**case["amplifier"])) == []
    for mode in (1, 2):
        amp = tune(Rotor.paper_rig().amplifier(mode))
        steady_states(amp, {"sigma": np.linspace(-3, 3, 400)})
        steady_states(amp, {"phi_b": np.linspace(0, math.pi, 50)}, rotor=Rotor.paper_rig(), mode=mode)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"omega_r": 0.5}, "tone 2·Ωr meets the pumped mode"),
        ({"omega_r": 1 / 3}, "tone 3·Ωr meets"),
        ({"omega_r": 0.95}, "tone Ωr meets"),
        ({"omega_r": 0.01}, r"tone Ωa/2 \+ Ωr meets"),
        ({"sigma": -0.03}, "nonlinearity"),
        ({"gamma_b": 40}, "depth .* reaches 0.44"),
        ({"sigma": 30}, "detuning"),
        ({"zeta": 20}, "damping"),
    ],
)
def test_each_doubt_is_warned_of_once(changes, message):
    amp = Amplifier(**changes)
    with pytest.warns(ValidityWarning, match=message) as caught:
        steady_states(amp)
    assert [(str(w.message), w.filename) for w in caught] == [(" ".join(cautions(amp)), __file__)]
    steady_states(amp, warn=False)


def test_a_warned_spin_speed_is_one_where_the_formula_fails():
    def error(omega_r):
        amp = Amplifier(omega_r=omega_r, force=4)
        formula, exact = (
            steady_states(amp, None, m, warn=False) for m in ("multiple_scales", "harmonic_balance")
        )
        return abs(formula.a0[0] / exact.a0[0] - 1).item()

    assert error(0.499) > 5 * error(0.42)


def test_a_tone_that_no_term_makes_is_no_doubt():
    assert cautions(Amplifier(omega_r=1 / 3, kappa2=0, kappa3=0, gamma_b=0)) == []


def test_a_tone_on_another_mode():
    amp = Amplifier(sigma=-1.85)
    (text,) = cautions(amp, other_modes=[29.1 / 18.9])
    assert "2·Ωa/2 − Ωr meets the mode at 1.54" in text
    with pytest.warns(ValidityWarning, match="mode at 1.54"):
        steady_states(amp, method="harmonic_balance", rotor=Rotor.paper_rig())


@pytest.mark.parametrize("count", [201, 20001])
def test_a_sweep_says_how_much_of_it_is_in_doubt(count):
    with pytest.warns(ValidityWarning, match=r"Over 1[456] % of the sweep: The tone 2·Ωr"):
        steady_states(Amplifier(), {"omega_r": np.linspace(0.4, 0.6, count)})
