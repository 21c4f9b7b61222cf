"""National Instruments TDMS files."""

import struct
from pathlib import Path
from typing import IO, Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile

from pumpamp.errors import InputError
from pumpamp.records.formats.labels import seconds_per, split_label
from pumpamp.records.formats.raw import Column, Even, Raw, check_size, library_errors, pick
from pumpamp.records.read_settings import ReadSettings

_LEAD_IN = 28
_BIG_ENDIAN = 1 << 6
_SECOND = np.timedelta64(1, "s")


def read(path: Path, settings: ReadSettings) -> Raw:
    """Read the numeric channels of one group, scaled as the file says."""
    with path.open("rb") as file, library_errors("TDMS"):
        _check_whole(file, path.stat().st_size)
        groups = [
            (group.name, list(filter(_is_series, group.channels()))) for group in TdmsFile.open(file).groups()
        ]
        channels = pick([group for group in groups if group[1]], settings.group, "group")
        check_size(len(channels), sum(map(len, channels)))
        return Raw("TDMS", [_column(channel, channels[0]) for channel in channels])


def _check_whole(file: IO[bytes], size: int) -> None:
    """Follow the segments to the end of the file. npTDMS would return what there is of a cut one."""
    position = 0
    while position + _LEAD_IN <= size:
        file.seek(position)
        lead_in = file.read(_LEAD_IN)
        (length,) = struct.unpack_from(">Q" if lead_in[4] & _BIG_ENDIAN else "<Q", lead_in, 12)
        position += _LEAD_IN + length
    if position != size:
        raise InputError("This TDMS file is cut short, or was not closed by the program that wrote it.")
    file.seek(0)


def _is_series(channel: TdmsChannel) -> bool:
    return len(channel) > 1 and channel.dtype.kind in "fiubM"


def _column(channel: TdmsChannel, first: TdmsChannel) -> Column:
    samples, properties = channel[:], channel.properties
    if samples.dtype.kind == "M":
        return Column("time", "s", (samples - samples[0]) / _SECOND)
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription")
    name, unit = (channel.name, str(unit)) if unit else split_label(channel.name)
    return Column(name, unit, samples, _clock(properties, first.properties))


def _clock(properties: dict[str, Any], first: dict[str, Any]) -> Even | None:
    seconds = seconds_per(properties.get("wf_xunit_string") or "s")
    if not seconds or not properties.get("wf_increment"):
        return None
    start = float(properties.get("wf_start_offset", 0)) * seconds
    stamps = [source.get("wf_start_time") for source in (properties, first)]
    if isinstance(stamps[0], np.datetime64) and isinstance(stamps[1], np.datetime64):
        start += float((stamps[0] - stamps[1]) / _SECOND)
    return Even(start, float(properties["wf_increment"]) * seconds)
