"""WAV files. Integer samples stay signed counts, since the file has no scale for them."""

import struct
import warnings
from pathlib import Path
from typing import IO

from scipy.io import wavfile

from pumpamp.errors import InputError
from pumpamp.records.formats.raw import Column, Even, Raw, check_size, library_errors
from pumpamp.records.read_settings import ReadSettings


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read integer or floating-point samples, plain or extensible."""
    with path.open("rb") as file, library_errors("WAV"), warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)  # makers add chunks of their own
        channels, width = _inspect(file, path.stat().st_size)
        file.seek(0)
        rate, frames = wavfile.read(file)
        clock = Even(0.0, 1 / rate)
    if frames.dtype.kind == "u":
        frames = frames.astype("int16") - 128
    elif frames.dtype.kind == "i":
        frames = frames >> 8 * (frames.dtype.itemsize - width)  # SciPy pads 24 bits to 32 on the right
    unit = None if frames.dtype.kind == "f" else "counts"
    return Raw("WAV", [Column("", unit, samples, clock) for samples in frames.reshape(-1, channels).T])


def _inspect(file: IO[bytes], size: int) -> tuple[int, int]:
    """The number of channels and the bytes in a sample, once the data are known to be whole."""
    order = ">" if file.read(12).startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    while True:
        name, length = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            break
        end = file.tell() + length + length % 2
        chunks[name] = file.read(min(length, 16))
        file.seek(end)
    if b"ds64" in chunks:
        (length,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    if length > size - file.tell():
        raise InputError(f"It is cut short: {size - file.tell():,} of {length:,} bytes of samples are there.")
    _, channels, _, _, frame = struct.unpack_from(f"{order}HHIIH", chunks[b"fmt "])
    check_size(channels, length // frame * channels)
    return channels, frame // channels
