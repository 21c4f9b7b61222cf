"""TOML files checked against a schema, with errors that name the key, its value and its limit."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict, ValidationError
from pydantic_core import ErrorDetails

from pumpamp.errors import InputError, suggest
from pumpamp.files.text import read_text

Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Strict(), Field(ge=1)]


class Table(BaseModel):
    """A table of a file: frozen, with no unknown key and no infinity or NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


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
    try:
        data = tomllib.loads(_literal_backslashes(read_text(Path(path))))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    return validate(data, schema, str(path))


def validate(data: Mapping[str, Any], schema: type[T], source: str) -> T:
    """Check parsed data. `source` says in the message where it came from."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
        errors = [error for error in errors if error["loc"] == ("version",)] or errors
        lines = [f"{source}: {_explain(error, schema)}" for error in errors[:10]]
        raise InputError("\n".join(lines)) from None


_STRING_OR_COMMENT = re.compile(r"""#[^\n]*|'[^'\n]*'|"(?:\\.|[^"\\\n])*\"""")
_ESCAPE = re.compile(r'(\\\\|\\")|\\')


def _literal_backslashes(text: str) -> str:
    r"""Keep "trial1\new.csv" a Windows path: only \\ and \" are escapes in our files."""

    def mend(token: re.Match[str]) -> str:
        if not token[0].startswith('"'):
            return token[0]
        return _ESCAPE.sub(lambda escape: escape[1] or "\\\\", token[0])

    return _STRING_OR_COMMENT.sub(mend, text)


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
