"""The decay rate of a small disturbance to a steady state of the full equation (Hill's method).

A disturbance v e^{λτ}, with v a sum of tones, obeys (J + λC + λ²)v = 0. The two exponents of a second-order
equation sum to −2εζ; all other roots are copies of them, moved along the imaginary axis by a tone.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, eigs

from pumpamp.arrays import Floats
from pumpamp.solvers.compiled import kernel
from pumpamp.solvers.harmonic.adaptive import Solution
from pumpamp.solvers.harmonic.equation import Equation, frequency, jacobian
from pumpamp.solvers.harmonic.lapack import Pivots, substitute
from pumpamp.solvers.harmonic.tones import AMPLIFIED, Layout

_NEAREST = 12


def decay_rate(equation: Equation, solution: Solution, tolerance: float) -> float:
    """−Re λ of the slower exponent, for a solution found at fixed σ."""
    layout = solution.tones.layout
    splitting = _by_iteration(equation, layout, solution.sigma, solution.factors, solution.pivots, tolerance)
    if math.isnan(splitting):
        splitting = abs(_best_root(equation, solution).real + equation.damping)
    return equation.damping - (splitting if splitting > 1e-12 else 0.0)


@kernel
def _by_iteration(
    equation: Equation, tones: Layout, sigma: float, factors: Floats, pivots: Pivots, tolerance: float
) -> float:
    """Re λ + εζ, by inverse iteration on JV + CVΛ + VΛ² = 0, where V is 1 at the amplified tone.

    Λ = [[a, b], [c, d]] is then the exact slow flow's Jacobian. NaN if a copy of an exponent is in the way.
    """
    v, u = np.zeros((2, len(factors))), np.zeros((2, len(factors)))
    v[0, AMPLIFIED] = v[1, AMPLIFIED + 1] = 1
    a = b = c = d = product = 0.0
    for _ in range(30):
        for i in range(tones.kept):
            rate, count = 2 * complex(equation.damping, frequency(equation, tones, i, sigma)), 1 if i else 2
            first, second = complex(v[0, 2 * i], v[0, 2 * i + 1]), complex(v[1, 2 * i], v[1, 2 * i + 1])
            one, two = -count * ((rate + a) * first + c * second), -count * (b * first + (rate + d) * second)
            u[0, 2 * i], u[0, 2 * i + 1], u[1, 2 * i], u[1, 2 * i + 1] = (
                one.real,
                one.imag,
                two.real,
                two.imag,
            )
        substitute(factors, pivots, u, False)  # now U = VΛ⁻¹
        p, q, r, s = u[0, AMPLIFIED], u[1, AMPLIFIED], u[0, AMPLIFIED + 1], u[1, AMPLIFIED + 1]
        before, product = product, 1 / (p * s - q * r)
        a, b, c, d = s * product, -q * product, -r * product, p * product
        for j in range(len(factors)):
            v[0, j], v[1, j] = u[0, j] * a + u[1, j] * c, u[0, j] * b + u[1, j] * d
        u[0, -1] = u[1, -1] = 0
        square = equation.damping**2 - product
        # An oscillating disturbance decays at exactly εζ, so it is enough to be sure that it oscillates.
        slack = max(tolerance * (equation.damping**2 + abs(product)), -1e-4 * square)
        if abs(product - before) <= slack and abs(a + d + 2 * equation.damping) ** 2 <= 1e-2 * slack:
            return math.sqrt(max(square, 0.0))
    return math.nan


def _best_root(equation: Equation, solution: Solution) -> complex:
    """The root whose disturbance lies most in the amplified tone, far from the edge of the truncation."""
    inverse = _inverse_companion(equation, solution)
    if len(inverse) > 10 * _NEAREST:
        with suppress(ArpackNoConvergence):
            root, share = _most_amplified(*eigs(inverse, _NEAREST, v0=np.ones(len(inverse)), tol=1e-10))
            if share > 0.5:
                return root
    return _most_amplified(*np.linalg.eig(inverse))[0]


def _inverse_companion(equation: Equation, solution: Solution) -> Floats:
    """The matrix that takes (v, λv) to (v, λv)/λ, so that the roots nearest 0 dominate."""
    layout = solution.tones.layout
    m, n, size = layout.m[: layout.kept], layout.n[: layout.kept], 2 * layout.kept
    omega = m * (1 + equation.epsilon * solution.sigma) + n * equation.omega_r
    stiffness = jacobian(equation, layout, solution.state[solution.tones.unknowns])[:, :-1]
    stiffness[:2] /= 2  # the mean counts twice
    damping = 2 * (equation.damping * np.eye(size) + np.kron(np.diag(omega), [[0, -1], [1, 0]]))
    top = -np.linalg.solve(stiffness, np.hstack([damping, np.eye(size)]))
    return np.vstack([top, np.eye(size, 2 * size)])


def _most_amplified(inverse_roots: NDArray[Any], vectors: NDArray[Any]) -> tuple[complex, float]:
    shares = np.linalg.norm(vectors[AMPLIFIED : AMPLIFIED + 2], axis=0)
    return complex(1 / inverse_roots[shares.argmax()]), float(shares.max())
