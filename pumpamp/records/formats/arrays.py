"""The recording in a tree of named arrays, as MATLAB, NumPy and HDF5 files hold them.

A branch is a dict. Its vectors and matrices are the channels, and its scalars and texts say what holds for
them and for its branches: the rate, the unit, the names of a matrix's columns.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pumpamp.errors import InputError
from pumpamp.records.formats.labels import is_time_name, key_of, split_label
from pumpamp.records.formats.raw import Column, Raw, Stated, check_size, find, pick
from pumpamp.records.formats.stated import read_stated
from pumpamp.records.read_settings import ReadSettings

Tree = dict[str, Any]
Special = Callable[[Tree, Raw], list[Column] | None]
"""Reads a branch that has a program's own layout, and gives None for any other."""

_UNITS = r"(y|vertical|channel)?units?(string)?"
_NAMES = r"(channel|column|signal)?(names|labels)|channels|columns|headers?|.*items"
_FEW = 32


@dataclass(frozen=True)
class Described:
    """An array with attributes of its own. It may still be on disk."""

    data: Any
    about: Tree = field(default_factory=dict)


def read_tree(tree: Tree, raw: Raw, settings: ReadSettings, special: Special = lambda *_: None) -> Raw:
    """Fill `raw` with the variable asked for, or else with all that belong to one recording."""
    reader, about = _Reader(raw, settings, special), dict[str, Any]()
    wanted = settings.variable or ""
    steps = [wanted] if wanted in tree else list(filter(None, wanted.split("/")))
    for number, step in enumerate(steps, 1):
        about |= _about(tree)
        name = list(tree)[find(list(tree), step, "variable")]
        if number == len(steps):
            tree = {name: tree[name]} | reader.time_beside(tree, _length(tree[name]))
        elif not isinstance(tree := tree[name], dict):
            raise InputError(f"`variable` leads through {name!r}, which is not a struct or group.")
    raw.columns = reader.columns(tree, about, "".join(f"{step}/" for step in steps[:-1]))
    return raw


@dataclass(frozen=True)
class _Reader:
    raw: Raw
    settings: ReadSettings
    special: Special

    def columns(self, tree: Tree, about: Tree, path: str) -> list[Column]:
        if (own := self.special(tree, self.raw)) is not None:
            return own
        about = about | _about(tree)
        parts = self._recorded({name: node for name, node in tree.items() if _length(node)})
        branches = [name for name, node in parts.items() if isinstance(node, dict)]
        matrices = [name for name, node in parts.items() if len(_shape(node)) == 2]
        if len(branches) > 1 and all(_is_one_signal(parts[name]) for name in branches):
            branches = []
        if len(branches) + len(matrices) > 1:
            pick([(path + name, None) for name in (*branches, *matrices)], None, "variable")
        if not parts:
            notes = "".join(f" {note}" for note in self.raw.notes)
            raise InputError(f"It holds no vector or matrix of real numbers. Save plain arrays.{notes}")
        if len(parts) > 1:  # A bare "unit" may be any one's, or the machine's name.
            about = {name: value for name, value in about.items() if not _is_bare_unit(name, value)}
        found = {}
        for name, node in parts.items():
            if isinstance(node, dict):
                inner = self.columns(node, about, f"{path}{name}/")
                is_signal = not branches or ("XInc" in node and "Data" in node)
                found[name] = [replace(column, name=name) if is_signal else column for column in inner]
            else:
                found[name] = self._array(name, node, about)
        if branches:
            found = self._going_with(found[branches[0]][0], found)
        return [column for columns in found.values() for column in columns]

    def time_beside(self, tree: Tree, length: int) -> Tree:
        """The time that goes with a chosen variable, unless the settings give one."""
        settings = self.settings
        if settings.columns or settings.time or settings.time_step or settings.sample_rate_hz:
            return {}
        vectors = {name: node for name, node in tree.items() if _shape(node) == (length,)}
        return {n: node for n, node in vectors.items() if is_time_name(split_label(n)[0], surely=n != "t")}

    def _recorded(self, parts: Tree) -> Tree:
        """Without what cannot be a channel, such as a trial mass and its angle. The user is told."""
        few = min(_FEW, max(map(_length, parts.values()), default=0) / 10)
        kept = {}
        for name, node in parts.items():
            shape = _shape(node)
            if isinstance(node, list) or len(shape) > 2 or (shape and _data(node).dtype.kind == "c"):
                self.raw.notes.append(f"{name!r} is complex, a cell array or over 2-D, and was left out.")
            elif _length(node) <= few and not (self.settings.keep and len(shape) == 1):
                self.raw.notes.append(f"{name!r} has only {_length(node)} values and was left out.")
            else:
                kept[name] = node
        return kept

    def _going_with(self, first: Column, found: dict[str, list[Column]]) -> dict[str, list[Column]]:
        """A branch's recording, and those loose vectors that may have been recorded with it."""
        kept = {}
        for name, (column, *others) in found.items():
            timed_alike = column.clock is not None or first.clock is None
            if column is first or (len(column.samples) == len(first.samples) and timed_alike):
                kept[name] = [column, *others]
            else:
                self.raw.notes.append(f"{name!r} does not go with {first.name!r}, and was left out.")
        return kept

    def _array(self, label: str, node: Any, about: Tree) -> list[Column]:
        own = node.about if isinstance(node, Described) else {}
        stated = self._stated(own)
        stated = stated if stated.clock or stated.doubts else self._stated(about)
        if not self.raw.stated.clock:
            self.raw.stated = stated
        values = np.asarray(_data(node)).squeeze()
        if values.dtype.kind in "mM":
            return [Column(label, "s", (values - values[0]) / np.timedelta64(1, "s"), stamps=True)]
        vectors = vectors_of(_unpacked(values, own, about | own))
        labels = [label] if values.ndim == 1 else _listed(about | own, _NAMES, len(vectors))
        own_units, units = (_listed(each, _UNITS, len(vectors), alike=True) for each in (own, about))
        columns = []
        for each, vector, own_unit, shared_unit in zip(labels, vectors, own_units, units, strict=True):
            name, unit = split_label(each)
            unit = own_unit.partition(" since ")[0] or unit or ("" if is_time_name(name) else shared_unit)
            columns.append(Column(name, unit or None, vector, stated.clock))
        return columns

    def _stated(self, about: Tree) -> Stated:
        facts = [(name, [text]) for name, value in about.items() if (text := _as_text(value))]
        return read_stated(facts, ".", self.settings.time_unit)


