"""Finding each resonance through the coils, at the balancing speed and with no wait for settling."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from pumpamp.arrays import Floats
from pumpamp.balancing.procedure.driven import Driven, Residues
from pumpamp.balancing.procedure.modal_fit import Identified, fit_machine
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError
from pumpamp.model.feedback import modal_push
from pumpamp.model.machine import Machine

_PROBE_SHARES = (0.01, 0.02, 0.12)
"""Of the displacement limit: the least, the first and the most that a drive aims at. A small one finds the
damping of small motion, which decides stability. The most stays inside with a fifth of the damping."""
_PROBE_IN_NOISE, _CLEAR_OF_NOISE = 300, 5
_SEARCH_RANGE, _MOST_ROUNDS, _MOST_HINTS = 0.25, 4, 2
_HINT, _HINT_NEARBY, _NEARBY = 0.003, 0.03, 3
"""A second pole is tried if it explains this part of the motion. Within so many half-widths of the first it
must explain more, as damping that changes with the amplitude looks alike."""
_BEYOND_CHANCE, _FAINTEST_WHIRL = 3, 0.03

Excite = Callable[[Sequence[Drive]], list[Driven]]


def identify(sitting: Sitting) -> Identified:
    """Close in on each mode's resonances from its nominal place, and fit one model to all the captures."""
    nominal, modes = sitting.machine, sitting.machine.rotor.n_modes
    poles, records = [[pole] for pole in nominal.rotor.poles.tolist()], []
    for mode in range(1, modes + 1):
        others = [pole for number, own in enumerate(poles, 1) if number != mode for pole in own]
        search = _Search(nominal, mode, others, partial(driven_by, sitting, mode=mode))
        poles[mode - 1] = search.poles()
        records += search.records
    return fit_machine(nominal, poles, records)


def driven_by(sitting: Sitting, drives: Sequence[Drive], *, mode: int) -> list[Driven]:
    """One capture under each drive."""
    acquisition, machine = sitting.acquisition, sitting.machine

    def take() -> None:
        with acquisition.live(drives[0]):
            for drive in drives:
                if drive is not drives[0]:
                    acquisition.apply(drive)
                acquisition.record(1)

    conditions = {"drives": [[drive.hz, *drive.newtons.tolist()] for drive in drives]}
    detail, part = f"mode {mode}, {drives[0].hz:.2f} Hz", (mode - 1) / machine.rotor.n_modes
    entries = sitting.measure(detail, part, machine.spin_hz, conditions, take)
    return [Driven.of(entry.record, entry.setting["drive_hz"], machine, sitting.edge) for entry in entries]


def probe_um(machine: Machine, noise_um: float, factor: float = 1.0) -> float:
    """How far a drive should move its mode, where a capture's lines have this noise."""
    least, _, most = machine.limits.displacement_um * np.array(_PROBE_SHARES)
    return float(min(factor * max(_PROBE_IN_NOISE * noise_um, least), most))


def modal_drive(
    machine: Machine, mode: int, hz: float, um: float, pole: complex | None = None, coil: int | None = None
) -> Drive:
    """A force that moves the mode by `um` at resonance: through one `coil`, or on that mode alone."""
    rotor, index = machine.rotor, mode - 1
    push = modal_push(rotor, mode)
    if coil is not None:
        push = np.eye(rotor.n_coils)[coil] / np.abs(rotor.coil_shapes[:, index]).max()
    ratio = min(-pole.real / abs(pole), rotor.damping_ratios[index]) if pole else rotor.damping_ratios[index]
    stiffness = 2 * ratio * (math.tau * rotor.frequencies_hz[index]) ** 2
    newtons = push * stiffness * 1e-6 * um / np.abs(rotor.shapes[:, index]).max() / machine.loop.gain
    largest = np.abs(newtons).max()
    return Drive(hz, newtons * np.clip(largest, machine.least_newtons, 0.5 * machine.max_force_n) / largest)


