"""From a record to its phasors. Every frequency and phase comes from the record itself."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.records.lines import Averaged, bending, fit_lines, ringing
from pumpamp.records.phasors import Edge, Phasors, Pumped
from pumpamp.records.pumps import fit_pumps, tones_in
from pumpamp.records.record import Channels, samples_of, time_of
from pumpamp.records.tacho import Marks, speed_warnings, tacho_warnings
from pumpamp.records.tacho_channel import fraction_warnings, marks_of

_PIECE_TURNS, _GLIDE_TURNS = 256, 16
_HIDDEN_PUMPS = 0.3
"""With a larger `pump_phase_error`, in radians, the record does not show the pumps."""
_FASTEST_GLIDE_HZ = 0.1
_SEARCH_TURNS, _SEARCH_VALUES_A_TURN = 64, 256
_VALUES_A_TURN, _VALUES_A_PUMP_PERIOD = 64, 8
_LEAKING_BINS = 100
# (m, n) stands for the tone m(θb + θr) + nθr. The stronger come first.
_HARMONICS = ((0, 2), (0, 3), (0, 4))
_COMBINATIONS = ((2, -1), (1, -2), (2, 0), (1, -1), (1, 1), (3, 0), (2, 1), (3, -2), (2, -2), (2, -3), (1, 2))


def demodulate(
    record: xr.Dataset, channels: Channels, *, edge: Edge | None = None, poles: Sequence[complex] = ()
) -> Phasors:
    """The 1× line of each displacement channel and, if both pumps are on, the amplified line and Δ.

    θr is 0 where the short tacho pulse begins, whichever its polarity. For a tacho that is high for about
    half of each turn, pass the `edge` that the job's first record gave, so that all share one zero.
    `poles`, in 1/s, are those of modes that may still ring, and are kept from leaking into the lines.
    """
    time = time_of(record)
    signals = [samples_of(record, name) for name in channels.displacement]
    marks = marks_of(record, channels, edge)
    warnings = [
        *tacho_warnings(marks),
        *speed_warnings(marks),
        *range_warnings(signals, channels.displacement),
    ]
    tones = np.empty(0)
    if channels.pump is not None and record.attrs.get("pump_phase_error", 0.0) < _HIDDEN_PUMPS:
        pump = samples_of(record, channels.pump)
        tones = _search(time, pump, marks)
        if _are_pumps(tones, marks):
            signals.append(pump)
        elif len(tones):
            warnings.append(_not_pumps(tones, marks, channels.pump))
            tones = np.empty(0)
    if not len(tones):
        warnings += fraction_warnings(time, signals, marks)

    def in_pieces(turns: int) -> list[Phasors]:
        pieces = _pieces(time, signals, marks.pieces(turns), tones)
        return [_as_recorded(_demodulate_piece(*piece, tones, poles), record) for piece in pieces]

    phasors = _joined(in_pieces(_PIECE_TURNS))
    long = len(marks.time) > 2 * _GLIDE_TURNS
    gliding = long and phasors.pumped and abs(phasors.pumped.drift) * phasors.seconds > 1
    pieces = tuple(in_pieces(_GLIDE_TURNS)) if gliding else ()
    return replace(phasors, warnings=(*warnings, *_pump_warnings(phasors)), pieces=pieces)


def _as_recorded(phasors: Phasors, record: xr.Dataset) -> Phasors:
    """With what a bench that rebuilt the pump channel from the product says of it."""
    if phasors.pumped is None or "sensor" not in record.attrs:
        return phasors
    stray = math.sqrt(12) * float(record.attrs.get("pump_phase_error", 0.0)) / phasors.seconds
    error = math.hypot(phasors.pumped.drift_error, stray)
    return replace(
        phasors, pumped=replace(phasors.pumped, sensor=int(record.attrs["sensor"]), drift_error=error)
    )


def _search(time: Floats, pump: Floats, marks: Marks) -> Floats:
    end = np.searchsorted(time, time[0] + _SEARCH_TURNS * marks.period)
    return tones_in(Averaged.of(time[:end], [pump[:end]], _SEARCH_VALUES_A_TURN / marks.period))


def _are_pumps(tones: Floats, marks: Marks) -> bool:
    spin_hz = 1 / marks.period
    return len(tones) == 2 and abs(tones[0] / 2 - tones[1] - spin_hz) < 0.03 * spin_hz + _FASTEST_GLIDE_HZ


def _not_pumps(tones: Floats, marks: Marks, name: str) -> str:
    return (
        f"The channel {name!r} carries {' and '.join(f'{hz:.2f}' for hz in tones)} Hz at a spin of "
        f"{1 / marks.period:.2f} Hz, not two pumps with fa = 2(fb + fr). The record is taken as unpumped."
    )


def _pieces(
    time: Floats, signals: Sequence[Floats], parts: Sequence[Marks], tones: Floats
) -> Iterator[tuple[Averaged, Marks]]:
    """A long record in parts: memory stays small, and no clock has to hold its phase for long."""
    head, tail = parts[0], parts[-1]
    rate_hz = _VALUES_A_PUMP_PERIOD * tones[0] if len(tones) else _VALUES_A_TURN / head.period
    starts = [head.time[0] - head.period, *(part.time[0] for part in parts[1:])]
    bounds = np.searchsorted(time, [*starts, tail.time[-1] + tail.period])
    for part, first, last in zip(parts, bounds[:-1], bounds[1:], strict=True):
        yield Averaged.of(time[first:last], [signal[first:last] for signal in signals], rate_hz), part


def _demodulate_piece(data: Averaged, marks: Marks, tones: Floats, poles: Sequence[complex]) -> Phasors:
    rotor, time = marks.angle(data.time), data.centred
    spin_hz = float(rotor @ time / (time @ time)) / math.tau
    if not len(tones):
        spin_hz = float(rotor[-1] - rotor[0]) / float(time[-1] - time[0]) / math.tau  # the mean
        others = _other_tones(data, np.array([spin_hz, spin_hz]), _HARMONICS) @ np.array([rotor, rotor])
        lines = fit_lines(data, rotor[None], others, _ringing(data, poles, [spin_hz]))
        pumped = None
    else:
        pumps = fit_pumps(data, tones)
        bases = np.array([pumps.phases[1] + rotor, rotor])
        others = _other_tones(data, np.array([pumps.hz[1] + spin_hz, spin_hz]), _COMBINATIONS + _HARMONICS)
        strays = np.vstack([bending(data, bases[0]), _ringing(data, poles, [spin_hz, pumps.hz[0] / 2])])
        lines = fit_lines(replace(data, values=data.values[:-1]), bases[::-1], others @ bases, strays)
        pumped = Pumped(
            response_hz=float(pumps.hz[0]) / 2,
            delta=float(np.mean(pumps.phases[0] - 2 * bases[0])) % math.tau,
            amplified=lines.phasor[1],
            rate=lines.rate[1],
            drift=math.tau * float(pumps.hz[0] - 2 * (pumps.hz[1] + spin_hz)),
            drift_error=math.hypot(pumps.speed_errors[0], 2 * pumps.speed_errors[1], 2 * marks.speed_error),
            levels=(float(pumps.levels[0]), float(pumps.levels[1])),
        )
    timing = (data.seconds, marks.angle_error, marks.edge, float(data.time.mean()))
    return Phasors(spin_hz, lines.phasor[0], lines.noise, pumped, (), *timing)


def _ringing(data: Averaged, poles: Sequence[complex], line_hz: Sequence[float]) -> Floats:
    """The decays of those poles that the record tells from its main lines."""
    width = 2 * math.tau / data.seconds
    apart = [p for p in poles if all(abs(p.imag - math.tau * hz) > width - 2 * p.real for hz in line_hz)]
    return ringing(data.time, apart)


def _other_tones(data: Averaged, base_hz: Floats, orders: Sequence[tuple[int, int]]) -> Floats:
    """Those of `orders` that could leak into the two main lines, and that the record resolves."""
    main = base_hz * data.seconds
    taken, chosen = [0.0, *main], []
    for order in orders:
        place = abs(order @ main)
        distances = [abs(place - other) for other in taken]
        if min(distances) >= 1 and min(distances[1:3]) < _LEAKING_BINS and place < 0.45 * len(data.time):
            taken.append(place)
            chosen.append(order)
    return np.array(chosen, float).reshape(-1, 2)


def _joined(pieces: list[Phasors]) -> Phasors:
    """The mean of equally long parts."""
    if len(pieces) == 1:
        return pieces[0]
    root, seconds = math.sqrt(len(pieces)), sum(piece.seconds for piece in pieces)
    joined = replace(
        pieces[0],
        spin_hz=float(np.mean([piece.spin_hz for piece in pieces])),
        one_x=np.mean([piece.one_x for piece in pieces], axis=0),
        noise=np.mean([piece.noise for piece in pieces], axis=0) / root,
        seconds=seconds,
        time=float(np.mean([piece.time for piece in pieces])),
    )
    lines = [piece.pumped for piece in pieces if piece.pumped]
    if not lines:
        return joined
    time = (np.arange(len(lines)) - (len(lines) - 1) / 2) * seconds / len(lines)
    amplified = np.array([line.amplified for line in lines])
    pumped = replace(
        lines[0],
        delta=float(np.unwrap([line.delta for line in lines]).mean()) % math.tau,
        amplified=amplified.mean(axis=0),
        rate=np.asarray(time @ amplified / (time @ time)),
        drift=float(np.mean([line.drift for line in lines])),
    )
    return replace(joined, pumped=pumped)


def range_warnings(signals: Sequence[Floats], names: Sequence[str]) -> Iterator[str]:
    """Channels that are flat or clipped."""
    for name, signal in zip(names, signals, strict=True):
        sample = signal[:: max(1, len(signal) // 4000) | 1]
        if not np.ptp(sample):
            yield f"The channel {name!r} is flat. Check its sensor and cable."
        elif _piles_up(sample) or _piles_up(-sample):
            yield f"The channel {name!r} is clipped, so its amplitudes read low. Use a wider range."


def _piles_up(sample: Floats) -> bool:
    """Whether the top value is too common. A quantised sine has up to 2.4 times the next code's count."""
    top = sample.max()
    below = sample[sample < top]
    at_top, next_down = len(sample) - len(below), min(below.max(), top - 0.005 * np.ptp(sample))
    return bool(at_top > max(4, 0.005 * len(sample), 4 * int(np.sum(below >= next_down))))


def _pump_warnings(phasors: Phasors) -> Iterator[str]:
    if (pumped := phasors.pumped) is None:
        return
    if abs(pumped.drift) > 0.003 + 4 * pumped.drift_error:
        yield (
            f"The pump phase Δ drifts by {math.degrees(abs(pumped.drift)):.2f}° a second: "
            "the spin speed does not keep to fr = fa/2 − fb."
        )
    if pumped.rate is not None:
        change = np.linalg.norm(pumped.rate) * phasors.seconds
        # Near a sweep's minimum Z is small, and a change matters only beside the rest of the sweep.
        size = max(np.linalg.norm(pumped.amplified), 4 * np.linalg.norm(phasors.one_x))
        blur = math.sqrt(12) * (np.linalg.norm(phasors.noise) + size * phasors.angle_error)
        if change > 0.01 * size + 3 * blur:
            yield f"The response has not settled: it changes by {100 * change / size:.1f} % within a record."
    if abs(pumped.response_hz - 2 * phasors.spin_hz) * phasors.seconds < 1:
        yield (
            f"Twice the spin speed is within {1 / phasors.seconds:.2f} Hz of the amplified line at "
            f"{pumped.response_hz:.2f} Hz, so a record cannot tell them apart. Choose another speed."
        )
