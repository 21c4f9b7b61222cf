"""Files that a browser sends, kept in a folder of their own until its tab has gone."""

import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import panel_material_ui as pmui

from pumpamp.dashboard.tab import Tab
from pumpamp.files.atomic import replacing

MAX_BYTES = 2_000_000_000
_LONGEST_NAME = 100
_NOT_IN_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^[. ]|[. ]$')


class Scratch:
    """A temporary folder that is removed with this object."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="pumpamp-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name)

    def keep(self, subfolder: str, name: str, data: bytes) -> Path:
        """Store a file under a name that is safe on any system, and as close to its own as can be."""
        path = self.path / subfolder / (_NOT_IN_NAMES.sub("_", name[-_LONGEST_NAME:]) or "_")
        path.parent.mkdir(exist_ok=True)
        with replacing(path, overwrite=True) as partial:
            partial.write_bytes(data)
        return path

    def plain(self, message: str) -> str:
        """`message` without this folder's name, which means nothing to the user."""
        return re.sub(re.escape(str(self.path)) + r"[/\\]?", "", message)


def drop_zone(
    tab: Tab, label: str, tip: str, received: Callable[[dict[str, bytes]], object], **options: Any
) -> pmui.FileInput:
    """A button that takes chosen or dropped files, and hands over their contents by name."""
    zone = pmui.FileInput(
        label=label,
        uploaded_label=label,
        description=tip,
        variant="outlined",
        margin=6,
        sizing_mode="stretch_width",
        max_total_file_size=MAX_BYTES,
        **options,
    )

    def receive(_: object) -> None:
        if zone.value is not None:
            names, contents = (
                (zone.filename, zone.value) if zone.multiple else ([zone.filename], [zone.value])
            )
            zone.clear()
            received(dict(zip(names, contents, strict=True)))

    zone.param.watch(tab.guard(receive), "value")
    return zone
