"""A setting in the generator's and the feedback unit's own terms."""

import math
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.bench.settings import Drive, Pumping
from pumpamp.errors import InputError
from pumpamp.instruments.coefficients import Coefficients, drive_coefficients, feedback_coefficients
from pumpamp.instruments.rigfile import Rig

FINEST_HZ_STEP = 1e-4
"""Below 1 kHz a frequency then has seven digits, which is all that some generators read back."""

_LARGEST_DRIVE_V = 2.0


@dataclass(frozen=True)
class Wave:
    """What one generator channel puts out."""

    hz: float
    vpp: float
    degrees: float


@dataclass(frozen=True, eq=False)
class Plan:
    """All that makes one setting."""

    waves: dict[int, Wave]
    """By channel. A channel that is not here is off."""
    coefficients: Coefficients
    newtons_per_volt: Floats | None = None
    """For a drive."""

    @property
    def peak_volts(self) -> float:
        """Of the sum of the waves."""
        return sum(wave.vpp for wave in self.waves.values()) / 2


def plan_for(rig: Rig, setting: Pumping | Drive, hz_step: float) -> Plan:
    """The plan for a setting, with every frequency a multiple of `hz_step`."""
    if isinstance(setting, Drive):
        return _drive_plan(rig, setting, hz_step)
    return _pumping_plan(rig, setting, hz_step)


def on_grid(hz: float, hz_step: float) -> float:
    """The nearest multiple of the step. Rounding errors in `hz` do not decide a tie."""
    return round(round(round(hz / hz_step, 4)) * hz_step, 9)


def round_vpp(vpp: float) -> float:
    """Down to whole millivolts and four digits, which every generator can set, and which pass no limit."""
    per_volt = 1000 if vpp < 10 else 100
    return math.floor(vpp * per_volt + 1e-6) / per_volt


def _pumping_plan(rig: Rig, pumping: Pumping, hz_step: float) -> Plan:
    """Both pumps are made of the rounded response and spin, so f_a = 2(f_b + f_r) exactly."""
    a, b = pumping.a, pumping.b
    response_hz, spin_hz = on_grid(a.hz / 2, hz_step), on_grid(a.hz / 2 - b.hz, hz_step)
    tones = (
        (rig.pump.channel_a, 2 * response_hz, a),
        (rig.pump.channel_b, on_grid(response_hz - spin_hz, hz_step), b),
    )
    waves = {
        channel: Wave(hz, round_vpp(2 * tone.amplitude * rig.pump.volts_per_unit), math.degrees(tone.phase))
        for channel, hz, tone in tones
        if tone.amplitude
    }
    return Plan(waves, feedback_coefficients(rig, pumping.feedback))


def _drive_plan(rig: Rig, drive: Drive, hz_step: float) -> Plan:
    """The feedback unit sets the direction and the decade of the force, and the generator the rest.

    So a new level seldom needs new coefficients, and the generator never works at a few millivolts.
    """
    newtons = np.asarray(drive.newtons, dtype=np.float64)
    if not (largest := float(np.abs(newtons).max())):
        raise InputError("The drive is 0 N at every station, but must push at one at least.")
    volts = _LARGEST_DRIVE_V * largest / 10 ** math.ceil(math.log10(largest))
    wave = Wave(on_grid(drive.hz, hz_step), round_vpp(2 * volts), 0.0)
    return Plan({rig.pump.channel_a: wave}, drive_coefficients(rig, newtons / volts), newtons / volts)
