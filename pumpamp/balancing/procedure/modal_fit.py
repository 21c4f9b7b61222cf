"""One model of the rotor and its loop, fitted to the motion under all the drives, transients included."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import BenchError, InputError
from pumpamp.model.machine import Machine, ModalData
from pumpamp.records.lines import Averaged, fit_lines, ringing
from pumpamp.records.phasors import Edge
from pumpamp.records.record import bench_channels, samples_of, time_of
from pumpamp.records.tacho_channel import marks_of

_WORST_MISFIT, _LEAST_LIKENESS = 0.05, 0.7
_VALUES_A_PERIOD = 6


@dataclass(frozen=True, eq=False)
class Driven:
    """One capture under a drive, cleared of its offset and of the rotor's own harmonics. Motion is in µm."""

    hz: float
    force: Complexes
    """The commanded force at each coil is Re(force · carrier), in N."""
    time: Floats
    carrier: Complexes
    motion: Floats
    """Sensor × time."""
    line: Complexes
    """Each sensor's mean phasor at the drive's frequency."""
    noise: Floats
    """The rms error of that."""

    @classmethod
    def of(cls, record: xr.Dataset, hz: float, machine: Machine, edge: Edge | None = None) -> Self:
        channels = bench_channels(machine.n_sensors)
        signals = [samples_of(record, name) for name in (*channels.displacement, "pump")]
        data = Averaged.of(
            time_of(record), signals, _VALUES_A_PERIOD * max(hz, machine.rotor.frequencies_hz[-1])
        )
        try:
            marks = marks_of(record, channels, edge)
        except InputError as error:
            raise BenchError(f"A record could not be read. {error}") from None
        time, rotor = data.time - data.time[0], marks.angle(data.time)
        orders = [n for n in (1, 2, 3, 4) if abs(n / marks.period - hz) * data.seconds > 1]
        lines = fit_lines(data, math.tau * hz * time[None], np.outer(orders, rotor))
        if abs(volts := lines.phasor[0, -1]) <= 10 * lines.noise[-1]:
            raise BenchError(f"The pump channel carries no tone at {hz:g} Hz. Check its wiring.")
        harmonics = np.exp(1j * np.outer([0, *orders], rotor))
        basis = np.linalg.qr(np.vstack([harmonics.real, harmonics[1:].imag]).T)[0]
        carrier = np.exp(1j * math.tau * hz * time) * data.droop(np.array(hz))
        motion, carrier = (each - each @ basis @ basis.T for each in (data.values[:-1], carrier))
        force = volts * np.atleast_1d(np.asarray(record.attrs["newtons_per_volt"], float))
        return cls(hz, force, time, carrier, motion, lines.phasor[0, :-1], lines.noise[:-1])

    def predicted(self, machine: Machine) -> Complexes:
        """The settled phasors, by a model."""
        lag = machine.loop.gain * np.exp(-1e-3j * math.tau * self.hz * machine.loop.delay_ms)
        return np.asarray(1e6 * lag * machine.rotor.coil_receptance(self.hz) @ self.force)

    def without_decays(self, rows: Floats, poles: ArrayLike) -> Floats:
        """What is left of each row once the free decays of these poles are taken out."""
        decays = ringing(self.time, poles)
        return np.asarray(
            rows - np.linalg.lstsq(decays @ decays.T, decays @ rows.T, rcond=1e-12)[0].T @ decays
        )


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
        rotor, loop = self.machine.rotor, self.machine.loop
        shapes = [", ".join(f"{value:.4f}" for value in shape) for shape in rotor.shapes.T]
        described = [
            f"Mode {k + 1}: {rotor.frequencies_hz[k]:.4f} ± {2 * self.frequencies_hz[k]:.4f} Hz, "
            f"damping {100 * rotor.damping_ratios[k]:.4f} ± {200 * self.damping_ratios[k]:.4f} % "
            f"of critical, shape ({shapes[k]}) ± {2 * self.shapes[:, k].max():.4f} /√kg"
            for k in range(rotor.n_modes)
        ]
        gain, delay = (
            f"{loop.gain:.4f} ± {2 * self.loop_gain:.4f}",
            f"{loop.delay_ms:.3f} ± {2 * self.delay_ms:.3f}",
        )
        return (*described, f"Loop: gain {gain}, delay {delay} ms")


