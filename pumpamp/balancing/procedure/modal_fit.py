"""One model of the rotor and its loop, fitted to the motion under all the drives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.procedure.driven import Driven, Residues
from pumpamp.errors import BenchError
from pumpamp.model.machine import Machine, ModalData
from pumpamp.model.resonances import Resonances
from pumpamp.model.rotor import Rotor

_WORST_MISFIT, _LEAST_LIKENESS = 0.05, 0.7


@dataclass(frozen=True, eq=False)
class Identified:
    """A machine as measured, with standard uncertainties."""

    machine: Machine
    pole_errors: Complexes
    """Of each pole's real and imaginary part, in 1/s."""
    residue_errors: Floats
    """Of each pole's residue, as a part of it."""

    def lines(self) -> tuple[str, ...]:
        """The figures in words, each ± two standard uncertainties."""
        found, loop = self.machine.resonances, self.machine.loop
        doubt = 2 * self.residue_errors[_highest(found)].max()
        gain = f"{loop.gain:.4f} ± {doubt * loop.gain:.4f}"
        delay = f"{loop.delay_ms:.3f} ± {1e3 * doubt / np.abs(found.poles).max():.3f} ms"
        return (*map(self._line, range(len(found.poles))), f"Loop: gain {gain}, delay {delay}")

    def _line(self, index: int) -> str:
        found = self.machine.resonances
        mode, pole, error = found.modes[index], found.poles[index], 2 * self.pole_errors[index]
        hz = f"{abs(pole) / math.tau:.4f} ± {error.imag / math.tau:.4f} Hz"
        damping = f"{-100 * pole.real / abs(pole):.4f} ± {100 * error.real / abs(pole):.4f} % of critical"
        if (pumped := _highest(found)[mode - 1]) != index:
            share = _peaks(found)[index] / _peaks(found)[pumped]
            return f"Mode {mode}, its other whirl: {hz}, damping {damping}, {share:.0%} as high"
        shape = self.machine.rotor.shapes[:, mode - 1]
        listed, doubt = ", ".join(f"{each:.4f}" for each in shape), 2 * self.residue_errors[index]
        return (
            f"Mode {mode}: {hz}, damping {damping}, shape ({listed}) ± {doubt * np.abs(shape).max():.4f} /√kg"
        )


def fit_machine(
    nominal: Machine, poles: Sequence[Sequence[complex]], records: Sequence[Driven]
) -> Identified:
    """Refine each mode's `poles` on all the captures, and find their residues.

    The loop's delay is what turns each mode's summed residue away from that of a real mode. A drive shows
    only the product of a shape at the sensors and at the coils. So the first keeps its nominal length, the
    loop gain is what the modes have in common, and the rest goes into the coils' shapes.
    """
    modes = np.array([mode for mode, own in enumerate(poles, 1) for _ in own])
    start = np.array([pole for own in poles for pole in own])

    def moved(values: Floats) -> list[complex]:
        """Held near its drives, or a faint pole would wander off to mimic whatever the model lacks."""
        damping, shift = np.tanh(values.reshape(-1, 2).T)
        return list(start.real * np.exp(damping) + 1j * (start.imag - start.real * shift))

    fit = least_squares(
        lambda x: Residues.fit(records, moved(x)).misfit.ravel(),
        np.zeros(2 * len(start)),
        method="lm",
        xtol=1e-3,
        ftol=1e-4,
    )
    errors = np.sqrt(
        2 * fit.cost / len(fit.fun) * np.diag(np.linalg.pinv(fit.jac.T @ fit.jac, hermitian=True))
    )
    best = moved(fit.x)
    delay_ms = _delay_ms(nominal, _rank_one(best, Residues.fit(records, best), modes))
    _check_fit(Residues.fit(records, best, background=True), records)  # a far mode's tail is no fault
    residues = Residues.fit(records, best, delay_ms=delay_ms)
    machine = _machine_with(nominal, _rank_one(best, residues, modes), delay_ms)
    return Identified(machine, -start.real * (errors[::2] + 1j * errors[1::2]), residues.errors)


def _rank_one(poles: Sequence[complex], residues: Residues, modes: np.ndarray) -> Resonances:
    shapes = np.linalg.svd(residues.matrices)[0][..., 0]
    shapes /= np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1)[:, None], axis=1)
    pushes = (
        np.einsum("rs,rsc->rc", shapes.conj(), residues.matrices)
        / np.sum(np.abs(shapes) ** 2, axis=1)[:, None]
    )
    return Resonances(np.array(poles), shapes.T, pushes, modes)


