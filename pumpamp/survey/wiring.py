"""What the responses say of the cables.

Coil j is taken to sit at sensor j. With g_j the sign and strength of that coil over those of its sensor,
mode k has the residues R_ijk = g_j φ_ik φ_jk. So R/g is symmetric, and its diagonal is positive in every
mode. Swapped cables break the symmetry, and a reversed one turns g_j negative.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.bench.finding import Finding
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.survey.response import Response

_CROSSTALK = 0.005
_WORST_MISFIT = 0.3
_CLEAR_OF_A_NODE = 0.1


def missing_cables(responses: Sequence[Response], machine: Machine) -> Iterator[Finding]:
    """Coils that moved nothing, and sensors that saw nothing."""

    def tried(coils: Sequence[int]) -> str:
        newtons = max(each.newtons for each in responses if each.coil in coils)
        return f"at up to {newtons / machine.loop.newtons_per_amp:.2g} A"

    coils = range(1, machine.n_coils + 1)
    if not (heard := [each for each in responses if any(each.heard)]):
        yield Finding(
            "PROBLEM",
            "cables",
            f"No sensor saw any motion, {tried(coils)}. Either no current reaches a coil, or no sensor "
            "reaches the scope: a cable is missing. `pumpamp check-rig --by-hand` tests the sensors alone.",
        )
        return
    for coil in sorted({*coils} - {each.coil for each in heard}):
        text = f"It moved nothing, {tried([coil])}. Its amplifier is off, or a cable is missing there."
        yield Finding("PROBLEM", f"coil {coil}", text)
    seen = np.max([np.abs(each.compliance) * each.heard for each in heard], axis=0)
    for sensor in np.flatnonzero(seen < _CROSSTALK * seen.max()) + 1:
        text = "It saw none of the motion that the others saw. Its cable is missing, or it has no power."
        yield Finding("PROBLEM", f"sensor {sensor}", text)


def sensor_order(machine: Machine) -> list[int]:
    """The sensors' indices, with those beside the coils first. A single coil may be at any sensor."""
    order, home = list(range(machine.n_sensors)), 0
    if machine.n_coils == 1 and (named := machine.survey.coil_at_sensor):
        if named > machine.n_sensors:
            raise InputError(f"survey.coil_at_sensor is {named}, but must be from 1 to {machine.n_sensors}.")
        home = named - 1
    elif machine.n_coils == 1 and machine.modes:
        rotor = machine.rotor
        home = int(np.linalg.norm(rotor.shapes - rotor.coil_shapes, axis=1).argmin())
    order[0], order[home] = home, 0
    return order


def check_wiring(residues: Floats, order: Sequence[int]) -> list[Finding]:
    """Judge the residues, mode × sensor × coil, of the resonances in rising order."""
    residues = residues[:, order] / np.linalg.norm(residues, axis=(1, 2), keepdims=True)
    numbers = [index + 1 for index in order]
    pairs = (0, 0), *combinations(range(len(order)), 2)
    misfits = {pair: _misfit(_swapped(residues, pair)) for pair in pairs}
    pair = min(misfits, key=misfits.__getitem__)
    if misfits[0, 0] < max(2 * misfits[pair], _WORST_MISFIT / 3):
        pair = (0, 0)
    if misfits[pair] > _WORST_MISFIT:
        text = "The coils do not act where the sensors read, so their signs and order cannot be checked."
        return [Finding("note", "cables", text)]
    findings = [*_swap(pair, numbers, residues.shape[2]), *_signs(_swapped(residues, pair), numbers)]
    if len(residues) == 1 < len(order):
        findings.append(Finding("note", "cables", "With one resonance, swapped sensors would go unnoticed."))
    return findings or [Finding("ok", "cables", "Each coil pushes towards +x, at its own sensor.")]


def strengths(residues: Floats) -> Floats:
    """g for each coil, from R_1j / R_j1 = g_j / g_1. Only ratios show, so their geometric mean is 1."""
    square = residues[:, : residues.shape[2]] / np.linalg.norm(residues, axis=(1, 2), keepdims=True)
    sizes = np.linalg.norm(square[:, 0], axis=0) / np.linalg.norm(square[:, :, 0], axis=0)
    signs = np.where(np.einsum("kjj->j", square) < 0, -1, 1)
    return np.asarray(signs * sizes / np.exp(np.log(sizes).mean()))


def _swapped(residues: Floats, pair: tuple[int, int]) -> Floats:
    order = np.arange(residues.shape[1])
    order[list(pair)] = pair[::-1]
    return residues[:, order]


def _misfit(residues: Floats) -> float:
    """How far R/g is from φφᵀ, as a part of it."""
    square = (residues / strengths(residues))[:, : residues.shape[2]]
    values, vectors = np.linalg.eigh(square + square.mT)
    shapes = np.sqrt(values[:, -1:].clip(0) / 2) * vectors[:, :, -1]
    return float(np.linalg.norm(square - shapes[:, :, None] * shapes[:, None]) / np.linalg.norm(square))


def _swap(pair: tuple[int, int], numbers: Sequence[int], coils: int) -> Iterator[Finding]:
    if pair == (0, 0):
        return
    coil, own, other = pair[0] + 1, *(numbers[index] for index in pair)
    alike = f"swapped coils {own} and {other}"
    if pair[1] >= coils:
        alike = (
            f"coil {coil} sitting at sensor {other}"
            + f": if it does, set survey.coil_at_sensor = {other}" * (coils == 1)
        )
    text = (
        f"Sensors {min(own, other)} and {max(own, other)} are swapped: coil {coil} acts where sensor {other} "
        f"reads. Exchange their cables. From the motion alone this cannot be told from {alike}."
    )
    yield Finding("PROBLEM", "sensors", text)


def _signs(residues: Floats, numbers: Sequence[int]) -> Iterator[Finding]:
    """A coil and its sensor show only the product of their signs. The first mode suggests which it is."""
    gains, first = strengths(residues), residues[0] / np.abs(residues[0]).max()
    sound = [i for i in range(len(first)) if i >= len(gains) or gains[i] > 0]
    for j in np.flatnonzero(gains < 0).tolist():
        others = sum(first[i, j] for i in sound)
        suspects = [(f"coil {j + 1}", "amps_per_volt"), (f"sensor {numbers[j]}", "volts_per_mm")]
        (part, key), (other, _) = suspects if others < _CLEAR_OF_A_NODE else suspects[::-1]
        doubt = (
            "That takes the first mode to move all stations the same way, as it does between bearings. "
            f"If it does not, {other} is the reversed one."
            if abs(others) > _CLEAR_OF_A_NODE
            else f"A reversed {other} would look just the same."
        )
        remedy = f"Reverse its leads, or the sign of its {key} in the rig file."
        yield Finding("PROBLEM", part, f"{part.capitalize()} is reversed. {remedy} {doubt}")
    for i in np.flatnonzero(first[:, 0] < -_CLEAR_OF_A_NODE).tolist() if (gains > 0).all() else ():
        also = f", and coil {i + 1} too" if i < len(gains) else ""
        text = (
            f"The first mode moves it against sensor {numbers[0]}. Unless the rotor is overhung, sensor "
            f"{numbers[i]} is reversed{also}, or the same holds at sensor {numbers[0]}. Trial masses "
            "calibrate that away."
        )
        yield Finding("note", f"sensor {numbers[i]}", text)
