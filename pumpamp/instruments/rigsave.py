"""Saving what identification found into a rig file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit

from pumpamp.files.atomic import write_text
from pumpamp.files.schema import loads
from pumpamp.files.text import read_text
from pumpamp.files.toml import standard_toml
from pumpamp.instruments.rigfile import Rig, load_rig
from pumpamp.model.machine import Machine


def save_model(path: str | Path, machine: Machine) -> None:
    """Replace the file's [modes] and [loop] with those of `machine`, and keep all else, comments included.

    The file is left as it was unless the result is a valid rig file.
    """
    path = Path(path).resolve()
    load_rig(path)
    document = tomlkit.parse(standard_toml(read_text(path)))
    for name, values in machine.model_dump(mode="json", include={"modes", "loop"}).items():
        table: Any = document[_as_typed(document, name)]
        for key, value in values.items():
            if value is None:
                table.pop(_as_typed(table, key), None)
            else:
                _update(table, _as_typed(table, key), value)
    text = tomlkit.dumps(document)
    loads(text, Rig, f"{path}, with the identified model")
    write_text(path, text, overwrite=True)


def _as_typed(table: Iterable[str], key: str) -> str:
    """The key in the letter case that the file gives it."""
    return next((typed for typed in table if typed.casefold() == key), key)


def _update(container: Any, key: str | int, value: Any) -> None:
    """Number by number, because a list that is replaced whole loses the comments inside it."""
    old = container[key] if isinstance(key, int) else container.get(key)
    if isinstance(old, list) and isinstance(value, list) and len(old) == len(value):
        for index, item in enumerate(value):
            _update(old, index, item)
    elif old != value:
        container[key] = value
