"""Datasets in the plain form that every netCDF reader takes, and back.

A complex variable `z` is stored as `z_real` and `z_imag`. An attribute that netCDF has no type for, such
as None, a truth value or a table, is stored as JSON text under its name with `_json` added.
"""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

_PART_OF = "part_of_complex"
_JSON = "_json"


def to_json(value: Any) -> str:
    """JSON text, in which NumPy's numbers and arrays are plain ones."""
    return json.dumps(value, ensure_ascii=False, default=_as_builtin)


def to_plain(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with no complex variable and no attribute that netCDF lacks."""
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in dataset.variables.items():
        attrs = _plain_attrs(variable.attrs)
        if variable.dtype.kind == "c":
            for part, values in (("real", variable.values.real), ("imag", variable.values.imag)):
                variables[f"{name}_{part}"] = xr.Variable(variable.dims, values, {**attrs, _PART_OF: name})
        else:
            variables[name] = xr.Variable(variable.dims, variable.values, attrs)
    return _assemble(variables, dataset, _plain_attrs(dataset.attrs))


def from_plain(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `to_plain`."""
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in dataset.variables.items():
        attrs = _rich_attrs(variable.attrs)
        values = variable.values
        if whole := attrs.pop(_PART_OF, None):
            values = dataset[f"{whole}_real"].values.astype(complex)
            values.imag = dataset[f"{whole}_imag"].values
        variables[whole or name] = xr.Variable(variable.dims, values, attrs)
    return _assemble(variables, dataset, _rich_attrs(dataset.attrs))


def _assemble(variables: dict[Hashable, xr.Variable], like: xr.Dataset, attrs: dict[str, Any]) -> xr.Dataset:
    return xr.Dataset(variables, attrs=attrs).set_coords([name for name in like.coords if name in variables])


def _as_builtin(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{value!r} has no JSON form")


def _plain_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    plain = {}
    for name, value in attrs.items():
        if isinstance(value, str | int | float | np.number) and not isinstance(value, bool):
            plain[name] = value
        else:
            plain[name + _JSON] = to_json(value)
    return plain


def _rich_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    rich = {}
    for name, value in attrs.items():
        if name.endswith(_JSON):
            rich[name.removesuffix(_JSON)] = json.loads(value)
        else:
            rich[name] = value.item() if isinstance(value, np.generic) else value
    return rich
