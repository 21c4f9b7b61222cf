"""The simulated rotor with its motor, sensors, feedback law and coils."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.bench.settings import Tone
from pumpamp.model.feedback import Feedback
from pumpamp.model.masses import Mass
from pumpamp.virtual import motion
from pumpamp.virtual.hand import Hand
from pumpamp.virtual.motion import HISTORY, SENSOR_NOISE, Coils, Law, Motor, Sensors, State
from pumpamp.virtual.stepping import FASTEST, SteppedRotor, coil_filter
from pumpamp.virtual.truth import RigTruth

_CHUNK_STEPS = 4096
_SWING_PERIOD_S = 47.0
_WARM_UP_S = 3600.0


class LoopInput(NamedTuple):
    """The converter by which a sensor enters the loop. The default is ideal."""

    range_m: float = math.inf
    step_m: float = 0.0
    delay_s: float = 0.0


class Multiplier(NamedTuple):
    """Tones that are multiplied by one sensor's reading in metres."""

    sensor: int
    """Its array index."""
    tones: Sequence[Tone]


_IDEAL = LoopInput()


@dataclass(frozen=True, eq=False)
class Signals:
    """What a recorder would see."""

    time: Floats
    """Seconds on the plant's clock."""
    displacement: Floats
    """Sensor × sample, in metres, with every flaw of the sensors and the recorder's noise."""
    tacho: Floats
    """Volts. Ideally it rises through half its height as the zero mark passes +x."""
    pump: Floats
    """The sum of the tones, and of what the multipliers put out."""


