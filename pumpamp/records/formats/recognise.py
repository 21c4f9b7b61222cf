"""Which reader a file needs, judged by its first bytes and never by its name."""

import re
import struct
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from pumpamp.errors import InputError
from pumpamp.files.text import encoding_of
from pumpamp.records.formats.raw import MAX_BYTES, Raw
from pumpamp.records.read_settings import ReadSettings

_SIGNATURES = {
    rb"TDSm": "tdms",
    rb"(RIFF|RIFX|RF64).{4}WAVE": "wav",
    rb"MATLAB .{117}(\x00[\x01\x02]IM|\x01\x00MI)": "matlab",
    rb"\x89HDF": "run",
    rb"(\xef\xbb\xbf)?\s*    -1 *[\r\n]+ {2,5}[0-9]+(b| *[\r\n])": "uff",
}
_FOREIGN = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "It is a workbook or an archive. Unpack it, or save the sheet as CSV.",
    rb"\x1f\x8b": "It is compressed. Unpack it first.",
    rb"TDSh": "It is the index of a TDMS file. Give the .tdms file itself.",
}
_LVM = re.compile(r'[\ufeff" ]*LabVIEW Measurement["\t,; ]*', re.IGNORECASE)
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19]")


def reader_for(path: Path, settings: ReadSettings) -> Callable[[Path, ReadSettings], Raw]:
    """The `read` function of the file's format. Only that format's library is imported."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("It is not a file.")
    if not size:
        raise InputError("It is empty.")
    if size > MAX_BYTES:
        raise InputError(f"It has {size:,} bytes, but the limit is {MAX_BYTES:,}. Export a part of it.")
    with path.open("rb") as file:
        name = _format_of(file.read(4096), settings)
    reader: Callable[[Path, ReadSettings], Raw] = import_module(f"pumpamp.records.formats.{name}").read
    return reader


def _format_of(head: bytes, settings: ReadSettings) -> str:
    for signature, name in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    for signature, advice in _FOREIGN.items():
        if re.match(signature, head):
            raise InputError(advice)
    if _is_matlab_4(head):
        return "matlab"
    text = head.decode(settings.encoding or encoding_of(head), "replace")
    if _CONTROL.search(text):
        raise InputError("It is not text, TDMS, UFF, MATLAB, WAV or a run file. Export it as one of those.")
    return "lvm" if any(map(_LVM.fullmatch, text.splitlines())) else "delimited"


def _is_matlab_4(head: bytes) -> bool:
    """Version 4, which PicoScope writes, has no signature: a type, a shape, a flag and a name."""
    if len(head) < 22:
        return False
    kind, _, _, is_complex, length = struct.unpack_from("<5I", head)
    return kind < 60 and is_complex < 2 and bool(re.fullmatch(rb"\w+\0", head[20 : 20 + length]))