class _Search:
    """For the one or two poles of a mode. On a rotor that whirls, it has a forward and a backward one."""

    def __init__(self, machine: Machine, mode: int, others: Sequence[complex], excite: Excite) -> None:
        self._machine, self._mode, self._others, self._excite = machine, mode, others, excite
        self._nominal = complex(machine.rotor.poles[mode - 1])
        self.records: list[Driven] = []

    def poles(self) -> list[complex]:
        self._probe()
        first = self._refined([self._best_of_grid([])])
        if not abs(first[0].imag / self._nominal.imag - 1) <= _SEARCH_RANGE:
            raise BenchError(
                f"No resonance of mode {self._mode} was found within {_SEARCH_RANGE:.0%} of "
                f"{abs(self._nominal) / math.tau:g} Hz. Check the rig file's modes, and that the coils "
                "push and the sensors read."
            )
        found = self._closed_in(first)
        tried = list(found)
        for _ in range(_MOST_HINTS):
            tried.append(self._best_of_grid(found, avoid=tried))
            if not self._explains_more(hint := [*found, tried[-1]], found):
                break
            self._drive_across(hint[1])
            pair, found = self._refined(hint), self._refined(found)
            if self._is_a_pair(pair) and self._explains_more(pair, found):
                self._drive_across(found[0])  # a loop that has changed since would pass for a second pole
                if self._is_a_pair(pair := self._closed_in(pair)):
                    return pair
        return found

    def _is_a_pair(self, pair: Sequence[complex]) -> bool:
        """Both whirls answer the drives, stand apart, and are damped alike. A steady tone has no damping."""
        sizes, dampings = np.linalg.norm(self._fit(pair).matrices, axis=(1, 2)), -np.real(pair)
        apart, alike = abs(pair[0] - pair[1]) > dampings.min() / 2, dampings.max() < 4 * dampings.min()
        return bool(sizes.min() > _FAINTEST_WHIRL * sizes.max() and apart and alike)

    def _probe(self) -> None:
        """Drive on either side of the nominal resonance, and harder if that shows too little."""
        for share in _PROBE_SHARES[1:]:
            um = share * self._machine.limits.displacement_um
            drives = [
                modal_drive(self._machine, self._mode, _at(self._nominal, side), um) for side in (-2, 2)
            ]
            self.records = self._excite(drives)
            if (
                clear := max(np.linalg.norm(each.line) / np.linalg.norm(each.noise) for each in self.records)
            ) > 30:
                return
        if not clear > _CLEAR_OF_NOISE:
            raise BenchError(
                f"A drive of {np.abs(drives[0].newtons).max():.3g} N at {drives[0].hz:.2f} Hz, near mode "
                f"{self._mode}, moved the rotor under {_CLEAR_OF_NOISE} times the noise. Check that "
                "the coils push and the sensors read."
            )

    def _closed_in(self, poles: list[complex]) -> list[complex]:
        """Drive across each pole, until it lies among its drives."""
        for _ in range(_MOST_ROUNDS * len(poles)):
            fine = np.array([each.hz for each in self.records[2:]])
            missed = [p for p in poles if np.sum((_at(p, -2) < fine) & (fine < _at(p, 2))) < len(self._coils)]
            if not missed:
                return poles
            self._drive_across(missed[0])
            poles = self._refined(poles)
        raise BenchError(
            f"Mode {self._mode} would not hold still near {_at(poles[0], 0):.2f} Hz in {_MOST_ROUNDS} "
            "rounds of drives."
        )

    @property
    def _coils(self) -> list[int | None]:
        """Each coil drives alone, and there are at least two drives."""
        return [*range(self._machine.n_coils), None][: max(2, self._machine.n_coils)]

    def _drive_across(self, pole: complex) -> None:
        um = probe_um(self._machine, min(float(each.noise.max()) for each in self.records))
        places = zip(np.resize([-0.7, 0.7], len(self._coils)), self._coils, strict=True)
        drives = [
            modal_drive(self._machine, self._mode, _at(pole, side), um, pole, coil) for side, coil in places
        ]
        self.records = [*self.records, *self._excite(drives)]

    def _explains_more(self, pair: list[complex], single: list[complex]) -> bool:
        """Whether two poles explain clearly more of the motion than one."""
        alone = Residues.fit(self.records, single, self._others, background=True)
        signal = sum(float(np.sum(each.motion**2)) for each in self.records)
        by_chance = (
            _BEYOND_CHANCE
            * 2
            * (len(self.records) + self._machine.n_coils)
            * alone.cost
            / alone.misfit.shape[1]
        )
        gained = alone.cost - Residues.fit(self.records, pair, self._others, background=True).cost
        nearby = abs(pair[1].imag - pair[0].imag) < _NEARBY * -pair[0].real
        return bool(gained > max(by_chance, (_HINT_NEARBY if nearby else _HINT) ** 2 * signal))

    def _best_of_grid(self, known: Sequence[complex], avoid: Sequence[complex] = ()) -> complex:
        """The grid is as fine as a capture or the resonance is narrow, and keeps off the other modes."""
        centre, damping = self._nominal.imag, (known or [self._nominal])[0].real
        step = max(-damping, math.pi / self.records[0].time[-1])
        grid = np.arange((1 - 1.1 * _SEARCH_RANGE) * centre, (1 + 1.1 * _SEARCH_RANGE) * centre, step)
        free = np.all(
            np.abs(np.subtract.outer(np.imag(self._others), grid)) >= np.abs(grid - centre) / 3, axis=0
        )
        free &= np.all(np.abs(np.subtract.outer(np.imag(avoid), grid)) > -damping, axis=0)
        if known:  # a steady tone would pass for a second pole
            steady = math.tau * np.array([hz for each in self.records for hz in each.uncleared_hz])
            free &= np.all(
                np.abs(np.subtract.outer(steady, grid)) > 2 * math.tau / self.records[0].time[-1], axis=0
            )
        return min(
            (complex(damping, omega) for omega in grid[free]), key=lambda pole: self._fit([*known, pole]).cost
        )

    def _refined(self, guesses: Sequence[complex]) -> list[complex]:
        """Damping read from off the peak is rough, so it is held within a factor of 5 of the nominal."""
        nominal, start = self._nominal.real, np.array(guesses)

        def poles(values: Floats) -> list[complex]:
            return list(nominal * 5 ** np.tanh(values[::2]) + 1j * (start.imag - start.real * values[1::2]))

        first = np.arctanh(np.clip(np.log(start.real / nominal) / math.log(5), -0.9, 0.9))
        values = np.column_stack([first, 0 * first]).ravel()
        found = least_squares(
            lambda x: self._fit(poles(x)).misfit.ravel(), values, method="lm", xtol=1e-3, ftol=1e-4
        )
        return [complex(pole) for pole in poles(found.x)]

    def _fit(self, poles: Sequence[complex]) -> Residues:
        return Residues.fit(self.records, poles, self._others, background=len(poles) > 1)


def _at(pole: complex, half_widths: float) -> float:
    """The frequency in Hz so many half-power half-widths above a resonance."""
    return float(pole.imag - half_widths * pole.real) / math.tau
