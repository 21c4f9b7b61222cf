"""The checks that every bench makes of its settings and of its captures."""

import math

import numpy as np
import xarray as xr

from pumpamp.arrays import Complexes
from pumpamp.bench.prediction import predicted_newtons, predicted_peaks
from pumpamp.bench.settings import Drive, Pumping, amplifier_of
from pumpamp.bench.stability import decay_with_margin
from pumpamp.errors import BenchError, InputError
from pumpamp.model.amplifier import Amplifier
from pumpamp.model.feedback import NO_POWERS, feedback_for
from pumpamp.model.machine import Machine
from pumpamp.records.record import bench_channels
from pumpamp.records.tacho import pulse_times

SPEED_TOLERANCE = 0.05
"""As a fraction of the balancing speed: a motor's error in hertz does not shrink in a slow roll."""
SMALLEST_TACHO_SWING_V = 1.0

_ROUNDING = 1 + 1e-9
_LONGEST_TACHO_GAP_TURNS = 1.6
_WIDEST_SPEED_TOLERANCE = 0.25
_UNCLAMPED_DISPLACEMENT_SHARE = 2 / 3


def check_spin(machine: Machine, hz: float) -> None:
    """Refuse a speed beyond the limits."""
    slowest, fastest = machine.limits.min_spin_hz, machine.limits.spin_hz
    if hz != 0 and not slowest <= hz <= fastest:
        allowed = f"0, or from {slowest:g}" if slowest else "from 0"
        raise InputError(f"The spin speed is {hz:g} Hz, but must be {allowed} to {fastest:g} Hz.")


def largest_delta_k(machine: Machine, mode: int, sensor: int | None = None) -> float:
    """The most modulation of a mode that is allowed, and that can be made of one `sensor` if it is named."""
    if sensor is None:
        return machine.limits.delta_k
    law = feedback_for(machine.rotor, mode, Amplifier(), sensor=sensor).scaled(1 / machine.loop.gain)
    return min(machine.limits.delta_k, machine.most_stiffness(sensor) / float(np.abs(law.pump).max()))


def check_setting(machine: Machine, setting: Pumping | Drive, one_x: Complexes | None = None) -> None:
    """Refuse a setting that is predicted to be unstable or to pass a limit.

    `one_x` is each sensor's once-per-turn motion. Without it, the motion and the current that pumping gives
    are unknown. So is the motion that a drive gives, on a machine with no modes.
    """
    if not machine.n_coils:
        raise InputError(
            "The rig has no coil, so it can only be balanced with `pumpamp balance --plain`. "
            "Driving or pumping it needs the rig file's [pump] and [[amplifier]] tables."
        )
    if isinstance(setting, Drive):
        _check_drive(machine, setting)
        if machine.modes is None:
            return
    else:
        _check_pumping(machine, setting)
    peaks = predicted_peaks(machine, setting, one_x) + (0 if one_x is None else np.abs(one_x))
    what, allowed, why = "The drive", machine.limits.displacement_um, ""
    if isinstance(setting, Pumping):
        what = "The pumping"
        _check_current(machine, what, predicted_newtons(machine, setting, peaks))
        if machine.loop.multiplier:
            allowed, why = _UNCLAMPED_DISPLACEMENT_SHARE * allowed, " with no feedback unit"
    if not peaks.max() <= allowed:
        raise InputError(
            f"{what} is predicted to give {peaks.max():.0f} µm; the limit is {allowed:.4g} µm{why}."
        )


def check_capture(
    machine: Machine, record: xr.Dataset, spin_hz: float, speed_tolerance: float = SPEED_TOLERANCE
) -> None:
    """Raise `BenchError` if a capture shows too much motion, or a rotor that is not turning at `spin_hz`."""
    limit = machine.limits.displacement_um
    for name in bench_channels(machine.n_sensors).displacement:
        if not (peak := float(np.abs(record[name].values).max())) <= limit:
            raise BenchError(f"Displacement {name} reached {peak:.0f} µm; the limit is {limit:g} µm.")
    if spin_hz * np.ptp(record["time"].values) >= 2:
        allowed = min(speed_tolerance * max(spin_hz, machine.spin_hz), _WIDEST_SPEED_TOLERANCE * spin_hz)
        fastest = min(spin_hz + allowed, (1 + SPEED_TOLERANCE) * machine.limits.spin_hz)
        _check_tacho(record, spin_hz, spin_hz - allowed, fastest)


