"""A setting in the terms of the generator, and of the feedback unit if there is one."""

import math
from dataclasses import dataclass, field

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.bench.settings import Drive, Pumping
from pumpamp.errors import InputError
from pumpamp.instruments.coefficients import Coefficients, drive_coefficients, feedback_coefficients
from pumpamp.instruments.rigfile import MULTIPLIER_RANGE_V, PumpWiring, Rig

FINEST_HZ_STEP = 1e-4
"""Below 1 kHz a frequency then has seven digits, which is all that some generators read back."""

LARGEST_DRIVE_V = 2.0
"""Into a feedback unit."""


@dataclass(frozen=True)
class Wave:
    """What one generator channel puts out."""

    name: str
    hz: float
    vpp: float
    degrees: float


@dataclass(frozen=True)
class Multiplying:
    """What a generator does with its tones when there is no feedback unit."""

    sensor: int | None
    """The sensor that they multiply, from 1. A drive has none."""
    range_vpp: float
    """The output range that is held."""
    pump_per_volt: float = field(default=1.0, compare=False)
    """The volts that a feedback unit would be given for each volt of tone, with their sign."""


@dataclass(frozen=True, eq=False)
class Plan:
    """All that makes one setting."""

    waves: dict[int, Wave]
    """By channel. A channel that is not here is off."""
    route: Coefficients | Multiplying
    """How the waves become forces."""
    newtons_per_volt: Floats | None = None
    """For a drive."""

    @property
    def peak_volts(self) -> float:
        """Of the sum of the waves."""
        return sum(wave.vpp for wave in self.waves.values()) / 2


def plan_for(rig: Rig, setting: Pumping | Drive, hz_step: float) -> Plan:
    """The plan for a setting, with every frequency a multiple of `hz_step`."""
    assert rig.pump is not None
    if isinstance(setting, Drive):
        return _drive_plan(rig, rig.pump, setting, hz_step)
    if rig.feedback:
        waves = _pump_waves(rig.pump, setting, rig.pump.volts_per_unit, hz_step)
        return Plan(waves, feedback_coefficients(rig, setting.feedback))
    return _multiplying_plan(rig, rig.pump, setting, hz_step)


def on_grid(hz: float, hz_step: float) -> float:
    """The nearest multiple of the step. Rounding errors in `hz` do not decide a tie."""
    return round(round(round(hz / hz_step, 4)) * hz_step, 9)


def round_vpp(vpp: float) -> float:
    """Down to whole millivolts and four digits, which every generator can set, and which pass no limit."""
    per_volt = 1000 if vpp < 10 else 100
    return math.floor(vpp * per_volt + 1e-6) / per_volt


def _pump_waves(
    wiring: PumpWiring, pumping: Pumping, volts_per_unit: float, hz_step: float
) -> dict[int, Wave]:
    """f_a/2 and f_a/2 − f_b are what is rounded, so f_a = 2(f_b + f_r) holds exactly if it was asked for.

    If pump b was detuned from that, or follows a measured speed, it stays so to within one step.
    """
    a, b = pumping.a, pumping.b
    response_hz, spin_hz = on_grid(a.hz / 2, hz_step), on_grid(a.hz / 2 - b.hz, hz_step)
    tones = (("pump a", 2 * response_hz, a), ("pump b", on_grid(response_hz - spin_hz, hz_step), b))
    return {
        channel: Wave(name, hz, round_vpp(2 * tone.amplitude * volts_per_unit), math.degrees(tone.phase))
        for channel, (name, hz, tone) in zip(wiring.channels, tones, strict=True)
        if tone.amplitude
    }


def _multiplying_plan(rig: Rig, wiring: PumpWiring, pumping: Pumping, hz_step: float) -> Plan:
    """The force −p Kp x is N c S x / R, for tones c, a sensor of S V/m, a coil of N N/V and a range R.

    The sign of c is left to the record, since only changes of phase count.
    """
    law = pumping.feedback.pump[0]
    if np.count_nonzero(law) != 1 or not pumping.feedback.is_linear:
        raise InputError("With no feedback unit the pumps multiply one sensor. Keep `loop.multiplier` true.")
    index = int(np.flatnonzero(law)[0])
    volts = float(
        -law[index] * MULTIPLIER_RANGE_V / rig.sensor_volts_per_m[index] / rig.coil_newtons_per_volt[0]
    )
    waves = _pump_waves(wiring, pumping, abs(volts), hz_step)
    return Plan(waves, Multiplying(index + 1, _range_vpp(waves), wiring.volts_per_unit / volts))


def _drive_plan(rig: Rig, wiring: PumpWiring, drive: Drive, hz_step: float) -> Plan:
    """A feedback unit sets the direction and the decade of the force, and the generator the rest.

    So a new level seldom needs new coefficients, and the generator never works at a few millivolts.
    """
    newtons = np.asarray(drive.newtons, dtype=np.float64)
    if not (largest := float(np.abs(newtons).max())):
        raise InputError("The drive is 0 N at every coil, but must push at one at least.")
    volts = LARGEST_DRIVE_V * largest / _decade_above(largest)
    if not rig.feedback:
        volts = float(newtons[0] / rig.coil_newtons_per_volt[0])
    wave = Wave("the drive", on_grid(drive.hz, hz_step), round_vpp(2 * abs(volts)), 180.0 * (volts < 0))
    waves, per_volt = {wiring.channel_a: wave}, newtons / volts
    route = drive_coefficients(rig, per_volt) if rig.feedback else Multiplying(None, _range_vpp(waves))
    return Plan(waves, route, per_volt)


def _range_vpp(waves: dict[int, Wave]) -> float:
    """With room for the least amplitude, at which a tone that is off stays in the sum."""
    return _decade_above(sum(wave.vpp for wave in waves.values()) + 0.02)


def _decade_above(value: float) -> float:
    return 10.0 ** math.ceil(math.log10(value))
