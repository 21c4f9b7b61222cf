"""Writing a file so that a kill or a full disk leaves the old one whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pumpamp.errors import InputError


@contextmanager
def replacing(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `path`. It becomes `path` once the block has finished without error."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or ask for it to be overwritten.")
    scratch = path.with_name(f".{path.name}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot write {path}: {reason}.") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: Path, text: str, *, overwrite: bool = False) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
