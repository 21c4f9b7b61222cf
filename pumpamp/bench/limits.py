"""The checks that every bench makes of its settings and of its captures."""

import math

import numpy as np
import xarray as xr

from pumpamp.bench.settings import Drive, Pumping, amplifier_of
from pumpamp.errors import BenchError, InputError
from pumpamp.model.amplifier import linear_decay_rate
from pumpamp.model.machine import Machine

_ROUNDING = 1 + 1e-9
_SMALLEST_TACHO_SWING_V = 1.0


def check_spin(machine: Machine, hz: float) -> None:
    """Refuse a speed beyond the limit."""
    if not 0 <= hz <= machine.limits.spin_hz:
        raise InputError(f"The spin speed is {hz:g} Hz, but must be from 0 to {machine.limits.spin_hz:g} Hz.")


def check_setting(machine: Machine, setting: Pumping | Drive) -> None:
    """Refuse a setting that is predicted to be unstable or to pass a limit."""
    if isinstance(setting, Drive):
        _check_drive(machine, setting)
    else:
        _check_pumping(machine, setting)


def check_capture(machine: Machine, record: xr.Dataset, spin_hz: float) -> None:
    """Raise `BenchError` if a capture shows too much motion, or no tacho from a turning rotor."""
    limit = machine.limits.displacement_um
    for station in range(1, machine.rotor.n_stations + 1):
        if not (peak := float(np.abs(record[f"x{station}"].values).max())) <= limit:
            raise BenchError(f"Displacement x{station} reached {peak:.0f} µm; the limit is {limit:g} µm.")
    turns = spin_hz * float(np.ptp(record["time"].values))
    if turns >= 2 and (swing := float(np.ptp(record["tacho"].values))) < _SMALLEST_TACHO_SWING_V:
        raise BenchError(
            f"The tacho is lost: it swung {swing:.2f} V in {turns:.0f} turns, "
            f"and a pulse is at least {_SMALLEST_TACHO_SWING_V:g} V."
        )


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
    rotor, limits = machine.rotor, machine.limits
    if not 0 < drive.hz < math.inf:
        raise InputError(f"The drive frequency is {drive.hz:g} Hz, but must be above 0.")
    if not (amps := np.abs(drive.newtons).max() / machine.loop.newtons_per_amp) <= limits.current_a:
        raise InputError(f"The drive asks for {amps:.3g} A; the limit is {limits.current_a:g} A.")
    modal = rotor.receptances(drive.hz) * (rotor.shapes.T @ drive.newtons) * machine.loop.gain
    if (peak := 1e6 * np.abs(rotor.shapes @ modal).max()) > limits.displacement_um:
        raise InputError(
            f"The drive is predicted to give {peak:.0f} µm; the limit is {limits.displacement_um:g} µm."
        )
