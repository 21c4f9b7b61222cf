"""Which calls to the solvers make Explore's plots."""

import math
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from pumpamp.dashboard import formula
from pumpamp.dashboard.explore.view import KEYS, View, to_model, usual_range
from pumpamp.model.amplifier import Amplifier
from pumpamp.plots.axes import dimension
from pumpamp.solvers.figures import Figures, figures, gains
from pumpamp.solvers.steady import Method, steady_states

METHODS: dict[str, Method] = {
    "formula": "multiple_scales",
    "pinned": "multiple_scales",
    "exact": "harmonic_balance",
    "simulated": "time_domain",
}
"""By layer of a plot."""
POINTS = {"formula": 401, "pinned": 401, "exact": 201, "simulated": 25}
TOLERANCE = 1e-4
"""Finer than a pixel."""
MAP_POINTS = 151
TRACE_TAU = 200.0
_SIGMA_STEP = 3.0


@dataclass(frozen=True)
class Curve:
    """One layer of the plots over one parameter. Two that are equal have the same result."""

    layer: str
    swept: str
    span: tuple[float, float]
    fixed: tuple[tuple[str, float], ...]

    def solve(self, cancel: threading.Event | None = None) -> xr.Dataset:
        sweep = {self.swept: np.linspace(*self.span, POINTS[self.layer])}
        amp, method = Amplifier(**dict(self.fixed)), METHODS[self.layer]
        if method == "multiple_scales":
            return formula.at_once(steady_states, amp, sweep, warn=False)
        return steady_states(amp, sweep, method, tolerance=TOLERANCE, warn=False, cancel=cancel)


class Study:
    """What there is to compute for a view."""

    def __init__(self, view: View) -> None:
        self.view, self.amp, self._pinned = view, view.amp, view.pinned_amp

    def span(self, name: str) -> tuple[float, float]:
        """The range of a parameter's axis, in the model's unit. It always holds the parameter's value."""
        value = self.view.amplifier[KEYS[name]]
        low, high = usual_range(name)
        if name == "sigma":  # in whole steps, so that the axis stands still while σ moves
            bent = any(amp and abs(amp.kappa_e) > 0.1 for amp in (self.amp, self._pinned))
            high = _SIGMA_STEP * max(2 if bent else 1, math.ceil(abs(value) / _SIGMA_STEP))
            low = -high
        return to_model(name, min(low, value)), to_model(name, max(high, value))

    def curves(self, *layers: str) -> list[Curve]:
        """The sweeps of σ and φb for these layers. There are none for "pinned" until something is pinned."""
        return [
            Curve(layer, swept, self.span(swept), tuple(item for item in values.items() if item[0] != swept))
            for layer in layers
            if (amp := self._pinned if layer == "pinned" else self.amp) and (values := amp.values())
            for swept in ("sigma", "phi_b")
        ]

    @cached_property
    def point(self) -> xr.Dataset:
        """The operating point, with a coordinate for every axis on which it is marked."""
        names = ("sigma", "phi_b", self.view.map_x, self.view.map_y)
        sweep = {name: [getattr(self.amp, name)] for name in names}
        return formula.at_once(steady_states, self.amp, sweep, warn=False)

    def figures(self) -> Figures:
        return formula.at_once(figures, self.amp)

    def blank_map(self) -> xr.Dataset:
        """The map's axes, with values that mean nothing."""
        spans = {name: list(self.span(name)) for name in (self.view.map_x, self.view.map_y)}
        ones = xr.DataArray(1.0, spans, list(spans)).expand_dims("branch", axis=-1)
        return xr.Dataset({"gain": ones, "stable": ones})

    def gain_map(self, points: int = MAP_POINTS) -> xr.Dataset:
        sweep = {name: np.linspace(*self.span(name), points) for name in (self.view.map_x, self.view.map_y)}
        result = steady_states(self.amp, sweep, warn=False)
        formula.compiled.set()
        return result.assign(gain=gains(result))

    def motion(self, cancel: threading.Event) -> tuple[xr.Dataset, xr.DataArray]:
        """The start of the motion that is reached from rest, and the spectrum of a longer stretch."""
        from pumpamp.solvers.simulate import simulate, spectrum  # slow to load

        motion = simulate(self.amp, settle=True, cancel=cancel)
        return motion.sel(tau=slice(TRACE_TAU)), spectrum(motion)


def flaws(solved: Mapping[Curve, xr.Dataset]) -> Iterator[str]:
    """Where an exact curve has gaps, or may not be what is seen."""
    for curve, result in solved.items():
        if curve.layer == "exact":
            where = f"of {POINTS['exact']} values of {dimension(curve.swept).label}"
            if count := int((~result["converged"].values).sum()):
                yield f"The exact curve did not converge at {count} {where}, which are left out."
            if count := int(result["tones_coincide"].values.sum()):
                yield f"Two tones coincide at {count} {where}: the exact curve may not hold there."
