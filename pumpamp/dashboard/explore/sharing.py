"""Taking a view elsewhere: as a file, a link or Python."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from pumpamp.dashboard import forms
from pumpamp.dashboard.elements import Link
from pumpamp.dashboard.explore.controls import SMALL
from pumpamp.dashboard.explore.script import script
from pumpamp.dashboard.explore.study import Study
from pumpamp.dashboard.explore.view import MAX_FILE_BYTES, View, from_file
from pumpamp.dashboard.tab import Tab
from pumpamp.dashboard.uploads import drop_zone

_COPIED = "A link to this view is in the address bar, and on the clipboard where allowed."
_OVER_THE_PAGE = {
    "position": "fixed",
    "inset": "100px 24px auto auto",
    "z-index": "20",
    "width": "min(900px, 90vw)",
    "max-height": "calc(100vh - 130px)",
    "overflow": "auto",
    "background": "var(--paper)",
    "box-shadow": "0 3px 14px #0006",
}


class Sharing:
    """The buttons Save, Open, Link and Python."""

    def __init__(self, tab: Tab, current: Callable[[], View], opened: Callable[[View], None]) -> None:
        self._tab, self._current, self._opened = tab, current, opened
        self.link = Link(
            lambda _: tab.say(_COPIED),
            label="Link",
            icon="link",
            description="Copy a link to this view. It carries the model only, never hardware.",
            **SMALL,
        )
        save, python = "Save these settings to a file.", "Show the Python lines that reproduce this view."
        reading: dict[str, Any] = {"accept": ".toml", "limit": MAX_FILE_BYTES, "sizing_mode": None}
        self.buttons = [
            forms.download(tab, "Save", save, "explore.toml", lambda: current().as_toml(), **SMALL),
            drop_zone(tab, "Open", "Open saved settings.", self._read, **(SMALL | reading)),
            self.link,
            forms.button(tab, "Python", python, self._show_python, icon="code", **SMALL),
        ]
        self.panel = forms.column()

    def _read(self, files: dict[str, Path]) -> None:
        for name, path in files.items():
            self._opened(from_file(name, path.read_bytes()))

    def _show_python(self) -> None:
        tab, lines = self._tab, script(Study(self._current()))
        buttons = forms.row(
            forms.download(tab, "Save as explore.py", "Download these lines.", "explore.py", lambda: lines),
            forms.button(tab, "Close", "Back to the plots.", self.panel.clear),
        )
        code = forms.markup(f"<pre>{escape(lines)}</pre>")
        self.panel.objects = [forms.card("This view in Python", buttons, code, styles=_OVER_THE_PAGE)]
