"""Finding each resonance through the coils, at the balancing speed and without waiting for anything to
settle."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from pumpamp.arrays import Floats
from pumpamp.balancing.procedure.modal_fit import Driven, Identified, fit_machine
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError
from pumpamp.model.feedback import modal_push
from pumpamp.model.machine import Machine

_PROBE_SHARES = (0.01, 0.02, 0.12)
"""Of the displacement limit: the least, the first and the most that a drive aims at. A small one finds the
damping of small motion, which decides stability. The most stays inside with a fifth of the damping."""
_PROBE_IN_NOISE, _CLEAR_OF_NOISE = 300, 5
_SEARCH_RANGE, _MOST_ROUNDS = 0.25, 4

Excite = Callable[[Sequence[Drive]], list[Driven]]


@dataclass(frozen=True)
class Pole:
    """Where one resonance is."""

    hz: float
    damping_ratio: float

    def __complex__(self) -> complex:
        return math.tau * self.hz * complex(-self.damping_ratio, math.sqrt(1 - self.damping_ratio**2))

    def at(self, half_widths: float) -> float:
        """The frequency so many half-power half-widths above the resonance."""
        return self.hz * (1 + half_widths * self.damping_ratio)


def identify(sitting: Sitting) -> Identified:
    """Close in on each resonance from its nominal place, and fit one model to all the captures."""
    nominal, rotor = sitting.machine, sitting.machine.rotor
    poles, records = list(map(Pole, rotor.frequencies_hz.tolist(), rotor.damping_ratios.tolist())), []
    for mode in range(1, rotor.n_modes + 1):

        def excite(drives: Sequence[Drive], mode: int = mode) -> list[Driven]:
            return driven_by(
                sitting, drives, f"mode {mode}, {drives[0].hz:.2f} Hz", (mode - 1) / rotor.n_modes
            )

        poles[mode - 1], found = _find(nominal, mode, poles, excite)
        records += found
    return fit_machine(nominal, [complex(pole) for pole in poles], records)


def driven_by(sitting: Sitting, drives: Sequence[Drive], detail: str, part: float) -> list[Driven]:
    """One capture under each drive."""
    acquisition, machine = sitting.acquisition, sitting.machine

    def take() -> None:
        with acquisition.live(drives[0]):
            for drive in drives:
                if drive is not drives[0]:
                    acquisition.apply(drive)
                acquisition.record(1)

    conditions = {"drives": [[drive.hz, *drive.newtons.tolist()] for drive in drives]}
    entries = sitting.measure(detail, part, machine.spin_hz, conditions, take)
    return [Driven.of(entry.record, entry.setting["drive_hz"], machine, sitting.edge) for entry in entries]


def probe_um(machine: Machine, noise_um: float) -> float:
    """How far a drive should move its mode, where a capture's lines have this noise."""
    least, _, most = machine.limits.displacement_um * np.array(_PROBE_SHARES)
    return float(np.clip(_PROBE_IN_NOISE * noise_um, least, most))


def modal_drive(
    machine: Machine, mode: int, hz: float, um: float, pole: Pole | None = None, coil: int | None = None
) -> Drive:
    """A force that would move the mode by `um` on its resonance: through one `coil`, or on that mode
    alone."""
    rotor, index = machine.rotor, mode - 1
    push = modal_push(rotor, mode)
    if coil is not None:
        push = np.eye(rotor.n_coils)[coil] / np.abs(rotor.coil_shapes[:, index]).max()
    ratio = min(pole.damping_ratio, rotor.damping_ratios[index]) if pole else rotor.damping_ratios[index]
    stiffness = 2 * ratio * (math.tau * rotor.frequencies_hz[index]) ** 2
    newtons = push * stiffness * 1e-6 * um / np.abs(rotor.shapes[:, index]).max() / machine.loop.gain
    return Drive(hz, newtons * min(1, 0.5 * machine.max_force_n / np.abs(newtons).max()))


