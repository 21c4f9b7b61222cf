"""Results made up from known numbers, for the tests of what is done with a result."""

import cmath
import math
from dataclasses import replace

import numpy as np

from pumpamp.balancing.result import (
    BalanceResult,
    Coefficients,
    Estimate,
    Glide,
    Influence,
    ReadingLabel,
    Runout,
    Sweep,
    Weighing,
)
from pumpamp.model.machine import example_machine
from pumpamp.model.masses import Mass, as_masses


def polar(amount, degrees):
    return cmath.rect(amount, math.radians(degrees))


def from_influence(matrix, initial, **fields):
    matrix, initial = np.array(matrix, complex), np.array(initial, complex)
    estimate = Estimate(np.linalg.lstsq(matrix, initial)[0])
    return BalanceResult(estimate, "least squares", influence=Influence(matrix, initial), **fields)


def full_result(**changes):
    """Every field is filled, as after a whole job on a bench."""
    machine = example_machine()
    imbalance = np.array([polar(120, 57), polar(70, 234)])
    masses = ((), (Mass(1, 80, 150),), (Mass(2, 80, 330),))
    matrix = machine.rotor.shapes.T * np.array([[polar(2, 20)], [polar(1, -70)]])
    sweeps = []
    for run, extra in enumerate(([0, 0], [polar(80, 150), 0], [0, polar(80, 330)]), 1):
        for mode, c1 in enumerate(matrix @ (imbalance + extra), 1):
            delta, c2 = np.linspace(0, math.tau, 3 + mode, endpoint=False), 0.7j * np.conj(c1)
            sweeps.append(Sweep(run, mode, delta, c1 + c2 * np.exp(1j * delta), complex(c1), complex(c2)))
    result = BalanceResult(
        estimate=Estimate(imbalance, np.array([0.6, 0.5])),
        method="circle fit",
        masses=masses,
        influence=Influence(matrix, matrix @ imbalance),
        sweeps=tuple(sweeps),
        gain=(11.4, 10.6),
        amplified=Estimate(imbalance, np.array([0.6, 0.5])),
        plain=Estimate(imbalance + np.array([2j, -1.5]), np.array([3.0, 3.5])),
        from_model=Estimate(imbalance * 1.05, np.array([15.0, 12.0])),
        fitted=as_masses(-imbalance),
        residual=Estimate(np.array([polar(0.4, 10), polar(0.3, 200)]), np.array([0.2, 0.25])),
        machine=machine,
        planes=machine.planes,
        service=machine.service,
        identification=("Mode 1: 18.900 ± 0.002 Hz.",),
        rig_seconds=640.0,
        warnings=("The speed drifted by 0.02 % in run 2.",),
    )
    return replace(result, **changes)


def glide(run, mode, label="", points=60):
    time = np.linspace(0, 15, points)
    fitted = polar(40 * mode, 30 * run) * (1 - np.exp(-time / 2)) * (0.2j + np.cos(np.pi * time / 15 - run))
    return Glide(
        run, mode, time, fitted + np.random.default_rng(run).normal(size=(points, 2)) @ [1, 1j], fitted, label
    )


def glided_result(**changes):
    """As after a job with a slow roll, glides and two check runs."""
    first = full_result(sweeps=(), fitted=(), residual=None)
    names = ("Initial run", "Trial run 1", "Trial run 2")
    fitted = (Mass(1, 36.5, 230), Mass(1, 84, 240), Mass(2, 42, 50), Mass(2, 27, 60))
    result = replace(
        first.with_check(
            fitted[:3], Estimate(np.array([polar(1, 80), polar(27, 241)]), np.array([0.2, 0.3]))
        ),
        glides=tuple(
            glide(run, mode, name, 50 + run) for run, name in enumerate(names, 1) for mode in (1, 2)
        ),
        runout=(
            Runout("x1", polar(4.1, 100), 0.05, "µm", 2.0),
            Runout("x2", polar(3.2, 310), None, "µm", 2.0),
        ),
        weighing=Weighing(per_gram=(50.0, 50.0)),
        coefficients=Coefficients(
            first.influence.matrix, (ReadingLabel("x1", 8.0, "µm"), ReadingLabel("x2", 8.0, "µm"))
        ),
    ).with_check(fitted, Estimate(np.array([polar(1.1, 75), polar(1.4, 250)]), np.array([0.2, 0.25])))
    return replace(result, **changes)
