"""TOML files checked against a schema, with errors that name the key, its value and its limit."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from pumpamp.errors import InputError, suggest
from pumpamp.files.text import read_text
from pumpamp.files.toml import parse_toml

Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Strict(), Field(ge=1)]


class Table(BaseModel):
    """A table of a file: frozen, with no unknown key and no infinity or NaN.

    A key whose type is a `Literal` of words takes them in any letter case.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        with _plain_errors(type(self), type(self).__name__):
            super().__init__(**values)

    # Pydantic then builds nested tables without calling it, so their errors keep their whole key.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _words_in_any_case(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        words = _words_by_key(cls)
        return {key: _as_word(value, words[key]) if key in words else value for key, value in data.items()}


T = TypeVar("T", bound=Table)


def up_to_version(newest: int) -> AfterValidator:
    """Annotates a format's `version` key, to refuse a file from a later release."""

    def check(version: int) -> int:
        if version > newest:
            raise ValueError(f"is {version}, but this release reads up to version {newest}. Upgrade pumpamp")
        return version

    return AfterValidator(check)


def load(path: str | Path, schema: type[T]) -> T:
    """Read a TOML file and check it."""
    return loads(read_text(Path(path)), schema, str(path))


def loads(text: str, schema: type[T], source: str) -> T:
    """Parse TOML text and check it. `source` says in a message where it came from."""
    return validate(_respelt(parse_toml(text, source), schema, source), schema, source)


def validate(data: Mapping[str, Any], schema: type[T], source: str) -> T:
    """Check parsed data. `source` says in the message where it came from."""
    with _plain_errors(schema, source):
        return schema.model_validate(data)


@contextmanager
def _plain_errors(schema: type[Table], source: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as failure:
        errors = failure.errors()
        errors = [error for error in errors if error["loc"] == ("version",)] or errors
        lines = [f"{source}: {_explain(error, schema)}" for error in errors[:10]]
        raise InputError("\n".join(lines)) from None


def _respelt(data: Any, schema: type[Table], source: str, parents: tuple[int | str, ...] = ()) -> Any:
    """The data with each key in the schema's letter case."""
    if isinstance(data, list):
        return [_respelt(item, schema, source, (*parents, index)) for index, item in enumerate(data)]
    if not isinstance(data, dict):
        return data
    keys = _keys(schema, list(parents))
    spellings = {key.casefold(): key for key in keys}
    table = {}
    for typed, value in data.items():
        key: str = typed if typed in keys else spellings.get(typed.casefold()) or typed
        if key in table:
            raise InputError(f"{source}: {key} is given twice, in different letter cases.")
        has_table = any(_tables(keys.get(key)))
        table[key] = _respelt(value, schema, source, (*parents, key)) if has_table else value
    return table


@cache
def _words_by_key(schema: type[Table]) -> dict[str, list[str]]:
    """The words that each key takes, unless it takes any text."""
    keys = {key: list(_texts(annotation)) for key, annotation in _keys(schema, []).items()}
    return {key: texts for key, texts in keys.items() if texts and str not in texts}


def _texts(annotation: Any) -> Iterator[Any]:
    if annotation is str:
        yield str
    elif get_origin(annotation) is Literal:
        yield from (word for word in get_args(annotation) if isinstance(word, str))
    else:
        for argument in get_args(annotation):
            yield from _texts(argument)


def _as_word(value: Any, words: list[str]) -> Any:
    if isinstance(value, list | tuple):
        return tuple(_as_word(item, words) for item in value)
    if not isinstance(value, str) or value in words:
        return value
    alike = {word for word in words if word.casefold() == value.strip().casefold()}
    return alike.pop() if len(alike) == 1 else value


def _explain(error: ErrorDetails, schema: type[Table]) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"])[1:]
    match error["type"]:
        case "missing":
            return f"{key} is missing."
        case "extra_forbidden":
            *parents, name = error["loc"]
            return f"{key} is not a known key. {suggest(str(name), _keys(schema, parents))}"
        case "value_error":
            return f"{key} {str(error['ctx']['error']).rstrip('.')}.".strip()
    rule = re.sub(r"^\w+ should", "should", error["msg"]).replace(" after validation", "")
    rule = re.sub(r"valid dictionary.*", "table", rule).replace("valid tuple", "list")
    return f"{key} is {error['input']!r:.60}, but {rule}."


def _keys(schema: type[BaseModel], parents: list[int | str]) -> dict[str, Any]:
    """The keys of the table that `parents` leads to, with their types."""
    keys = {field.alias or name: field.annotation for name, field in schema.model_fields.items()}
    for index, parent in enumerate(parents):
        for table in _tables(keys.get(str(parent))):
            return _keys(table, parents[index + 1 :])
    return keys


def _tables(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables(argument)
