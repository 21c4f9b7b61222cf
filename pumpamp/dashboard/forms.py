"""The parts that pages are made of: controls with help tips, their layout, and what was typed into them.

Numbers go in text boxes. A number box would silently keep its old value when given "37,5".
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import Column
from bokeh.models.ui.panes import Pane

from pumpamp.dashboard.elements import Box as Box
from pumpamp.dashboard.elements import Button as Button
from pumpamp.dashboard.elements import Choice as Choice
from pumpamp.dashboard.elements import Download
from pumpamp.dashboard.elements import Markup as Markup
from pumpamp.dashboard.elements import Tick as Tick
from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import InputError
from pumpamp.plots.style import FedPlot

SIDE_WIDTH = 400
"""Of the column of forms at the left of a page, in pixels."""

_FIELD: dict[str, Any] = {"margin": (8, 6), "sizing_mode": "stretch_width"}
_CARD = {"border": "1px solid var(--rule)", "border-radius": "6px", "padding": "8px"}
_LEGEND = """
:host { border-color: transparent !important; background: var(--paper) !important }
.bk-label, .bk-title { color: var(--ink) !important }"""
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")


def box(label: str, tip: str, value: float | str | None = None, *, empty: str = "", **looks: Any) -> Box:
    """A text box. `empty` says what holds while nothing is typed."""
    text = value if isinstance(value, str) else "" if value is None else f"{value:.10g}"
    return Box(label=label, description=tip, value=text, placeholder=empty, **(_FIELD | looks))


def choice(label: str, tip: str, options: Mapping[str, Any], **looks: Any) -> Choice:
    """A list to choose from, which starts at its first entry."""
    looks = {**_FIELD, "value": next(iter(options.values()), None), **looks}
    return Choice(label=label, description=tip, options=dict(options), **looks)


def tick(label: str, tip: str, value: bool = False) -> Tick:
    return Tick(label=label, description=tip, value=value, margin=(0, 6))


def button(tab: Tab, label: str, tip: str, action: Callable[[], object], **looks: Any) -> Button:
    return Button(tab.guard(lambda _: action()), label=label, description=tip, **{"margin": 6, **looks})


def download(
    tab: Tab, label: str, tip: str, name: str, content: Callable[[], str | bytes], **looks: Any
) -> Download:
    """A button that makes a file when it is pressed."""

    def make(_: object) -> None:
        data = content()
        widget.send({"name": name, "content": data.encode() if isinstance(data, str) else data})

    looks = {"margin": 6, "icon": "download", **looks}
    widget = Download(tab.guard(make), label=label, description=tip, **looks)
    return widget


def number(field: Box) -> float | None:
    """What a box holds, or None if it is empty."""
    return parse(field.label, field.value) if field.value.strip() else None


def required(field: Box) -> float:
    """What a box holds, which may not be empty."""
    return parse(field.label, field.value)


def per_plane(field: Box) -> tuple[float, ...]:
    """The numbers in a box, with a slash between them."""
    return tuple(parse(field.label, part) for part in field.value.split("/")) if field.value.strip() else ()


def listed(field: Box) -> list[str]:
    """The entries in a box, with a semicolon or a comma and a space between them."""
    return [part.strip() for part in re.split(r";|,\s", field.value) if part.strip()]


def row(*objects: Any, **options: Any) -> pn.Row:
    return pn.Row(*objects, **{"sizing_mode": "stretch_width", "margin": 0, **options})


def column(*objects: Any, **options: Any) -> pn.Column:
    return pn.Column(*objects, **{"sizing_mode": "stretch_width", "margin": 0, **options})


def flow(*objects: Any, justify: str = "start", **options: Any) -> pn.Row:
    """A row that wraps."""
    return row(*objects, styles={"flex-wrap": "wrap", "justify-content": justify}, **options)


def sides(left: Sequence[Any], right: Sequence[Any], width: int = SIDE_WIDTH) -> pn.Row:
    """The usual page: forms on the left, and what comes of them on the right."""
    return row(pn.Column(*left, width=width, margin=0), column(*right), margin=6)


def card(title: str, *objects: Any, **options: Any) -> pn.Column:
    options = {"margin": 6, **options, "styles": _CARD | options.get("styles", {})}
    return column(markup(f"<h2>{as_html(title)}</h2>", margin=(0, 6, 4, 6)), *objects, **options)


def grid(*objects: Any, least: int = 170) -> pn.Column:
    """As many even columns as fit, each at least `least` pixels wide."""
    columns = f"repeat(auto-fill, minmax({least}px, 1fr))"
    return column(*objects, styles={"display": "grid", "grid-template-columns": columns})


class Fold:
    """Details that are made, and drawn, only once `title` is clicked."""

    def __init__(self, tab: Tab | None, title: str, build: Callable[[], Sequence[Any]]) -> None:
        self._build, self._inside = build, column()
        toggle = tab.guard(self._toggle) if tab else self._toggle
        self._switch = Button(toggle, label=title, icon="shut", variant="text", margin=(2, 0))
        self.view = column(self._switch, self._inside)

    def refresh(self) -> None:
        self._inside.objects = [*self._build()] if self._switch.icon == "open" else []

    def _toggle(self, _: object) -> None:
        self._switch.icon = "open" if self._switch.icon == "shut" else "shut"
        self.refresh()


def fold(title: str, *objects: Any) -> pn.Column:
    """A `Fold` of what is already made."""
    return Fold(None, title, lambda: objects).view


def markup(html: str = "", **options: Any) -> Markup:
    """Trusted HTML. Pass users' text through `as_html`."""
    return Markup(object=html, **{"margin": (2, 6), "sizing_mode": "stretch_width", **options})


def words(text: str = "", **options: Any) -> Markup:
    """A paragraph. Pass any later text through `as_html`."""
    return markup(as_html(text), **options)


def plot(drawing: Any, *, margin: Any = 6, **options: Any) -> pn.pane.Bokeh:
    """A HoloViews object or a `FedPlot`. One of fixed size stays so, which keeps its angles true."""
    figure = drawing.figure if isinstance(drawing, FedPlot) else hv.render(drawing, backend="bokeh")
    for legend in figure.legend:
        legend.stylesheets = [_LEGEND]
    stretches = figure.sizing_mode in ("stretch_width", "stretch_both")
    return island(Pane(elements=[figure]), stretches=stretches, margin=margin, **options)


def island(place: Pane, *, stretches: bool = True, **options: Any) -> pn.pane.Bokeh:
    """A place for a plot that is laid out by itself.

    Bokeh lays out a whole tree of rows and columns, with all its plots, whenever one member changes. Inside
    a `Pane`, a plot is a tree of its own.
    """
    place.stylesheets = [":host { width: 100% }"] * stretches
    options = {"sizing_mode": "stretch_width" if stretches else None, "min_width": 0, **options}
    return pn.pane.Bokeh(Column(children=[place], **options))


def parse(label: str, text: str) -> float:
    """The number that was typed for `label`. A whole number stays one, so that it can count holes."""
    text = text.strip().replace("−", "-")
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"{label} is {text!r}, which could be {whole} or {decimal}. Type one of those.")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{label} is {repr(text) if text else 'empty':.60}, but must be a number.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
