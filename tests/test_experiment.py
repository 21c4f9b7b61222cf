import math
import threading

import numpy as np
import pytest

from pumpamp import Amplifier, steady_states
from pumpamp.errors import BenchError, Cancelled, InputError
from pumpamp.experiment import Experiment
from pumpamp.plots.measured import measured_sweep, spectrum_layers, sweep_layers
from pumpamp.records.record import make_record
from pumpamp.session import open_virtual
from pumpamp.virtual.flawed import with_flaws
from pumpamp.virtual.flaws import Flaws
from pumpamp.virtual.truth import EXAMPLE, Imbalance, Mismatch

MATCHED = EXAMPLE.model_copy(update={"mismatch": Mismatch()})
TUNING = Amplifier(phi_a=0.4, phi_b=0.3)


def running(session, hz=8.0, amp=TUNING, mode=1, on_reading=None):
    session.bench.arm()
    experiment = Experiment(session.bench, on_reading)
    experiment.spin(hz)
    experiment.apply(amp, mode)
    return experiment


@pytest.fixture
def experiment():
    with open_virtual(MATCHED, direct=True) as session:
        yield running(session)


@pytest.mark.parametrize(
    ("mode", "amp", "name", "values"),
    [
        (1, TUNING, "sigma", [-3, -1, 1.5]),
        (1, TUNING, "phi_b", [-1.2, -0.4, 0.4, 1.2]),
        (2, Amplifier(epsilon=0.02, gamma_a=0.5, gamma_b=2, sigma=-0.3), "phi_b", [0, 1, 2]),
    ],
)
def test_a_matched_rig_gives_the_exact_steady_states_of_its_true_imbalance(mode, amp, name, values):
    """Through the generators, whose phases jump at each change of σ, and not at the rig's usual speed."""
    with open_virtual(MATCHED) as session:
        experiment = running(session, 7.3, amp, mode)
        measured, predicted = experiment.sweep(name, values), experiment.predict(name, values)
    own = MATCHED.rotor.amplifier(mode, spin_hz=7.3, imbalance=MATCHED.masses, epsilon=amp.epsilon)
    true = amp.replace(zeta=own.zeta, omega_r=own.omega_r, force=own.force, phi_r=own.phi_r)
    a0 = steady_states(true, {name: values}, "harmonic_balance", warn=False)["a0"].isel(branch=0).values
    exact = 1e6 * amp.epsilon**2 * np.abs(MATCHED.rotor.shapes[:, mode - 1]).max() * a0
    assert measured["settled"].all()
    assert measured["amplitude"].values == pytest.approx(exact, rel=0.02)
    assert predicted["amplitude"].isel(branch=0).values == pytest.approx(exact, rel=0.02)
    wanted = values if name == "phi_b" else [amp.phi_b] * len(values)
    assert measured["measured_phi_b"].values == pytest.approx(wanted, abs=math.radians(0.5))
    assert experiment.amplifier.values()[name] == getattr(amp, name)


def test_a_sweep_keeps_its_phases_on_a_motor_that_slips_and_wanders():
    with open_virtual(with_flaws(MATCHED, only=["slip", "wander", "latency"])) as session:
        experiment, values = running(session), np.radians([0, 60, 120])
        measured, predicted = experiment.sweep("phi_b", values), experiment.predict("phi_b", values)
    expected = predicted["amplitude"].isel(branch=0).values
    assert measured["measured_phi_b"].values == pytest.approx(values, abs=math.radians(4))
    assert measured["amplitude"].values == pytest.approx(expected, abs=0.05 * expected.max())


def test_a_rig_slower_than_its_model_is_waited_for():
    slower = EXAMPLE.model_copy(update={"mismatch": Mismatch(damping=(0.87, 1)), "recorder_noise_um": 0.01})
    with open_virtual(slower, direct=True) as session:
        experiment = running(session, amp=Amplifier(gamma_a=3, sigma=-3))
        point = experiment.sweep("sigma", [0.0]).isel(sigma=0)
        experiment.apply(experiment.amplifier.replace(sigma=0))
        final = [abs(experiment.read().amplified) for _ in range(80)][-1]
    assert point["settled"]
    assert float(point["amplitude"]) == pytest.approx(final, rel=0.02)


