"""The motion fit against SciPy's integration of its equation, and its errors against Monte Carlo."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pumpamp.balancing.estimate.gliding import Gliding
from pumpamp.balancing.estimate.misfit import Prior, least_squares, variance_components
from pumpamp.records.phasors import Phasors, Pumped

DAMPING, GROWTH, PUMP, MIRROR = 1.2, 1e-3, 1j, -0.016
FORCES, DETUNINGS = np.array([8 + 3j, -2 + 5j, 4 - 6j]), (0.0, 0.08, 0.15)
SECONDS, GAP = 2.0, 0.4


def exact_run(force, detuning, start=0j, captures=6):
    """Z and its rate as a straight line through each capture gives them, while the speed wanders."""

    def phase(t):
        return math.pi * t / 14 + 0.2 * np.sin(t / 3)

    def slope(t, a):
        own, e = DAMPING + GROWTH * abs(a) + 1j * detuning, np.exp(1j * phase(t))
        return -own * a + PUMP * a.conj() + force * e + MIRROR * np.conj(force * e)

    path = solve_ivp(slope, (0, captures * (SECONDS + GAP)), [start], dense_output=True, rtol=1e-8, atol=1e-8)
    offsets = (np.arange(200) - 99.5) / 200 * SECONDS
    for middle in SECONDS / 2 + (SECONDS + GAP) * np.arange(captures):
        t = middle + offsets
        rate, z = np.polyfit(offsets, path.sol(t)[0] * np.exp(-1j * phase(t)), 1)
        drift, delta = np.polyfit(offsets, -2 * phase(t), 1)
        yield middle, z, rate, delta % math.tau, drift


def as_captures(run, noise=1e-3, rng=None, jitter_s=0.0):
    def error(size):
        return rng.normal(0, size / math.sqrt(2), 2) @ [1, 1j] if rng else 0

    return [
        Phasors(
            8.0,
            np.ones(1, complex),
            np.full(1, noise),
            Pumped(
                18.9, delta, np.array([z + error(noise)]), np.array([rate + error(noise * 3**0.5)]), drift
            ),
            seconds=SECONDS,
            time=middle + jitter_s * (-1) ** number,
        )
        for number, (middle, z, rate, delta, drift) in enumerate(run)
    ]


@pytest.fixture(scope="module")
def exact():
    return [list(exact_run(*each)) for each in zip(FORCES, DETUNINGS, (0j, 9 - 4j, 20j), strict=True)]


def test_each_runs_forcing_and_detuning_come_out_of_motion_that_never_settles(exact):
    motion = Gliding(1, [as_captures(run) for run in exact]).motion
    forces, first = np.array([each.direct for each in motion.envelopes]), motion.envelopes[0]
    assert forces / forces[0] == pytest.approx(FORCES / FORCES[0], rel=0.002)
    assert forces == pytest.approx(FORCES, rel=0.02)
    assert [each.detuning for each in motion.envelopes] == pytest.approx(DETUNINGS, abs=0.01)
    assert (first.decay_rate, first.nearness) == pytest.approx((DAMPING - 1, 1 / DAMPING), rel=0.02)
    assert motion.growth == pytest.approx(GROWTH, rel=0.1)


def test_rough_time_stamps_go_into_the_errors(exact):
    motion = Gliding(1, [as_captures(run, jitter_s=0.02) for run in exact]).motion
    ratios = np.array([each.direct for each in motion.envelopes]) / FORCES
    assert np.all(np.abs(ratios / ratios.mean() - 1) < 2 * np.sqrt(motion.variance) / np.abs(FORCES))
    assert np.abs(ratios / ratios.mean() - 1).max() < 0.01


def test_the_stated_error_of_the_forcing_covers_its_scatter_and_is_not_far_more(exact):
    rng, squares = np.random.default_rng(0), []
    for _ in range(16):
        readings = Gliding(1, [as_captures(run, 0.3, rng) for run in exact]).readings()
        found, weights = readings.values[:, 0], FORCES.conj() / readings.variance[:, 0]
        scale = weights @ found / (weights @ FORCES)  # which trial masses calibrate away
        squares.append(np.sum(np.abs(found - scale * FORCES) ** 2 / readings.variance[:, 0]) / 2)
    assert 0.4 < np.mean(squares) < 1.4


def test_variance_components_find_the_size_of_a_random_walk_beside_known_noise():
    rng, time = np.random.default_rng(0), np.arange(1.0, 21)
    design, kinds = np.column_stack([time**0, time]), np.array([np.eye(20), np.minimum.outer(time, time)])
    prior, found = Prior(1e-6 * np.eye(2), np.zeros(2)), []
    for _ in range(60):
        blocks = design @ [3, 0.5] + rng.normal(0, 2, (4, 20)) + rng.normal(0, 0.7, (4, 20)).cumsum(axis=1)

        def model(values, blocks=blocks):
            return list(blocks - design @ values), [design] * 4

        solution = least_squares(model, np.zeros(2), [kinds[0]] * 4, prior)
        assert solution.values == pytest.approx(np.linalg.lstsq(design, blocks.mean(axis=0))[0], abs=0.05)
        found.append(variance_components(solution, [kinds] * 4, prior))
    assert np.mean(found, axis=0) == pytest.approx([4, 0.49], rel=0.12)
