"""A plain dataset to and from one group of a netCDF-4 file.

This goes through h5py, because xarray visits every group of a file to reach one, and takes ten times as long
over each variable. In netCDF-4 a dimension is an HDF5 dimension scale: its coordinate, or else an empty
dataset with a name that says so.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr

from pumpamp.errors import InputError

NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable."
_STRUCTURE = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_FillValue", "_NCProperties")


def write_group(group: h5py.Group, dataset: xr.Dataset) -> None:
    """Add the variables and attributes of a dataset that `to_plain` has given."""
    if slashed := [name for name in (*dataset.variables, *dataset.dims) if "/" in str(name)]:
        raise InputError(f"{slashed[0]!r} cannot be stored, because a name in netCDF has no slash.")
    scales = {}
    for name, size in dataset.sizes.items():
        if name in dataset.variables:
            scales[name] = _write_variable(group, name, dataset.variables[name])
            scales[name].make_scale(name)
        else:
            scales[name] = group.create_dataset(name, (size,), ">f4")
            scales[name].make_scale(f"{NO_VARIABLE}{size:10}")
    for name, variable in dataset.variables.items():
        if name not in scales:
            stored = _write_variable(group, name, variable)
            for axis, dimension in enumerate(variable.dims):
                h5py.h5ds.attach_scale(stored.id, scales[dimension].id, axis)
    others = " ".join(str(name) for name in dataset.coords if name not in scales)
    group.attrs.update(dataset.attrs | ({"coordinates": others} if others else {}))


def read_group(group: h5py.Group) -> xr.Dataset:
    """Undo `write_group`, or xarray's `to_netcdf`. Groups within it are passed over."""
    stored = {name: node for name, node in group.items() if isinstance(node, h5py.Dataset)}
    names = {node.id: name for name, node in stored.items()}
    variables, attrs = {}, _attributes(group)
    coordinates = attrs.pop("coordinates", "").split()
    for name, node in stored.items():
        if not node.is_scale:
            references = node.attrs["DIMENSION_LIST"] if node.ndim else ()
            scales = [h5py.h5r.dereference(each[0], group.id) for each in references]
            variables[name] = _read_variable(node, [names.get(each) or _name_of(each) for each in scales])
        elif not node.attrs["NAME"].startswith(NO_VARIABLE.encode()):
            variables[name] = _read_variable(node, [name])
    for variable in variables.values():
        coordinates += variable.attrs.pop("coordinates", "").split()
    dataset = xr.Dataset(variables, attrs=attrs)
    return dataset.set_coords(coordinates) if coordinates else dataset


def _write_variable(group: h5py.Group, name: Hashable, variable: xr.Variable) -> h5py.Dataset:
    if variable.dtype.kind in "mM":
        variable = xr.conventions.encode_cf_variable(variable)
    values, attrs = variable.values, variable.attrs
    if values.dtype.kind == "b":
        values, attrs = values.astype("i1"), {**attrs, "dtype": "bool"}
    elif values.dtype.kind in "UO":
        values = values.astype(h5py.string_dtype())
    # With a checksum, damaged samples are an error instead of a wrong angle.
    checked = "time" in variable.dims and values.size and values.dtype.kind in "fiu"
    storage = {"fletcher32": True, "chunks": values.shape} if checked else {}
    stored = group.create_dataset(name, data=values, track_order=True, **storage)
    stored.attrs.update(attrs)
    return stored


def _read_variable(node: h5py.Dataset, dimensions: list[str]) -> xr.Variable:
    attrs = _attributes(node)
    values = np.asarray(node.asstr()[()], str) if node.dtype.kind == "O" else node[()]
    if attrs.get("dtype") == "bool":
        values = values.astype(attrs.pop("dtype"))
    return xr.Variable(dimensions, values, attrs)


def _name_of(scale: h5py.h5d.DatasetID) -> str:
    """Of a dimension that belongs to a group further up. HDF5 has to search the file for it."""
    return str(h5py.Dataset(scale).name).rpartition("/")[2]


def _attributes(node: h5py.HLObject) -> dict[str, Any]:
    attrs: Mapping[str, Any] = node.attrs
    names = (name for name in attrs if name not in _STRUCTURE and not name.startswith("_Netcdf4"))
    return {name: _plain(attrs[name]) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, h5py.Empty):
        return ""
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
