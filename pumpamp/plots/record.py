"""A record's channels, in time and in frequency."""

from collections.abc import Sequence

import holoviews as hv
import xarray as xr

from pumpamp.errors import InputError, suggest
from pumpamp.plots.measured import spectra, spectrum_layers
from pumpamp.plots.preview import channel_plot


def record_traces(record: xr.Dataset, channels: Sequence[str] | None = None) -> hv.Layout:
    """Some channels against time, one under the other. By default all."""
    plots = [channel_plot(record, name) for name in _known(record, channels)]
    return hv.Layout(plots).cols(1).opts(backend="bokeh", shared_axes=False, sizing_mode="stretch_width")


def record_spectrum(record: xr.Dataset, channels: Sequence[str], highest_hz: float = 60.0) -> hv.Overlay:
    """The amplitudes of some channels that share a unit, zero to peak, on a logarithmic scale."""
    names = _known(record, channels)
    units = {record[name].attrs.get("units") for name in names}
    if len(units) != 1:
        raise InputError(f"The channels {', '.join(names)} differ in unit, so they need a plot each.")
    label = f"amplitude ({units.pop() or 'no unit'})"
    return spectra(spectrum_layers(record, names, highest_hz), ylabel=label, legend_position="right")


def _known(record: xr.Dataset, channels: Sequence[str] | None) -> tuple[str, ...]:
    present = tuple(map(str, record.data_vars))
    names = (channels,) if isinstance(channels, str) else tuple(channels or present)
    for name in names:
        if name not in present:
            raise InputError(f"The record has no channel {name!r}. {suggest(str(name), present)}")
    return names
