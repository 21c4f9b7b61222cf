"""The full equation, tone by tone: its residual and Jacobian.

A product of two signals is a convolution of their tones, so there is no time grid and no aliasing.
"""

import cmath
from typing import NamedTuple

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.solvers.compiled import helper, kernel
from pumpamp.solvers.harmonic.tones import ALWAYS, Layout
from pumpamp.solvers.modal import OtherModes


class Equation(NamedTuple):
    """x'' + 2·damping·x' + (1 + stiffness(τ)) x + quadratic·x² + cubic·x³ = load(τ), at any σ."""

    epsilon: float
    omega_r: float
    damping: float
    quadratic: float
    cubic: float
    stiffness: Complexes
    """At the tones (0, 0), (0, 2), (2, 0) and (1, −1), as a state holds them."""
    load: Complexes
    """At the tones that are always kept, as terms of a two-sided series."""


def equation_of(values: dict[str, float], others: OtherModes) -> Equation:
    """The equation for an amplifier's parameter values, as the pumped mode among `others`."""
    eps = values["epsilon"]
    quadratic, cubic = eps * values["kappa2"], eps**2 * values["kappa3"]
    # The other modes are pure 1× tones r. As Σ weights·r = 0, they add Σ weights·r² to x², and
    # 3x Σ weights·r² + Σ weights·r³ to x³.
    r = others.mixing @ others.response(values["omega_r"]) / 2
    mean, double = others.weights @ (2 * np.abs(r) ** 2), others.weights @ r**2
    single, triple = others.weights @ (3 * np.abs(r) ** 2 * r), others.weights @ r**3
    pumps = [cmath.rect(eps * values[f"gamma_{pump}"] / 2, values[f"phi_{pump}"]) for pump in "ab"]
    force = cmath.rect(values["force"] / 2, values["phi_r"])
    stiffness = np.array([1.5 * cubic * mean, 3 * cubic * double, *pumps])
    load = np.array([-quadratic * mean, 0, force - cubic * single, -quadratic * double, -cubic * triple])
    return Equation(eps, values["omega_r"], eps * values["zeta"], quadratic, cubic, stiffness, load)


@helper
def frequency(equation: Equation, tones: Layout, tone: int, sigma: float) -> float:
    return float(tones.m[tone] * (1 + equation.epsilon * sigma) + tones.n[tone] * equation.omega_r)


@helper
def dynamic_stiffness(equation: Equation, omega: float, tone: int) -> complex:
    """1 − ω² + 2iεζω. The mean is X + X̄, so it counts twice."""
    return complex(1 - omega**2, 2 * equation.damping * omega) if tone else 2 + 0j


@helper
def stiffnesses(equation: Equation, tones: Layout, state: Floats) -> Complexes:
    """The added stiffness as two series over code + reach: force/x, and its slope d(force)/dx."""
    series = np.zeros((2, 2 * tones.reach + 1), np.complex128)
    secant, tangent, middle = series[0], series[1], tones.reach
    for i in range(tones.kept):  # half of x²: adding the conjugate below completes it
        x, at = complex(state[2 * i], state[2 * i + 1]), middle + tones.code[i]
        for j in range(i + 1):
            y = complex(state[2 * j], state[2 * j + 1]) * (equation.cubic * (2.0 if j < i else 1.0))
            secant[np.uint64(at + tones.code[j])] += x * y
            secant[np.uint64(at - tones.code[j])] += x * y.conjugate()
    for at in range(len(secant)):
        tangent[at] = 3 * secant[at]
    for i in range(tones.kept):
        term = equation.quadratic * complex(state[2 * i], state[2 * i + 1])
        secant[middle + tones.code[i]] += term
        tangent[middle + tones.code[i]] += 2 * term
    for half in (secant, tangent):
        half[middle] += equation.stiffness[0]
        half[middle + 2] += equation.stiffness[1]
        half[middle + 2 * tones.width] += equation.stiffness[2]
        half[middle + tones.width - 1] += equation.stiffness[3]
        for code in range(middle + 1):
            whole = half[middle + code] + half[middle - code].conjugate()
            half[middle + code], half[middle - code] = whole, whole.conjugate()
    return series


@helper
def times(series: Complexes, tones: Layout, state: Floats, tone: int) -> complex:
    """One tone of the product of a series and a state."""
    total, at = 0j, tones.reach + tones.code[tone]
    for j in range(tones.kept):
        x = complex(state[2 * j], state[2 * j + 1])
        total += (
            series[np.uint64(at - tones.code[j])] * x + series[np.uint64(at + tones.code[j])] * x.conjugate()
        )
    return total


@helper
def fill_residual(equation: Equation, tones: Layout, state: Floats, secant: Complexes, out: Floats) -> None:
    """The unbalanced force at each kept tone."""
    for i in range(tones.kept):
        own = dynamic_stiffness(equation, frequency(equation, tones, i, state[-1]), i)
        force = own * complex(state[2 * i], state[2 * i + 1]) + times(secant, tones, state, i)
        if i < ALWAYS:
            force -= equation.load[i]
        out[2 * i], out[2 * i + 1] = force.real, force.imag


@helper
def fill_jacobian(equation: Equation, tones: Layout, state: Floats, tangent: Complexes, out: Floats) -> None:
    """The residual's derivatives by the state, σ included. The last row is left to the caller."""
    for i in range(tones.kept):
        real, imaginary, at = out[2 * i], out[2 * i + 1], tones.reach + tones.code[i]
        for j in range(tones.kept):
            direct, mirrored = tangent[np.uint64(at - tones.code[j])], tangent[np.uint64(at + tones.code[j])]
            real[2 * j], real[2 * j + 1] = mirrored.real + direct.real, mirrored.imag - direct.imag
            imaginary[2 * j], imaginary[2 * j + 1] = mirrored.imag + direct.imag, direct.real - mirrored.real
        omega = frequency(equation, tones, i, state[-1])
        own = dynamic_stiffness(equation, omega, i)
        real[2 * i] += own.real
        real[2 * i + 1] -= own.imag
        imaginary[2 * i] += own.imag
        imaginary[2 * i + 1] += own.real
        by_sigma = 2 * equation.epsilon * tones.m[i] * complex(-omega, equation.damping)
        by_sigma *= complex(state[2 * i], state[2 * i + 1])
        real[-1], imaginary[-1] = by_sigma.real, by_sigma.imag


@kernel
def jacobian(equation: Equation, tones: Layout, state: Floats) -> Floats:
    """The residual's derivatives by the tones and σ."""
    out = np.empty((len(state) - 1, len(state)))
    fill_jacobian(equation, tones, state, stiffnesses(equation, tones, state)[1], out)
    return out
