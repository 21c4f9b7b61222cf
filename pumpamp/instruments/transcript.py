"""A file of all that passed between a bench and its instruments, which docs/instruments.md describes."""

import base64
import json
import logging
import threading
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Literal, Self, get_args

from pumpamp.errors import InputError

Direction = Literal["sent", "received", "failed"]

_FORMAT, _VERSION = "pumpamp transcript", 1
_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """One line. Its text may come from an instrument, so escape it before it goes into a page."""

    time: float
    """Seconds of rig time since connecting."""
    role: str
    direction: Direction
    text: str
    block: bytes | None = None
    """The payload, if the reply was a block. Only a transcript keeps it."""


class Transcript:
    """Writes in a thread of its own, so that a slow or full disk can delay neither the guard nor a stop."""

    def __init__(self, path: str | Path, rig: dict[str, Any], *, overwrite: bool = False) -> None:
        """`rig` holds the tables of the rig file. Use it in a `with` block that outlasts the bench."""
        try:
            self._file = Path(path).open("w" if overwrite else "x", encoding="ascii", buffering=1)  # noqa: SIM115
        except FileExistsError:
            raise InputError(f"The transcript {path} already exists. Choose another name.") from None
        except OSError as error:
            raise InputError(f"The transcript {path} cannot be written: {error.strerror}.") from error
        self._lines: SimpleQueue[dict[str, Any] | None] = SimpleQueue()
        self._lines.put({"format": _FORMAT, "version": _VERSION, "rig": rig})
        self._writer = threading.Thread(target=self._write, name="pumpamp-transcript", daemon=True)
        self._writer.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._lines.put(None)
        self._writer.join()

    def add(self, entry: Entry) -> None:
        line = {"time": round(entry.time, 4), "role": entry.role, entry.direction: entry.text}
        if entry.block is not None:
            line["block"] = base64.b64encode(entry.block).decode("ascii")
        if self._writer.is_alive():
            self._lines.put(line)

    def _write(self) -> None:
        try:
            with self._file:
                for line in iter(self._lines.get, None):
                    self._file.write(json.dumps(line) + "\n")
        except OSError as error:
            _logger.warning("The transcript %s ends early: %s.", self._file.name, error.strerror)


def read_transcript(path: str | Path) -> tuple[dict[str, Any], list[Entry]]:
    """The rig file's tables, and the entries. A last line that a kill cut short is left out."""
    *lines, _ = Path(path).read_bytes().split(b"\n")
    try:
        head = json.loads(lines[0])
        if head["format"] == _FORMAT and head["version"] <= _VERSION:
            return head["rig"], [_entry(json.loads(line)) for line in lines[1:]]
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a transcript, or is damaged: {error}.") from error
    raise InputError(
        f"{path} is a {head['format']} of version {head.get('version')}, "
        f"but this release reads a {_FORMAT} up to version {_VERSION}."
    )


def _entry(line: dict[str, Any]) -> Entry:
    (direction,) = (each for each in get_args(Direction) if each in line)
    block = base64.b64decode(line["block"]) if "block" in line else None
    return Entry(line["time"], line["role"], direction, line[direction], block)
