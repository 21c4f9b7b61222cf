"""The flawed rig: each flaw at a size that a carefully built rig would still have."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

from pumpamp.errors import InputError, suggest
from pumpamp.files.schema import validate
from pumpamp.model.rotor import Rotor
from pumpamp.virtual.truth import EXAMPLE, RigTruth

Keys = dict[str, Any]

_RUNOUT_UM = {1: 4.0, 2: 1.6, 3: 0.8}
_SENSOR_NOISE_UM = 0.2


def with_flaws(truth: RigTruth, size: float = 1.0, only: Iterable[str] | None = None) -> RigTruth:
    """`truth` with the flaws named in `only`, or all of `FLAWS`, at `size` times their usual size.

    They replace its `[flaws]` table. Their phases and signs follow from its seed alone, so a flaw is the same
    whichever others are on. The flaw "whirl" is there only if named. A shaft brings its own further modes
    and its own whirl, so it is given neither.
    """
    chosen = FLAWS if only is None else (only,) if isinstance(only, str) else tuple(only)
    for name in chosen:
        if name not in _MAKERS:
            raise InputError(f"There is no flaw {name!r}. {suggest(name, _MAKERS)}")
    if not 0 < size <= 8:
        raise InputError(f"size is {size}, but must be above 0 and at most 8.")
    keys: Keys = {}
    for index, (name, make) in enumerate(_MAKERS.items()):
        if name in chosen and not (truth.shaft and name in ("extra_mode", "whirl")):
            keys |= make(size, truth.machine.rotor, np.random.default_rng([truth.seed, 2, index]))
    noise = keys.pop("loop_noise_um", truth.loop_noise_um)
    changes = {"version": 2, "flaws": keys, "loop_noise_um": noise}
    return validate(truth.model_dump() | changes, RigTruth, "The flawed rig")


def _runout(size: float, rotor: Rotor, rng: Generator) -> Keys:
    return {
        "runout": [
            {"sensor": sensor, "order": order, "um": size * um, "angle_deg": _angle(rng)}
            for sensor in range(1, len(rotor.shapes) + 1)
            for order, um in _RUNOUT_UM.items()
        ]
    }


def _bow(size: float, rotor: Rotor, rng: Generator) -> Keys:
    planes = range(1, rotor.n_planes + 1)
    return {"bow": [{"plane": plane, "um": 2 * size, "angle_deg": _angle(rng)} for plane in planes]}


def _offset(size: float, rotor: Rotor, rng: Generator) -> Keys:
    return {"sensor_offset_um": (20 * size * rng.choice([-1, 1], len(rotor.shapes))).tolist()}


def _unequal_channels(size: float, rotor: Rotor, rng: Generator) -> Keys:
    """One coil is 12 % weak, and one sensor reads 6 % high."""
    coils, sensors = np.ones(rotor.n_coils), np.ones(len(rotor.shapes))
    coils[rng.integers(len(coils))] -= 0.12 * size
    sensors[rng.integers(len(sensors))] += 0.06 * size
    return {"coil_gain": coils.tolist(), "sensor_scale": sensors.tolist()}


def _extra_mode(size: float, rotor: Rotor, rng: Generator) -> Keys:
    """At 83 Hz on the paper's rig. Its flexibility grows with `size`."""

    def shape(known: Any) -> list[float]:
        signed = rng.uniform(0.5, 0.9, len(known)) * rng.choice([-1, 1], len(known))
        return list(np.round(math.sqrt(size * np.mean(known**2)) * signed, 4).tolist())

    mode = {"frequency_hz": round(2.852 * float(rotor.frequencies_hz[-1]), 1), "damping_ratio": 0.01}
    apart = {} if _planes_at_sensors(rotor) else {"plane_shape": shape(rotor.plane_shapes)}
    if not all((row == rotor.shapes).all(axis=1).any() for row in rotor.coil_shapes):
        apart["coil_shape"] = shape(rotor.coil_shapes)
    return {"extra_mode": [mode | {"shape": shape(rotor.shapes)} | apart]}


def _shapes(size: float, rotor: Rotor, rng: Generator) -> Keys:
    """Every entry of the shapes, and every modal mass, is within 5 % of the rig file's."""

    def factors(shape: Any) -> Any:
        return np.round(1 + size * rng.uniform(-0.05, 0.05, shape), 4).tolist()

    apart = {} if _planes_at_sensors(rotor) else {"plane_shapes": factors(rotor.plane_shapes.shape)}
    return {"shapes": factors(rotor.shapes.shape), "modal_mass": factors(rotor.n_modes)} | apart


def _whirl(size: float, rotor: Rotor, rng: Generator) -> Keys:
    """Pairs 6 % apart, with axes 25° off the sensors, and a gyroscopic coupling of 0.4 Ω in the second."""
    return {
        "whirl": {
            "split": 0.06 * size,
            "axes_deg": 25,
            "gyroscopic": [0, min(0.4 * size, 0.8)][: rotor.n_modes],
        }
    }


def _planes_at_sensors(rotor: Rotor) -> bool:
    return np.array_equal(rotor.shapes, rotor.plane_shapes)


def _angle(rng: Generator) -> float:
    return round(rng.uniform(0, 360), 1)


def _scaled(**usual: float) -> Callable[[float, Rotor, Generator], Keys]:
    return lambda size, rotor, rng: {key: size * value for key, value in usual.items()}


_MAKERS: dict[str, Callable[[float, Rotor, Generator], Keys]] = {
    "runout": _runout,
    "bow": _bow,
    "drift": _scaled(drift_per_10_min=-0.001),
    "damping_growth": _scaled(damping_growth_per_100_um=0.1),
    "wander": _scaled(random_wander=0.001),
    "slip": _scaled(slip=0.003),
    "hand_fitting": _scaled(weighing=0.003, placing_deg=0.17),
    "sensor_offset": _offset,
    "floor": _scaled(floor_um=0.1),
    "hum": _scaled(hum_um=0.5),
    "sensor_noise": _scaled(loop_noise_um=_SENSOR_NOISE_UM),
    "coil_bandwidth": lambda size, rotor, rng: {"coil_bandwidth_hz": 400 / size},
    "unequal_channels": _unequal_channels,
    "extra_mode": _extra_mode,
    "shapes": _shapes,
    "tacho_zero": lambda size, rotor, rng: {"tacho_zero_deg": 10 * size * float(rng.choice([-1, 1]))},
    "latency": _scaled(latency=1.0),
    "whirl": _whirl,
}
FLAWS = tuple(name for name in _MAKERS if name != "whirl")
"""The flaws of the flawed rig, by name."""

FLAWED_EXAMPLE = with_flaws(EXAMPLE)
"""`EXAMPLE` with every flaw."""