def _delay_ms(nominal: Machine, found: Resonances) -> float:
    """Also raises `BenchError` for a mode that is too unlike the rig file's."""
    lags, omegas = [], math.tau * nominal.rotor.frequencies_hz
    for mode, omega in enumerate(omegas, 1):
        expected = nominal.resonances.residue(mode) * nominal.loop.transfer(omega / math.tau)
        seen = found.residue(mode)
        likeness = np.vdot(expected, seen) / np.linalg.norm(expected) / np.linalg.norm(seen)
        if not (abs(likeness) >= _LEAST_LIKENESS and likeness.real > 0):
            raise BenchError(
                f"Mode {mode}'s response is only {likeness.real:.0%} like that of the rig file's model, and "
                f"{_LEAST_LIKENESS:.0%} is the least. A coil or a sensor is dead, reversed or swapped, or "
                "loop.delay_ms is far off. `pumpamp survey` can tell which."
            )
        lags.append(-np.angle(likeness))
    return max(nominal.loop.delay_ms + 1e3 * float(omegas @ lags / (omegas @ omegas)), 0.0)


def _check_fit(residues: Residues, records: Sequence[Driven]) -> None:
    """Only what lies near the drive's frequency counts, since noise and hum are no fault of the model."""
    largest = max(float(np.linalg.norm(record.line)) for record in records)
    misfits = np.split(residues.misfit, np.cumsum([len(record.time) for record in records])[:-1], axis=1)
    for record, own in zip(records, misfits, strict=True):
        thirds = np.array_split(own * record.carrier.conj(), 3, axis=1)
        left = np.max([2 * np.abs(third.mean(axis=1)) for third in thirds], axis=0) - 8 * record.noise
        if not (misfit := left.max() / max(float(np.linalg.norm(record.line)), largest / 3)) <= _WORST_MISFIT:
            raise BenchError(
                f"At {record.hz:.2f} Hz the best modal model misses x{left.argmax() + 1} by "
                f"{misfit:.0%}; the limit is {_WORST_MISFIT:.0%}. Look for a failing sensor, a loose "
                "part, or a mode that the rig file lacks."
            )


def _peaks(found: Resonances) -> Floats:
    """How high each resonance is. The highest gives the most gain for a given Δk."""
    return np.asarray(
        np.linalg.norm(found.shapes, axis=0) * np.linalg.norm(found.pushes, axis=1) / -found.poles.real
    )


def _highest(found: Resonances) -> list[int]:
    """The index of each mode's higher resonance."""
    return [int(np.where(found.modes == mode, _peaks(found), -1).argmax()) for mode in np.unique(found.modes)]


def _machine_with(nominal: Machine, found: Resonances, delay_ms: float) -> Machine:
    """Its rotor has the higher resonance of each mode, as the nearest real mode."""
    rotor, chosen = nominal.rotor, _highest(found)
    poles, shapes = found.poles[chosen], found.shapes[:, chosen].real
    scales = (
        np.sign(np.sum(shapes * rotor.shapes, axis=0))
        * np.linalg.norm(rotor.shapes, axis=0)
        / np.linalg.norm(shapes, axis=0)
    )
    at_coils = (2j * poles.imag[:, None] * found.pushes[chosen]).T / scales
    at_coils = (at_coils * np.exp(-0.5j * np.angle(np.sum(at_coils**2, axis=0)))).real
    gain = float(np.linalg.norm(at_coils) / np.linalg.norm(rotor.coil_shapes))
    real = Rotor(
        frequencies_hz=np.abs(poles) / math.tau,
        damping_ratios=-poles.real / np.abs(poles),
        shapes=shapes * scales,
        plane_shapes=shapes * scales
        if np.array_equal(rotor.plane_shapes, rotor.shapes)
        else rotor.plane_shapes,
        coil_shapes=at_coils / gain,
    )
    tables = (
        Resonances(found.poles, found.shapes, found.pushes / gain, found.modes).tables()
        if found.whirls
        else ()
    )
    loop = nominal.loop.model_copy(update={"gain": gain, "delay_ms": delay_ms})
    return nominal.model_copy(
        update={"modes": ModalData.of(real).model_copy(update={"resonances": tables}), "loop": loop}
    )
