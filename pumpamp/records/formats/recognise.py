"""Which reader a file needs, judged by its first bytes and never by its name."""

import re
import struct
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile

from pumpamp.errors import InputError
from pumpamp.files.text import encoding_of
from pumpamp.records.formats.raw import MAX_BYTES, Raw, library_errors
from pumpamp.records.read_settings import ReadSettings

_SIGNATURES = {
    rb"TDSm": "tdms",
    rb"(RIFF|RIFX|RF64).{4}WAVE": "wav",
    rb"MATLAB .{117}(\x00[\x01\x02]IM|\x01\x00MI)": "matlab",
    rb"\x89HDF": "plain_hdf5",
    rb"\x93NUMPY": "npy",
    rb"(\xef\xbb\xbf)?\s*    -1 *[\r\n]+ {2,5}[0-9]+(b| *[\r\n])": "uff",
}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "It is an .xls workbook, or one with a password. Save it as .xlsx with none.",
    rb"CDF[\x01\x02\x05]": "It is a netCDF-3 file. Save it as netCDF-4.",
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
        head = file.read(4096)
    name = (
        _archive_format(path)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        else _format_of(head, settings)
    )
    reader: Callable[[Path, ReadSettings], Raw] = import_module(f"pumpamp.records.formats.{name}").read
    return reader


def _archive_format(path: Path) -> str:
    with library_errors("workbook or archive"), ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "workbook"
    if any(name.endswith(".npy") for name in names):
        return "npy"
    raise InputError(
        "It is an archive, or a workbook that is not .xlsx. Unpack it, or save it as .xlsx or CSV."
    )


def _format_of(head: bytes, settings: ReadSettings) -> str:
    for signature, name in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    for signature, advice in _FOREIGN.items():
        if re.match(signature, head):
            raise InputError(advice)
    if _is_matlab_4(head):
        return "matlab"
    if any(head.startswith(b"\x89HDF", user_block) for user_block in (512, 1024, 2048)):
        return "plain_hdf5"
    text = head.decode(settings.encoding or encoding_of(head), "replace")
    if _CONTROL.search(text):
        raise InputError(
            "It is not text, .xlsx, NumPy, HDF5, MATLAB, TDMS, UFF or WAV. Export it as one of those."
        )
    return "lvm" if any(map(_LVM.fullmatch, text.splitlines())) else "delimited"


def _is_matlab_4(head: bytes) -> bool:
    """Version 4, which PicoScope writes, has no signature: a type, a shape, a flag and a name."""
    if len(head) < 22:
        return False
    kind, _, _, is_complex, length = struct.unpack_from("<5I", head)
    return kind < 60 and is_complex < 2 and bool(re.fullmatch(rb"\w+\0", head[20 : 20 + length]))
