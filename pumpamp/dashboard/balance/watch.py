"""A job as it goes: its stages, the time left, and the motion with the fit over it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pumpamp.balancing.estimate.circle import fit_circle
from pumpamp.balancing.procedure.progress import Point, Progress, Stage
from pumpamp.balancing.result import Glide, Sweep
from pumpamp.dashboard import forms
from pumpamp.dashboard.messages import as_html
from pumpamp.errors import InputError
from pumpamp.plots.axes import useful_limits
from pumpamp.plots.glides import glide_layers, glide_plot
from pumpamp.plots.style import FedPlot
from pumpamp.plots.sweeps import amplitude_layers, circle_layers, reach, sweep_amplitudes, sweep_circles

_NOTHING = np.empty(0)


def duration(seconds: float) -> str:
    """No finer than an estimate deserves."""
    number, unit = (seconds / 60, "min") if seconds >= 90 else (max(5 * round(seconds / 5), 5), "s")
    return f"{number:.0f}\N{NO-BREAK SPACE}{unit}"


def described(stages: Sequence[Stage]) -> dict[str, str]:
    """What `Steps` takes."""
    return {stage.name: f"{stage.about} ({duration(stage.seconds)})" for stage in stages}


class Steps:
    """The stages in a row, over a progress bar."""

    def __init__(self, about: Mapping[str, str], status: str) -> None:
        self.view = forms.markup(margin=(8, 12), css_classes=["steps"])
        self.reset(about, status)

    def reset(self, about: Mapping[str, str], status: str) -> None:
        self._about, self._at, self._fraction = about, -1, 0.0
        self.say(status)

    def advance(self, progress: Progress) -> None:
        self._fraction = progress.fraction
        if progress.stage in self._about:
            self._at = list(self._about).index(progress.stage)
        left = f", and about {duration(progress.seconds_left)} left" if progress.seconds_left > 0 else ""
        self.say(
            f"{progress.stage} ({progress.detail}): {progress.rig_seconds:.0f} s of rig time so far{left}."
        )

    def finish(self, status: str) -> None:
        """The stages make room for the result."""
        self.reset({}, status)

    def say(self, status: str) -> None:
        items = "".join(
            f'<li class="{"done" if index < self._at else "now" * (index == self._at)}">'
            f"{'✓ ' * (index < self._at)}{name}<small>{about}</small></li>"
            for index, (name, about) in enumerate(self._about.items())
        )
        stages = f'<ol class="stages">{items}</ol>' * bool(items)
        bar = f'<progress aria-label="Progress" value="{self._fraction:.3f}"></progress>'
        self.view.object = f'{stages}{bar * (0 < self._fraction < 1)}<p role="status">{as_html(status)}</p>'


class Motion:
    """A plot for each pumped reading, drawn when its first data come, and then fed."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._runs = [stage.name for stage in stages if stage.name not in ("Identify", "Tune")]
        self._plots: dict[int, _Glides | _Sweeps] = {}
        self.view = forms.column(css_classes=["motion"])

    def add(self, progress: Progress) -> None:
        """What is measured while tuning is at other settings, and is left out."""
        if progress.stage in self._runs and (news := progress.glide or progress.point):
            if news.mode not in self._plots:
                kind = _Glides if isinstance(news, Glide) else _Sweeps
                self._plots[news.mode] = kind(self._runs, news.mode)
                self.view.append(self._plots[news.mode].view)
            self._plots[news.mode].add(progress)


class _Glides:
    def __init__(self, runs: Sequence[str], mode: int) -> None:
        nothing = _NOTHING.astype(complex)
        self._glides = dict.fromkeys(runs, Glide(0, mode, _NOTHING, nothing, nothing))
        self._plot = FedPlot(glide_plot(self._glides))
        self._plot.figure.name = f"glides-{mode}"
        self.view = forms.plot(self._plot)

    def add(self, progress: Progress) -> None:
        if progress.glide:
            self._glides[progress.stage] = progress.glide
        layers = glide_layers(self._glides)
        time, amplitude = np.hstack(list(layers.values()))
        self._plot.feed(layers)
        self._plot.limit(useful_limits(time, _NOTHING), useful_limits(amplitude, _NOTHING))


class _Sweeps:
    def __init__(self, runs: Sequence[str], mode: int) -> None:
        self._points: dict[str, list[Point]] = {name: [] for name in runs}
        self._sweeps = dict.fromkeys(runs, _sweep(mode, []))
        self._amplitudes = FedPlot(sweep_amplitudes(self._sweeps))
        self._circles = FedPlot(sweep_circles(self._sweeps))
        self.view = forms.row(forms.plot(self._amplitudes), forms.plot(self._circles))

    def add(self, progress: Progress) -> None:
        if (point := progress.point) is None:
            return
        points = self._points[progress.stage]
        points[:] = [each for each in points if math.cos(point.delta - each.delta) < 0.999]  # taken again
        points.append(point)
        self._sweeps[progress.stage] = _sweep(point.mode, points)
        span = reach(self._sweeps)
        self._amplitudes.feed(amplitude_layers(self._sweeps))
        self._amplitudes.limit(y=(0, span))
        self._circles.feed(circle_layers(self._sweeps))
        self._circles.limit((-span, span), (-span, span))


def _sweep(mode: int, points: list[Point]) -> Sweep:
    delta, z = np.array([point.delta for point in points]), np.array([point.z for point in points], complex)
    try:
        c1, c2 = fit_circle(delta, z)
    except InputError:  # too few phases so far
        c1 = c2 = complex(math.nan, math.nan)
    return Sweep(0, mode, delta, z, complex(c1), complex(c2))
