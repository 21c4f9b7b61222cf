"""Bode and polar plots of run-ups and coast-downs, a channel at a time."""

from collections.abc import Sequence
from typing import Any

from pumpamp.dashboard import forms
from pumpamp.dashboard.tab import Tab
from pumpamp.plots.bode import bode_plots, nyquist
from pumpamp.records.track import Track

_BESIDE_THE_POLAR_PLOT = {"flex": "1 1 420px", "width": "auto", "min-width": "0"}


class TrackView:
    """`more` goes above the plots."""

    def __init__(self, tab: Tab, title: str, tracks: Sequence[Track], *more: Any) -> None:
        self._tracks, self._plots = tracks, forms.flow(justify="center")
        names = {name: name for name in tracks[0].channels}
        self._channel = forms.choice("Channel", "The sensor whose 1× vector is drawn.", names, max_width=260)
        self._channel.param.watch(tab.guard(lambda _: self._draw()), "value")
        self.view = forms.card(title, *more, self._channel, self._plots, css_classes=["tracks"])
        self._draw()

    def _draw(self) -> None:
        bode = [forms.plot(half) for half in bode_plots(self._tracks, self._channel.value)]
        polar = forms.plot(nyquist(self._tracks, self._channel.value))
        self._plots.objects = [forms.column(*bode, styles=_BESIDE_THE_POLAR_PLOT), polar]
