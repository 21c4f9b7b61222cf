"""A job as it goes: its stages, a progress bar, and the sweeps point by point."""

import math

import numpy as np

from pumpamp.balancing.estimate.circle import fit_circle
from pumpamp.balancing.procedure.progress import Point, Progress
from pumpamp.balancing.result import Sweep
from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html
from pumpamp.errors import InputError
from pumpamp.model.machine import Machine
from pumpamp.plots.style import FedPlot
from pumpamp.plots.sweeps import amplitude_layers, circle_layers, reach, sweep_amplitudes, sweep_circles


def stages(machine: Machine, check: bool) -> dict[str, str]:
    """Each stage of the procedure, and what happens in it."""
    planes = range(1, len(machine.planes) + 1)
    return {
        "Identify": "Measure the modes through the coils",
        "Tune": "Raise the gain from the safe side",
        "Initial run": "Sweep the pump phase on each mode",
        **{f"Trial run {plane}": f"The same, with a mass in plane {plane}" for plane in planes},
        **({"Check run": "Measure what the corrections leave"} if check else {}),
    }


class Steps:
    """The stages in a row, over a progress bar."""

    def __init__(self, about: dict[str, str], status: str) -> None:
        self.view = forms.markup(margin=(8, 12), css_classes=["steps"])
        self.reset(about, status)

    def reset(self, about: dict[str, str], status: str) -> None:
        self._about, self._at, self._fraction = about, -1, 0.0
        self.say(status)

    def advance(self, progress: Progress) -> None:
        self._fraction = progress.fraction
        self._at = list(self._about).index(progress.stage)
        self.say(f"{progress.stage}: {progress.detail} ({progress.rig_seconds:.0f} s of rig time)")

    def finish(self, status: str) -> None:
        self._at, self._fraction = len(self._about), 1.0
        self.say(status)

    def say(self, status: str) -> None:
        items = "".join(
            f'<li class="{"done" if index < self._at else "now" * (index == self._at)}">'
            f"{'✓ ' * (index < self._at)}{name}<small>{about}</small></li>"
            for index, (name, about) in enumerate(self._about.items())
        )
        bar = f'<progress aria-label="Progress" value="{self._fraction:.3f}"></progress>' * (
            0 < self._fraction < 1
        )
        self.view.object = f'<ol class="stages">{items}</ol>{bar}<p role="status">{as_html(status)}</p>'


class LiveSweeps:
    """Each mode's sweeps, drawn once and fed each capture."""

    def __init__(self, machine: Machine) -> None:
        runs = [name for name in stages(machine, check=True) if "run" in name]
        self._sweeps = {
            mode: {name: _sweep(run, mode, []) for run, name in enumerate(runs, 1)}
            for mode in range(1, machine.rotor.n_modes + 1)
        }
        self._points: dict[tuple[int, str], list[Point]] = {}
        self._plots = {
            mode: (FedPlot(sweep_amplitudes(sweeps)), FedPlot(sweep_circles(sweeps)))
            for mode, sweeps in self._sweeps.items()
        }
        self.view = forms.column(
            *(forms.row(*map(forms.plot, pair)) for pair in self._plots.values()), css_classes=["sweeps"]
        )

    def add(self, point: Point) -> None:
        """Draw a capture of a run. Those taken while tuning are at other settings, and are left out."""
        if point.run not in self._sweeps[point.mode]:
            return
        points, sweeps = self._points.setdefault((point.mode, point.run), []), self._sweeps[point.mode]
        if points and math.isclose(math.cos(point.delta - points[0].delta), 1, abs_tol=1e-3):
            points.clear()  # the sweep is being taken again, at another tuning
        points.append(point)
        sweeps[point.run] = _sweep(sweeps[point.run].run, point.mode, points)
        changed, span = {point.run: sweeps[point.run]}, reach(sweeps)
        amplitudes, circles = self._plots[point.mode]
        amplitudes.feed(amplitude_layers(changed))
        amplitudes.limit(y=(0, span))
        circles.feed(circle_layers(changed))
        circles.limit((-span, span), (-span, span))


def _sweep(run: int, mode: int, points: list[Point]) -> Sweep:
    delta, z = np.array([point.delta for point in points]), np.array([point.z for point in points], complex)
    try:
        c1, c2 = fit_circle(delta, z)
    except InputError:  # too few phases so far
        c1 = c2 = complex(math.nan, math.nan)
    return Sweep(run, mode, delta, z, complex(c1), complex(c2))
