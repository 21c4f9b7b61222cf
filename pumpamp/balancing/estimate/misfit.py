"""Least squares in which the size of each kind of error is learnt from the misfit itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats

_MOST_STEPS, _ROUNDS = 40, 10
_CONVERGED = 0.02
"""A step that lowers χ² by less has moved no parameter by over a seventh of its standard error."""

Linearised = tuple[list[Floats], list[Floats]]
"""For each block of data, measured less predicted values, and the Jacobian of the prediction."""


@dataclass(frozen=True, eq=False)
class Prior:
    """What is believed beforehand: `rows` · θ is `values`, each with a standard error of 1."""

    rows: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """Parameters at the least χ², with the model linearised there."""

    values: Floats
    information: Floats
    """The inverse of their covariance."""
    linearised: Linearised
    cost: float


def least_squares(
    model: Callable[[Floats], Linearised], start: Floats, covariances: Sequence[Floats], prior: Prior
) -> Solution:
    """Minimise Σ rᵀC⁻¹r over the blocks, and the prior's squares, by Levenberg and Marquardt."""
    weights = [np.asarray(np.linalg.inv(each), float) for each in covariances]

    def at(values: Floats) -> tuple[Solution, Floats]:
        with np.errstate(all="ignore"):  # a trial step may make the motion unstable
            linearised = model(values)
            information, gradient, cost = _normal_equations(linearised, weights, prior, values)
        return Solution(values, information, linearised, cost), gradient

    (best, gradient), caution = at(start), 1e-6
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(best.information + caution * np.diag(np.diag(best.information)), gradient)
        if step @ gradient < _CONVERGED:
            break
        trial, trial_gradient = at(best.values + step)
        if trial.cost < best.cost:
            best, gradient, caution = trial, trial_gradient, caution / 30
        else:
            caution = max(10 * caution, 1e-5)
    return best


def variance_components(solution: Solution, kinds: Sequence[Floats], prior: Prior) -> Floats:
    """The sizes s for which C = Σ s_i V_i explains the misfit, by restricted maximum likelihood.

    `kinds` has the V_i of each block. The first is noise that was measured apart, so its size is at least 1.
    Each round multiplies s_i by uᵀV_i u / tr(P V_i), with P = C⁻¹ − C⁻¹J (JᵀC⁻¹J)⁻¹JᵀC⁻¹ and u = P r.
    """
    traces = sum(np.trace(each, axis1=1, axis2=2) for each in kinds)
    sizes = np.asarray(traces)[0] / np.maximum(traces, 1e-300)
    for _ in range(_ROUNDS):
        weights = [np.linalg.inv(np.tensordot(sizes, each, 1)) for each in kinds]
        information, gradient, _ = _normal_equations(solution.linearised, weights, prior, solution.values)
        covariance = np.linalg.inv(information)
        seen, expected = np.zeros((2, len(sizes)))
        for each, weight, residual, jacobian in zip(kinds, weights, *solution.linearised, strict=True):
            u, pulled = weight @ (residual - jacobian @ (covariance @ gradient)), weight @ jacobian
            seen += each @ u @ u
            expected += np.tensordot(each, weight - pulled @ covariance @ pulled.T, 2)
        sizes *= np.divide(seen, expected, out=np.ones_like(seen), where=expected > 0)
        sizes[0] = max(sizes[0], 1.0)
    return np.asarray(sizes)


def _normal_equations(
    linearised: Linearised, weights: Sequence[Floats], prior: Prior, values: Floats
) -> tuple[Floats, Floats, float]:
    surprise = prior.values - prior.rows @ values
    information, gradient, cost = prior.rows.T @ prior.rows, prior.rows.T @ surprise, surprise @ surprise
    for weight, residual, jacobian in zip(weights, *linearised, strict=True):
        pulled = jacobian.T @ weight
        information, gradient = information + pulled @ jacobian, gradient + pulled @ residual
        cost += residual @ weight @ residual
    return information, gradient, float(cost)
