"""Reading a recording, whatever wrote it."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pumpamp.files.schema import validate
from pumpamp.records.read_settings import ReadSettings
from pumpamp.records.record import make_record


def read_record(path: str | Path, **settings: Any) -> xr.Dataset:
    """A recording as a Dataset with the coordinate `time` in seconds and a variable for each channel."""
    validate(settings, ReadSettings, str(path))
    table = pd.read_csv(path)
    labels = [re.split(r" \(|\)", label) for label in table.columns[1:]]
    channels = {label[0]: (table.iloc[:, i + 1].to_numpy(float), label[1]) for i, label in enumerate(labels)}
    return make_record(table.iloc[:, 0].to_numpy(float), channels)
