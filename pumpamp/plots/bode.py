"""Order-tracked 1× vectors against speed: Bode and polar plots, with the critical speeds."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.errors import InputError, suggest
from pumpamp.plots.axes import useful_limits
from pumpamp.plots.style import GREY, PALETTE, framed
from pumpamp.records.critical import critical_speeds
from pumpamp.records.track import Track

_SPEED = hv.Dimension("rpm", label="Speed", unit="rpm")
_LAG = hv.Dimension("lag", label="Phase lag", unit="°")
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 91))
_MOST_IN_LEGEND = 8

Tracks = Track | Sequence[Track]
_Line = tuple[str, str, Floats, Complexes]
"""A label, a colour, speeds in rpm, and their vectors."""


def bode(tracks: Tracks, channel: str | None = None) -> hv.Layout:
    """The 1× amplitude and phase lag against speed, of one channel or all. Dashes mark the critical speeds.

    The lag is from the tacho pulse to the next positive peak, so it grows through a critical speed.
    """
    return hv.Layout(bode_plots(tracks, channel)).cols(1).opts(backend="bokeh", toolbar=None)


def bode_plots(tracks: Tracks, channel: str | None = None) -> list[hv.Overlay]:
    """The two halves of `bode`."""
    lines, criticals = list(_lines(tracks, channel)), _critical_rpm(tracks, channel)
    size = hv.Dimension("amplitude", label="1× amplitude", unit=_unit(tracks, channel))
    dashes = [
        hv.VLine(rpm).opts(backend="bokeh", color=GREY, line_dash="dashed", line_width=1) for rpm in criticals
    ]
    amplitudes = [_curve((rpm, np.abs(z)), size, label, colour) for label, colour, rpm, z in lines]
    lags = [_curve((rpm, _lag(z)), _LAG, label, colour) for label, colour, rpm, z in lines]
    named = f"Critical speeds: {', '.join(f'{rpm:.0f}' for rpm in criticals)} rpm" if criticals else ""
    legend = {"show_legend": 1 < len(lines) <= _MOST_IN_LEGEND, "legend_position": "top_left"}
    return [
        framed(
            hv.Overlay(amplitudes + dashes), named or "No critical speed is passed", ylim=(0, None), **legend
        ),
        framed(hv.Overlay(lags + dashes), height=220, show_legend=False, invert_yaxis=True),
    ]


def nyquist(tracks: Tracks, channel: str | None = None) -> hv.Overlay:
    """The polar plot: the path of the 1× vector, with a dot at its lowest speed and at each critical speed.

    Zero lag is at the top, and lag grows clockwise, against the rotation.
    """
    lines, criticals = list(_lines(tracks, channel)), _critical_rpm(tracks, channel)
    reach = useful_limits(np.array([max(np.abs(z).max() for *_, z in lines)]), np.empty(0))[1] / 1.03
    layers, labelled = _face(reach), set()
    for label, colour, rpm, z in lines:
        path = hv.Curve(
            (*_xy(z), rpm, np.abs(z), _lag(z) % 360), "x", ["y", "rpm", "size", "lag"], label=label
        )
        tips = [("Speed", "@rpm{0} rpm"), ("Amplitude", "@size"), ("Phase lag", "@lag{0.0}°")]
        layers.append(path.opts(backend="bokeh", color=colour, line_width=1.8, hover_tooltips=tips))
        passed = [each for each in criticals if rpm.min() < each < rpm.max()]
        dots = [int(np.abs(rpm - each).argmin()) for each in (0, *passed)]
        layers.append(hv.Scatter(_xy(z[dots])).opts(backend="bokeh", color=colour, size=6))
        if fresh := [(dot, each) for dot, each in zip(dots[1:], passed, strict=True) if each not in labelled]:
            layers.append(_labels([(*_xy(z[dot] * 0.8), f"{each:.0f} rpm") for dot, each in fresh], colour))
            labelled |= set(passed)
    unit, limits = _unit(tracks, channel), (-1.22 * reach, 1.22 * reach)
    return framed(
        hv.Overlay(layers),
        _literal(f"1× vector{f' in {unit}' if unit else ''}, by phase lag"),
        responsive=False,
        height=None,
        frame_width=340,
        frame_height=340,
        xlim=limits,
        ylim=limits,
        xaxis=None,
        yaxis=None,
        show_grid=False,
        show_legend=1 < len(lines) <= _MOST_IN_LEGEND,
        legend_position="bottom",
        legend_cols=2,
        backend_opts={"plot.outline_line_width": 0},
    )


def _listed(tracks: Tracks) -> Sequence[Track]:
    if not (listed := [tracks] if isinstance(tracks, Track) else tracks):
        raise InputError("There is no run-up or coast-down to plot.")
    return listed


def _lines(tracks: Tracks, channel: str | None) -> Iterator[_Line]:
    listed, colours = _listed(tracks), cycle(PALETTE)
    for number, track in enumerate(listed, 1):
        if channel is not None and channel not in track.channels:
            raise InputError(f"The track has no channel {channel!r}. {suggest(channel, track.channels)}")
        run = (track.name or f"Track {number}") if len(listed) > 1 else ""
        for name, vectors in zip(track.channels, track.one_x.T, strict=True):
            if channel in (None, name):
                label = run if channel and run else f"{run}: {name}" if run else name
                yield label, next(colours), 60 * track.spin_hz, vectors


def _critical_rpm(tracks: Tracks, channel: str | None) -> list[float]:
    """Those of the first track. Trial masses barely move them."""
    found = critical_speeds(_listed(tracks)[0])
    return [60 * each.hz for each in found if channel is None or channel in each.channels]


def _unit(tracks: Tracks, channel: str | None) -> str | None:
    track = _listed(tracks)[0]
    units = [unit for name, unit in zip(track.channels, track.units, strict=True) if channel in (None, name)]
    return ", ".join(dict.fromkeys(unit for unit in units if unit)) or None


def _lag(vectors: Complexes) -> Floats:
    """In degrees, with no jumps, and from 0 to 360 where the vibration is largest."""
    lag = -np.degrees(np.unwrap(np.angle(vectors)))
    return np.asarray(lag - 360 * (lag[np.abs(vectors).argmax()] // 360))


def _curve(data: tuple[Floats, Floats], value: hv.Dimension, label: str, colour: str) -> Any:
    curve = hv.Curve(data, _SPEED, value, label=label)
    return curve.opts(backend="bokeh", color=colour, line_width=1.8, tools=["hover"])


def _face(reach: float) -> list[Any]:
    spokes = np.exp(-1j * np.radians(degrees := np.arange(0, 360, 30)))
    grid = [np.column_stack(_xy(part * reach * _CIRCLE)) for part in (0.5, 1)]
    grid += [np.column_stack(_xy(np.array([0, reach * at]))) for at in spokes]
    texts = [(*_xy(1.11 * reach * at), f"{angle}°") for at, angle in zip(spokes, degrees, strict=True)]
    texts += [(0.11 * reach, (part - 0.06) * reach, f"{part * reach:.3g}") for part in (0.5, 1)]
    return [hv.Path(grid).opts(backend="bokeh", color=GREY, alpha=0.35, line_width=1), _labels(texts, GREY)]


def _labels(texts: list[tuple[Any, ...]], colour: str) -> Any:
    return hv.Labels(texts).opts(backend="bokeh", text_color=colour, text_font_size="11px")


def _xy(vectors: Any) -> tuple[Any, Any]:
    return -vectors.imag, vectors.real


def _literal(title: str) -> str:
    """HoloViews formats a title, so braces in it must be doubled."""
    return title.replace("{", "{{").replace("}", "}}")
