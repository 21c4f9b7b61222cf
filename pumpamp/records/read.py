"""Reading a recording, whatever wrote it."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pumpamp.errors import InputError, ValidityWarning
from pumpamp.files.schema import validate
from pumpamp.records.assemble import assemble
from pumpamp.records.formats.recognise import reader_for
from pumpamp.records.read_settings import ReadSettings


def read_record(
    path: str | Path,
    *,
    columns: Sequence[str] | None = None,
    units: Mapping[str, str] | None = None,
    keep: Sequence[str] | None = None,
    time: str | None = None,
    time_step: str | None = None,
    time_unit: str | None = None,
    sample_rate_hz: float | None = None,
    variable: str | None = None,
    group: int | str | None = None,
    step: int | str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read a CSV or text export, or an .xlsx, NumPy, HDF5, MATLAB, LVM, TDMS, UFF 58, WAV or run file.

    The format is recognised from the content. The keywords are needed only where a file is ambiguous, and
    the error then names the one to set.

    Parameters
    ----------
    columns
        A name for each column in order, in place of the file's. A unit may follow: "x1 (um)".
    units
        The unit of a channel by its name, in place of the file's. The samples are not rescaled.
    keep
        Read only these channels.
    time, time_step, sample_rate_hz
        One of: the column of time, the column of time since the sample before, or samples a second.
    time_unit
        The unit of that column: "s", "ms", "us", "ns" or "min".
    variable, group, step
        The part to read: a variable of a MATLAB, NumPy or HDF5 file; a sheet, HDF5 or TDMS group, LVM
        segment or dSPACE raster; a run file's step.
    separator, decimal, encoding
        Of a text file.

    Returns
    -------
    xarray.Dataset
        The coordinate `time` in seconds, and a variable for each channel, with the attribute `units` where
        the file states one. What was left out or mended is in the attribute `notes`, and is also warned of.
    """
    given = {name: value for name, value in locals().items() if name != "path" and value is not None}
    record = _read(Path(path), validate(given, ReadSettings, "read_record"))
    if notes := record.attrs.get("notes"):
        warnings.warn(f"{path}: {notes}", ValidityWarning, stacklevel=2)
    return record


def _read(path: Path, settings: ReadSettings) -> xr.Dataset:
    try:
        with np.errstate(all="ignore"):  # what overflows is refused as infinite
            return assemble(reader_for(path, settings)(path, settings), settings)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeError as error:
        raise InputError(f"{path}: Its text cannot be decoded ({error}). Check `encoding`.") from None
    except MemoryError:
        raise InputError(f"{path}: It does not fit in this computer's memory. Export a part of it.") from None