def fit_machine(nominal: Machine, poles: Sequence[complex], records: Sequence[Driven]) -> Identified:
    """Fit x = e^{−iωτ} Σ φk ψkᵀ f / (ωk² − ω² + 2iζ̂kωkω), beside a free decay of each mode in each capture.

    A drive shows only the product of a mode at the sensors, φ, and at the coils, ψ. So φ keeps its nominal
    length, the loop gain is what the modes' ψ have in common, and the rest goes into the coils' shapes.
    """
    rotor, sizes = nominal.rotor, np.linalg.norm(nominal.rotor.shapes, axis=0)
    natural, shapes = np.abs(poles), np.vstack([rotor.shapes, nominal.loop.gain * rotor.coil_shapes])
    start = np.concatenate(
        [natural / math.tau, -np.real(poles) / natural, shapes.ravel(), [nominal.loop.delay_ms]]
    )
    scale = float(np.mean([np.sqrt(np.mean(record.motion**2)) for record in records]))

    def residuals(values: Floats) -> Floats:
        lengths = np.linalg.norm(_unpack(values, rotor.n_modes)[2][: rotor.n_sensors], axis=0)
        misfits = (_misfit(values, rotor.n_modes, record).ravel() / scale for record in records)
        return np.concatenate([*misfits, 1e3 * (lengths / sizes - 1)])

    fit = least_squares(residuals, start, x_scale="jac", method="lm", xtol=1e-6, ftol=1e-5)
    scatter = 2 * fit.cost / len(fit.fun)
    errors = np.sqrt(scatter * np.diag(np.linalg.pinv(fit.jac.T @ fit.jac, hermitian=True)))
    _check_wiring(nominal, _unpack(fit.x, rotor.n_modes)[2])
    _check_fit(fit.x, rotor.n_modes, records)
    return _identified(nominal, fit.x, errors)


def _unpack(values: Floats, modes: int) -> tuple[Floats, Floats, Floats, float]:
    """Frequencies, damping ratios, the shapes at the sensors and then at the coils, and the delay."""
    return (
        values[:modes],
        values[modes : 2 * modes],
        values[2 * modes : -1].reshape(-1, modes),
        float(values[-1]),
    )


def _misfit(values: Floats, modes: int, record: Driven) -> Floats:
    hz, ratios, shapes, delay_ms = _unpack(values, modes)
    omega, natural, ratios = math.tau * record.hz, math.tau * hz, np.clip(ratios, 0, 0.99)
    at_sensors, at_coils = np.split(shapes, [len(record.motion)])
    modal = record.force @ at_coils / (natural**2 - omega**2 + 2j * ratios * natural * omega)
    forced = np.outer(1e6 * np.exp(-1e-3j * omega * delay_ms) * at_sensors @ modal, record.carrier).real
    return record.without_decays(record.motion - forced, natural * (1j * np.sqrt(1 - ratios**2) - ratios))


def _check_wiring(nominal: Machine, shapes: Floats) -> None:
    rotor = nominal.rotor
    at_sensors, at_coils = np.split(shapes, [rotor.n_sensors])
    likeness = _cosines(at_sensors, rotor.shapes) * _cosines(at_coils, rotor.coil_shapes)
    if not likeness[worst := int(likeness.argmin())] >= _LEAST_LIKENESS:
        raise BenchError(
            f"Mode {worst + 1}'s response is "
            f"{np.degrees(np.arccos(np.clip(likeness[worst], -1, 1))):.0f}° out of line with the rig "
            f"file's model; the limit is {math.degrees(math.acos(_LEAST_LIKENESS)):.0f}°. A coil or a "
            "sensor is dead, reversed or swapped. `pumpamp survey` can tell which."
        )


def _cosines(these: Floats, those: Floats) -> Floats:
    return np.asarray(np.sum(these * those, axis=0) / np.prod(np.linalg.norm([these, those], axis=1), axis=0))


def _check_fit(values: Floats, modes: int, records: Sequence[Driven]) -> None:
    """Only what lies near the drive's frequency counts, since noise and hum are no fault of the model."""
    largest = max(float(np.linalg.norm(record.line)) for record in records)
    for record in records:
        thirds = np.array_split(_misfit(values, modes, record) * record.carrier.conj(), 3, axis=1)
        left = np.max([2 * np.abs(third.mean(axis=1)) for third in thirds], axis=0) - 8 * record.noise
        if not (misfit := left.max() / max(float(np.linalg.norm(record.line)), largest / 3)) <= _WORST_MISFIT:
            raise BenchError(
                f"At {record.hz:.2f} Hz the best modal model misses x{left.argmax() + 1} by "
                f"{misfit:.0%}; the limit is {_WORST_MISFIT:.0%}. Look for a loose part, or a mode "
                "that the rig file lacks."
            )


def _identified(nominal: Machine, values: Floats, errors: Floats) -> Identified:
    rotor = nominal.rotor
    hz, ratios, shapes, delay_ms = _unpack(values, rotor.n_modes)
    u_hz, u_ratios, u_shapes, u_delay = _unpack(errors, rotor.n_modes)
    signs = np.sign(_cosines(shapes[: rotor.n_sensors], rotor.shapes))
    at_sensors, at_coils = np.split(shapes * signs, [rotor.n_sensors])
    weights = rotor.coil_shapes / np.sum(rotor.coil_shapes**2)
    gain = float(np.sum(weights * at_coils))
    found = rotor.replace(
        frequencies_hz=hz,
        damping_ratios=ratios,
        shapes=at_sensors,
        plane_shapes=at_sensors if np.array_equal(rotor.plane_shapes, rotor.shapes) else rotor.plane_shapes,
        coil_shapes=at_coils / gain,
    )
    loop = nominal.loop.model_copy(update={"gain": gain, "delay_ms": max(delay_ms, 0.0)})
    machine = nominal.model_copy(update={"modes": ModalData.of(found), "loop": loop})
    u_gain = float(np.linalg.norm(weights * u_shapes[rotor.n_sensors :]))
    return Identified(machine, u_hz, u_ratios, u_shapes[: rotor.n_sensors], u_gain, u_delay)
