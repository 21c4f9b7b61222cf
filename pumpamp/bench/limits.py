"""The checks that every bench makes of its settings and of its captures."""

import math

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes, Floats
from pumpamp.bench.prediction import predicted_newtons, predicted_peaks
from pumpamp.bench.settings import Drive, Pumping, amplifier_of
from pumpamp.errors import BenchError, InputError
from pumpamp.model.amplifier import linear_decay_rate
from pumpamp.model.machine import Machine

_ROUNDING = 1 + 1e-9
_SMALLEST_TACHO_SWING_V = 1.0
_LONGEST_TACHO_GAP_TURNS = 1.6
_SPEED_TOLERANCE = 0.05


def check_spin(machine: Machine, hz: float) -> None:
    """Refuse a speed beyond the limit."""
    if not 0 <= hz <= machine.limits.spin_hz:
        raise InputError(f"The spin speed is {hz:g} Hz, but must be from 0 to {machine.limits.spin_hz:g} Hz.")


def check_setting(machine: Machine, setting: Pumping | Drive, runout: Complexes | None = None) -> None:
    """Refuse a setting that is predicted to be unstable or to pass a limit.

    `runout` is from `runout_of`. Without it, the motion and the current that pumping gives are unknown.
    """
    if isinstance(setting, Drive):
        _check_drive(machine, setting)
    else:
        _check_pumping(machine, setting)
    limits, what = machine.limits, "The drive" if isinstance(setting, Drive) else "The pumping"
    peaks = predicted_peaks(machine, setting, runout) + (0 if runout is None else np.abs(runout))
    newtons = predicted_newtons(machine, setting, peaks)
    if not (amps := newtons / machine.loop.newtons_per_amp) <= limits.current_a * _ROUNDING:
        raise InputError(f"{what} asks for {amps:.3g} A; the limit is {limits.current_a:g} A.")
    if not peaks.max() <= limits.displacement_um:
        raise InputError(
            f"{what} is predicted to give {peaks.max():.0f} µm; the limit is {limits.displacement_um:g} µm."
        )


def check_capture(machine: Machine, record: xr.Dataset, spin_hz: float) -> None:
    """Raise `BenchError` if a capture shows too much motion, or a rotor that is not turning at `spin_hz`."""
    limit = machine.limits.displacement_um
    for station in range(1, len(machine.modes.shapes) + 1):
        if not (peak := float(np.abs(record[f"x{station}"].values).max())) <= limit:
            raise BenchError(f"Displacement x{station} reached {peak:.0f} µm; the limit is {limit:g} µm.")
    if spin_hz * np.ptp(record["time"].values) >= 2:
        _check_tacho(record, spin_hz)


def tacho_pulses(record: xr.Dataset) -> Floats:
    """When the tacho climbs from the bottom third of its swing to the top: once, even on a noisy edge."""
    tacho = record["tacho"].values
    if not (swing := np.ptp(tacho)) >= _SMALLEST_TACHO_SWING_V:
        return np.empty(0)
    level = (tacho - tacho.min()) / swing
    decided = np.flatnonzero(np.abs(level - 0.5) > 1 / 6)
    high = level[decided] > 0.5
    return np.asarray(record["time"].values[decided[1:][high[1:] & ~high[:-1]]])


def _check_pumping(machine: Machine, pumping: Pumping) -> None:
    amp = amplifier_of(machine, pumping)
    if amp.delta_k > machine.limits.delta_k * _ROUNDING:
        raise InputError(
            f"The pumps ask for Δk = {amp.delta_k:.4g}; the limit is {machine.limits.delta_k:g}."
        )
    if (decay := linear_decay_rate(amp)) <= 0:
        per_second = decay * math.tau * machine.modes.frequencies_hz[pumping.mode - 1]
        raise InputError(
            f"Mode {pumping.mode} is predicted unstable at γa = {amp.gamma_a:.4g}, σ = {amp.sigma:.4g}: "
            f"its decay rate is {per_second:.3g} /s and must be above 0. Lower γa or move σ away from 0."
        )


def _check_drive(machine: Machine, drive: Drive) -> None:
    if not 0 < drive.hz < math.inf:
        raise InputError(f"The drive frequency is {drive.hz:g} Hz, but must be above 0.")
    if np.shape(drive.newtons) != (stations := len(machine.modes.shapes),):
        raise InputError(
            f"The drive is {drive.newtons} N, but needs a force for each of {stations} stations."
        )


def _check_tacho(record: xr.Dataset, spin_hz: float) -> None:
    time, pulses = record["time"].values, tacho_pulses(record)
    if not (swing := float(np.ptp(record["tacho"].values))) >= _SMALLEST_TACHO_SWING_V:
        raise BenchError(
            f"The tacho is lost: it swung {swing:.2f} V in {spin_hz * np.ptp(time):.0f} turns, "
            f"and a pulse is at least {_SMALLEST_TACHO_SWING_V:g} V."
        )
    periods = np.diff(pulses)
    if periods.size and abs((measured := 1 / np.median(periods)) / spin_hz - 1) > _SPEED_TOLERANCE:
        raise BenchError(
            f"The tacho shows {measured:.3g} Hz, but the rotor should turn at {spin_hz:g} Hz, "
            f"within {_SPEED_TOLERANCE:.0%}. Check the motor, and that the tacho gives one pulse a turn."
        )
    if (gap := spin_hz * np.diff([time[0], *pulses, time[-1]]).max()) > _LONGEST_TACHO_GAP_TURNS:
        raise BenchError(f"The tacho is lost: it gave no pulse for {gap:.1f} turns.")
