"""One model of the rotor and its loop, fitted to all the driven responses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.procedure.identify import Pole, Response
from pumpamp.errors import BenchError
from pumpamp.model.machine import Machine, ModalData

_WORST_MISFIT = 0.05
_UNSETTLED = 1e-3
"""What is left of the transient in a driven response, as a part of it."""


@dataclass(frozen=True, eq=False)
class Identified:
    """A machine as measured, with the standard uncertainty of each figure."""

    machine: Machine
    frequencies_hz: Floats
    damping_ratios: Floats
    shapes: Floats
    loop_gain: float
    delay_ms: float

    def lines(self) -> tuple[str, ...]:
        """The figures in words, each ± two standard uncertainties."""
        modes, loop = self.machine.modes, self.machine.loop
        shapes = [", ".join(f"{value:.4f}" for value in shape) for shape in self.machine.rotor.shapes.T]
        described = [
            f"Mode {k + 1}: {modes.frequencies_hz[k]:.4f} ± {2 * self.frequencies_hz[k]:.4f} Hz, "
            f"damping {100 * modes.damping_ratios[k]:.4f} ± {200 * self.damping_ratios[k]:.4f} % "
            f"of critical, shape ({shapes[k]}) ± {2 * self.shapes[:, k].max():.4f} /√kg"
            for k in range(len(modes.frequencies_hz))
        ]
        gain, delay = (
            f"{loop.gain:.4f} ± {2 * self.loop_gain:.4f}",
            f"{loop.delay_ms:.3f} ± {2 * self.delay_ms:.3f}",
        )
        return (*described, f"Loop: gain {gain}, delay {delay} ms")


def fit_machine(nominal: Machine, poles: Sequence[Pole], responses: Sequence[Response]) -> Identified:
    """Fit x = e^{−iωτ} Σ ψk ψkᵀ f / (ωk² − ω² + 2iζ̂kωkω) by weighted least squares.

    A driven response shows only ψ = √(loop gain) · φ. The nominal modal masses split it: the loop gain is
    what the modes have in common, and the rest goes into the shapes.
    """
    rotor = nominal.rotor
    start = np.concatenate(
        [
            [pole.hz for pole in poles],
            [pole.damping_ratio for pole in poles],
            (math.sqrt(nominal.loop.gain) * rotor.shapes).ravel(),
            [nominal.loop.delay_ms],
        ]
    )
    measured = np.array([response.metres for response in responses])
    size = np.linalg.norm(measured, axis=1, keepdims=True)
    error = np.hypot([response.noise for response in responses], _UNSETTLED * size)

    def residuals(values: Floats) -> Floats:
        return np.asarray((_predict(values, rotor.n_modes, responses) - measured) / error).ravel().view(float)

    _check_polarity(_predict(start, rotor.n_modes, responses), measured, responses)
    fit = least_squares(residuals, start, x_scale="jac")
    _check_fit(np.abs(_predict(fit.x, rotor.n_modes, responses) - measured) / size, responses)
    scatter = max(1.0, 2 * fit.cost / max(len(fit.fun) - len(start), 1))
    return _identified(nominal, fit.x, np.sqrt(scatter * np.diag(np.linalg.inv(fit.jac.T @ fit.jac))))


def _unpack(values: Floats, modes: int) -> tuple[Floats, Floats, Floats, float]:
    return (
        values[:modes],
        values[modes : 2 * modes],
        values[2 * modes : -1].reshape(-1, modes),
        float(values[-1]),
    )


def _predict(values: Floats, modes: int, responses: Sequence[Response]) -> Complexes:
    hz, ratios, shapes, delay_ms = _unpack(values, modes)
    omega, natural = math.tau * np.array([[response.hz] for response in responses]), math.tau * hz
    force = (
        np.array([response.newtons for response in responses]) @ shapes * np.exp(-1e-3j * omega * delay_ms)
    )
    return np.asarray(force / (natural**2 - omega**2 + 2j * ratios * natural * omega) @ shapes.T)


def _check_polarity(predicted: Complexes, measured: Complexes, responses: Sequence[Response]) -> None:
    for expected, seen, response in zip(predicted, measured, responses, strict=True):
        if abs(degrees := np.degrees(np.angle(np.vdot(expected, seen)))) > 90:
            raise BenchError(
                f"At {response.hz:.2f} Hz the rotor moves {abs(degrees):.0f}° out of step with the model; "
                "the limit is 90°. A coil or a sensor is reversed, or loop.delay_ms is far off."
            )


def _check_fit(misfit: Floats, responses: Sequence[Response]) -> None:
    worst, station = divmod(int(misfit.argmax()), misfit.shape[1])
    if not misfit.max() <= _WORST_MISFIT:
        raise BenchError(
            f"At {responses[worst].hz:.2f} Hz the best modal model misses x{station + 1} by "
            f"{misfit.max():.0%}; the limit is {_WORST_MISFIT:.0%}. Look for a swapped or reversed channel, "
            "a loose part, a mode that the rig file lacks, or heavy noise."
        )


def _identified(nominal: Machine, values: Floats, uncertainties: Floats) -> Identified:
    rotor = nominal.rotor
    hz, ratios, scaled_shapes, delay_ms = _unpack(values, rotor.n_modes)
    u_hz, u_ratios, u_shapes, u_delay = _unpack(uncertainties, rotor.n_modes)
    weights = 1 / (rotor.n_modes * np.sum(rotor.shapes**2, axis=0))
    gain = float(np.sum(weights * scaled_shapes**2))
    shapes = scaled_shapes / math.sqrt(gain)
    at_the_stations = np.array_equal(rotor.plane_shapes, rotor.shapes)
    found = rotor.replace(
        frequencies_hz=hz,
        damping_ratios=ratios,
        shapes=shapes,
        plane_shapes=shapes if at_the_stations else rotor.plane_shapes,
    )
    loop = nominal.loop.model_copy(update={"gain": gain, "delay_ms": max(delay_ms, 0.0)})
    machine = nominal.model_copy(update={"modes": ModalData.of(found), "loop": loop})
    u_gain = float(np.linalg.norm(2 * weights * scaled_shapes * u_shapes))
    return Identified(machine, u_hz, u_ratios, u_shapes / math.sqrt(gain), u_gain, u_delay)
