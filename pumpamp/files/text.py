"""Text as editors, spreadsheets and instruments save it."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from pumpamp.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Western words have accents here and there. A run of them is another alphabet's code page.
_OTHER_ALPHABET = re.compile("^[^#\n]*?[\udc80-\udcff]{3}", re.MULTILINE)


def encoding_of(head: bytes) -> str:
    """The form of Unicode of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"


def open_text(path: Path, encoding: str | None = None) -> TextIO:
    """Open a file with any line ends. Bytes that are not UTF-8 come through for `mend_legacy`."""
    if encoding:
        return path.open(encoding=encoding)
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4096))
    return path.open(encoding=encoding, errors=_errors(encoding))


def mend_legacy(text: str) -> str:
    """Take the bytes that were not UTF-8 as Windows-1252."""
    return text if text.isascii() else text.translate(_WINDOWS_1252)


def read_text(path: Path, max_bytes: int = 1_000_000) -> str:
    """A small text file, as `decode` gives it."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes for this kind of file.")
    return decode(data, str(path))


def decode(data: bytes, source: str) -> str:
    """Text in which # begins a comment, with LF line ends. `source` says in a message where it came from."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding, _errors(encoding)).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeError:
        raise InputError(f"{source} is cut short or is not text. Save it as UTF-8.") from None
    if match := _OTHER_ALPHABET.search(text):
        line = text.count("\n", 0, match.end()) + 1
        raise InputError(f"{source}: line {line} is in an unknown encoding. Save the file as UTF-8.")
    return mend_legacy(text)


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding.startswith("utf-8") else "strict"
