"""One record, with the state of the rig in which it was taken."""

from dataclasses import dataclass

import xarray as xr

from pumpamp.bench.settings import Drive, Pumping
from pumpamp.model.masses import Mass


@dataclass(frozen=True, eq=False)
class Capture:
    """The record's `time` is the bench's clock."""

    record: xr.Dataset
    spin_hz: float
    """As commanded."""
    setting: Pumping | Drive | None
    masses: tuple[Mass, ...]
