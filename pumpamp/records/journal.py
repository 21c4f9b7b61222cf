"""Entries appended to a file, each of which is either there whole or does not count.

An entry is a head, a label and a body. Only the last can be unfinished, since each is on disk before the
next is begun. No byte of a finished entry is written again, so a copy made at any moment is a valid file.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple
from zlib import crc32

from pumpamp.files.atomic import patiently, writing

_MARK = b"\x89pumpamp step\r\n\x1a"
_SIZES = struct.Struct("<QQII")
"""The lengths of label and body, then their CRC-32s."""
_HEAD = len(_MARK) + _SIZES.size + 4
_BLOCK = 1 << 20


class Entry(NamedTuple):
    """A finished entry, with the place and checksum of its body."""

    head: bytes
    label: bytes
    start: int
    end: int
    checksum: int

    def is_in(self, file: IO[bytes]) -> bool:
        """Whether the file still has it in this place."""
        file.seek(self.start - len(self.label) - _HEAD)
        return file.read(_HEAD) == self.head

    def body(self, file: IO[bytes]) -> bytes:
        """The body. A `ValueError` if it has changed since it was written."""
        file.seek(self.start)
        return _checked(file.read(self.end - self.start), self.checksum, self.start)


def append(path: Path, at: int, label: bytes, body: bytes) -> Entry:
    """Write an entry at `at`, over any unfinished one. It is on disk when this returns."""
    checksum, start = crc32(body), at + _HEAD + len(label)
    head = _MARK + _SIZES.pack(len(label), len(body), crc32(label), checksum)
    head += crc32(head).to_bytes(4, "little")
    with writing(path):
        file = patiently(lambda: path.open("r+b"))
        try:
            with file:
                file.truncate(file.seek(at))
                file.write(head + label)
                file.write(body)
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            with suppress(OSError):
                os.truncate(path, at)
            raise
    return Entry(head, label, start, start + len(body), checksum)


def entries(file: IO[bytes], at: int) -> list[Entry]:
    """The finished entries from `at` on. Damage that a finished entry follows is a `ValueError`."""
    size, found = file.seek(0, os.SEEK_END), []
    while at < size:
        try:
            entry = _entry(file, at, size)
        except EOFError:
            break
        except ValueError:
            if _marked(file, at + 1, size):
                raise
            break  # A power cut can leave a file its new length without its new bytes.
        found.append(entry)
        at = entry.end
    return found


def _entry(file: IO[bytes], at: int, size: int) -> Entry:
    file.seek(at)
    head = file.read(_HEAD)
    if len(head) < _HEAD:
        raise EOFError
    _checked(head[:-4], int.from_bytes(head[-4:], "little"), at)
    label_size, body_size, label_checksum, body_checksum = _SIZES.unpack_from(head, len(_MARK))
    start = at + _HEAD + label_size
    if start + body_size > size:
        raise EOFError
    label = _checked(file.read(label_size), label_checksum, at)
    entry = Entry(head, label, start, start + body_size, body_checksum)
    if entry.end == size:
        entry.body(file)
    return entry


def _checked(data: bytes, checksum: int, at: int) -> bytes:
    if crc32(data) != checksum:
        raise ValueError(f"the step at byte {at:,} does not match its checksum")
    return data


def _marked(file: IO[bytes], start: int, end: int) -> bool:
    """Whether an entry begins between these places."""
    for at in range(start, end, _BLOCK):
        file.seek(at)
        if _MARK in file.read(min(_BLOCK + len(_MARK), end - at)):
            return True
    return False
