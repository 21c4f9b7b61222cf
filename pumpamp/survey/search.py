"""Searching for unknown resonances with single tones, any of which may happen to hit one.

Neighbouring tones are a factor r = 1.2 apart. A mode that resonates at one tone moves 1/2ζ̂ times its static
deflection there, and already r²/(r² − 1) = 3.3 times at the tone below. So a force that gave the tones below
1/250 of the displacement limit gives at most 1/(1650 ζ̂) of it: under a third for ζ̂ = 0.2 %. On a noisy rig
the tones rise to at most 1/100 of the limit, which makes that three quarters.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from pumpamp.acquisition.acquisition import Acquisition
from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError
from pumpamp.survey.noise import Spectrum
from pumpamp.survey.poles import PoleFit, fit_resonances
from pumpamp.survey.response import Response, response_in

_SPACING = 1.2
_BETWEEN_RESONANCES, _AT_RESONANCE, _ENOUGH = (1 / 250, 1 / 100), 1 / 30, 1 / 4
_WEAKEST = 1 / 400
"""All of the displacement limit."""
_FIRST_FORCE, _MOST_UNHEARD, _MOST_FORCE = 1 / 1024, 1 / 16, 1 / 2
"""Of the current limit."""
_GROWTH = 4
_CAPTURE_S, _FEWEST_PERIODS, _MOST_CAPTURES = (1.2, 4.8), 6, 8
_OVER_NOISE = 40
_ROUNDS = 4
_NARROWEST, _WIDEST = 0.004, 0.04
"""How near to a resonance its tones go, as a fraction of its frequency."""


class Search:
    """`quiet` has records of the resting rotor. `tell` is given each response, and the share that is done."""

    def __init__(
        self, acquisition: Acquisition, quiet: Sequence[xr.Dataset], tell: Callable[[Response, float], None]
    ) -> None:
        self._acquisition, self._quiet, self._tell = acquisition, quiet, tell
        self._machine = machine = acquisition.bench.machine
        span = machine.survey
        self._grid = np.geomspace(
            span.from_hz, span.to_hz, 2 + int(math.log(span.to_hz / span.from_hz, _SPACING))
        )
        wanted_um = _OVER_NOISE * Spectrum.of(quiet, machine).floor.max() * math.sqrt(3 / _CAPTURE_S[0])
        self._um = float(np.clip(wanted_um, *machine.limits.displacement_um * np.array(_BETWEEN_RESONANCES)))
        self._seconds = float(np.clip(_CAPTURE_S[0] * (wanted_um / self._um) ** 2, *_CAPTURE_S))
        self._swept: list[Response] = []
        self._near: list[Response] = []

    @property
    def responses(self) -> list[Response]:
        return [*self._swept, *self._near]

    def sweep(self) -> None:
        """Each coil alone, upwards. One that moves nothing at the two lowest tones is given up."""
        for coil in range(1, self._machine.n_coils + 1):
            for step, hz in enumerate(self._grid):
                if heard := [each for each in self._swept if each.coil == coil and any(each.heard)]:
                    newtons = min(self._safe_newtons(coil, hz), _GROWTH * max(each.newtons for each in heard))
                    self._swept.append(self._measure(coil, hz, newtons))
                elif step < 2:
                    self._swept.append(self._feel(coil, hz))
                else:
                    break
                self._tell(self._swept[-1], 0.7 * (coil - 1 + step / len(self._grid)) / self._machine.n_coils)

    def close_in(self) -> PoleFit:
        """Fit, and measure on both flanks of each resonance in the range, until all have been seen so."""
        found = fit_resonances(self.responses)
        for turn in range(_ROUNDS):
            if not (wanted := self._unseen_flanks(found)):
                break
            for coil, hz in wanted:
                expected = np.abs(found.compliance(np.array([hz]))[0, :, coil - 1]).max()
                gentle = _AT_RESONANCE * self._machine.limits.displacement_um / expected
                self._near.append(self._measure(coil, hz, min(self._safe_newtons(coil, hz), gentle)))
                self._tell(self._near[-1], 1 - 0.3 / (turn + 2))
            found = fit_resonances(self.responses, found)
        return found

    def _unseen_flanks(self, found: PoleFit) -> list[tuple[int, float]]:
        """The strongest coil takes the upper flank, and every coil the lower."""
        wanted = []
        for hz, ratio, residue in zip(
            found.frequencies_hz, found.damping_ratios, found.residues, strict=True
        ):
            width = np.clip(ratio, _NARROWEST, _WIDEST)
            strongest = int(np.abs(residue).max(axis=0).argmax()) + 1
            flanks = [*((coil, -1) for coil in range(1, self._machine.n_coils + 1)), (strongest, 1)]
            for coil, side in flanks if self._grid[0] <= hz <= self._grid[-1] else ():
                tones = (each.hz for each in self.responses if each.coil == coil)
                if not any(0 < side * (tone / hz - 1) < 2.5 * width for tone in tones):
                    wanted.append((coil, hz * (1 + side * width)))
        return wanted

    def _feel(self, coil: int, hz: float) -> Response:
        """From next to nothing, until the rotor is seen to move. Unseen, it may be moving all the same."""
        newtons, most = _FIRST_FORCE * self._machine.max_force_n, _MOST_UNHEARD * self._machine.max_force_n
        while not any((response := self._measure(coil, hz, newtons)).heard) and newtons < most:
            newtons *= _GROWTH
        least_um = self._machine.least_newtons * response.largest
        if any(response.heard) and least_um > (allowed := _WEAKEST * self._machine.limits.displacement_um):
            raise BenchError(
                f"The generator's weakest tone moves the rotor by {least_um:.1f} µm off resonance, and a "
                f"safe search allows {allowed:.1f} µm. Attenuate the amplifier's input, and lower "
                "amps_per_volt to match."
            )
        return response

    def _safe_newtons(self, coil: int, hz: float) -> float:
        """By the two swept tones that are nearest, since one may be on an antiresonance."""
        own = sorted(
            (each for each in self._swept if each.coil == coil), key=lambda r: abs(math.log(r.hz / hz))
        )
        largest = max(each.largest + 2 * each.noise.max() for each in own[:2])
        return min(self._um / float(largest), _MOST_FORCE * self._machine.max_force_n)

    def _measure(self, coil: int, hz: float, newtons: float) -> Response:
        """Stay on the tone until the motion is steady, or large."""
        acquisition, machine, hz = self._acquisition, self._machine, round(float(hz), 3)
        push = max(newtons, machine.least_newtons) * np.eye(machine.n_coils)[coil - 1]
        with acquisition.live(Drive(hz, push)):
            for _ in range(_MOST_CAPTURES):
                record = acquisition.capture(max(self._seconds, _FEWEST_PERIODS / hz)).record
                response = response_in(record, coil, hz, self._quiet, machine.n_sensors)
                um = response.largest * response.newtons
                if response.steady or um > _ENOUGH * machine.limits.displacement_um:
                    break
        acquisition.collect()
        return response
