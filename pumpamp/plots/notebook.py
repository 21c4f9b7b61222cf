"""Plots in Jupyter: working offline, following widgets, and the drawings of the course."""

import html
import re
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import holoviews as hv
import panel as pn
from holoviews.core.dimension import LabelledData

from pumpamp.errors import InputError, PumpampError, suggest
from pumpamp.plots.style import FedPlot

_DRAWINGS = ("oscillator", "disc", "rig")


def setup_notebook() -> None:
    """Make plots and widgets show in Jupyter with no network. Call it once, in the first cell.

    Their scripts go into that cell's output, so clear the outputs before storing the notebook.
    """
    pn.extension(inline=True)
    hv.extension("bokeh", inline=True, logo=False)
    # HoloViews' own way of showing a plot fetches Panel's style sheets, even when told to inline them.
    hv.Store.set_display_hook("html+js", LabelledData, _through_panel)


def live(draw: Callable[..., Any], **widgets: pn.widgets.WidgetBase) -> pn.Column:
    """Panel widgets above what `draw` makes of their values, which it gets by keyword.

    `draw` returns a plot, or a tuple of plots and texts, which may have **bold** parts. Plots are drawn once
    and then fed, so each call must give them the same curves. A `PumpampError` takes the place of the texts.
    """

    def drawn() -> tuple[list[hv.Overlay], str]:
        made = draw(**{name: widget.value for name, widget in widgets.items()})
        parts = made if isinstance(made, tuple) else (made,)
        texts = [part for part in parts if isinstance(part, str)]
        return [part for part in parts if not isinstance(part, str)], "<br>".join(map(_as_html, texts))

    def update(*_: object) -> None:
        try:
            overlays, words.value = drawn()
        except PumpampError as error:
            words.value = _as_html(f"**Not drawn.** {error}")
            return
        for plot, overlay in zip(plots, overlays, strict=True):
            plot.show(overlay)
        pn.io.push_notebook(words)  # sends the whole document's changes, the plots' too

    first, text = drawn()
    plots = [FedPlot(overlay) for overlay in first]
    # A Markdown or HTML pane would fetch its style sheets from outside whenever its text changes.
    words = pn.widgets.StaticText(value=text, sizing_mode="stretch_width", styles={"font-size": "14px"})
    for widget in widgets.values():
        widget.param.watch(update, "value")
    panes = [plot.pane for plot in plots]
    rows = [pn.Row(*panes[at : at + 2], sizing_mode="stretch_width") for at in range(0, len(panes), 2)]
    return pn.Column(pn.FlexBox(*widgets.values()), *rows, words, sizing_mode="stretch_width")


def drawing(name: str) -> pn.pane.HTML:
    """A sketch of the "oscillator" of Eq. (1), an unbalanced "disc" on its shaft, or the two-mode "rig"."""
    if name not in _DRAWINGS:
        raise InputError(f"There is no drawing {name!r}. {suggest(str(name), _DRAWINGS)}")
    svg = (files("pumpamp.plots") / "drawings" / f"{name}.svg").read_text(encoding="utf-8")
    return pn.pane.HTML(svg, sizing_mode="stretch_width", max_width=740)


def _as_html(text: str) -> str:
    return re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", html.escape(text))


def _through_panel(plot: LabelledData) -> Any:
    view: Any = pn.panel(plot)
    return view._repr_mimebundle_()
