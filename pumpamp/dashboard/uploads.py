"""Files that a browser sends, kept in a folder of their own until its tab has gone."""

import base64
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pumpamp.dashboard.elements import Upload
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import InputError
from pumpamp.files.atomic import writing

MAX_BYTES = 2_000_000_000
_LONGEST_NAME = 100
_NOT_IN_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^[. ]|[. ]$')


class Scratch:
    """A temporary folder that is removed with this object."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="pumpamp-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name)

    def keep(self, subfolder: str, name: str, source: bytes | Path) -> Path:
        """Store data, or move a file, under a name that is safe on any system and close to `name`."""
        path = self.path / subfolder / (_NOT_IN_NAMES.sub("_", name[-_LONGEST_NAME:]) or "_")
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            if isinstance(source, Path):
                shutil.move(source, path)
            else:
                path.write_bytes(source)
        return path

    def plain(self, message: str) -> str:
        """`message` without this folder's name, which means nothing to the user."""
        return re.sub(re.escape(str(self.path)) + r"[/\\]?", "", message)


class Transfer:
    """Files on their way in. They come in small pieces, so that no upload holds the server up."""

    def __init__(self, names: list[str], total: int, limit: int) -> None:
        if total > limit:
            raise InputError(f"{', '.join(names):.200} has {total:,} bytes, but the limit here is {limit:,}.")
        self._scratch, self._names, self._left = Scratch(), names, total
        self._paths = [self._scratch.keep("", str(index), b"") for index in range(len(names))]

    def add(self, index: int, piece: str | None) -> None:
        """Append a piece in Base64. None means that the browser could not read it."""
        if piece is None:
            raise InputError(f"The browser could not read {self._names[index]}. Is it a folder, or in use?")
        data = base64.b64decode(piece)
        self._left -= len(data)
        if self._left < 0:
            raise InputError(f"{self._names[index]} grew while it was uploaded.")
        with writing(Path(self._names[index])), self._paths[index].open("ab") as file:
            file.write(data)

    def files(self) -> dict[str, Path]:
        """By name. They are removed with this object, unless they have been moved."""
        if self._left:
            raise InputError(f"The upload ended {self._left:,} bytes short, and was not used.")
        return dict(zip(self._names, self._paths, strict=True))


def drop_zone(
    tab: Tab,
    label: str,
    tip: str,
    received: Callable[[dict[str, Path]], object],
    *,
    limit: int = MAX_BYTES,
    **looks: Any,
) -> Upload:
    """A button that takes chosen or dropped files. `received` gets them by name, to read or keep at once."""
    transfer: Transfer | None = None

    def receive(message: dict[str, Any]) -> None:
        nonlocal transfer
        current, transfer = transfer, None  # an error ends the upload
        try:
            if "names" in message:
                transfer = Transfer(message["names"], message["total"], limit)
            elif current and "data" in message:
                current.add(message["index"], message["data"])
                transfer = current
            elif current:
                received(current.files())
        finally:
            zone.send(transfer is not None)

    looks = {"margin": 6, "sizing_mode": "stretch_width", "icon": "upload", **looks}
    zone = Upload(tab.guard(receive), label=label, description=tip, **looks)
    return zone
