"""Order-tracked 1× vectors against speed: Bode and polar plots, with the critical speeds."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh.embed import components
from bokeh.layouts import column, row
from bokeh.models import AdaptiveTicker
from bokeh.resources import Resources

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
_SIDE, _BORDERS = 400, {"left": 10, "right": 10, "top": 32, "bottom": 10}
"""Wider than the title needs, so that the frame is square."""

Tracks = Track | Sequence[Track]


class _Line(NamedTuple):
    label: str
    channel: str
    colour: str
    rpm: Floats
    vectors: Complexes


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
    amplitudes = [_curve(line, np.abs(line.vectors), size) for line in lines]
    lags = [_curve(line, _lag(line.vectors), _LAG) for line in lines]
    listed = ", ".join(f"{rpm:.0f}" for rpm in criticals)
    title = f"{channel or 'Bode plot'}: " + (
        f"critical at {listed} rpm" if criticals else "no critical speed is passed"
    )
    legend = {"show_legend": 1 < len(lines) <= _MOST_IN_LEGEND, "legend_position": "top_left"}
    return [
        framed(hv.Overlay(amplitudes + dashes), _literal(title), ylim=(0, None), **legend),
        framed(
            hv.Overlay(lags + dashes),
            height=220,
            show_legend=False,
            invert_yaxis=True,
            yticks=AdaptiveTicker(base=2, mantissas=[45 / 32, 45 / 64]),
        ),
    ]


def nyquist(tracks: Tracks, channel: str | None = None) -> hv.Overlay:
    """The polar plot: the path of the 1× vector, with a dot at its lowest speed and at each critical speed.

    Zero lag is at the top, and lag grows clockwise, against the rotation.
    """
    lines, criticals = list(_lines(tracks, channel)), critical_speeds(_listed(tracks)[0])
    reach = (
        useful_limits(np.array([max(np.abs(line.vectors).max() for line in lines)]), np.empty(0))[1] / 1.03
    )
    layers, labelled = _face(reach), set()
    for line in lines:
        passed = [60 * each.hz for each in criticals if line.channel in each.channels]
        dots = {rpm: line.vectors[np.abs(line.rpm - rpm).argmin()] for rpm in (0, *passed)}
        layers += [
            _path(line),
            hv.Scatter(_xy(np.array([*dots.values()]))).opts(color=line.colour, size=6, backend="bokeh"),
        ]
        if fresh := [rpm for rpm in passed if rpm not in labelled]:
            beside = {rpm: dots[rpm] + 0.14 * reach * np.exp(1j * np.angle(dots[rpm])) for rpm in fresh}
            layers.append(_labels([(*_xy(at), f"{rpm:.0f}") for rpm, at in beside.items()], line.colour))
            labelled |= set(fresh)
    unit, limits = _unit(tracks, channel), (-1.22 * reach, 1.22 * reach)
    return framed(
        hv.Overlay(layers),
        _literal(f"1× vector{f' in {unit}' if unit else ''}, by phase lag; speeds in rpm"),
        responsive=False,
        width=_SIDE + _BORDERS["left"] + _BORDERS["right"],
        height=_SIDE + _BORDERS["top"] + _BORDERS["bottom"],
        xlim=limits,
        ylim=limits,
        xaxis=None,
        yaxis=None,
        show_grid=False,
        show_legend=1 < len(lines) <= _MOST_IN_LEGEND,
        legend_position="top_left",
        legend_opts={
            "padding": 2,
            "margin": 0,
            "spacing": 0,
            "background_fill_alpha": 0,
            "border_line_alpha": 0,
        },
        backend_opts={"plot.outline_line_width": 0}
        | {f"plot.min_border_{side}": each for side, each in _BORDERS.items()},
    )


def plots_html(tracks: Sequence[Track]) -> str:
    """A page with both plots of each channel. It needs no network."""
    rows = []
    for channel in tracks[0].channels:
        *halves, polar = map(hv.render, [*bode_plots(tracks, channel), nyquist(tracks, channel)])
        rows.append(row(column(*halves, sizing_mode="stretch_width"), polar, sizing_mode="stretch_width"))
    script, place = components(column(*rows, sizing_mode="stretch_width"))
    library = "\n".join(Resources("inline", components=["bokeh"]).js_raw)
    head = (
        f'<!DOCTYPE html><meta charset="utf-8"><title>Bode and polar plots</title><script>{library}</script>'
    )
    return f"{head}\n{place}\n{script}\n"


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
                yield _Line(label, name, next(colours), 60 * track.spin_hz, vectors)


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


def _curve(line: _Line, values: Floats, axis: hv.Dimension) -> Any:
    curve = hv.Curve((line.rpm, values), _SPEED, axis, label=line.label)
    return curve.opts(backend="bokeh", color=line.colour, line_width=1.8, tools=["hover"])


def _path(line: _Line) -> Any:
    columns = (*_xy(line.vectors), line.rpm, np.abs(line.vectors), _lag(line.vectors) % 360)
    tips = [("Speed", "@rpm{0} rpm"), ("Amplitude", "@size"), ("Phase lag", "@lag{0.0}°")]
    path = hv.Curve(columns, "x", ["y", "rpm", "size", "lag"], label=line.label)
    return path.opts(backend="bokeh", color=line.colour, line_width=1.8, hover_tooltips=tips)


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
