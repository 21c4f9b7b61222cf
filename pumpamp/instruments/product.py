"""A multiplier's record: checked for its cable and its tones, and given the pump channel that it lacks."""

import math
from functools import cache

import numpy as np
import xarray as xr

from pumpamp.errors import BenchError
from pumpamp.instruments.plan import Multiplying
from pumpamp.instruments.product_fit import ProductFit, fit_product
from pumpamp.instruments.rigfile import MULTIPLIER_RANGE_V, Rig
from pumpamp.instruments.tones import Waves, is_long_enough
from pumpamp.records.lines import Averaged

_VALUES_PER_PERIOD = 40
_OFFSET_V, _OFFSET_SHARE = 0.01, 0.02
"""How far the sensor's mean at the generator may be from the scope's: in volts, and of its peak."""
_FAINT_V = 0.003
"""A sensor that swings so little is lost in the steps of the generator's input."""
_TONE_TOLERANCE, _ABSENT = 0.15, 0.3
_LEAST_MISFIT = 0.003  # of the product's rms


class CableError(BenchError):
    """The generator does not multiply the sensor that it should."""


def with_pumps(record: xr.Dataset, rig: Rig, waves: Waves, route: Multiplying) -> xr.Dataset:
    """The record with `pump` rebuilt as a feedback unit would get it: the set levels, at the measured phases.

    The attribute `pump_phase_error` is the rms error of the worse phase, in radians. It is large where the
    sensor is so still that the product hides the pumps.
    """
    assert route.sensor is not None
    time, scales = record["time"].values, 1e-6 * rig.sensor_volts_per_m
    volts = [scale * record[f"x{number}"].values for number, scale in enumerate(scales, 1)]
    if (peak := np.abs(volts[route.sensor - 1]).max()) > MULTIPLIER_RANGE_V:
        raise BenchError(
            f"Displacement x{route.sensor} reached {peak:.3g} V, "
            f"but the generator's modulation input takes {MULTIPLIER_RANGE_V:g} V."
        )
    record.attrs |= {"sensor": route.sensor, "pump_phase_error": math.pi}
    if not is_long_enough(waves, record):
        return record.assign(pump=("time", np.zeros(len(time)), {"units": "V"}))

    hz, peaks = np.array([(wave.hz, wave.vpp / 2) for wave in waves.values()]).T
    data = Averaged.of(time, [record["product"].values, *volts], _VALUES_PER_PERIOD * hz.max())

    @cache
    def fit(sensor: int) -> ProductFit:
        u, size_v = data.values[sensor] / MULTIPLIER_RANGE_V, 3 * peaks.max()
        offset = _OFFSET_V / MULTIPLIER_RANGE_V + _OFFSET_SHARE * np.abs(u).max()
        return fit_product(data.centred, data.values[0], u, hz, size_v, offset)

    own = fit(route.sensor)
    if (beyond := own.misfit - 6 * own.misfit_error - _LEAST_MISFIT**2 * data.values[0].var()) > 0:
        best = min(range(1, len(volts) + 1), key=lambda sensor: fit(sensor).misfit)
        moves = MULTIPLIER_RANGE_V * fit(best).swing > _FAINT_V
        if moves and beyond > 3 * fit(best).misfit and (np.abs(fit(best).tones) > _ABSENT * peaks).all():
            raise CableError(
                f"The pump generator multiplies sensor {best}, in place of sensor {route.sensor}."
            )
    _check_levels(own, waves, route.sensor, record["product"].attrs.get("resolution", 0.0))

    record.attrs["pump_phase_error"] = min(float(own.phase_errors.max()), math.pi)
    phases = math.tau * own.clock_rate * np.outer(hz, time - data.time.mean()) + np.angle(own.tones)[:, None]
    return record.assign(pump=("time", route.pump_per_volt * peaks @ np.cos(phases), {"units": "V"}))


def _check_levels(fit: ProductFit, waves: Waves, sensor: int, resolution_v: float) -> None:
    peaks, found = np.array([wave.vpp / 2 for wave in waves.values()]), np.abs(fit.tones)
    faint = max(_FAINT_V / MULTIPLIER_RANGE_V, resolution_v / peaks.sum()) / max(fit.swing, 1e-12)
    if faint < 1 and (found + 4 * fit.errors < _ABSENT * peaks).all():
        raise CableError(
            f"The pump generator's output does not follow sensor {sensor}. Check the cables from that sensor "
            "to Modulation In, and from output 1 to the scope."
        )
    allowed = (_TONE_TOLERANCE + faint) * peaks + 4 * fit.errors
    for index in np.flatnonzero(~(np.abs(found - peaks) <= allowed)):
        raise BenchError(
            f"The pump channel reads {found[index] / peaks[index]:.0%} of {list(waves.values())[index].name} "
            f"times sensor {sensor}. Check the cables, and that output 1 has no 50 Ω load."
        )
