"""Estimates from records of the full nonlinear rig, against the imbalance that it was given."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pumpamp.balancing.estimate.analysis import PumpedRuns
from pumpamp.balancing.estimate.one_x import analyze_unpumped
from pumpamp.balancing.result import Run
from pumpamp.errors import InputError
from pumpamp.model.machine import ModalData
from pumpamp.model.masses import Mass, by_plane
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import EXAMPLE
from tests.balancing.simulated_jobs import (
    as_run,
    capture,
    error_of,
    random_truth,
    record_run,
    simulate_runs,
    trials,
)


def analyze(runs, estimator=None):
    return PumpedRuns(runs, estimator=estimator).analyze()


@pytest.fixture(scope="module")
def runs():
    return simulate_runs(EXAMPLE, pump=0.8)


def changed(runs, index, change):
    """`runs` with `change` applied to each capture of one of them."""
    run = runs[index]
    return [*runs[:index], Run(run.masses, tuple(map(change, run.captures))), *runs[index + 1 :]]


def with_line(capture, **changes):
    return replace(capture, pumped=replace(capture.pumped, **changes))


def test_a_mismatched_rig_is_balanced_with_no_model(runs):
    result = analyze(runs)
    assert result.method.startswith("circle")
    assert error_of(result.estimate, EXAMPLE) < 0.003
    assert error_of(result.plain, EXAMPLE) < 0.005
    assert result.warnings == ()
    assert [(sweep.run, sweep.mode) for sweep in result.sweeps] == [(r, m) for r in (1, 2, 3) for m in (1, 2)]


def test_gain_is_the_largest_response_over_the_modes_unpumped_line(runs):
    rotor, result = EXAMPLE.rotor, analyze(runs)
    modal = rotor.modal_filter @ rotor.response(EXAMPLE.masses, 8.0)
    unpumped_um = 1e6 * np.abs(modal) * np.abs(rotor.shapes).max(axis=0)
    peaks = [abs(sweep.c1) + abs(sweep.c2) for sweep in result.sweeps[:2]]
    assert result.gain == pytest.approx(peaks / unpumped_um, rel=0.02)


def test_the_order_of_runs_and_captures_is_free(runs):
    shuffled = [Run(run.masses, run.captures[3::-1] + run.captures[:3:-1]) for run in runs[::-1]]
    assert analyze(shuffled).estimate.imbalance == pytest.approx(analyze(runs).estimate.imbalance)
    assert analyze([shuffled[-1], *shuffled[:-1]]).gain == pytest.approx(analyze(runs).gain)


def test_no_run_need_be_free_of_masses():
    first, second = Mass(1, 90, 10), Mass(2, 60, 250)
    masses = [(first,), (first, second), (Mass(1, 50, 200), second), (Mass(2, 80, 40),)]
    truth = random_truth(3)
    assert error_of(analyze(simulate_runs(truth, masses, phases=3)).estimate, truth) < 0.01


def test_three_modes_and_planes():
    shapes = ((0.4, 0.55, 0.4), (0.55, 0.0, -0.55), (0.4, -0.55, 0.4))
    modes = ModalData(frequencies_hz=(18.9, 29.1, 44.0), damping_ratios=(0.01, 0.008, 0.006), shapes=shapes)
    truth = random_truth(1, planes=3, modes=modes)
    result = analyze(simulate_runs(truth))
    assert error_of(result.amplified, truth) < 0.01
    assert len(result.gain) == 3


def test_a_check_run_measures_what_is_left(runs):
    fitted = (Mass(1, 115, 237), Mass(2, 70, 58))
    (check,) = simulate_runs(EXAMPLE.model_copy(update={"seed": 1}), [fitted], pump=0.8)
    bare = PumpedRuns(runs).trim(check).estimate
    assert bare.imbalance == pytest.approx(by_plane(EXAMPLE.masses, 2), abs=0.2)
    assert np.all(bare.u95 < 0.5)


def test_unpumped_records_get_ordinary_balancing():
    plant, quiet = Plant(EXAMPLE), []
    plant.spin_hz = 8.0
    for masses in trials():
        plant.masses = masses
        plant.advance(12)
        quiet.append(as_run(masses, [capture(plant), capture(plant)]))
    result = analyze_unpumped(quiet)
    assert result.method.startswith("plain")
    assert error_of(result.estimate, EXAMPLE) < 0.01
    assert (result.gain, result.plain, result.warnings) == ((), None, ())


def test_one_mode_cannot_give_two_planes_so_the_plain_line_does(runs):
    result = analyze([Run(run.masses, run.captures[:4]) for run in runs])
    assert "not 1, so this is the plain" in result.warnings[0]
    assert error_of(result.estimate, EXAMPLE) < 0.01


def test_one_sensor_and_two_modes_give_two_planes(runs):
    def first_channel(each):
        each = replace(each, one_x=each.one_x[:1], noise=each.noise[:1])
        return with_line(each, amplified=each.pumped.amplified[:1])

    result = analyze([Run(run.masses, tuple(map(first_channel, run.captures))) for run in runs])
    assert error_of(result.estimate, EXAMPLE) < 0.005
    assert result.plain is None


def test_unsettled_sweeps_leave_the_plain_line_unharmed():
    truth, plant = random_truth(5), Plant(random_truth(5))
    pairs = zip(trials(), (0.5, 2.0, 1.0), strict=True)
    result = analyze(
        [as_run(masses, record_run(plant, truth.machine, masses, waits=w)) for masses, w in pairs]
    )
    assert error_of(result.amplified, truth) > 0.02
    assert error_of(result.estimate, truth) < 0.01
    assert any("poor circle" in warning for warning in result.warnings)
    assert any("not settled" in warning for warning in result.warnings)


class Wandering(Plant):
    """A plant whose speed is off by `shape(t)`, as a fraction, in steps of a second or two."""

    def __init__(self, truth, shape):
        super().__init__(truth)
        self.shape = shape

    def advance(self, seconds):
        for _ in range(math.ceil(seconds)):
            self.spin_hz = 8.0 * (1 + self.shape(self.time))
            super().advance(1.0)


WANDERS = {
    "ramp": lambda t: 2e-4 * (t / 100 - 1),
    "steps": lambda t: 2e-4 * (-1) ** (t // 31),
    "quick": lambda t: 2e-4 * math.sin(t),
}


@pytest.mark.parametrize("shape", ["slow swing", *WANDERS])
def test_a_wandering_speed_is_named_and_does_not_spoil_the_answer(shape):
    truth = random_truth(2, speed_wander=0 if shape in WANDERS else 2e-4)
    result = analyze(
        simulate_runs(truth, plant=Wandering(truth, WANDERS[shape]) if shape in WANDERS else None)
    )
    assert error_of(result.estimate, truth) < 0.005
    assert any("speed wandered" in warning for warning in result.warnings)


def test_a_wander_that_a_coarse_tacho_hides_is_in_the_circle():
    truth = random_truth(0, speed_wander=3e-5)
    plant, coarse = Plant(truth), []
    for masses in trials():
        records = record_run(plant, truth.machine, masses)
        coarse.append(as_run(masses, [record.assign(tacho=record.tacho > 2.5) for record in records]))
    result = analyze(coarse)
    assert error_of(result.estimate, truth) < error_of(result.amplified, truth) / 3
    for each in (result.estimate, result.amplified):
        assert np.all(np.abs(each.imbalance - truth.answer) < each.u95)
    assert any("between samples" in warning for warning in result.warnings)


def test_a_constant_speed_offset_calibrates_out():
    truth = random_truth(2)
    result = analyze(simulate_runs(truth, plant=Wandering(truth, lambda t: 2e-4)))
    assert result.method.startswith("circle")
    assert error_of(result.estimate, truth) < 0.005


def test_a_wandering_speed_with_a_noisy_plain_line_is_refused():
    with pytest.raises(InputError, match=r"speed wandered.*not sure to 1 %"):
        analyze(simulate_runs(random_truth(2, speed_wander=2e-4, recorder_noise_um=10)))


def test_a_gain_that_shifts_between_runs_is_caught_by_the_plain_estimate(runs):
    result = analyze(changed(runs, 1, lambda each: with_line(each, amplified=1.05 * each.pumped.amplified)))
    assert error_of(result.amplified, EXAMPLE) > 0.02
    assert error_of(result.estimate, EXAMPLE) < 0.01
    assert "differ by" in result.warnings[0]


def test_a_trim_run_is_checked_for_a_gain_that_has_changed_since(runs):
    later = changed(runs, 1, lambda each: with_line(each, amplified=1.1 * each.pumped.amplified))[1]
    result = PumpedRuns(runs).trim(later)
    assert error_of(result.estimate, EXAMPLE) < 0.01
    assert "the amplified one is not trusted" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda each: with_line(each, response_hz=each.pumped.response_hz + 0.02), "tuned differently"),
        (lambda each: with_line(each, levels=(1.1 * each.pumped.levels[0], 0.06)), "tuned differently"),
        (lambda each: replace(each, spin_hz=8.5), "Run 2 has a record at a speed of 8.500 Hz"),
        (lambda each: with_line(each, delta=1.0), "Run 2 has mode 1 at only one pump phase"),
        (lambda each: replace(each, pumped=None), "run 2 has it off"),
    ],
)
def test_runs_that_cannot_be_compared_are_refused(runs, change, message):
    with pytest.raises(InputError, match=message):
        analyze(changed(runs, 1, change))


def test_a_fault_in_many_records_is_told_once(runs):
    result = analyze(
        changed(runs, 2, lambda each: replace(each, warnings=(f"Off by {each.one_x[0].real ** 2}.",)))
    )
    assert len(result.warnings) == 1
    assert result.warnings[0].endswith("Seen in 8 records of run 3.")


@pytest.mark.parametrize("kind", ["recorder", "loop"])
def test_the_circle_holds_the_truth_in_about_95_runs_of_100(runs, kind):
    """Noise is added to exact circles. That of the loop lies in one quadrature, and no record reports it."""
    rng, truth = np.random.default_rng(0), by_plane(EXAMPLE.masses, 2)
    shapes = EXAMPLE.rotor.shapes

    def noise(size):
        return rng.normal(0, size / math.sqrt(2), (2, 2)) @ [1, 1j]

    def noisy(each, masses):
        mode, turn = int(each.pumped.response_hz > 25), np.exp(1j * each.pumped.delta)
        modal = EXAMPLE.rotor.modal_imbalance([*EXAMPLE.masses, *masses])
        z = modal[mode] + 0.8 * modal[mode].conj() * turn + (kind == "loop") * rng.normal(0, 0.4) * turn**0.5
        each = replace(each, one_x=shapes @ modal / 10 + noise(0.1), noise=np.full(2, 0.1))
        return with_line(each, amplified=z * shapes[:, mode] + noise(0.1))

    held = []
    for _ in range(100):
        result = analyze(
            [Run(run.masses, tuple(noisy(each, run.masses) for each in run.captures)) for run in runs]
        )
        held.append([np.abs(each.imbalance - truth) < each.u95 for each in (result.estimate, result.plain)])
    assert np.mean(held, axis=(0, 2)) == pytest.approx([0.945, 0.945], abs=0.045)


def test_the_papers_estimator_is_refused_where_a_wander_spoils_it():
    with pytest.raises(InputError, match=r"paper's estimator.*differ by"):
        analyze(simulate_runs(random_truth(2, speed_wander=1e-3)), estimator="paper")