class Plant:
    """The full nonlinear rig. Set its public attributes, then let time pass. Not thread-safe."""

    def __init__(self, truth: RigTruth, loop_input: LoopInput = _IDEAL) -> None:
        self.truth = truth
        flaws, sensors, coils = truth.flaws, truth.machine.n_sensors, truth.machine.n_coils

        self.spin_hz = 0.0
        """The speed that is asked of the motor."""
        self.masses: Sequence[Mass] = ()
        """What has really been fitted beyond the initial imbalance. Its weight loads the rotor."""
        self.damage: Sequence[Mass] = ()
        """Further imbalance, of no weight."""
        self.tones: Sequence[Tone] = ()
        """Their phases hold at time 0. Their sum is the pump signal, in whatever unit the law expects."""
        self.multipliers: Sequence[Multiplier] = ()
        """What they put out adds to the pump signal of a drive."""
        self.law: Feedback | Floats | None = None
        """A feedback law, or a drive's newtons per unit of signal at each coil, or nothing."""
        self.clamp_n = np.full(coils, truth.machine.max_force_n)
        """The most that may be commanded at each coil."""
        self.bias_n = np.zeros(coils)
        """A steady force at each coil."""
        self.coil_gain = np.ones(coils)
        """1 for a coil whose amplifier is on, 0 for one that is off."""
        self.sensor_gain = np.ones(sensors)
        """1 for a sensor that works, 0 for a dead one."""
        self.sensor_noise_um = np.full(sensors, truth.loop_noise_um)
        """Rms of each sensor's own noise."""

        self._rng = np.random.default_rng(truth.seed)
        # Each has its own stream, so that no noise depends on how time is cut into calls.
        self._loop_rng, hand_rng = self._rng.spawn(2)
        self._hand, self._rotor = Hand(flaws, hand_rng), SteppedRotor(truth)
        self._step: float = self._rotor.step
        self._steps = 0
        self._noise_interval = 1e-4 / math.ceil(truth.machine.rotor.frequencies_hz[-1] / 60)
        self._input, self._harmonics = loop_input, _track(truth)
        delay_s = 1e-3 * truth.mismatch.delay_ms + loop_input.delay_s
        taps, wait, _ = self._filter = coil_filter(delay_s, flaws.coil_bandwidth_hz, self._step)
        self._coil_scale = truth.mismatch.loop_gain * np.multiply(
            flaws.coil_gain or 1.0, truth.mistakes.gains("coil", coils)
        )
        scales = np.array(flaws.sensor_scale or [1.0] * sensors)[truth.sensor_order]
        self._sensor_scale = scales * truth.mistakes.gains("sensor", sensors)
        angle, self._swing_phase = self._rng.uniform(0, math.tau, 2)
        self._history = self._at_rest(angle)
        self._state = State(
            commands=np.zeros((2 ** (wait + len(taps)).bit_length(), coils)),
            lagged=np.zeros(coils),
            force=np.zeros(coils),
            wander=flaws.random_wander * hand_rng.standard_normal(1),
        )

    @property
    def time(self) -> float:
        """Seconds since the plant was made."""
        return self._steps * self._step

    def fit(self, masses: Sequence[Mass]) -> None:
        """Fit masses by hand."""
        self.masses = self._hand.fit(masses)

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
        """Let time pass to `next_step(until)`, and record on the way at `times`, which are evenly spaced."""
        interval = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else self._step
        signals = Signals(times, self._recorder_noise(len(times), interval), *np.zeros((2, len(times))))
        last, done = round(self.next_step(until) / self._step), 0
        while self._steps < last:
            began, trace = self.time, self._run(min(_CHUNK_STEPS, last - self._steps))
            due = len(times) if self._steps == last else int(np.searchsorted(times, self.time))
            if due > done:
                self._read(trace, times[done] - began, interval, signals, slice(done, due))
            done = due
        return signals

    def _read(self, trace: Floats, after: float, interval: float, signals: Signals, part: slice) -> None:
        at = after / self._step, interval / self._step
        motion.readings(trace, *at, signals.displacement, part.start, part.stop)
        if self.truth.mistakes.has("tacho"):
            motion.tacho(trace, *at, math.radians(self.truth.flaws.tacho_zero_deg), signals.tacho[part])
        if not self.truth.mistakes.has("pump"):
            return
        (span, step, delay_s), count = self._input, part.stop - part.start
        signals.pump[part] = _sum_of(self.tones, signals.time[part.start], interval, count)
        for sensor, tones in self.multipliers:
            late = np.zeros((len(self.sensor_gain), count))
            motion.readings(trace, (after - delay_s) / self._step, at[1], late, 0, count)
            seen = late[sensor].clip(-span, span)
            seen = step * np.rint(seen / step) if step else seen
            signals.pump[part] += seen * _sum_of(tones, signals.time[part.start], interval, count)

    def _at_rest(self, angle: float) -> Floats:
        """The history of a rotor that has been standing at an angle."""
        spin = cmath.rect(1, angle)
        track = (
            self._harmonics @ spin ** np.arange(self._harmonics.shape[1]) + self._rotor.modes.turning * spin
        )
        readings = self._sensor_scale * (track.real + 1e-6 * self.truth.flaws.hum_um)
        return np.tile([*readings, *0 * readings, angle], (HISTORY, 1))

    def _recorder_noise(self, samples: int, interval: float) -> Floats:
        """Its own, and that part of the sensors' noise which is too fast for the loop."""
        folded = max(1 - self._noise_interval / min(interval, self._step), 0)
        rms = 1e-6 * np.sqrt(self.truth.recorder_noise_um**2 + folded * self.sensor_noise_um**2)
        shape = (samples, len(rms))
        return (
            (self._rng.standard_normal(shape).T * rms[:, None]).copy() if rms.any() else np.zeros(shape[::-1])
        )

    def _run(self, steps: int) -> Floats:
        """Take steps, and return their trace."""
        flaws, step = self.truth.flaws, self._step
        spin_hz = self.spin_hz * (1 - flaws.slip)
        self._rotor.update(spin_hz, tuple(self.masses), tuple(self.damage))
        trace = np.empty((HISTORY + steps, self._history.shape[1]))
        trace[:HISTORY] = self._history
        law, tones = self._law()
        swing = Tone(1 / _SWING_PERIOD_S, self.truth.speed_wander, self._swing_phase)
        hum = Tone(flaws.hum_hz, 1e-6 * flaws.hum_um)
        waves = [_wave(each, self.time, step) for each in (swing, hum)]
        waves += [_wave(tone, self.time + self._input.delay_s, step) for tone in tones]
        memory = math.exp(-step / flaws.random_wander_s)
        warmed = _WARM_UP_S * math.tanh((self.time + steps * step / 2) / _WARM_UP_S)
        stiffening, (phasors, turns) = 1 + flaws.drift_per_10_min * warmed / 600, np.array(waves).T.copy()
        noise = 1e-6 * math.sqrt(self._noise_interval / step) * self.sensor_noise_um
        motion.integrate(
            self._state,
            self._rotor.modes,
            Sensors(self._harmonics, self._sensor_scale * self.sensor_gain, noise),
            law,
            Coils(*self._filter, self._coil_scale * self.coil_gain, self.bias_n),
            Motor(math.tau * spin_hz * step, memory, flaws.random_wander * math.sqrt(1 - memory**2)),
            phasors,
            turns,
            np.exp(self._rotor.modes.exponents * stiffening),
            stiffening,
            self._steps,
            self._random_numbers(steps),
            trace,
        )
        self._history = trace[-HISTORY:].copy()
        self._history[:, -1] -= math.tau * (trace[-1, -1] // math.tau)
        self._steps += steps
        return trace

    def _random_numbers(self, steps: int) -> Floats:
        """A row for each step, or a single row of zeros if nothing is random."""
        columns = SENSOR_NOISE + len(self.sensor_gain)
        if self.truth.flaws.floor_um or self.truth.flaws.random_wander or self.sensor_noise_um.any():
            return self._loop_rng.standard_normal((steps, columns))
        return np.zeros((1, columns))

    def _law(self) -> tuple[Law, list[Tone]]:
        """The law, and the tones that reach it.

        A multiplier's input is late. It runs as earlier tones and a later force, which is the same.
        """
        law, sensors, coils = self.law, len(self.sensor_gain), len(self.coil_gain)
        signals = [self.tones, *(each.tones for each in self.multipliers)]
        pump, drive = np.zeros((len(signals), coils, sensors)), np.zeros((len(signals), coils))
        powers = [np.zeros((0, sensors)), np.zeros((coils, 0)), np.zeros((coils, 0))]
        if isinstance(law, Feedback):
            pump[0] = law.pump
            powers = [np.array(array, float, order="C") for array in (law.sense, law.quadratic, law.cubic)]
        elif law is not None:
            drive[0] = law
            for signal, multiplier in enumerate(self.multipliers, 1):
                pump[signal, :, multiplier.sensor] = -law
        felt = [
            (n, tone) for n, tones in enumerate(signals) for tone in tones if tone.hz * self._step < FASTEST
        ]
        (sense, quadratic, cubic), (span, step, _) = powers, self._input
        of_tones = np.array([n for n, _ in felt], np.int64)
        return Law(of_tones, pump, drive, sense, quadratic, cubic, self.clamp_n, span, step), [
            tone for _, tone in felt
        ]


def _track(truth: RigTruth) -> Complexes:
    """What each sensor's cable carries from a straight, still rotor, by harmonic of the spin."""
    flaws = truth.flaws
    harmonics = np.zeros(
        (truth.machine.n_sensors, 1 + max([0, *(each.order for each in flaws.runout)])), complex
    )
    harmonics[:, 0] = flaws.sensor_offset_um or 0.0
    for each in flaws.runout:
        harmonics[each.sensor - 1, each.order] += cmath.rect(each.um, math.radians(each.angle_deg))
    return np.asarray(1e-6 * harmonics[truth.sensor_order], complex)


def _sum_of(tones: Sequence[Tone], time: float, interval: float, count: int) -> Floats:
    samples = np.zeros(count)
    for tone in tones:
        motion.add_wave(*_wave(tone, time, interval), samples)
    return samples


def _wave(tone: Tone, time: float, interval: float) -> tuple[complex, complex]:
    """A tone's phasor at `time`, and its turn in `interval`."""
    phasor = cmath.rect(tone.amplitude, math.tau * (tone.hz * time % 1) + tone.phase)
    return phasor, cmath.rect(1, math.tau * tone.hz * interval)
