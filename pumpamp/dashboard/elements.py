"""The dashboard's widgets: plain HTML controls, which assets/elements.js draws.

A browser learns of such classes only as it connects, so they all stand here, where the shell imports them.
What a browser sends is checked as any other input is: it may come late, twice, or for a disabled control.
"""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent
from panel.widgets.base import WidgetBase


def _drawn_by(function: str) -> str:
    return f"export const render = pumpamp.{function}"


class Element(JSComponent):
    """Hands each message from the browser to `listener`."""

    def __init__(self, listener: Callable[[Any], object] | None = None, **params: Any) -> None:
        super().__init__(**params)  # type: ignore[no-untyped-call]
        self._listener = listener
        self.on_msg(lambda event: self.receive(event.data))

    def receive(self, message: Any) -> None:
        if self._listener:
            self._listener(message)

    def send(self, message: object) -> None:
        self._send_msg(message)


class Frame(Element):
    """The header's link to the tab's session. It shows nothing."""

    _esm = _drawn_by("frame")


class Markup(Element):
    """Unlike an HTML pane, it does not lay the page out again when it changes."""

    object = param.String(doc="Trusted HTML: pass users' text through `as_html`.")

    _esm = _drawn_by("markup")


class Banner(Element):
    """One message that floats over the foot of the window, until it is closed or replaced."""

    text = param.String()
    severity = param.String("info")

    _esm = _drawn_by("banner")

    def clear(self) -> None:
        self.text = ""

    def receive(self, message: Any) -> None:
        if message == self.text:
            self.clear()


class Control(Element):
    label = param.String()
    description = param.String(doc="The help tip.")
    disabled = param.Boolean()


class Button(Control):
    """Its listener gets the `token` that the browser had as it was clicked."""

    icon = param.String(doc="A key of ICONS in elements.js.")
    variant = param.String("outlined", doc="Or contained, or text.")
    color = param.String(doc="Or error, warning or plain.")
    token = param.Integer()

    _esm = _drawn_by("button")

    def receive(self, message: Any) -> None:
        if not (self.disabled or self.loading):
            super().receive(message)


class Link(Button):
    """Keeps the page's address up to date, and copies it when clicked."""

    query = param.String(doc="What follows the question mark, but for the page and the theme.")

    _esm = _drawn_by("link")


class Download(Button):
    """Saves the `name` and `content` that are sent to it."""

    _esm = _drawn_by("download")


class Upload(Button):
    """Sends chosen or dropped files in pieces, each once the last has been answered. See uploads.py."""

    accept = param.String(doc="The file endings to offer.")
    multiple = param.Boolean()

    _esm = _drawn_by("upload")

    def receive(self, message: Any) -> None:
        Element.receive(self, message)  # an upload that has begun needs its answers


class Box(Control, WidgetBase):
    """A text box, whose value changes on Enter or on leaving it."""

    value = param.String("")
    placeholder = param.String()

    _esm = _drawn_by("box")

    def receive(self, message: Any) -> None:
        self.value = str(message)


class Tick(Control, WidgetBase):
    value = param.Boolean(False)

    _esm = _drawn_by("tick")

    def receive(self, message: Any) -> None:
        self.value = bool(message)


class Choice(Control, WidgetBase):
    """A list to choose from. With a `placeholder` it is a menu, whose listener gets each choice."""

    options = param.Dict({}, precedence=-1, doc="Values by label. They stay on the server.")
    value = param.Parameter(precedence=-1)
    placeholder = param.String()
    labels = param.List()
    chosen = param.String()

    _esm = _drawn_by("choice")
    _rename = {"options": None, "value": None}  # noqa: RUF012

    @param.depends("options", "value", watch=True, on_init=True)
    def _show(self) -> None:
        chosen = next((label for label, value in self.options.items() if value == self.value), "")
        self.param.update(labels=list(self.options), chosen=chosen)

    def receive(self, message: Any) -> None:
        if message in self.options and self.placeholder:
            super().receive(self.options[message])
        elif message in self.options:
            self.value = self.options[message]


class Knob(Control):
    """A slider with a box, for hardware: it sends only on release or Enter, never on leaving the box."""

    value = param.String(doc="As typed. It may lie beyond the slider's ends, or be no number.")
    reach = param.Number(1.0, doc="The slider runs from −reach to reach.")
    step = param.Number(0.01)

    _esm = _drawn_by("knob")


class SliderPanel(Element):
    """Sliders with boxes. It sends a move's `name`, `text` and `released`, and waits for an answer."""

    specs = param.List(doc="Each slider's name, heading, label, tip, start, end and step.")
    values = param.Dict({})

    _esm = _drawn_by("sliders")
