"""The simulated rotor with its motor, sensors, feedback law and coils."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.bench.settings import Tone
from pumpamp.model.feedback import Feedback
from pumpamp.model.masses import KG_M_PER_G_MM, Mass
from pumpamp.virtual.motion import free_flight, integrate
from pumpamp.virtual.truth import RigTruth

_CHUNK_STEPS = 20_000
_WANDER_PERIOD_S = 47.0
_TACHO_HIGH_V, _TACHO_DUTY, _TACHO_EDGE_TURNS = 5.0, 0.1, 0.012


@dataclass(frozen=True, eq=False)
class Signals:
    """What a recorder would see."""

    time: Floats
    """Seconds on the plant's clock."""
    displacement: Floats
    """Station × sample, in metres, with both kinds of noise."""
    tacho: Floats
    """Volts. It rises through half its height as the zero mark passes +x."""
    pump: Floats
    """The sum of the tones."""


class Plant:
    """The full nonlinear rig. Set its public attributes, then let time pass. Not thread-safe."""

    def __init__(self, truth: RigTruth) -> None:
        self._truth, self._rotor = truth, truth.rotor
        self._rng = np.random.default_rng(truth.seed)
        (self._loop_rng,) = self._rng.spawn(1)  # so that no noise depends on how time is cut into calls
        self._step: float = 1e-4 / math.ceil(self._rotor.frequencies_hz[-1] / 60)
        self._flight = free_flight(self._rotor, self._step)
        self._delay_steps = truth.mismatch.delay_ms * 1e-3 / self._step
        self._state = np.zeros((self._rotor.n_modes, 2))
        self._commands = np.zeros((int(self._delay_steps) + 1, self._rotor.n_stations))
        self._steps = 0
        self._angle, self._wander_phase = self._rng.uniform(0, math.tau, 2)

        self.spin_hz = 0.0
        self.masses: Sequence[Mass] = ()
        """What has been fitted beyond the initial imbalance."""
        self.tones: Sequence[Tone] = ()
        """Their phases hold at time 0. Their sum is the pump signal, in whatever unit the law expects."""
        self.law: Feedback | Floats | None = None
        """A feedback law, or a drive's newtons per unit of signal at each station, or nothing."""
        self.clamp_n = np.full(self._rotor.n_stations, truth.machine.max_force_n)
        """The most that may be commanded at each station."""
        self.bias_n = np.zeros(self._rotor.n_stations)
        """A steady force at each station."""
        self.coil_gain = np.ones(self._rotor.n_stations)
        """1 for a coil whose amplifier is on, 0 for one that is off."""

    @property
    def time(self) -> float:
        """Seconds since the plant was made."""
        return self._steps * self._step

    def next_step(self, time: float) -> float:
        """The first instant to come, at or after `time`, at which the simulation can halt."""
        return max(math.ceil(time / self._step - 1e-3), self._steps + 1) * self._step

    def advance(self, seconds: float) -> None:
        """Let time pass unrecorded."""
        steps = round(seconds / self._step)
        for start in range(0, steps, _CHUNK_STEPS):
            self._run(min(_CHUNK_STEPS, steps - start))

    def record(self, samples: int, rate_hz: float) -> Signals:
        """Let time pass while a recorder takes samples."""
        return self.sample(
            self.time + np.arange(samples, dtype=np.float64) / rate_hz, self.time + samples / rate_hz
        )

    def sample(self, times: Floats, until: float) -> Signals:
        """Let time pass to `next_step(until)`, and record at `times` on the way."""
        offsets = np.asarray(times - self.time, np.float64)
        angle, position = self._angle_after(offsets), offsets / self._step
        motion, noise = self._run(round((self.next_step(until) - self.time) / self._step))
        motion = np.vstack([motion, self._rotor.shapes @ self._state[:, 0]])
        sensed = np.array([np.interp(position, np.arange(len(motion)), station) for station in motion.T])
        if self._truth.loop_noise_um:
            sensed += noise[np.rint(position).astype(int).clip(0, len(noise) - 1)].T
        sensed += self._rng.normal(0, 1e-6 * self._truth.recorder_noise_um, sensed.T.shape).T
        return Signals(times, sensed, _tacho(angle), self._signal(times))

    def _run(self, steps: int) -> tuple[Floats, Floats]:
        """The stations' motion and the sensors' noise over the next steps."""
        offsets, stations = np.arange(steps, dtype=np.float64) * self._step, self._rotor.n_stations
        noise = np.zeros((steps, stations))
        if self._truth.loop_noise_um:
            noise = self._loop_rng.normal(0, 1e-6 * self._truth.loop_noise_um, noise.shape)
        commands = np.concatenate([self._commands, np.empty((steps, stations))])
        motion = integrate(
            self._state,
            self._flight,
            self._step,
            np.array(self._rotor.shapes, order="C"),
            self._imbalance_force(self._angle_after(offsets)) + self.bias_n @ self._rotor.shapes,
            self._signal(self.time + offsets),
            noise,
            self._law_arrays(),
            self.clamp_n,
            self.coil_gain * self._truth.mismatch.loop_gain,
            commands,
            self._delay_steps,
        )
        self._commands = commands[steps:].copy()
        self._angle = float(self._angle_after(np.array([steps * self._step]))[0]) % math.tau
        self._steps += steps
        return motion, noise

    def _angle_after(self, offsets: Floats) -> Floats:
        """θr at these times from now."""
        if wander := self._truth.speed_wander:
            rate = math.tau / _WANDER_PERIOD_S
            start = rate * self.time + self._wander_phase
            offsets = offsets + wander / rate * (np.sin(start + rate * offsets) - math.sin(start))
        return np.asarray(self._angle + math.tau * self.spin_hz * offsets)

    def _imbalance_force(self, angle: Floats) -> Floats:
        modal = self._rotor.modal_imbalance([*self._truth.masses, *self.masses]) * KG_M_PER_G_MM
        force = modal * (math.tau * self.spin_hz) ** 2
        return np.outer(np.cos(angle), force.real) - np.outer(np.sin(angle), force.imag)

    def _signal(self, time: Floats) -> Floats:
        waves = (tone.amplitude * np.cos(math.tau * tone.hz * time + tone.phase) for tone in self.tones)
        return sum(waves, np.zeros_like(time))

    def _law_arrays(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        law, n = self.law, self._rotor.n_stations
        if isinstance(law, Feedback):
            arrays = (law.pump, law.sense, law.quadratic, law.cubic, np.zeros(n))
        else:
            drive = np.zeros(n) if law is None else law
            arrays = (np.zeros((n, n)), np.zeros((0, n)), np.zeros((n, 0)), np.zeros((n, 0)), drive)
        pump, sense, quadratic, cubic, drive = (np.array(array, float, order="C") for array in arrays)
        return pump, sense, quadratic, cubic, drive


def _tacho(angle: Floats) -> Floats:
    turn = (angle / math.tau + 0.5) % 1 - 0.5
    inside = np.minimum(turn, _TACHO_DUTY - turn)
    return np.asarray(_TACHO_HIGH_V * np.clip(inside / _TACHO_EDGE_TURNS + 0.5, 0, 1))
