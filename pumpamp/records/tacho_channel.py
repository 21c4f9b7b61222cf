"""A record's tacho channel: its bit if it is a logic word, and whether its pulses are really turns."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.errors import InputError
from pumpamp.records.formats.raw import BITS
from pumpamp.records.phasors import Edge
from pumpamp.records.pulses import middle_of
from pumpamp.records.record import Channels, samples_of
from pumpamp.records.tacho import Marks, find_marks

_MOST_TURNS, _VALUES_A_TURN, _LEAST_PERIODS = 4096, 8, 4
_FINER = 8


def marks_of(record: xr.Dataset, channels: Channels, edge: Edge | None = None) -> Marks:
    """When the zero mark passed, in a record whose time has been checked."""
    name, time = channels.tacho, np.asarray(record.variables["time"].values, float)
    signal = _bit_of(
        samples_of(record, name), name, channels.tacho_bit, record.variables[name].attrs.get("units")
    )
    return find_marks(time, signal, name, edge, pulses_per_turn=channels.pulses_per_turn)


def _bit_of(samples: Floats, name: str, bit: int | None, unit: str | None) -> Floats:
    """The samples themselves, or one bit of them where they are a scope's logic word."""
    if bit is None and unit != BITS:
        return samples
    if odd := samples[(samples != np.rint(samples)) | (np.abs(samples) >= 2**53)][:1].tolist():
        raise InputError(f"tacho_bit needs whole numbers, but the channel {name!r} holds {odd[0]:g}.")
    words = samples.astype(np.int64)
    changed = int(np.bitwise_or.reduce(words ^ words[0]))
    changing = [place for place in range(53) if changed >> place & 1]
    if bit is None and len(changing) <= 1:
        return samples
    if bit not in changing:
        wrong = "tacho_bit is not given" if bit is None else f"tacho_bit is {bit}, which never changes"
        choice = (
            f"Choose from those that change: {', '.join(map(str, changing))}." if changing else "None does."
        )
        raise InputError(f"The channel {name!r} is a word of bits, counted from 0, and {wrong}. {choice}")
    return (words >> bit & 1).astype(float)


def fraction_warnings(time: Floats, signals: Sequence[Floats], marks: Marks) -> Iterator[str]:
    """Says so if the vibration has a strong line at 1/n of the marks' rate, as when n marks make a turn."""
    turns = int(min(marks.turn[-1] - marks.turn[0], _MOST_TURNS))
    if turns < 2 * _LEAST_PERIODS:
        return
    spectrum = _order_spectrum(time, signals, marks, turns)
    one_x = spectrum[turns * _FINER] if turns * _FINER < len(spectrum) else 0.0
    lowest = (_LEAST_PERIODS - 1) * _FINER
    peak = lowest + int(spectrum[lowest : int(0.6 * turns * _FINER) + 1].argmax())
    periods = peak / _FINER
    pulses = round(turns / periods)
    around = middle_of(spectrum[max(0, peak - 10 * _FINER) : peak + 10 * _FINER])
    exact = abs(turns / pulses - periods) < 0.15 and peak > lowest
    if exact and spectrum[peak] > max(min(pulses / 4, 2) * one_x, 8 * around):
        yield (
            f"The vibration has a strong line at 1/{pulses} of the tacho's rate. If the tacho gives {pulses} "
            f"pulses for each turn counted here, the 1× vectors are wrong: set pulses_per_turn to match."
        )


def _order_spectrum(time: Floats, signals: Sequence[Floats], marks: Marks, turns: int) -> Floats:
    """The amplitude over all channels, with order 1 at the index `turns · _FINER`."""
    fewest = int(np.diff(np.searchsorted(time, marks.time)).min())
    each = max(2, min(_VALUES_A_TURN, fewest // 2))
    angles = marks.turn[0] + np.arange(turns * each + 1) / each
    bounds = np.searchsorted(time, np.interp(angles, marks.turn, marks.time))
    sums = np.array([np.add.reduceat(signal[: bounds[-1] + 1], bounds)[:-1] for signal in signals])
    means = sums / np.maximum(np.diff(bounds), 1)
    tapered = (means - means.mean(axis=1, keepdims=True)) * np.hanning(means.shape[1])
    return np.asarray(np.linalg.norm(np.fft.rfft(tapered, _FINER * means.shape[1]), axis=0))
