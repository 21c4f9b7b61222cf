"""Saving what identification found into a rig file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit

from pumpamp.files.atomic import write_text
from pumpamp.files.schema import loads
from pumpamp.files.text import read_text
from pumpamp.files.toml import standard_toml
from pumpamp.instruments.rigfile import VERSION, Rig, load_rig
from pumpamp.model.machine import Machine


def save_model(path: str | Path, machine: Machine, *, spin: bool = False) -> None:
    """Give the file the [modes] and [loop] of `machine`, and keep all else, comments included.

    With `spin` it gets the speed too. A speed limit is written only if it is lower than the file's. The file
    is left as it was unless the result is a valid rig file.
    """
    path = Path(path).resolve()
    before, values = load_rig(path), machine.model_dump(mode="json", include={"modes", "loop"})
    document = tomlkit.parse(standard_toml(read_text(path)))
    values["modes"] = {"coil_shapes": None} | (values["modes"] or {})
    values["modes"]["resonances"] = None  # they hold at one speed, and each job finds them again
    values["loop"].pop("multiplier", None)  # the wiring says that
    if machine.limits.spin_hz < before.limits.spin_hz:
        values["limits"] = {"spin_hz": machine.limits.spin_hz}
    if spin or "spin_hz" not in before.model_fields_set:
        values["spin_hz"] = machine.spin_hz
    if values["modes"]["coil_shapes"]:
        values["version"] = VERSION
    _merge(document, values)
    text = tomlkit.dumps(document)
    loads(text, Rig, f"{path}, with the identified model")
    write_text(path, text, overwrite=True)


def _merge(table: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        key = _as_typed(table, name)
        if value is None:
            table.pop(key, None)
        elif isinstance(value, dict):
            if key not in table:
                table[key] = tomlkit.table()
            _merge(table[key], value)
        else:
            _update(table, key, value)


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
