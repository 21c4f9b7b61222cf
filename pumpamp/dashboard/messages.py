"""Plain words on the page."""

import html
import logging

from pumpamp.errors import PumpampError


def as_html(text: str) -> str:
    """Text that stays text in HTML, with its line breaks."""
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
