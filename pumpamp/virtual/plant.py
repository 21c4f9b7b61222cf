"""The simulated rotor with its motor, sensors, feedback law and coils."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.bench.settings import Tone
from pumpamp.model.feedback import Feedback
from pumpamp.model.masses import Mass, by_plane
from pumpamp.virtual import motion, stepping
from pumpamp.virtual.motion import HISTORY, SENSOR_NOISE, Coils, Law, Modes, Motor, Sensors, State
from pumpamp.virtual.truth import RigTruth

_CHUNK_STEPS = 4096
_SWING_PERIOD_S = 47.0
_WARM_UP_S = 3600.0
_FASTEST_TONE = 0.25  # of the step rate: the rotor cannot follow a faster one, and it would alias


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
    """The sum of the tones."""


class Plant:
    """The full nonlinear rig. Set its public attributes, then let time pass. Not thread-safe."""

    def __init__(self, truth: RigTruth) -> None:
        self.truth, self._flaws = truth, truth.flaws
        self._structure, self._bow = truth.structure, truth.bow
        self._excitation = truth.excitation
        sensors, coils = len(self._structure.sensors), len(self._structure.coils)

        self.spin_hz = 0.0
        """The speed that is asked of the motor."""
        self.masses: Sequence[Mass] = ()
        """What has really been fitted beyond the initial imbalance. Its weight loads the rotor."""
        self.damage: Sequence[Mass] = ()
        """Further imbalance, of no weight."""
        self.tones: Sequence[Tone] = ()
        """Their phases hold at time 0. Their sum is the pump signal, in whatever unit the law expects."""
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
        self._loop_rng, self._hand_rng = self._rng.spawn(2)
        self._asked: Sequence[Mass] = ()
        self._poles = self._structure.poles(0.0)
        self._step: float = stepping.step_for(truth, self._poles)
        self._steps = 0
        self._noise_interval = 1e-4 / math.ceil(truth.machine.modes.frequencies_hz[-1] / 60)
        self._filter = stepping.coil_filter(
            1e-3 * truth.mismatch.delay_ms, self._flaws.coil_bandwidth_hz, self._step
        )
        self._coil_scale = truth.mismatch.loop_gain * np.array(self._flaws.coil_gain or 1.0)
        self._sensor_scale = np.array(self._flaws.sensor_scale or 1.0)
        self._harmonics = self._track()
        self._history = np.zeros((HISTORY, 2 * sensors + 1))
        self._history[:, -1], self._swing_phase = self._rng.uniform(0, math.tau, 2)
        resting = self._harmonics @ np.exp(1j * np.arange(self._harmonics.shape[1]) * self._history[0, -1])
        self._history[:, :sensors] = self._sensor_scale * (resting.real + 1e-6 * self._flaws.hum_um)
        self._state = State(
            z=np.zeros(len(self._poles.values), complex),
            commands=np.zeros((2 ** (self._filter[1] + len(self._filter[0])).bit_length(), coils)),
            lagged=np.zeros(coils),
            force=np.zeros(coils),
            wander=self._flaws.random_wander * self._hand_rng.standard_normal(1),
        )
        self._modes = stepping.unforced_modes(truth, self._structure, self._poles, self._step)
        self._poles_for: object = None
        self._modes_for: object = None

    @property
    def time(self) -> float:
        """Seconds since the plant was made."""
        return self._steps * self._step

    def fit(self, masses: Sequence[Mass]) -> None:
        """Fit masses by hand. One that is on already is not touched, and so keeps its error."""
        on = list(zip(self._asked, self.masses, strict=False))
        really = []
        for mass in masses:
            if pair := next((pair for pair in on if pair[0] == mass), None):
                on.remove(pair)
            really.append(pair[1] if pair else self._by_hand(mass))
        self._asked, self.masses = tuple(masses), tuple(really)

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
        motion.tacho(trace, *at, math.radians(self._flaws.tacho_zero_deg), signals.tacho[part])
        for tone in self.tones:
            motion.add_wave(*_wave(tone, signals.time[part.start], interval), signals.pump[part])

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
        flaws, step, spin_hz = self._flaws, self._step, self.spin_hz * (1 - self._flaws.slip)
        trace = np.empty((HISTORY + steps, self._history.shape[1]))
        trace[:HISTORY] = self._history
        tones = [tone for tone in self.tones if tone.hz * step < _FASTEST_TONE]
        swing = Tone(1 / _SWING_PERIOD_S, self.truth.speed_wander, self._swing_phase)
        hum = Tone(flaws.hum_hz, 1e-6 * flaws.hum_um)
        waves = np.array([_wave(each, self.time, step) for each in (swing, hum, *tones)]).T.copy()
        memory = math.exp(-step / flaws.random_wander_s)
        warmed = _WARM_UP_S * math.tanh((self.time + steps * step / 2) / _WARM_UP_S)
        noise = 1e-6 * math.sqrt(self._noise_interval / step) * self.sensor_noise_um
        modes = self._modes_at(spin_hz)
        motion.integrate(
            self._state,
            modes,
            Sensors(self._harmonics, self._sensor_scale * self.sensor_gain, noise),
            self._law(len(tones)),
            Coils(*self._filter, self._coil_scale * self.coil_gain, self.bias_n),
            Motor(math.tau * spin_hz * step, memory, flaws.random_wander * math.sqrt(1 - memory**2)),
            waves,
            1 + flaws.drift_per_10_min * warmed / 600,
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
        if self._flaws.floor_um or self._flaws.random_wander or self.sensor_noise_um.any():
            return self._loop_rng.standard_normal((steps, columns))
        return np.zeros((1, columns))

    def _modes_at(self, spin_hz: float) -> Modes:
        """The modes as they now are. The motion is counted from the bowed shape, so a bow acts as a force."""
        masses = tuple(self.masses)
        if (wanted := (spin_hz, masses, tuple(self.damage))) != self._modes_for:
            self._find_poles(masses, spin_hz * self._structure.gyroscopic.any())
            structure, omega = self._structure, math.tau * spin_hz
            added = structure.force(by_plane((*masses, *self.damage), len(structure.planes)))
            force = omega**2 * (self._excitation + added) - 1j * omega * structure.damping @ self._bow
            self._modes = stepping.forced(self._modes, self._poles, force, spin_hz, self._step)
            self._modes_for = wanted
        return self._modes

    def _find_poles(self, masses: tuple[Mass, ...], spin_hz: float) -> None:
        if (masses, spin_hz) != self._poles_for:
            physical = (self._poles.right @ self._state.z).real
            self._poles = self._structure.loaded(self.truth.kilograms(masses)).poles(spin_hz)
            self._state = self._state._replace(z=self._poles.left @ physical)
            self._modes = stepping.unforced_modes(self.truth, self._structure, self._poles, self._step)
            self._poles_for = (masses, spin_hz)

    def _track(self) -> Complexes:
        """What each sensor reads of a rotor that does not vibrate, by the order of the harmonic."""
        orders = max([1, *(each.order for each in self._flaws.runout)])
        harmonics = np.zeros((len(self.sensor_gain), orders + 1), complex)
        harmonics[:, 0] = 1e-6 * np.array(self._flaws.sensor_offset_um or 0.0)
        harmonics[:, 1] = self._structure.sensors @ self._bow
        for each in self._flaws.runout:
            harmonics[each.sensor - 1, each.order] += cmath.rect(1e-6 * each.um, math.radians(each.angle_deg))
        return harmonics

    def _by_hand(self, mass: Mass) -> Mass:
        weight, angle = self._hand_rng.standard_normal(2).tolist()
        g_mm = mass.g_mm * max(1 + self._flaws.weighing * weight, 0)
        return Mass(mass.plane, g_mm, mass.angle_deg + self._flaws.placing_deg * angle)

    def _law(self, tones: int) -> Law:
        law, sensors, coils = self.law, len(self.sensor_gain), len(self.coil_gain)
        if isinstance(law, Feedback):
            arrays = (law.pump[None], np.zeros((1, coils)), law.sense, law.quadratic, law.cubic)
        else:
            drive, none = np.zeros(coils) if law is None else law, np.zeros((coils, 0))
            arrays = (np.zeros((1, coils, sensors)), drive[None], np.zeros((0, sensors)), none, none)
        pump, drive, sense, quadratic, cubic = (np.array(array, float, order="C") for array in arrays)
        return Law(
            np.zeros(tones, np.int64), pump, drive, sense, quadratic, cubic, self.clamp_n, math.inf, 0.0
        )


def _wave(tone: Tone, time: float, interval: float) -> tuple[complex, complex]:
    """A tone's phasor at `time`, and its turn in `interval`."""
    phasor = cmath.rect(tone.amplitude, math.tau * (tone.hz * time % 1) + tone.phase)
    return phasor, cmath.rect(1, math.tau * tone.hz * interval)
