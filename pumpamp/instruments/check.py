"""What can be learnt of a rig's wiring while its outputs are off."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pumpamp.bench.finding import Finding
from pumpamp.bench.limits import SMALLEST_TACHO_SWING_V
from pumpamp.errors import BenchError
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.rigfile import MANUAL, MULTIPLIER_RANGE_V, Rig
from pumpamp.records.record import bench_channels
from pumpamp.records.tacho import pulse_times

_QUIET_S = 1.2
_LARGEST_OFFSET = 0.03  # of the displacement limit
_LARGEST_IDLE_PUMP_V = 0.1
_MOVED = 3  # times the swing at rest


def check_at_rest(rig: Rig, bench: VisaBench) -> tuple[list[Finding], xr.Dataset | None]:
    """The findings, and the record that they are from, if one could be taken."""
    findings = [*_connections(bench), *_reference(rig), *_wiring(rig)]
    try:
        record = bench.capture(_QUIET_S)
    except BenchError as error:
        return [*findings, Finding("PROBLEM", "capture", f"With every output off: {error}")], None
    idle_pump = [_idle_pump(record)] if rig.pump else []
    return [*findings, *_sensors(rig, record), _idle_tacho(record), *idle_pump], record


def check_by_hand(rig: Rig, at_rest: xr.Dataset, moved: xr.Dataset) -> Iterator[Finding]:
    """Judge a record in which a person turned and tapped the rotor."""
    for name in bench_channels(rig.n_sensors).displacement:
        swing, idle = np.ptp(moved[name].values), np.ptp(at_rest[name].values)
        text = f"swung {swing:.1f} µm by hand, and {idle:.1f} µm at rest"
        yield Finding("ok" if swing > _MOVED * idle else "PROBLEM", name, text)
    tacho = moved["tacho"].values
    pulses = pulse_times(moved["time"].values, tacho).size if np.ptp(tacho) >= SMALLEST_TACHO_SWING_V else 0
    yield Finding("ok" if pulses else "PROBLEM", "tacho", f"gave {pulses} pulses; there should be one a turn")


def _connections(bench: VisaBench) -> Iterator[Finding]:
    for each in bench.connections():
        if each.state == "manual":
            yield Finding("note", each.role, "manual, so it was not checked")
        else:
            yield Finding("ok", each.role, each.identity)
    for output in bench.found_on:
        yield Finding("note", "outputs", f"{output} was on, and is now off")


def _reference(rig: Rig) -> Iterator[Finding]:
    if rig.pump is None or rig.motor.resource == MANUAL:
        return
    if rig.pump.reference == rig.motor.reference == "internal":
        yield Finding(
            "note", "reference", "the generators share no 10 MHz, so a held pump phase drifts slowly"
        )
    else:
        yield Finding("ok", "reference", "shared 10 MHz accepted (a Siglent accepts it even with no cable)")


def _wiring(rig: Rig) -> Iterator[Finding]:
    if rig.pump is None:
        yield Finding("note", "wiring", "no coil, so the rig serves `pumpamp balance --plain` only")
    elif rig.modes is None:
        yield Finding("note", "modes", "not known yet: `pumpamp survey` measures them")
    if rig.loop.multiplier:
        yield Finding("note", "wiring", "no feedback unit, so no watchdog: stay by the hardware stop")
        most_um = 1e6 * MULTIPLIER_RANGE_V / np.abs(rig.sensor_volts_per_m).max()
        if most_um < rig.limits.displacement_um:
            yield Finding("note", "wiring", f"pumping stops at {most_um:.0f} µm, which fills Modulation In")


def _sensors(rig: Rig, record: xr.Dataset) -> Iterator[Finding]:
    allowed = _LARGEST_OFFSET * rig.limits.displacement_um
    for name in bench_channels(rig.n_sensors).displacement:
        offset, noise = record[name].values.mean(), record[name].values.std()
        text = f"offset {offset:z.1f} µm, noise {noise:.2f} µm rms"
        if abs(offset) > allowed:
            yield Finding("PROBLEM", name, f"{text}. Null the sensor to within {allowed:.0f} µm")
        elif noise > allowed:
            yield Finding("PROBLEM", name, f"{text}. Is the rotor at rest, and this the right channel?")
        else:
            yield Finding("ok", name, text)


def _idle_tacho(record: xr.Dataset) -> Finding:
    tacho = record["tacho"].values
    if (swing := np.ptp(tacho)) >= SMALLEST_TACHO_SWING_V:
        return Finding("PROBLEM", "tacho", f"swings {swing:.1f} V with the motor off. Is the rotor turning?")
    return Finding("ok", "tacho", f"steady at {tacho.mean():z.2f} V")


def _idle_pump(record: xr.Dataset) -> Finding:
    if (rms := np.sqrt(np.mean(record["pump"].values ** 2))) > _LARGEST_IDLE_PUMP_V:
        return Finding(
            "PROBLEM", "pump sum", f"{rms:.2f} V rms with the pumps off. Is this the right channel?"
        )
    return Finding("ok", "pump sum", f"quiet, at {1000 * rms:.0f} mV rms")
