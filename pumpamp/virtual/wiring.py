"""The cables between the simulated instruments and the rotor. Nothing else moves it."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.bench.settings import Tone
from pumpamp.errors import InputError
from pumpamp.model.masses import Mass
from pumpamp.virtual.generator import Generator
from pumpamp.virtual.latency import latency_of
from pumpamp.virtual.models.feedback_unit import FeedbackUnit
from pumpamp.virtual.models.kepco_bop import AMPS_PER_VOLT, KepcoBOP
from pumpamp.virtual.models.keysight_33500 import Keysight33500
from pumpamp.virtual.models.keysight_infiniivision import KeysightInfiniiVision
from pumpamp.virtual.models.rigol_dg1000z import RigolDG1000Z
from pumpamp.virtual.models.rigol_ds1000z import RigolDS1000Z
from pumpamp.virtual.models.siglent_sdg import SiglentSDG, SiglentSDG1000X
from pumpamp.virtual.plant import Plant, Signals
from pumpamp.virtual.pump_path import SENSOR_VOLTS_PER_M, PumpPath
from pumpamp.virtual.scope import INPUTS, Scope
from pumpamp.virtual.scpi import Instrument
from pumpamp.virtual.truth import Fault, GeneratorModel, RigTruth, ScopeModel

MOST_STATIONS = INPUTS - 2
"""The tacho and the pump take a scope channel each."""

_GENERATORS: dict[GeneratorModel, type[Generator]] = {
    "keysight-33500": Keysight33500,
    "rigol-dg1000z": RigolDG1000Z,
    "siglent-sdg": SiglentSDG,
    "siglent-sdg1000x": SiglentSDG1000X,
}
_SCOPES: dict[ScopeModel, type[Scope]] = {
    "keysight-infiniivision": KeysightInfiniiVision,
    "rigol-ds1000z": RigolDS1000Z,
}
_PUMP_CRYSTALS, _MOTOR_CRYSTAL = (1 + 1e-6, 1 + 3e-6), 1 - 4e-6
_PRODUCT_NOISE_V = 3e-4
_PULSES_PER_TURN, _LOGIC_LOW_V, _LOGIC_HIGH_V = 200, 0.8, 2.0
_COMPLIANCE_V = 20.0
_GAIN_JUMP, _PICK_UP_UM = 3.0, 10.0
_REAL_TIME_GRAIN_S = 0.002
_LONGEST_PIECE_S, _LARGEST_PIECE = 2.0, 200_000


class Wiring:
    """The instruments by role, and the time that they share with the rotor. Not thread-safe."""

    def __init__(self, truth: RigTruth, *, realtime: bool) -> None:
        self.machine, self.realtime = truth.machine, realtime
        sensors, coils, models = self.machine.n_sensors, self.machine.n_coils, truth.instruments
        if sensors > MOST_STATIONS:
            raise InputError(
                f"The rotor has {sensors} stations, but a four-channel scope can record only "
                f"{MOST_STATIONS} beside the tacho and the pump."
            )
        self.asked: tuple[Mass, ...] = ()
        """The masses that the operator was told to fit."""
        self.motor_knob_hz: float | None = None
        """A speed set by hand. Once there is one, the motor ignores its generator."""
        self._tacho_connected, self._loop_factor = True, 1.0
        self._skipped_to = self._skipped_s = 0.0

        rng, self._rng = (np.random.default_rng([truth.seed, stream]) for stream in (1, 3))
        crystals = _PUMP_CRYSTALS[: sensors if models.generator_per_sensor else 1]
        pumps = [_GENERATORS[models.pump](lambda: self.time, crystal, rng) for crystal in crystals]
        self._motor = _GENERATORS[models.motor](lambda: self.time, _MOTOR_CRYSTAL, rng)
        if models.reference_cable:
            pumps[0].reference = self._motor
            for generator in (self._motor, *pumps[1:]):
                generator.reference = pumps[0]
        self._unit = None
        if models.feedback == "unit":
            self._unit = FeedbackUnit(max(sensors, coils), lambda: time.perf_counter() + self._skipped_s)
        self._path = PumpPath(pumps, self._unit)
        self._amplifiers = [KepcoBOP(models.amplifier_input) for _ in range(coils)]
        self._scope = _SCOPES[models.scope](lambda: self.time, self._hurry)
        boxes = (*pumps, self._motor, *filter(None, [self._unit]), *self._amplifiers, self._scope)
        self.instruments: dict[str, Instrument] = dict(zip(truth.roles, boxes, strict=True))

        self._plant = Plant(truth, self._path.loop_input)
        self._plant.tones = [Tone(1.0, 0.0)]
        self._plant.record(2, 2000)  # compile now, while no client is waiting for a reply
        self._wall_origin = time.perf_counter() - self._plant.time

    @property
    def fitted(self) -> tuple[Mass, ...]:
        """What the rotor really carries beyond its imbalance."""
        return tuple(self._plant.masses)

    def fit(self, masses: Sequence[Mass]) -> None:
        self.catch_up()
        self.asked = tuple(masses)
        self._plant.fit(masses)

    def front_panel(self, role: str, line: str) -> None:
        """A feedback unit that is worked by hand has no watchdog."""
        self.catch_up()
        self.instruments[role].execute(line)
        if role == "feedback" and self._unit:
            self._unit.period_s = math.inf

    def plug(self, sensor: int | None) -> None:
        self.catch_up()
        self._path.plug(sensor, self.machine.n_sensors)

    def prepare_for(self, role: str, message: str) -> None:
        """Catch up, unless the line can neither change nor tell what the rotor does."""
        if role == "scope":
            idle = self._scope.acquisition is None
        else:
            idle = isinstance(self.instruments[role], Generator) and "?" in message and ";" not in message
        if self.realtime or not idle:
            self.catch_up()

    def latency(self, role: str, message: str, reply: bytes) -> float:
        """The seconds that an instrument takes over a line."""
        truth = self._plant.truth
        return truth.flaws.latency and truth.flaws.latency * latency_of(role, truth.instruments).of(
            message, reply
        )

    @property
    def time(self) -> float:
        """Seconds of rig time."""
        return max(self._plant.time, self._skipped_to)

    def live_outputs(self) -> list[str]:
        """Every output that is on, each starting with its role."""
        self.catch_up()
        live = [f"{role} {name}" for role, box in self.instruments.items() for name in box.live_outputs()]
        return [*live, "motor by hand"] if self.motor_knob_hz else live

    def constants(self) -> dict[str, Any]:
        """What a rig file must say of this wiring, apart from the resources."""
        return {
            "motor": {"pulses_per_turn": _PULSES_PER_TURN},
            "amplifier": {"amps_per_volt": AMPS_PER_VOLT, "voltage_limit_v": _COMPLIANCE_V},
            "sensors": {"volts_per_mm": [SENSOR_VOLTS_PER_M / 1000] * self.machine.n_sensors},
        }

    def skip(self, seconds: float) -> None:
        """On the fast clock, let time pass. Short waits add up, and are simulated in one go."""
        if seconds > 0 and not self.realtime:
            self._skipped_to = self._plant.next_step(self.time + seconds)
            if self._skipped_to > self._plant.time + _LONGEST_PIECE_S:
                self.catch_up()

    def catch_up(self) -> None:
        """Simulate up to the present. Call it before anything is changed or read."""
        if not self.realtime:
            self._pass_until(self._skipped_to, watched=True)
        elif (now := time.perf_counter() - self._wall_origin) > self.time + _REAL_TIME_GRAIN_S:
            self._pass_until(now)

    def suffer(self, fault: Fault) -> None:
        """Break what a fault breaks beyond the instruments' links."""
        self.catch_up()
        index = fault.channel - 1
        match fault.kind:
            case "runaway":
                self._throw_mass()
            case "lost_tacho":
                self._tacho_connected = False
            case "dead_sensor" | "noisy_sensor":
                self._plant.sensor_gain[index] = 0.0
                self._plant.sensor_noise_um[index] = _PICK_UP_UM if fault.kind == "noisy_sensor" else 0.0
            case "instability":
                self._loop_factor = _GAIN_JUMP
            case "missing_tone" | "tripled_tone":
                self._path.tone_factors[index] = 3.0 if fault.kind == "tripled_tone" else 0.0

    def _throw_mass(self) -> None:
        """Lose a piece of the rotor, so that at the balancing speed it swings to twice the limit."""
        structure = self._plant.truth.true_rotor.structure
        motions = structure.motion(structure.force(np.eye(len(structure.planes))), self.machine.spin_hz)
        metres = np.abs(structure.sensors @ motions).max(axis=0)
        g_mm = 2e-6 * self.machine.limits.displacement_um / metres.max()
        self._plant.damage = (Mass(int(metres.argmax()) + 1, g_mm, 0.0),)

    def _hurry(self, until: float) -> None:
        if not self.realtime:
            self._pass_until(until)

    def _pass_until(self, until: float, *, watched: bool = False) -> None:
        """The watchdog counts wall time, and `watched` time as well."""
        while (start := self._plant.time) < until - 1e-7:
            self._connect()
            record = self._scope.acquisition
            longest = min(_LONGEST_PIECE_S, _LARGEST_PIECE / record.rate_hz if record else np.inf)
            end = self._plant.next_step(min(until, start + longest))
            times = record.due(end) if record else np.zeros(0)
            signals = self._plant.sample(times, end)
            self._skipped_s += (end - start) * watched
            if len(times):
                self._scope.take(self._scope_inputs(signals))

    def _connect(self) -> None:
        """Give the plant what the instruments are putting out."""
        plant, newtons_per_amp = self._plant, self.machine.loop.newtons_per_amp
        newtons_per_volt = newtons_per_amp * AMPS_PER_VOLT
        plant.spin_hz = self._motor_hz() if self.motor_knob_hz is None else self.motor_knob_hz
        clamp_v = self._path.connect(plant, newtons_per_volt)
        gains = np.array([each.amps_per_volt / AMPS_PER_VOLT for each in self._amplifiers])
        plant.coil_gain = self._loop_factor * gains
        plant.bias_n = newtons_per_amp * np.array([each.steady_amps for each in self._amplifiers])
        saturation_v = [each.largest_amps / (each.amps_per_volt or np.inf) for each in self._amplifiers]
        plant.clamp_n = newtons_per_volt * np.minimum(clamp_v, saturation_v)

    def _motor_hz(self) -> float:
        """A stepper follows its clock, if that swings through both logic levels."""
        clock = self._motor.channels[0]
        swings = clock.offset - clock.vpp / 2 < _LOGIC_LOW_V and clock.offset + clock.vpp / 2 > _LOGIC_HIGH_V
        stepping = clock.on and swings and clock.shape != "DC"
        return clock.hz * self._motor.rate / _PULSES_PER_TURN if stepping else 0.0

    def _scope_inputs(self, signals: Signals) -> Floats:
        """Displacements from channel 1 up, the tacho on 3 and the pump or its product on 4."""
        volts = np.zeros((INPUTS, len(signals.time)))
        volts[: len(signals.displacement)] = SENSOR_VOLTS_PER_M * signals.displacement
        volts[-2:] = signals.tacho * self._tacho_connected, signals.pump
        if not self._unit:
            volts[-1] += self._rng.normal(0, _PRODUCT_NOISE_V, len(signals.time))
        return volts