def measured_spin_hz(record: xr.Dataset, asked_hz: float) -> float:
    """The speed by the tacho, or `asked_hz` if the record has too few pulses."""
    pulses = pulse_times(record["time"].values, record["tacho"].values)
    return float(1 / np.median(np.diff(pulses))) if pulses.size > 1 else asked_hz


def _check_pumping(machine: Machine, pumping: Pumping) -> None:
    if pumping.feedback.pump.shape != (shape := (machine.rotor.n_coils, machine.rotor.n_sensors)):
        raise InputError(
            f"The pump matrix is {pumping.feedback.pump.shape}, but must be coil × sensor, {shape}."
        )
    if machine.loop.multiplier and not pumping.feedback.is_linear:
        raise InputError(NO_POWERS)
    if machine.loop.multiplier and (used := np.count_nonzero(pumping.feedback.pump)) != 1:
        raise InputError(f"The pumping uses {used} sensors, but a generator multiplies exactly one.")
    amp = amplifier_of(machine, pumping)
    if amp.delta_k > machine.limits.delta_k * _ROUNDING:
        raise InputError(
            f"The pumps ask for Δk = {amp.delta_k:.4g}; the limit is {machine.limits.delta_k:g}."
        )
    _check_stability(machine, pumping)


def _check_stability(machine: Machine, pumping: Pumping) -> None:
    share, amp = machine.loop.threshold_share, amplifier_of(machine, pumping)
    decay, a, b = decay_with_margin(machine, pumping), pumping.a, pumping.b
    if decay.per_second > 0:
        return
    margin = (
        f" with pumps {1 / share - 1:.0%} stronger, the margin with no feedback unit" if share < 1 else ""
    )
    rate = f"decay rate is {decay.per_second:.3g} /s and must be above 0"
    if decay.modes == (pumping.mode,):
        raise InputError(
            f"Mode {pumping.mode} is predicted unstable at γa = {amp.gamma_a:.4g}, σ = {amp.sigma:.4g}"
            f"{margin}: its {rate}. Lower γa or move σ away from 0."
        )
    raise InputError(
        f"The pumps, at {a.hz:.4g} and {b.hz:.4g} Hz, are predicted to make mode "
        f"{' with mode '.join(map(str, decay.modes))} unstable{margin}: the {rate}. "
        "Change the spin speed, to keep the pumps off the sums and differences of the natural frequencies."
    )


def _check_drive(machine: Machine, drive: Drive) -> None:
    if not 0 < drive.hz < math.inf:
        raise InputError(f"The drive frequency is {drive.hz:g} Hz, but must be above 0.")
    if np.shape(drive.newtons) != (machine.n_coils,):
        raise InputError(
            f"The drive is {drive.newtons} N, but needs a force for each of {machine.n_coils} coils."
        )
    _check_current(machine, "The drive", float(np.abs(drive.newtons).max()))


def _check_current(machine: Machine, what: str, newtons: float) -> None:
    if not (amps := newtons / machine.loop.newtons_per_amp) <= machine.limits.current_a * _ROUNDING:
        raise InputError(f"{what} asks for {amps:.3g} A; the limit is {machine.limits.current_a:g} A.")


def _check_tacho(record: xr.Dataset, spin_hz: float, slowest: float, fastest: float) -> None:
    time, tacho = record["time"].values, record["tacho"].values
    if not (swing := float(np.ptp(tacho))) >= SMALLEST_TACHO_SWING_V:
        raise BenchError(
            f"The tacho is lost: it swung {swing:.2f} V in {spin_hz * np.ptp(time):.0f} turns, "
            f"and a pulse is at least {SMALLEST_TACHO_SWING_V:g} V."
        )
    pulses = pulse_times(time, tacho)
    measured = 1 / np.median(np.diff(pulses)) if pulses.size > 1 else spin_hz
    if not slowest <= measured <= fastest:
        raise BenchError(
            f"The tacho shows {measured:.3g} Hz, but the rotor should turn at {spin_hz:g} Hz (from "
            f"{slowest:.3g} to {fastest:.3g}). Check the motor, and that the tacho gives one pulse a turn."
        )
    if (gap := measured * np.diff([time[0], *pulses, time[-1]]).max()) > _LONGEST_TACHO_GAP_TURNS:
        raise BenchError(f"The tacho is lost: it gave no pulse for {gap:.1f} turns.")
