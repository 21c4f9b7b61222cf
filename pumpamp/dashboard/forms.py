"""Small form controls, each with a help tip, and the reading of what was typed into them.

Numbers go in text boxes. A number box would silently keep its old value when given "37,5".
"""

import io
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui

from pumpamp.dashboard.messages import as_html
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import InputError

SIDE_WIDTH = 400
"""Of the column of forms at the left of a page, in pixels."""

_FIELD: dict[str, Any] = {"size": "small", "margin": (8, 6), "sizing_mode": "stretch_width"}
_RAISED_LABEL = {
    "& .MuiInputLabel-root": {
        "transform": "translate(14px, -9px) scale(0.75)",
        "pointerEvents": "auto",
        "maxWidth": "125%",
    },
    "& legend": {"maxWidth": "100%"},
    "&&& .MuiInputBase-root input::placeholder": {"opacity": "0.5 !important"},
}
_AS_TALL_AS_A_BOX = {"& .MuiSelect-select": {"py": "8.5px !important", "minHeight": "23px !important"}}
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")


def box(label: str, tip: str, value: float | str | None = None, *, empty: str = "") -> pmui.TextInput:
    """A text box. `empty` says what holds while nothing is typed."""
    text = value if isinstance(value, str) else "" if value is None else f"{value:.10g}"
    return pmui.TextInput(
        label=label, description=tip, value=text, placeholder=empty, sx=_RAISED_LABEL, **_FIELD
    )


def choice(label: str, tip: str, options: Mapping[str, Any]) -> pmui.Select:
    """A list to choose from, which starts at its first entry."""
    return pmui.Select(label=label, description=tip, options=dict(options), sx=_AS_TALL_AS_A_BOX, **_FIELD)


def estimator() -> pmui.Select:
    tip = (
        "The circle fit needs 3 pump phases a mode. The paper's search for minima needs 5, and is less exact."
    )
    return choice("Estimator", tip, {"Circle fit": "circle", "Paper's": "paper"})


def tick(label: str, tip: str, value: bool = False) -> pmui.Checkbox:
    return pmui.Checkbox(label=label, description=tip, value=value, size="small", margin=(0, 6))


def button(tab: Tab, label: str, tip: str, action: Callable[[], object], **looks: Any) -> pmui.Button:
    looks = {"variant": "outlined", "margin": 6, **looks}
    return pmui.Button(label=label, description=tip, on_click=tab.guard(lambda _: action()), **looks)


def download(
    tab: Tab, label: str, tip: str, name: str, content: Callable[[], str | bytes]
) -> pmui.FileDownload:
    """A button that makes a file when it is pressed."""

    def make() -> io.BytesIO | None:
        try:
            data = content()
        except Exception as error:
            tab.show_error(error)
            return None
        return io.BytesIO(data.encode() if isinstance(data, str) else data)

    return pmui.FileDownload(
        label=label, description=tip, filename=name, callback=make, variant="outlined", margin=6
    )


def number(field: pmui.TextInput) -> float | None:
    """What a box holds, or None if it is empty."""
    return _parse(field, field.value) if field.value.strip() else None


def required(field: pmui.TextInput) -> float:
    """What a box holds, which may not be empty."""
    return _parse(field, field.value)


def per_plane(field: pmui.TextInput) -> tuple[float, ...]:
    """The numbers in a box, with a slash between them."""
    return tuple(_parse(field, part) for part in field.value.split("/")) if field.value.strip() else ()


def listed(field: pmui.TextInput) -> list[str]:
    """The entries in a box, with a semicolon or a comma and a space between them."""
    return [part.strip() for part in re.split(r";|,\s", field.value) if part.strip()]


def row(*objects: Any) -> pn.Row:
    return pn.Row(*objects, sizing_mode="stretch_width", margin=0)


def column(*objects: Any, **options: Any) -> pn.Column:
    return pn.Column(*objects, **{"sizing_mode": "stretch_width", "margin": 0, **options})


def flow(*objects: Any, justify: str = "start") -> pn.Row:
    """A row that wraps. Panel's FlexBox leaves a plot of fixed size unpainted."""
    styles = {"flex-wrap": "wrap", "justify-content": justify}
    return pn.Row(*objects, sizing_mode="stretch_width", margin=0, styles=styles)


def card(title: str, *objects: Any, **options: Any) -> pmui.Paper:
    heading = pn.pane.HTML(as_html(title), margin=(4, 6), styles={"font-size": "16px", "font-weight": "600"})
    looks = {"variant": "outlined", "margin": 6, "sizing_mode": "stretch_width", "sx": {"p": 1}}
    return pmui.Paper(heading, *objects, **(looks | options))


def words(text: str = "") -> pn.pane.HTML:
    """A paragraph. Pass any later text through `as_html`."""
    styles = {"font-size": "14px", "overflow-wrap": "anywhere"}
    return pn.pane.HTML(
        as_html(text), margin=(2, 6), sizing_mode="stretch_width", disable_math=True, styles=styles
    )


def _parse(field: pmui.TextInput, text: str) -> float:
    """A whole number stays one, so that it can count planes or holes."""
    text = text.strip().replace("−", "-")
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise InputError(
            f"{field.label} is {text!r}, which could be {whole} or {decimal}. Type one of those."
        )
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{field.label} is {repr(text) if text else 'empty':.60}, but must be a number.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