def test_a_response_that_never_stands_still_is_marked():
    restless = MATCHED.model_copy(update={"flaws": Flaws(floor_um=5), "recorder_noise_um": 0.01})
    with open_virtual(restless, direct=True) as session:
        measured = running(session).sweep("sigma", [-1.0])
    layers = sweep_layers("sigma", None, measured)
    assert (len(layers["measured"][0]), len(layers["not settled"][0])) == (0, 1)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda e: e.apply(Amplifier(gamma_a=5, gamma_b=4, sigma=0)), "predicted unstable"),
        (lambda e: e.apply(Amplifier(gamma_b=9)), "Δk = 0.129"),
        (lambda e: e.apply(Amplifier(gamma_a=3.995, gamma_b=6, sigma=-0.03)), "the limit is"),
        (lambda e: e.apply(Amplifier(sigma=-80)), "σ is -80, but must be above -57.67"),
        (lambda e: e.apply(TUNING, 3), "mode is 3"),
        (lambda e: e.spin(13), "3 Hz, but must be 0, or 2 to 12 Hz"),
        (lambda e: e.spin(math.nan), "nan Hz"),
        (lambda e: e.sweep("zeta", [1]), "must be 'sigma' or 'phi_b'"),
        (lambda e: e.sweep("sigma", [-1, math.nan]), "sigma"),
        (lambda e: e.sweep("sigma", [-1, -70]), "cannot include σ = -70"),
    ],
)
def test_what_is_refused_changes_nothing(experiment, act, words):
    before, time = experiment.amplifier, experiment.bench.clock()
    with pytest.raises(InputError, match=words):
        act(experiment)
    assert (experiment.amplifier, experiment.bench.clock()) == (before, time)
    assert experiment.read().phasors.pumped.response_hz == pytest.approx(18.9 * before.omega_a / 2, abs=1e-3)


def test_the_pumps_follow_a_change_of_speed(experiment):
    experiment.spin(5.0)
    reading = experiment.read()
    assert reading.phasors.spin_hz == pytest.approx(5.0, abs=1e-3)
    assert reading.phi_b == pytest.approx(TUNING.phi_b, abs=0.01)
    experiment.spin(0)
    assert experiment.read().phasors is None
    with pytest.raises(InputError, match="at rest"):
        experiment.apply(TUNING)


@pytest.mark.parametrize(
    ("g_mm", "amp", "words"), [(3000, TUNING, "The pumping asks"), (12000, None, "At 12 Hz the rotor would")]
)
def test_a_speed_that_would_pass_a_limit_is_refused(g_mm, amp, words):
    heavy = MATCHED.model_copy(update={"imbalance": (Imbalance(plane=1, g_mm=g_mm, angle_deg=0),)})
    with open_virtual(heavy, direct=True) as session:
        experiment = running(session, 4.0, amp)
        with pytest.raises(InputError, match=words):
            experiment.spin(12.0)
        phasors = experiment.read().phasors
    assert (round(phasors.spin_hz, 2), phasors.pumped is None) == (4, amp is None)


def test_a_cancelled_sweep_goes_back_to_the_setting_before(experiment):
    cancel, seen = threading.Event(), []

    def cancel_after_one(measured):
        seen.append(measured.sizes["phi_b"])
        if seen[-1]:
            cancel.set()

    with pytest.raises(Cancelled):
        experiment.sweep("phi_b", [1, 2, 3], on_progress=cancel_after_one, cancel=cancel)
    assert seen == [0, 1]
    assert experiment.read().phi_b == pytest.approx(TUNING.phi_b, abs=0.01)


def test_a_stop_ends_a_sweep(experiment):
    with pytest.raises(BenchError):
        experiment.sweep("phi_b", [1, 2], on_progress=lambda _: experiment.bench.stop("Stop was pressed"))
    assert not experiment.bench.armed


def test_a_sweep_needs_both_pumps(experiment):
    experiment.apply(Amplifier(gamma_a=0))
    with pytest.raises(InputError, match="both pumps"):
        experiment.sweep("sigma", [-1, 1])


def test_a_sweep_is_drawn_in_degrees_with_unstable_branches_apart(experiment):
    experiment.apply(Amplifier(gamma_a=5, gamma_b=4, sigma=-2))
    layers = sweep_layers("sigma", experiment.predict("sigma", [-2, 0, 2]), None)
    x, unstable = layers["unstable"]
    assert set(x[np.isfinite(unstable)]) == {0}
    plot = measured_sweep("phi_b", None, experiment.sweep("phi_b", [math.pi / 4]))
    assert plot.Scatter.Measured.dimension_values(0) == pytest.approx([45], abs=0.5)


def test_the_spectrum_reads_a_tone_that_falls_between_bins():
    time = np.arange(1200) / 1200
    record = make_record(time, {"x1": (40 + 7 * np.cos(math.tau * 18.56 * time), "µm")})
    hz, amplitude = spectrum_layers(record, ("x1",), 60)["x1"]
    assert (hz[amplitude.argmax()], amplitude.max()) == (
        pytest.approx(18.56, abs=0.07),
        pytest.approx(7, 3e-3),
    )
