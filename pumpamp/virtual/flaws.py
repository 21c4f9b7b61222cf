"""The `[flaws]` and `[mistakes]` of a virtual-rig file: what a real rig has, unknown to its rig file."""

from typing import Annotated

from pydantic import Field, Strict

from pumpamp.errors import suggest
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table
from pumpamp.model.rotor import Rotor

Fraction = Annotated[NonNegative, Field(le=0.1)]
Factors = tuple[tuple[Number, ...], ...]


class Runout(Table):
    """One harmonic of what a sensor reads from an imperfect track: um · cos(order · θr + angle)."""

    sensor: Count
    order: Annotated[Count, Field(le=8)] = 1
    um: NonNegative
    angle_deg: Number


class Bow(Table):
    """How far the resting shaft is bent in one plane, and towards which angle from the zero mark."""

    plane: Count
    um: NonNegative
    angle_deg: Number


class ExtraMode(Table):
    """A mode that the rig file lacks. Its shapes are mass-normalised, in 1/√kg."""

    frequency_hz: Annotated[Positive, Field(le=5000)]
    damping_ratio: Annotated[Positive, Field(lt=1)]
    shape: tuple[Number, ...]
    """At each sensor."""
    plane_shape: tuple[Number, ...] | None = None
    """At each plane. The same as at the sensors by default."""
    coil_shape: tuple[Number, ...] | None = None
    """At each coil. By default a coil that is at a sensor has that sensor's, and any other has 0."""


class Whirl(Table):
    """A second direction of motion, which makes a pair of each mode."""

    split: Annotated[Number, Field(ge=-0.5, le=1)] = 0.0
    """The fraction by which the second of each pair is higher."""
    axes_deg: Number = 0.0
    """The angle from the sensors' direction to that of the first."""
    gyroscopic: tuple[Annotated[Number, Field(ge=-2, le=2)], ...] = ()
    """g of the coupling gΩ within each pair, from the lowest pair up."""


