"""A rig's noise, as one-sided densities in µm/√Hz.

Noise that is added after the loop, in the recorder, is what amplifying overcomes. Noise inside the loop is
amplified with the signal: the sensors' own, and the random motion that the floor gives a mode. Under pump b
alone, with the rotor at rest, both are a white force of some intensity q on the mode's envelope A:

    dA/dt = −λA + w,    so the motion's variance about the resonance is q / 4λ

The 1× lines X would give the force d·X, so w is worth a density of q / 2|d|² at the sensors.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.arrays import Floats
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.model.machine import Machine
from pumpamp.records.record import bench_channels, samples_of, time_of

CAPTURE_S = 2.0
_LINE = 6
"""Power this many times the median is a line or a resonance."""
_WAIT, _LISTEN = 10, 14
"""In time constants. The wait lets 200 µm of ringing fall to 10 nm."""
_FEWEST_CAPTURES, _MOST_CAPTURES = 4, 15
_HALF_WIDTHS, _LEAKED_BINS = 3, 1.5
_SHARE_IN_BAND = 2 / math.pi * math.atan(_HALF_WIDTHS)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of the resting rotor."""

    hz: Floats
    density: Floats
    """Channel × frequency."""

    @classmethod
    def of(cls, records: Sequence[xr.Dataset], machine: Machine, mixing: Floats | None = None) -> "Spectrum":
        """The mean over equally long records. The channels are the sensors, or the rows of `mixing`."""
        from scipy.signal import periodogram  # slow to import

        names, time = bench_channels(machine.n_sensors).displacement, time_of(records[0])
        count = min(record.sizes["time"] for record in records)
        signals = np.array([[samples_of(record, name)[:count] for name in names] for record in records])
        signals = signals if mixing is None else mixing @ signals
        hz, power = periodogram(signals, (len(time) - 1) / np.ptp(time), "hann", detrend="linear")
        shown = (hz > 0) & (hz <= 1.1 * machine.survey.to_hz)
        return cls(hz[shown], np.sqrt(power.mean(axis=0)[:, shown]))

    @property
    def floor(self) -> Floats:
        """Each channel's white noise."""
        power = self.density**2
        plain = power <= _LINE * np.median(power, axis=1, keepdims=True)
        return np.asarray(np.sqrt(np.mean(power, axis=1, where=plain)))


def force_noise(acquisition: Acquisition, setting: Setting) -> float:
    """q under one reading's pump b, or 0 if it is lost in the recorder's noise.

    A multiplier stays off, so only the floor's part is heard: its input cannot resolve a resting sensor.
    """
    machine, index = acquisition.bench.machine, setting.mode - 1
    rotor, decay = machine.rotor, -float(machine.rotor.poles[index].real)
    wait, listen = (math.ceil(each / decay / CAPTURE_S) for each in (_WAIT, _LISTEN))
    listen = min(max(listen, _FEWEST_CAPTURES), _MOST_CAPTURES)
    pump_b = replace(setting, amplifier=setting.amplifier.replace(gamma_a=0.0)).pumping(machine)
    with nullcontext() if machine.loop.multiplier else acquisition.live(pump_b):
        records = [acquisition.capture(CAPTURE_S).record for _ in range(wait + listen)][wait:]
    acquisition.collect()
    at_largest_sensor = rotor.modal_filter[[index]] * np.abs(rotor.shapes[:, index]).max()
    spectrum = Spectrum.of(records, machine, at_largest_sensor)
    step = spectrum.hz[0]
    near = (
        np.abs(spectrum.hz - rotor.frequencies_hz[index])
        <= _HALF_WIDTHS * decay / math.tau + _LEAKED_BINS * step
    )
    white = float(spectrum.floor[0] ** 2 * near.sum() * step)
    beyond = float(np.sum(spectrum.density[0, near] ** 2) * step) - white
    chance = 2 * white / math.sqrt(listen * near.sum() / 2)  # two tapered bins make one independent value
    return 4 * decay * beyond / _SHARE_IN_BAND if beyond > chance else 0.0


def at_the_sensors(machine: Machine, setting: Setting, intensity: float) -> float:
    """The density that a force noise is worth."""
    return math.sqrt(intensity / 2) / float(np.linalg.norm(setting.predicted(machine).direct))