def _find(machine: Machine, mode: int, poles: Sequence[Pole], excite: Excite) -> tuple[Pole, list[Driven]]:
    nominal, others = poles[mode - 1], [complex(each) for each in poles if each is not poles[mode - 1]]
    for share in _PROBE_SHARES[1:]:
        um = share * machine.limits.displacement_um
        drives = [modal_drive(machine, mode, nominal.at(side), um) for side in (-2, 2)]
        records = excite(drives)
        if (clear := max(np.linalg.norm(each.line) / np.linalg.norm(each.noise) for each in records)) > 30:
            break
    if not clear > _CLEAR_OF_NOISE:
        raise BenchError(
            f"A drive of {np.abs(drives[0].newtons).max():.3g} N near mode {mode}'s {nominal.hz:g} Hz "
            f"moved the rotor under {_CLEAR_OF_NOISE} times the noise. Check that the coils push and "
            "the sensors read."
        )
    pole, um = _search(records, nominal, others, mode), probe_um(machine, float(records[0].noise.max()))
    coils = [*range(machine.rotor.n_coils), None][: max(2, machine.rotor.n_coils)]
    for _ in range(_MOST_ROUNDS):
        sides = np.resize([-0.7, 0.7], len(coils))
        near = excite(
            [modal_drive(machine, mode, pole.at(s), um, pole, c) for s, c in zip(sides, coils, strict=True)]
        )
        guess, pole = pole, _refined([*records, *near], pole, nominal, others)
        records = [*records, *near]
        if pole.at(-1) < guess.hz < pole.at(1):
            return pole, records
    raise BenchError(
        f"Mode {mode} would not hold still near {pole.hz:.2f} Hz in {_MOST_ROUNDS} rounds of drives."
    )


def _search(records: Sequence[Driven], nominal: Pole, others: Sequence[complex], mode: int) -> Pole:
    """The best of a grid, which is as fine as a capture or the resonance is narrow, and then refined."""
    step = max(nominal.hz * nominal.damping_ratio, 0.5 / records[0].time[-1])
    grid = np.arange(1 - 1.1 * _SEARCH_RANGE, 1 + 1.1 * _SEARCH_RANGE, step / nominal.hz) * nominal.hz
    taken = np.array([[pole.imag / math.tau] for pole in others]).reshape(-1, 1)
    grid = grid[np.all(np.abs(grid - taken) >= np.abs(grid - nominal.hz) / 3, axis=0)]
    guesses = [Pole(hz, nominal.damping_ratio) for hz in grid.tolist()]
    best = min(guesses, key=lambda pole: float(np.sum(_misfit(records, pole, others) ** 2)))
    pole = _refined(records, best, nominal, others)
    if not abs(pole.hz / nominal.hz - 1) <= _SEARCH_RANGE:
        raise BenchError(
            f"No resonance of mode {mode} was found within {_SEARCH_RANGE:.0%} of {nominal.hz:g} Hz. "
            "Check the rig file's modes, and that the coils push and the sensors read."
        )
    return pole


def _refined(records: Sequence[Driven], guess: Pole, nominal: Pole, others: Sequence[complex]) -> Pole:
    """Damping that is read from off the peak is rough, so it is held within a factor of 5 of the nominal."""

    def pole(values: Floats) -> Pole:
        return Pole(guess.at(float(values[0])), min(nominal.damping_ratio * 5 ** math.tanh(values[1]), 0.9))

    start = np.arctanh(np.clip(math.log(guess.damping_ratio / nominal.damping_ratio, 5), -0.9, 0.9))
    found = least_squares(lambda x: _misfit(records, pole(x), others), [0.0, start], xtol=1e-3, ftol=1e-4)
    return pole(found.x)


def _misfit(records: Sequence[Driven], pole: Pole, others: Sequence[complex]) -> Floats:
    """Of x = R f/(iω − p) with the best residues R, beside any free decay of this pole and the others."""
    rows, motion = [], []
    for record in records:
        wave = np.outer(record.force / (1j * math.tau * record.hz - complex(pole)), record.carrier)
        cleared = record.without_decays(
            np.vstack([record.motion, wave.real, wave.imag]), [complex(pole), *others]
        )
        motion.append(cleared[: len(record.motion)])
        rows.append(cleared[len(record.motion) :])
    design, measured = np.hstack(rows).T, np.hstack(motion).T
    return np.asarray(measured - design @ np.linalg.lstsq(design, measured, rcond=1e-6)[0]).ravel()
