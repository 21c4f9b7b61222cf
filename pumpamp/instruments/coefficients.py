"""The feedback unit's coefficients, in volts."""

import json
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pumpamp.arrays import Floats
from pumpamp.instruments.rigfile import Rig
from pumpamp.model.feedback import Feedback

_VERSION = 1
_UNITS = {"pump": "1/V", "sense": "V/V", "quadratic": "1/V", "cubic": "1/V^2", "drive": "V/V", "clamp": "V"}


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A mode of the feedback unit, and the arrays that it uses, named as in docs/feedback-unit.md."""

    mode: Literal["feedback", "drive"]
    arrays: dict[str, Floats]

    @property
    def is_linear(self) -> bool:
        """Whether the unit puts out nothing while the pumps are off."""
        return not any(self.arrays[name].any() for name in ("quadratic", "cubic") if name in self.arrays)

    def same_as(self, other: "Coefficients") -> bool:
        """Whether they differ by no more than rounding."""
        return self.mode == other.mode and all(
            values.shape == other.arrays[name].shape and np.allclose(values, other.arrays[name], 1e-9, 1e-15)
            for name, values in self.arrays.items()
        )

    def as_text(self, clamp: Floats) -> str:
        """A line for each array, with its rows between bars."""
        return "\n".join(
            f"{name.upper()} ({_UNITS[name]}): "
            + " | ".join(", ".join(f"{value:z.6g}" for value in row) for row in np.atleast_2d(values))
            for name, values in (self.arrays | {"clamp": clamp}).items()
        )

    def as_json(self, clamp: Floats) -> str:
        arrays = {name: values.tolist() for name, values in (self.arrays | {"clamp": clamp}).items()}
        return json.dumps({"version": _VERSION, "mode": self.mode, **arrays}, indent=2) + "\n"


def feedback_coefficients(rig: Rig, law: Feedback) -> Coefficients:
    """The law from the sensors' volts to the amplifiers'. Its terms s have the first sensor's scale."""
    assert rig.pump is not None
    sensors, coils = rig.sensor_volts_per_m, rig.coil_newtons_per_volt[:, None]
    scale = abs(sensors[0])
    arrays = {
        "pump": law.pump / sensors / rig.pump.volts_per_unit / coils,
        "sense": law.sense / sensors * scale,
        "quadratic": law.quadratic / scale**2 / coils,
        "cubic": law.cubic / scale**3 / coils,
    }
    n, terms = len(rig.clamp_volts), len(law.sense)
    shapes = {"pump": (n, n), "sense": (terms, n), "quadratic": (n, terms), "cubic": (n, terms)}
    return Coefficients("feedback", {name: _padded(arrays[name], shape) for name, shape in shapes.items()})


def drive_coefficients(rig: Rig, newtons_per_volt: Floats) -> Coefficients:
    """The gains that give each coil this force for one volt of pump."""
    gains = newtons_per_volt / rig.coil_newtons_per_volt
    return Coefficients("drive", {"drive": _padded(gains, rig.clamp_volts.shape)})


def _padded(values: Floats, shape: tuple[int, ...]) -> Floats:
    """A unit has as many inputs as outputs. Those with no sensor or no coil get zeros."""
    return np.pad(values, [(0, size - used) for size, used in zip(shape, values.shape, strict=True)])