def vectors_of(array: NDArray[Any]) -> list[NDArray[Any]]:
    """The channels of a vector or matrix. Time runs along the longer side."""
    if array.ndim == 1:
        return [array]
    check_size(min(array.shape), array.size)
    return list(array.T if array.shape[0] >= array.shape[1] else array)


def node_of(array: NDArray[Any]) -> Any:
    """An array as a tree holds it: a table as a branch, and text as a str or a list of them."""
    if array.dtype.names:
        return {name: node_of(array[name]) for name in array.dtype.names}
    if array.dtype.kind not in "SUO":
        return array.squeeze()
    texts = [
        each.decode(errors="replace") if isinstance(each, bytes) else each for each in array.ravel().tolist()
    ]
    if not all(isinstance(text, str) for text in texts):
        return None
    return texts[0] if len(texts) == 1 else texts


def _data(node: Any) -> Any:
    return node.data if isinstance(node, Described) else node


def _shape(node: Any) -> tuple[int, ...]:
    """Without the axes of length one. It is empty for anything but an array of numbers."""
    data = _data(node)
    numeric = hasattr(data, "dtype") and data.dtype.kind in "fiubcmM" and data.size
    return tuple(size for size in data.shape if size > 1) if numeric else ()


def _length(node: Any) -> int:
    """The number of samples in the longest array, however deep it lies."""
    if isinstance(node, dict | list):
        return max(map(_length, node.values() if isinstance(node, dict) else node), default=0)
    return max(_shape(node), default=0)


def _is_bare_unit(name: str, value: Any) -> bool:
    return key_of(name) in ("unit", "units") and isinstance(value, str)


def _is_one_signal(branch: Tree) -> bool:
    return [len(_shape(node)) for node in branch.values() if _length(node)] == [1]


def _about(tree: Tree) -> Tree:
    """The scalars and texts of a branch, and of those of its branches that hold no recording."""
    about, few = dict[str, Any](), min(_FEW, _length(tree) / 10)
    for node in tree.values():
        if isinstance(node, dict) and _length(node) <= few:
            about |= _about(node)
    return about | {
        n: v for n, v in tree.items() if not isinstance(v, dict) and v is not None and not _length(v)
    }


def _as_text(value: Any) -> str:
    is_number = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "fiu"
    return repr(float(value)) if is_number else value.strip() if isinstance(value, str) else ""


def _listed(about: Tree, key: str, count: int, *, alike: bool = False) -> list[str]:
    """The text for each of `count` channels, or "". With `alike`, one text holds for all."""
    for name, value in reversed(about.items()):
        texts = [value] * count if alike and isinstance(value, str) else value
        if re.fullmatch(key, key_of(name)) and isinstance(texts, list) and len(texts) == count:
            return list(map(_as_text, texts))
    return [""] * count


def _unpacked(values: NDArray[Any], own: Tree, about: Tree) -> NDArray[Any]:
    """The values that stored counts stand for, by netCDF's attributes or a scope's. A missing one is NaN."""
    if "_FillValue" in own and (missing := values == own["_FillValue"]).any():
        values = np.where(missing, np.nan, values)
    if "scale_factor" in own or "add_offset" in own:
        values = values * float(own.get("scale_factor", 1)) + float(own.get("add_offset", 0))
    elif "YInc" in about and values.dtype.kind in "iu":
        values = values * float(about["YInc"]) + float(about.get("YOrg", 0))
    return values