class Flaws(Table):
    """Every default is the ideal rig."""

    runout: tuple[Runout, ...] = ()
    bow: tuple[Bow, ...] = ()
    drift_per_10_min: Annotated[Number, Field(ge=-0.05, le=0.05)] = 0.0
    """The fraction by which the natural frequencies change. It levels off after an hour."""
    damping_growth_per_100_um: Annotated[NonNegative, Field(le=10)] = 0.0
    """The fraction by which a mode's damping grows with its amplitude."""
    random_wander: Fraction = 0.0
    """Rms of the speed's random part, as a fraction of the speed."""
    random_wander_s: Annotated[Number, Field(ge=0.01)] = 5.0
    """Its correlation time."""
    slip: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0
    """The fraction by which the motor is slower than asked."""
    weighing: Fraction = 0.0
    """Rms error of a fitted mass, as a fraction of it."""
    placing_deg: NonNegative = 0.0
    """Rms error of a fitted mass's angle."""
    sensor_offset_um: tuple[Number, ...] | None = None
    floor_um: NonNegative = 0.0
    """Rms of the first mode's random motion, at the sensor that sees most of it."""
    hum_um: NonNegative = 0.0
    hum_hz: Annotated[Positive, Field(le=400)] = 50.0
    coil_bandwidth_hz: Annotated[Number, Field(ge=1)] | None = None
    """The corner of a first-order lag between command and force."""
    coil_gain: tuple[Positive, ...] | None = None
    """True over nominal, for each coil, beyond `mismatch.loop_gain`."""
    sensor_scale: tuple[Positive, ...] | None = None
    """True over nominal, for each sensor."""
    modal_mass: tuple[Positive, ...] | None = None
    """True over nominal, for each mode."""
    shapes: Factors | None = None
    """True over nominal, sensor × mode."""
    plane_shapes: Factors | None = None
    """True over nominal, plane × mode. By default, planes that are at the sensors share their factors."""
    tacho_zero_deg: Number = 0.0
    """How far the zero mark is past +x when the tacho rises."""
    extra_mode: tuple[ExtraMode, ...] = ()
    whirl: Whirl | None = None
    latency: Annotated[NonNegative, Field(le=100)] = 0.0
    """How long commands and transfers take, as a multiple of each instrument's usual time."""

    def check_fit(self, rotor: Rotor) -> None:
        """Raise `ValueError` unless every list suits the rotor."""
        sensors, coils, planes, modes = rotor.n_sensors, rotor.n_coils, rotor.n_planes, rotor.n_modes
        lists: list[tuple[str, tuple[object, ...] | None, int, str]] = [
            ("sensor_offset_um", self.sensor_offset_um, sensors, "sensor"),
            ("sensor_scale", self.sensor_scale, sensors, "sensor"),
            ("coil_gain", self.coil_gain, coils, "coil"),
            ("modal_mass", self.modal_mass, modes, "mode"),
            ("shapes", self.shapes, sensors, "sensor"),
            ("plane_shapes", self.plane_shapes, planes, "plane"),
            *((f"shapes[{n}]", row, modes, "mode") for n, row in enumerate(self.shapes or (), 1)),
            *((f"plane_shapes[{n}]", row, modes, "mode") for n, row in enumerate(self.plane_shapes or (), 1)),
        ]
        for n, mode in enumerate(self.extra_mode, 1):
            lists.append((f"extra_mode[{n}].shape", mode.shape, sensors, "sensor"))
            lists.append((f"extra_mode[{n}].plane_shape", mode.plane_shape or mode.shape, planes, "plane"))
            lists.append((f"extra_mode[{n}].coil_shape", mode.coil_shape, coils, "coil"))
        if self.whirl and len(self.whirl.gyroscopic) > (pairs := modes + len(self.extra_mode)):
            raise ValueError(f"flaws.whirl.gyroscopic has more entries than the rotor's {pairs} modes")
        for name, values, count, thing in lists:
            if values is not None and len(values) != count:
                raise ValueError(f"flaws.{name} has {len(values)} entries, but needs {count}, one a {thing}")
        numbers = [("runout", "sensor", each.sensor, sensors) for each in self.runout]
        numbers += [("bow", "plane", each.plane, planes) for each in self.bow]
        for name, thing, number, count in numbers:
            if number > count:
                raise ValueError(f"flaws.{name} names {thing} {number}, but the rig has {count}")


class Mistakes(Table):
    """What was wired wrongly."""

    reversed_coils: tuple[Count, ...] = ()
    reversed_sensors: tuple[Count, ...] = ()
    swapped_sensors: Annotated[bool, Strict()] = False
    """Whether the cables of sensors 1 and 2 have changed places, at the sensors."""
    missing_cables: tuple[str, ...] = ()
    """Such as "sensor2" and "coil1", or "tacho", "pump" (to the scope) and "modulation"."""

    def gains(self, thing: str, count: int) -> list[float]:
        """What the wiring makes of each "coil" or "sensor": 1, −1 or 0."""
        turned = self.reversed_coils if thing == "coil" else self.reversed_sensors
        return [self.has(f"{thing}{n}") * (-1.0 if n in turned else 1.0) for n in range(1, count + 1)]

    def has(self, cable: str) -> bool:
        return cable not in self.missing_cables

    def check_fit(self, rotor: Rotor) -> None:
        """Raise `ValueError` for a mistake with something that the rig lacks."""
        cables = ["tacho", "pump", "modulation"]
        for thing, count in (("coil", rotor.n_coils), ("sensor", rotor.n_sensors)):
            cables += [f"{thing}{n}" for n in range(1, count + 1)]
            if (number := max(getattr(self, f"reversed_{thing}s"), default=0)) > count:
                raise ValueError(
                    f"mistakes.reversed_{thing}s names {thing} {number}, but the rig has {count}"
                )
        for cable in self.missing_cables:
            if cable not in cables:
                raise ValueError(f"mistakes.missing_cables names {cable!r:.40}. {suggest(cable, cables)}")
        if self.swapped_sensors and rotor.n_sensors < 2:
            raise ValueError("mistakes.swapped_sensors needs two sensors, but the rig has 1")
