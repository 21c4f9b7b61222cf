"""TOML as people type it: with Windows paths, and with text pasted from a web page."""

import re
import tomllib
from typing import Any

from pumpamp.errors import InputError

_TOKEN = re.compile(
    r"""\#[^\n]* | '{3}.*?'{3} | "{3}.*?"{3} | '[^'\n]*'
    | "(?P<string>(?:\\\\|\\"(?=[^\n]*")|[^"\n])*+)"
    | (?P<blank>[\xa0\u2007\u202f\u3000\u200b\ufeff])""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_PROPERLY_ESCAPED = re.compile(r'\\t|(?:[^\\]|\\[\\"]|\\u[0-9a-fA-F]{4})*')
_HINTS = {
    r"=\s*[-+]?\d+,\d|\{.*\d,\d": "Write a decimal point, not a comma.",
    "[“”„‘’]": "Use straight quotes.",
    "−": "Use a plain minus sign.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true or false in small letters.",
    r"^\s*[^=\[#]+$": "Begin a title or a remark with #.",
}


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """The tables of a TOML text. `source` says in a message where it came from."""
    if not text.strip():
        raise InputError(f"{source} is empty.")
    try:
        return tomllib.loads(standard_toml(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}.{_advice(error, text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} has a number or a nest of lists that is far too large.") from None


def standard_toml(text: str) -> str:
    """The text as a strict parser needs it, line for line."""
    return _TOKEN.sub(_mend, text)


def _mend(token: re.Match[str]) -> str:
    r"""Keep "trial1\new.csv" and "\\server\share" as typed. "a\\b" and a lone "\t" mean what TOML says."""
    if token["blank"]:
        return " "
    if token["string"] and not _PROPERLY_ESCAPED.fullmatch(token["string"]):
        return '"' + re.sub(r'\\(?!")', r"\\\\", token["string"]) + '"'
    return token[0]


def _advice(error: tomllib.TOMLDecodeError, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    if not line:
        return ""
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
    return f" The line reads {line[:80]!r}. {hint}".rstrip()
