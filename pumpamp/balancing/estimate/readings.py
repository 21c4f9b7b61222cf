"""Vibration readings as people type them: "170@112", or a bare amplitude where no phase was measured."""

import cmath
import math
import re
from collections.abc import Sequence

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError

_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_READING = re.compile(rf"({_NUMBER})(?:\s*[@∠]\s*({_NUMBER})\s*(?:[°º]|deg(?:rees)?)?)?", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")


def parse_readings(runs: Sequence[Sequence[str | float]], *, lag: bool = False) -> Complexes | Floats:
    """Each run's readings, run × sensor: complex where they have phases, real where none has.

    Phase counts in the same sense as the angles of masses, or in the opposite sense with `lag`.
    """
    if not runs or not runs[0]:
        raise InputError('Run 1 has no readings, but needs one for each sensor, such as "170@112".')
    for number, run in enumerate(runs, 1):
        if len(run) != len(runs[0]):
            raise InputError(f"Run {number} has {len(run)} readings, but run 1 has {len(runs[0])}.")
    values = {
        (where := f"Run {number}, sensor {sensor}"): _parse(typed, where)
        for number, run in enumerate(runs, 1)
        for sensor, typed in enumerate(run, 1)
    }
    if any(isinstance(value, complex) for value in values.values()):
        for where, value in values.items():
            if value and not isinstance(value, complex):  # a reading of 0 has no phase to give
                raise InputError(f"{where} is {value:g}, with no phase. Give every reading a phase, or none.")
    readings = np.array(list(values.values())).reshape(len(runs), -1)
    return readings.conj() if lag else readings


def parse_vectors(row: Sequence[str | float], where: str, *, lag: bool = False) -> Complexes:
    """Readings that must each have a phase. In a message, `where` is followed by the reading's number."""
    values = [_parse(typed, f"{where} {number}") for number, typed in enumerate(row, 1)]
    for number, value in enumerate(values, 1):
        if value and not isinstance(value, complex):
            raise InputError(f'{where} {number} is {value:g}, but needs a phase, as in "{value:g}@112".')
    vectors = np.array(values, complex)
    return vectors.conj() if lag else vectors


def _parse(typed: str | float, where: str) -> complex | float:
    match = _READING.fullmatch(str(typed).strip().replace("−", "-"))
    if not match:
        raise InputError(
            f'{where} is {typed!r:.60}, but must be amplitude@degrees, such as "170@112", or an amplitude.'
        )
    if _THOUSANDS_OR_DECIMALS.fullmatch(match[1]):
        whole, decimal = match[1].replace(",", ""), match[1].replace(",", ".")
        raise InputError(f"{where} is {typed!r:.60}, which could be {whole} or {decimal}. Type one of those.")
    amplitude, degrees = (float(part.replace(",", ".")) for part in match.groups("0"))
    if not 0 <= amplitude < 1e12:
        raise InputError(f"{where} has the amplitude {amplitude:g}, which must be from 0 to 1e12.")
    if abs(degrees) > 720:
        raise InputError(f"{where} has the phase {degrees:g}°, which must be from -720° to 720°.")
    return amplitude if match[2] is None else cmath.rect(amplitude, math.radians(degrees))
