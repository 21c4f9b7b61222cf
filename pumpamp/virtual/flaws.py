"""The `[flaws]` table of a virtual-rig file: what a real rig has, and its rig file does not say."""

from typing import Annotated

from pydantic import Field

from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table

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
    latency: Annotated[NonNegative, Field(le=100)] = 0.0
    """How long commands and transfers take, as a multiple of each instrument's usual time."""

    def check_fit(self, *, sensors: int, coils: int, planes: int, modes: int) -> None:
        """Raise `ValueError` unless every list suits a rotor with these counts."""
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
        for name, values, count, thing in lists:
            if values is not None and len(values) != count:
                raise ValueError(f"flaws.{name} has {len(values)} entries, but needs {count}, one a {thing}")
        numbers = [("runout", "sensor", each.sensor, sensors) for each in self.runout]
        numbers += [("bow", "plane", each.plane, planes) for each in self.bow]
        for name, thing, number, count in numbers:
            if number > count:
                raise ValueError(f"flaws.{name} names {thing} {number}, but the rig has {count}")
