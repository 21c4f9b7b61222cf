"""How much motion and force a setting is expected to give."""

import math

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes, Floats
from pumpamp.bench.settings import Drive, Pumping, amplifier_of
from pumpamp.model.amplifier import Amplifier, pump_shift
from pumpamp.model.machine import Machine
from pumpamp.records.record import bench_channels

RUNOUT_TURNS = 4.5
"""A capture of this many turns is long enough for `runout_of`."""


def runout_of(machine: Machine, record: xr.Dataset, spin_hz: float) -> Complexes | None:
    """Each station's once-per-turn motion in µm, or None if the record has too few turns to tell."""
    time = record["time"].values
    if spin_hz * np.ptp(time) < RUNOUT_TURNS - 0.5:
        return None
    window = np.hanning(len(time))
    kernel = 2 * window / window.sum() * np.exp(-1j * math.tau * spin_hz * time)
    names = bench_channels(len(machine.modes.shapes)).displacement
    return np.array([record[name].values @ kernel for name in names])


def predicted_peaks(machine: Machine, setting: Pumping | Drive, runout: Complexes | None) -> Floats:
    """The settled peak at each station in µm, of what the setting adds to the runout.

    The pumps only amplify the runout, so without a measure of it they are predicted to add nothing.
    """
    rotor = machine.rotor
    if isinstance(setting, Drive):
        modal = rotor.receptances(setting.hz) * (rotor.coil_shapes.T @ setting.newtons) * machine.loop.gain
        return np.asarray(1e6 * np.abs(rotor.shapes @ modal))
    if runout is None:
        return np.zeros(rotor.n_stations)
    index = rotor.mode_index(setting.mode)
    amplified = largest_gain(amplifier_of(machine, setting)) * abs(rotor.modal_filter[index] @ runout)
    return np.asarray(amplified * np.abs(rotor.shapes[:, index]))


def predicted_newtons(machine: Machine, setting: Pumping | Drive, peaks_um: Floats) -> float:
    """The largest commanded force. A pumped mode is taken to reach these peaks as both pumps reach theirs."""
    if isinstance(setting, Drive):
        return float(np.abs(setting.newtons).max())
    rotor = machine.rotor
    x = 1e-6 * peaks_um * np.sign(rotor.shapes[:, rotor.mode_index(setting.mode)])
    pump = setting.a.amplitude + setting.b.amplitude
    forces = [setting.feedback.force(p, side * x) for p in (pump, -pump) for side in (1, -1)]
    return float(np.abs(forces).max())


def largest_gain(amp: Amplifier) -> float:
    """a0/ar at the best φb, by the linear slow flow to leading order. The amplifier must be stable."""
    pumping = amp.gamma_a / 4 * (1 - amp.epsilon * amp.sigma)
    return amp.gamma_b / 4 / (math.hypot(amp.zeta, amp.sigma - amp.epsilon * pump_shift(amp)) - pumping)
