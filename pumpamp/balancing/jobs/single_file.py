"""One run-up or coast-down on its own, outside any job."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pumpamp.balancing.jobs.job_file import ChannelNames
from pumpamp.balancing.jobs.job_paths import matching
from pumpamp.balancing.jobs.job_records import before_high_pass, channels_in, read_quietly
from pumpamp.balancing.jobs.units import CommonUnits, common_unit
from pumpamp.errors import InputError
from pumpamp.files.schema import validate
from pumpamp.records.critical import critical_speeds
from pumpamp.records.demodulate import demodulate
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.track import Track, order_track

_TACHO = re.compile(r"tach|trig|key|pulse", re.IGNORECASE)
_PUMP = re.compile(r"pump", re.IGNORECASE)


def channels_by_name(names: Sequence[str], tacho: str | None = None) -> dict[str, Any]:
    """A [channels] table, where one name says that it is the tacho or `tacho` is given. Else it is empty."""
    tachos = [matching(tacho, names) or tacho] if tacho else list(filter(_TACHO.search, names))
    pumps = [name for name in names if _PUMP.fullmatch(name)]
    if len(tachos) != 1:
        return {}
    others = [name for name in names if name not in (*tachos, *pumps)]
    return {"displacement": others, "tacho": tachos[0], "pump": pumps[0] if pumps else None}


def track_file(
    path: Path, channels: dict[str, Any], settings: ReadSettings, slow_roll: Path | None = None
) -> Track:
    """The file's track, less the vectors of a `slow_roll` file. What `channels` lacks is found by name."""
    record = read_quietly(path, settings)
    known = [str(name) for name in record.data_vars]
    if not (found := channels_by_name(known, channels.get("tacho"))):
        raise InputError(f"{path}: Say which channel is the tacho. It has {', '.join(known)}.")
    names = validate(found | channels | {"pump": None}, ChannelNames, "The channels")
    try:
        track = before_high_pass(order_track(record, channels_in(record, names)), names.high_pass_hz)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    track = replace(
        track, name=path.name, warnings=(*track.warnings, *filter(None, [record.attrs.get("notes")]))
    )
    if slow_roll is None:
        return track
    if track.zeros > 1:
        raise InputError(f"{path}: The tacho's pulses are alike, so no slow roll can be matched to its zero.")
    rolled, units = read_quietly(slow_roll, settings), CommonUnits()
    try:
        parts = channels_in(rolled, names)
        for place, pair in enumerate(zip(track.channels, parts.displacement, strict=True)):
            units.adopt(place, record[pair[0]], str(path))
            units.adopt(place, rolled[pair[1]], str(slow_roll))
        runout = demodulate(units.converted(rolled, parts.displacement), parts, edge=track.edge)
    except InputError as error:
        raise InputError(f"{slow_roll}: {error}") from None
    factors = np.array([common_unit(unit)[1] for unit in track.units])
    return track.less(before_high_pass(runout, names.high_pass_hz).one_x / factors)


def track_text(track: Track) -> list[str]:
    """What a track shows, a sentence or two a line."""
    rpm, sizes = 60 * track.spin_hz, np.abs(track.one_x)
    lines = [
        f"{len(rpm)} points from {rpm.min():.0f} to {rpm.max():.0f} rpm, over {track.seconds.sum():.3g} s."
    ]
    lines += [f"Critical speed: {each}" for each in critical_speeds(track)] or [
        "No critical speed is passed."
    ]
    for name, unit, size in zip(track.channels, track.units, sizes.T, strict=True):
        largest = f"{size.max():.4g} {unit or ''}".strip()
        lines.append(
            f"The largest 1× amplitude of {name} is {largest}, zero to peak, at {rpm[size.argmax()]:.0f} rpm."
        )
    return [*lines, *(f"Warning: {warning}" for warning in track.warnings)]


def track_json(track: Track) -> dict[str, Any]:
    """The whole track in plain types. The lag is from the tacho pulse to the next positive peak."""
    channels = zip(track.channels, track.units, track.one_x.T, strict=True)
    return {
        "time_s": track.time.tolist(),
        "rpm": (60 * track.spin_hz).tolist(),
        "channels": [
            {
                "name": name,
                "unit": unit,
                "amplitude": np.abs(z).tolist(),
                "lag_deg": (-np.angle(z, deg=True) % 360).tolist(),
            }
            for name, unit, z in channels
        ],
        "critical_speeds": [
            {"rpm": 60 * each.hz, "damping_ratio": each.damping_ratio, "channels": each.channels}
            for each in critical_speeds(track)
        ],
        "warnings": track.warnings,
    }


def track_csv(track: Track) -> str:
    """A row for each point. No heading starts with a channel's name, so none can be taken for a formula."""
    data = track_json(track)
    columns = [("time (s)", data["time_s"]), ("speed (rpm)", data["rpm"])]
    for channel in data["channels"]:
        unit = f" ({channel['unit']})" if channel["unit"] else ""
        columns.append((f"amplitude of {channel['name']}{unit}", channel["amplitude"]))
        columns.append((f"phase lag of {channel['name']} (deg)", channel["lag_deg"]))
    text = io.StringIO()
    csv.writer(text).writerows(
        zip(*([name, *(f"{value:.6g}" for value in values)] for name, values in columns), strict=True)
    )
    return "\ufeff" + text.getvalue()
