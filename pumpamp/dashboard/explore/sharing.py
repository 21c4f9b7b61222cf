"""Taking a view elsewhere: as a file, a link or Python."""

from collections.abc import Callable
from html import escape

import panel_material_ui as pmui

from pumpamp.dashboard.elements import Markup
from pumpamp.dashboard.explore.controls import SMALL, button, download
from pumpamp.dashboard.explore.script import script
from pumpamp.dashboard.explore.study import Study
from pumpamp.dashboard.explore.style import SHEET
from pumpamp.dashboard.explore.view import View, from_file
from pumpamp.dashboard.tab import Tab

_LIKE_A_BUTTON = {"fontSize": "0.8125rem", "& .MuiButton-startIcon > *": {"fontSize": "1em"}}
# Browsers offer the clipboard only on loopback and HTTPS.
_COPY_LINK = """
history.replaceState(null, "", `?${address.data.query}`)
navigator.clipboard?.writeText(location.href)
"""


def sharing(
    tab: Tab, current: Callable[[], View], opened: Callable[[View], None], address: object
) -> list[object]:
    """The buttons Save, Open, Link and Python."""
    save = download("Save", "explore.toml", "Save these settings to a file.", lambda: current().as_toml())
    link = button("Link", "link", "Copy a link to this view. It carries the model only, never hardware.")
    link.js_on_click(args={"address": address}, code=_COPY_LINK)
    link.on_click(
        lambda _: tab.say("A link to this view is in the address bar, and on the clipboard where allowed.")
    )
    return [save, _open(tab, opened), link, *_python(tab, current)]


def _open(tab: Tab, opened: Callable[[View], None]) -> pmui.FileInput:
    upload = pmui.FileInput(
        label="Open",
        accept=".toml",
        description="Open saved settings.",
        variant="text",
        width=84,
        sx=_LIKE_A_BUTTON,
        **SMALL,
    )

    def read(_: object) -> None:
        if upload.value is not None:
            name, content = upload.filename, upload.value
            upload.clear()  # so that the same file can be opened again
            opened(from_file(name, content))

    upload.param.watch(tab.guard(read), "value")
    return upload


def _python(tab: Tab, current: Callable[[], View]) -> list[object]:
    code = Markup(stylesheets=[SHEET])
    save = download(
        "Save as explore.py", "explore.py", "Download these lines.", lambda: script(Study(current()))
    )
    dialog = pmui.Dialog(
        save,
        code,
        title="This view in Python",
        title_variant="h6",
        width_option="md",
        show_close_button=True,
        close_on_click=True,
        sx={"& .MuiIconButton-root": {"color": "text.secondary"}},
        margin=0,
        width=0,
        sizing_mode="fixed",
        height=0,
    )

    def show(_: object) -> None:
        code.html = f"<pre>{escape(script(Study(current())))}</pre>"
        dialog.open = True

    python = button("Python", "code", "Show the Python lines that reproduce this view.")
    python.on_click(tab.guard(show))
    return [python, dialog]
