"""One unit for each channel of a job, however its records give it."""

from collections.abc import Iterable

import xarray as xr

from pumpamp.errors import InputError

# By `casefold`, which turns the micro sign into the Greek μ.
_UNITS = {
    "µm": {"nm": 1e-3, "um": 1, "μm": 1, "micron": 1, "microns": 1, "mm": 1e3, "m": 1e6}
    | {"mil": 25.4, "mils": 25.4, "in": 25400, "inch": 25400},
    "V": {"uv": 1e-6, "μv": 1e-6, "mv": 1e-3, "v": 1, "volt": 1, "volts": 1, "voltage": 1},
    "mm/s": {"um/s": 1e-3, "μm/s": 1e-3, "mm/s": 1, "m/s": 1e3, "in/s": 25.4},
    "m/s²": {"m/s²": 1, "m/s^2": 1, "m/s2": 1, "g": 9.80665, "mg": 9.80665e-3},
}


def common_unit(spelt: str | None) -> tuple[str, float]:
    """The unit that a job uses for this kind of quantity, and how many of those are in one of `spelt`."""
    key = (spelt or "").strip().casefold()
    return next(((unit, float(sizes[key])) for unit, sizes in _UNITS.items() if key in sizes), (key, 1.0))


class CommonUnits:
    """The unit that each part had in the first record: a sensor, by its place, or the pump."""

    def __init__(self) -> None:
        self._first: dict[int | str, tuple[str | None, str]] = {}

    @property
    def of_sensors(self) -> list[str | None]:
        """As they were spelt."""
        return [spelt for part, (spelt, _) in self._first.items() if isinstance(part, int)]

    def adopt(self, part: int | str, channel: xr.DataArray, source: str) -> None:
        """Refuse a channel that cannot be brought to the unit that its part has had so far."""
        spelt = channel.attrs.get("units")
        first, where = self._first.setdefault(part, (spelt, source))
        if common_unit(spelt)[0] != common_unit(first)[0]:
            raise InputError(
                f"The channel {channel.name!r} has {spelt or 'no unit'} here, but {first or 'no unit'} in "
                f"{where}, and one cannot be converted to the other. Export them alike, or state the unit "
                "under [read] as units."
            )

    @staticmethod
    def converted(record: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
        """The record with these channels in their common units."""
        changed = {}
        for name in names:
            unit, factor = common_unit(record.variables[name].attrs.get("units"))
            samples = record.variables[name].values
            changed[name] = (
                "time",
                samples if factor == 1 else factor * samples,
                {"units": unit} if unit else {},
            )
        return record.assign(changed)
