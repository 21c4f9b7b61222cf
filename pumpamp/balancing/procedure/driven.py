"""Captures under a drive, and the poles and residues that explain them, transients included."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import BenchError, InputError
from pumpamp.model.machine import Machine
from pumpamp.records.lines import Averaged, fit_lines, ringing
from pumpamp.records.phasors import Edge
from pumpamp.records.record import bench_channels, samples_of, time_of
from pumpamp.records.tacho_channel import marks_of

MAINS_HZ = (50.0, 60.0)
_VALUES_A_PERIOD = 5


@dataclass(frozen=True, eq=False)
class Driven:
    """One capture under a drive, cleared of its offset, the rotor's harmonics and hum. Motion is in µm."""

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
    cleared: Floats
    """Time × waveform: orthonormal columns that span what was taken out."""
    uncleared_hz: tuple[float, ...]
    """The harmonics and hum that are still in the motion, since they lie too near the drive."""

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
        known = {n / marks.period: n * rotor for n in (1, 2, 3, 4)}
        known |= {mains: math.tau * mains * time for mains in MAINS_HZ if 2 * mains * data.step < 1}
        uncleared = tuple(each for each in known if abs(each - hz) * data.seconds <= 1)
        steady = np.array([phase for each, phase in known.items() if each not in uncleared])
        lines = fit_lines(data, math.tau * hz * time[None], steady)
        if abs(volts := lines.phasor[0, -1]) <= 10 * lines.noise[-1]:
            raise BenchError(f"The pump channel carries no tone at {hz:g} Hz. Check its wiring.")
        waves = np.vstack([np.ones_like(time), np.cos(steady), np.sin(steady)])
        basis = np.asarray(np.linalg.qr(waves.T)[0], float)
        carrier = np.exp(1j * math.tau * hz * time) * data.droop(np.array(hz))
        motion, carrier = (each - each @ basis @ basis.T for each in (data.values[:-1], carrier))
        force = volts * np.atleast_1d(np.asarray(record.attrs["newtons_per_volt"], float))
        return cls(hz, force, time, carrier, motion, lines.phasor[0, :-1], lines.noise[:-1], basis, uncleared)

    def predicted(self, machine: Machine) -> Complexes:
        """The settled phasors, by a model."""
        return np.asarray(
            1e6 * machine.loop.transfer(self.hz) * machine.resonances.receptance(self.hz) @ self.force
        )

    def without_decays(self, rows: Floats, poles: ArrayLike) -> Floats:
        """What is left of each row once the free decays of these poles are taken out."""
        decays = ringing(self.time, poles)
        decays -= decays @ self.cleared @ self.cleared.T
        gram = decays @ decays.T
        return np.asarray(
            rows
            - np.linalg.solve(gram + 1e-12 * np.trace(gram) * np.eye(len(gram)), decays @ rows.T).T @ decays
        )


@dataclass(frozen=True, eq=False)
class Residues:
    """The best x = Σ (R/(iω − p) + R̄/(iω − p̄)) e^{−iωτ} f for given poles, beside their free decays."""

    matrices: Complexes
    """R, pole × sensor × coil, in m/(N·s)."""
    misfit: Floats
    """Sensor × time, the captures end to end."""
    design: Floats

    @classmethod
    def fit(
        cls,
        records: Sequence[Driven],
        poles: Sequence[complex],
        ringing_too: Sequence[complex] = (),
        *,
        background: bool = False,
        delay_ms: float = 0.0,
    ) -> Self:
        """With `background`, a constant stands for the forced response of all other poles."""
        rows, own = [], np.array(poles)
        for record in records:
            omega = math.tau * record.hz
            direct, mirrored = 1 / (1j * omega - own), 1 / (1j * omega - own.conj())
            terms = np.concatenate(
                [direct + mirrored, 1j * (direct - mirrored), np.array([1, 1j] * background) / omega]
            )
            factors = 1e6 * np.exp(-1e-3j * omega * delay_ms) * np.outer(terms, record.force).ravel()
            waves = np.vstack([record.carrier.real, record.carrier.imag, record.motion])
            cosine, sine, *motion = record.without_decays(waves, [*poles, *ringing_too])
            rows.append(np.vstack([np.outer(factors.real, cosine) - np.outer(factors.imag, sine), *motion]))
        design, measured = np.split(np.hstack(rows), [len(factors)])
        solution = np.linalg.lstsq(design @ design.T, design @ measured.T, rcond=1e-11)[0]
        real, imaginary = solution.reshape(len(terms), -1, len(measured))[: 2 * len(own)].reshape(
            2, len(own), -1, len(measured)
        )
        return cls((real + 1j * imaginary).transpose(0, 2, 1), measured - solution.T @ design, design)

    @property
    def cost(self) -> float:
        return float(np.sum(self.misfit**2))

    @property
    def errors(self) -> Floats:
        """The rms error of each pole's largest entry, as a part of it."""
        variance = (
            np.diag(np.linalg.pinv(self.design @ self.design.T, hermitian=True))
            * self.cost
            / self.misfit.size
        )
        spread = np.sqrt(variance.reshape(2, len(self.matrices), -1).mean(axis=(0, 2)))
        return np.asarray(spread / np.abs(self.matrices).max(axis=(1, 2)))
