"""Writing a file so that a kill or a full disk leaves the old one whole."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from pumpamp.errors import InputError

T = TypeVar("T")
_PAUSES_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6) if os.name == "nt" else ()


@contextmanager
def replacing(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `path`. It becomes `path` once the block has finished without error."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or ask for it to be overwritten.")
    scratch = path.with_name(f".{path.name}.partial")
    try:
        with writing(path):
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            patiently(lambda: scratch.replace(path))
            _sync_folder(path.parent)
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: Path, text: str, *, overwrite: bool = False) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's refusal to write `path` in plain words."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot write {path}: {reason}.") from None


def patiently(action: Callable[[], T]) -> T:
    """Try for a few seconds: Windows locks a file while a virus scanner, a backup or a copy reads it."""
    for pause in _PAUSES_S:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def _sync_folder(folder: Path) -> None:
    """Make a new name outlast a power cut, where the system lets a folder be opened."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
