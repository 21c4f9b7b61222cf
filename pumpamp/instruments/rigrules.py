"""What a rig file's tables must agree on. Each rule returns what is wrong, if anything is."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pumpamp.instruments.rigfile import Rig

MANUAL = "manual"
"""Stands in place of a resource, for a device that a person operates."""

FULL_SCALE_V = 10.0
"""The most that the feedback unit's inputs and outputs carry."""


def _has_a_whole_chain_or_none(rig: Rig) -> str | None:
    if rig.pump is None and (rig.amplifiers or rig.feedback):
        return "pump is missing, which the coils need"
    if rig.pump and not rig.amplifiers:
        return "amplifier is missing, which the pump needs. For a plain job alone, leave out [pump] too"
    for key in ("current_a", "delta_k") if rig.pump else ():
        if not getattr(rig.limits, key):
            return f"limits.{key} is missing"
    return None


def _can_multiply(rig: Rig) -> str | None:
    if rig.pump is None:
        return None
    generators = 1 + len(rig.pump.other_resources)
    if rig.feedback:
        if generators > 1 or rig.loop.multiplier:
            key = "pump.other_resources" if generators > 1 else "loop.multiplier"
            return f"{key} is for a rig with no feedback unit, but there is a [feedback] table"
        return None
    if rig.n_coils != 1:
        return (
            f"With no [feedback] table the generator drives one coil, but there are {rig.n_coils} "
            "[[amplifier]] tables. Keep one, or add [feedback]"
        )
    if rig.pump.channels != (1, 2):
        return (
            f"The pumps' channels are {list(rig.pump.channels)}, but must be 1 and 2 with no [feedback] table"
        )
    if generators not in (1, rig.n_sensors):
        return (
            f"There are {generators} pump generators, but must be 1, or {rig.n_sensors}: one for each sensor"
        )
    return None


def _wires_every_sensor_and_coil(rig: Rig) -> str | None:
    sensors = len(rig.modes.shapes) if rig.modes else rig.n_sensors
    if not sensors:
        return "sensors.volts_per_mm is empty, but needs an entry for each sensor"
    for name, entries in (
        ("scope.displacement_channels", rig.scope.displacement_channels),
        ("sensors.volts_per_mm", rig.sensors.volts_per_mm),
    ):
        if len(entries) != sensors:
            return f"{name} has {len(entries)} entries, but there are {sensors} sensors"
    if rig.modes and rig.amplifiers and rig.n_coils != (coils := rig.rotor.n_coils):
        return (
            f"[[amplifier]] has {rig.n_coils} entries, but the modes have {coils} coils. "
            "Give modes.coil_shapes a row for each coil"
        )
    return None


def _gives_each_signal_a_channel(rig: Rig) -> str | None:
    channel, uses = Counter(rig.scope_channels).most_common(1)[0]
    return f"scope has {uses} signals on channel {channel}, but each needs its own" if uses > 1 else None


def _gives_each_instrument_one_role(rig: Rig) -> str | None:
    roles: dict[str, str] = {}
    for role, name in rig.resources.items():
        if name != MANUAL and (first := roles.setdefault(name.upper(), role)) != role:
            return f"{first} and {role} are both {name}, but each needs its own instrument"
    return None


def _lets_the_unit_see_the_limits(rig: Rig) -> str | None:
    if not (rig.feedback and rig.pump):
        return None
    for key, volts in (
        ("displacement_um", 1e-6 * rig.limits.displacement_um * np.abs(rig.sensor_volts_per_m).max()),
        ("current_a", rig.clamp_volts.max()),
        ("delta_k", rig.limits.delta_k * rig.pump.volts_per_unit),
    ):
        if round(volts, 9) > FULL_SCALE_V:
            return (
                f"limits.{key} is {getattr(rig.limits, key):g}, which is {volts:.3g} V on the wire, "
                f"but the feedback unit carries at most {FULL_SCALE_V:g} V"
            )
    return None


def _outwaits_a_slow_reply(rig: Rig) -> str | None:
    if rig.feedback and rig.feedback.resource != MANUAL and rig.feedback.watchdog_s < 2 * rig.visa.timeout_s:
        return (
            f"feedback.watchdog_s is {rig.feedback.watchdog_s:g}, "
            f"but must be at least twice visa.timeout_s, which is {rig.visa.timeout_s:g}"
        )
    return None


RULES = (
    _has_a_whole_chain_or_none,
    _can_multiply,
    _wires_every_sensor_and_coil,
    _gives_each_signal_a_channel,
    _gives_each_instrument_one_role,
    _lets_the_unit_see_the_limits,
    _outwaits_a_slow_reply,
)
