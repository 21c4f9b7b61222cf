"""What Explore shows, and how that is kept in a file or a link. It holds the model only, never hardware."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self
from urllib.parse import urlencode

import tomlkit
from pydantic import AfterValidator, model_validator

from pumpamp.errors import InputError, suggest
from pumpamp.files.schema import Count, Number, Table, loads, up_to_version, validate
from pumpamp.files.text import decode
from pumpamp.model.amplifier import Amplifier
from pumpamp.plots.axes import dimension

KEYS = {name: dimension(name).name for name in Amplifier.names()}
"""Each parameter's key in a file or a link. Those of angles end in _deg."""
_LARGEST = 1_000_000
MAX_FILE_BYTES = 100_000
_NOT_SETTINGS = ("page", "theme")


def to_model(name: str, value: float) -> float:
    """A parameter's value as people see it, in the model's unit."""
    return value if KEYS[name] == name else math.radians(value)


def to_people(name: str, value: float) -> float:
    """The inverse of `to_model`."""
    return float(value) if KEYS[name] == name else round(math.degrees(value), 10)


def usual_range(name: str) -> tuple[float, float]:
    """A slider's ends, as people see them. A typed value may lie beyond."""
    low, high = Amplifier.param[name].softbounds
    return to_people(name, low), to_people(name, high)


def values_of(amp: Amplifier) -> dict[str, float]:
    """An amplifier's parameters as people see them, by key."""
    return {key: to_people(name, getattr(amp, name)) for name, key in KEYS.items()}


def _amplifier(values: Mapping[str, float]) -> Amplifier:
    return Amplifier(**{name: to_model(name, values[key]) for name, key in KEYS.items()})


def _check(name: str, value: float) -> None:
    Amplifier.check(name, value)
    if abs(value) > _LARGEST:
        raise InputError(f"{name} is {value:g}, but this page takes values up to ±{_LARGEST:,}.")


def _complete(values: dict[str, float]) -> dict[str, float]:
    for key in values.keys() - KEYS.values():
        raise ValueError(f"has no key {key!r}. {suggest(key, KEYS.values())}")
    values = values_of(Amplifier()) | values
    try:
        for name, key in KEYS.items():
            _check(name, values[key])
    except InputError as error:
        raise ValueError(f"cannot be used: {error}") from None
    return values


def _parameter(name: str) -> str:
    if name not in KEYS:
        raise ValueError(f"is {name!r}, which is not a parameter. {suggest(name, KEYS)}")
    return name


class View(Table):
    """The settings of Explore. A parameter that is left out takes `Amplifier`'s default."""

    version: Annotated[Count, up_to_version(1)] = 1
    mode: Count = 1
    map_x: Annotated[str, AfterValidator(_parameter)] = "sigma"
    map_y: Annotated[str, AfterValidator(_parameter)] = "gamma_a"
    amplifier: Annotated[dict[str, Number], AfterValidator(_complete)]
    pinned: Annotated[dict[str, Number], AfterValidator(_complete)] | None = None

    @property
    def amp(self) -> Amplifier:
        return _amplifier(self.amplifier)

    @property
    def pinned_amp(self) -> Amplifier | None:
        return _amplifier(self.pinned) if self.pinned else None

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed."""
        return self.model_copy(update=changes)

    def with_values(self, **values: float) -> Self:
        """A copy with some parameters changed. Angles are in degrees."""
        for name, value in values.items():
            _check(name, value)
        return self.replace(amplifier=self.amplifier | {KEYS[name]: float(v) for name, v in values.items()})

    def as_toml(self) -> str:
        return "# Settings of pumpamp's Explore page\n" + tomlkit.dumps(self.model_dump(exclude_none=True))

    def as_query(self) -> str:
        """The part of a link after the question mark."""
        pinned = {f"pinned.{key}": value for key, value in (self.pinned or {}).items()}
        return urlencode(self.model_dump(exclude={"amplifier", "pinned"}) | self.amplifier | pinned)

    @model_validator(mode="after")
    def _has_two_axes(self) -> Self:
        if self.map_x == self.map_y:
            raise ValueError(f"map_x and map_y are both {self.map_x!r}, but must differ")
        return self


def from_file(name: str, content: bytes) -> View:
    """The view that an uploaded settings file holds."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{name} has {len(content):,} bytes, but a settings file has at most {MAX_FILE_BYTES:,}."
        )
    return loads(decode(content, name), View, name)


def from_query(arguments: Mapping[str, list[bytes]]) -> View | None:
    """The view that a link's arguments describe, or None if they describe none."""
    given = {key: texts for key, texts in arguments.items() if key not in _NOT_SETTINGS}
    data: dict[str, Any] = {"amplifier": {}}
    for key, texts in given.items():
        if len(texts) != 1:
            raise InputError(f"The link gives {key} {len(texts)} times, but may give it once.")
        value = _number_or_text(texts[0].decode(errors="replace"))
        if key in ("version", "mode", "map_x", "map_y"):
            data[key] = value
        elif key.startswith("pinned."):
            data.setdefault("pinned", {})[key.removeprefix("pinned.")] = value
        else:
            data["amplifier"][key] = value
    return validate(data, View, "The link") if given else None


def _number_or_text(text: str) -> int | float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text
