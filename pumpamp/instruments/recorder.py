"""Records from the scope: in range, in µm, and on the bench's clock."""

from collections import deque
from collections.abc import Callable

import numpy as np
import xarray as xr

from pumpamp.arrays import Floats
from pumpamp.errors import BenchError
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.scope import Scope, Trace
from pumpamp.instruments.plan import Multiplying, Plan
from pumpamp.instruments.rigfile import MULTIPLIER_RANGE_V, Rig
from pumpamp.records.record import bench_channels, make_record

_SAMPLES_PER_PERIOD, _SAMPLES_PER_TURN = 40, 150
_SAMPLES_PER_PUMP_PERIOD, _MOST_EXTRA_SAMPLES = 80, 40_000
_HEADROOM = 2.0
_FINEST = 1 / 64  # of the displacement limit
_TOO_COARSE = 8  # times the range that would do
_REMEMBERED = 4
_GLANCE_PERIODS = 2
_STEPS_A_SIDE = 100  # of an 8-bit scope
_LEAST_PUMP_RANGE_V, _PRODUCT_MARGIN_V = 1.0, 0.01

Guard = Callable[[xr.Dataset, bool], xr.Dataset]
"""Judges a record, told whether it is clipped, and returns it as the bench gives it out."""


class Recorder:
    """Ranges each displacement channel by its last few peaks, so that a phase sweep does not clip."""

    def __init__(self, rig: Rig, scope: Scope, clock: Clock) -> None:
        self._rig, self._scope, self._clock = rig, scope, clock
        self._volts_per_um = 1e-6 * rig.sensor_volts_per_m
        self._limit = rig.limits.displacement_um * np.abs(self._volts_per_um)
        self._peaks: deque[Floats] = deque([self._limit], maxlen=_REMEMBERED)
        self._glance_s = _GLANCE_PERIODS / (rig.modes.frequencies_hz[0] if rig.modes else rig.spin_hz)
        self._highest_hz = rig.modes.frequencies_hz[-1] if rig.modes else 0.0

    def cover(self, hz: float) -> None:
        """From now on, sample fast enough for motion at this frequency too."""
        self._highest_hz = max(self._highest_hz, hz)

    def prepare(self) -> None:
        """Show that the scope has the channels, and can see as far as the limit."""
        self._set_ranges(self._widest, None)

    def expect(self, micrometres: Floats) -> None:
        """Make room for more motion at each sensor than there has been."""
        self._peaks.append(self._peaks[-1] + micrometres * np.abs(self._volts_per_um))

    def capture(self, seconds: float, plan: Plan | None, guard: Guard) -> xr.Dataset:
        """A record that is neither clipped nor lost in the scope's steps. `guard` sees every one taken.

        A clipped record says only that the motion was beyond its range. So a glance follows at once on the
        widest range, which reaches past the limit, and the guard judges that before more time is spent.
        """

        def take(length: float, ranges: Floats) -> xr.Dataset | None:
            record, clipped = self._take(length, ranges, plan)
            record = guard(record, clipped)
            return None if clipped else record

        if plan is None:  # muted motion is too small to dither the steps of a range that is left from pumping
            self._forget_all_but_the_last()
        ranges = self._wanted()
        if (record := take(seconds, ranges)) is None:
            take(min(seconds, self._glance_s), self._widest)
        elif (ranges < _TOO_COARSE * self._range_for(self._peaks[-1])).all():
            return record
        else:
            self._forget_all_but_the_last()
        for ranges in (self._wanted(), self._widest):
            if (record := take(seconds, ranges)) is not None:
                return record
        raise BenchError(
            "A displacement channel, or its product, is clipped even on the range that covers the limit."
        )

    def _forget_all_but_the_last(self) -> None:
        self._peaks = deque([self._peaks[-1]], maxlen=_REMEMBERED)

    def _rate_hz(self, seconds: float, plan: Plan | None) -> float:
        """A product is small, so it gets more samples to average out the scope's noise, if they fit."""
        needed = max(_SAMPLES_PER_PERIOD * self._highest_hz, _SAMPLES_PER_TURN * self._rig.spin_hz)
        if plan and _is_product(plan):
            wanted = _SAMPLES_PER_PUMP_PERIOD * max((wave.hz for wave in plan.waves.values()), default=0.0)
            needed = max(needed, min(wanted, _MOST_EXTRA_SAMPLES / seconds))
        return self._rig.scope.sample_rate_hz or needed

    @property
    def _widest(self) -> Floats:
        return 1.05 * self._limit

    def _wanted(self) -> Floats:
        return self._range_for(np.max(self._peaks, axis=0))

    def _range_for(self, peaks: Floats) -> Floats:
        return np.clip(_HEADROOM * peaks, _FINEST * self._limit, self._widest)

    def _set_ranges(self, displacements: Floats, plan: Plan | None) -> float:
        """Returns the last channel's range."""
        scope, rig, channels = self._scope, self._rig, self._rig.scope_channels
        shown = [scope.set_range(each, float(v)) for each, v in zip(channels, displacements, strict=False)]
        others = (1.3 * rig.sensors.tacho_volts, _pump_range(plan, float(displacements.max())))
        for channel, volts in zip(channels[rig.n_sensors :], others, strict=False):
            shown.append(scope.set_range(channel, min(volts, scope.max_range)))
        scope.park_trigger(channels[-1], shown[-1])
        return shown[-1]

    def _take(self, seconds: float, ranges: Floats, plan: Plan | None) -> tuple[xr.Dataset, bool]:
        """One record, and whether a displacement or its product is clipped in it."""
        pump_range = self._set_ranges(ranges, plan)
        rate_hz = self._rate_hz(seconds, plan)
        length = self._scope.set_record(seconds, rate_hz)
        began = self._clock.now()
        self._scope.acquire(length, self._clock)
        start = max(began, self._clock.now() - length)
        traces = [self._scope.read(channel, self._clock) for channel in self._rig.scope_channels]
        self._scope.check_errors("reading a record")
        if not self._rig.pump:
            traces.append(Trace(np.zeros_like(traces[-1].volts), traces[-1].interval, clipped=False))
        self._check_traces(traces, length, rate_hz, plan)
        self._peaks.append(np.array([np.abs(trace.volts).max() for trace in traces[:-2]]))
        record = self._as_record(traces, start)
        record["pump"].attrs["resolution"] = pump_range / _STEPS_A_SIDE
        return record, any(trace.clipped for trace in traces)

    def _check_traces(self, traces: list[Trace], length: float, rate_hz: float, plan: Plan | None) -> None:
        *_, tacho, pump = traces
        link, covered = self._scope.link, tacho.volts.size * tacho.interval
        if len({(trace.volts.size, trace.interval) for trace in traces}) > 1:
            raise link.failure("its channels differ in length or sample rate")
        if not 0.95 * length <= covered <= 2 * length or tacho.interval * rate_hz > 2:
            raise link.failure(
                f"it recorded {covered:.3g} s at {1 / tacho.interval:.4g} Sa/s, "
                f"in place of {length:.3g} s at {rate_hz:.4g} Sa/s"
            )
        if tacho.clipped:
            raise link.failure(
                f"the tacho goes beyond sensors.tacho_volts, {self._rig.sensors.tacho_volts:g} V"
            )
        if pump.clipped and not _is_product(plan):
            raise link.failure("the pump channel is clipped, so it carries more than was set")

    def _as_record(self, traces: list[Trace], start: float) -> xr.Dataset:
        *displacements, tacho, pump = traces
        names = bench_channels(len(displacements)).displacement
        channels = {
            name: (trace.volts / scale, "µm")
            for name, trace, scale in zip(names, displacements, self._volts_per_um, strict=True)
        }
        time = start + tacho.interval * np.arange(tacho.volts.size)
        return make_record(time, channels | {"tacho": (tacho.volts, "V"), "pump": (pump.volts, "V")})


def _is_product(plan: Plan | None) -> bool:
    return bool(plan and isinstance(plan.route, Multiplying) and plan.route.sensor)


def _pump_range(plan: Plan | None, sensor_range_v: float) -> float:
    """A multiplier's output is often only millivolts, so its range follows the sensors'."""
    if plan is None or not isinstance(plan.route, Multiplying):
        return max(1.5 * plan.peak_volts if plan else 0.0, _LEAST_PUMP_RANGE_V)
    share = min(sensor_range_v / MULTIPLIER_RANGE_V, 1.0) if _is_product(plan) else 1.0
    return 1.2 * share * plan.peak_volts + _PRODUCT_MARGIN_V
