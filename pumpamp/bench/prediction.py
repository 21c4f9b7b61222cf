"""How much motion and force a setting is expected to give."""

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes, Floats
from pumpamp.bench.pumped_mode import pumped_mode
from pumpamp.bench.settings import Drive, Pumping
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.records.demodulate import demodulate
from pumpamp.records.record import Channels, bench_channels

ONE_X_TURNS = 4.5
"""A capture of this many turns is long enough for `one_x_of`."""


def one_x_of(machine: Machine, record: xr.Dataset, spin_hz: float) -> Complexes | None:
    """Each sensor's 1× line in µm, or None if the record has too few turns to tell."""
    if spin_hz * np.ptp(record["time"].values) < ONE_X_TURNS - 0.5:
        return None
    try:
        return demodulate(record, Channels(bench_channels(machine.n_sensors).displacement, "tacho")).one_x
    except InputError:
        return None


def predicted_peaks(machine: Machine, setting: Pumping | Drive, one_x: Complexes | None) -> Floats:
    """The settled peak at each sensor in µm, of what the setting adds to the 1× line.

    The pumps only amplify that line, so without a measure of it they are predicted to add nothing.
    """
    if isinstance(setting, Drive):
        return np.asarray(
            1e6 * machine.loop.gain * np.abs(machine.resonances.receptance(setting.hz) @ setting.newtons)
        )
    if one_x is None:
        return np.zeros(machine.n_sensors)
    mode = pumped_mode(machine, setting)
    return np.asarray(
        np.nan_to_num(mode.envelope(one_x).peak, nan=np.inf) * np.maximum(np.abs(mode.shape), 1e-9)
    )


def predicted_newtons(machine: Machine, setting: Pumping | Drive, peaks_um: Floats) -> float:
    """The largest commanded force. A pumped mode is taken to reach these peaks as both pumps reach theirs."""
    if isinstance(setting, Drive):
        return float(np.abs(setting.newtons).max())
    rotor = machine.rotor
    x = 1e-6 * peaks_um * np.sign(rotor.shapes[:, rotor.mode_index(setting.mode)])
    pump = setting.a.amplitude + setting.b.amplitude
    forces = [setting.feedback.force(p, side * x) for p in (pump, -pump) for side in (1, -1)]
    return float(np.abs(forces).max())
