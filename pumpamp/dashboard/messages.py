"""Plain words on the page."""

import html
import logging

import panel as pn
import panel_material_ui as pmui

from pumpamp.errors import PumpampError

_FLOATING = {
    "position": "fixed",
    "bottom": "16px",
    "left": "50%",
    "transform": "translateX(-50%)",
    "max-width": "min(760px, 90vw)",
    "z-index": "1300",
}


def as_html(text: str) -> str:
    """Text that stays text in an HTML pane, with its line breaks."""
    return html.escape(text).replace("\n", "<br>")


def explain(error: BaseException) -> str:
    """What to tell the user. A fault of the program is logged with its traceback, and named on the page."""
    notes = getattr(error, "__notes__", [])
    if isinstance(error, PumpampError):
        return "\n".join([str(error), *notes])
    logging.getLogger("pumpamp").error("A page failed", exc_info=error)
    fault = (
        f"pumpamp failed unexpectedly ({type(error).__name__}: {error}). The server's log has the details."
    )
    return "\n".join([fault, *notes])


class Banner:
    """One message that floats over the foot of the window, until it is closed or replaced."""

    def __init__(self) -> None:
        self._text = pn.pane.HTML(
            disable_math=True,
            margin=(0, 0, 8, 0),
            styles={
                "max-height": "40vh",
                "overflow": "auto",
                "overflow-wrap": "anywhere",
                "font-size": "14px",
            },
        )
        self.view = pmui.Alert(
            objects=[self._text],
            closeable=True,
            closed=True,
            margin=0,
            styles=_FLOATING,
            sx={"boxShadow": 6, "bgcolor": "background.paper", "& .MuiAlertTitle-root": {"display": "none"}},
            css_classes=["banner"],
        )

    def show(self, text: str, severity: str) -> None:
        self._text.object = as_html(text)
        self.view.param.update(severity=severity, closed=False)

    def clear(self) -> None:
        self.view.closed = True
