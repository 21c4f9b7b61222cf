"""What a reader hands over, and the limits that all readers share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from pumpamp.arrays import Floats
from pumpamp.errors import InputError, suggest

MAX_BYTES = 10_000_000_000
MAX_VALUES = 500_000_000
MAX_CHANNELS = 1024
BITS = "bits"
"""The unit of a logic column, whose whole numbers hold a line in each bit."""

T = TypeVar("T")


class Even(NamedTuple):
    """Evenly spaced samples, in seconds."""

    start: float
    interval: float


class Stated(NamedTuple):
    """What a header or a scalar says about the time. A column of time outranks it."""

    clock: Even | None = None
    has_start: bool = False
    unit: str | None = None
    doubts: tuple[str, ...] = ()
    """What the user must be told if the time rests on it."""


@dataclass(eq=False)
class Column:
    """One series of numbers. It may turn out to be the time."""

    name: str
    unit: str | None
    samples: NDArray[Any]
    clock: Even | Floats | None = None
    """When the samples were taken, in seconds, if the format says so."""
    stamps: bool = False
    """Whether the samples are dates or times of day, in seconds from the first."""


@dataclass(eq=False)
class Raw:
    """A file's columns, before the settings and the checks that all formats share."""

    format: str
    columns: list[Column]
    where: Callable[[int], str] = lambda index: f"sample {index + 1}"
    """The place in the file of the sample with this index."""
    notes: list[str] = field(default_factory=list)
    """What was left out or mended, for the user."""
    stated: Stated = field(default_factory=Stated)


def check_size(channels: int, values: int) -> None:
    """Refuse a recording beyond the limits. `values` counts the samples of all channels together."""
    if channels > MAX_CHANNELS:
        raise InputError(f"It has {channels:,} channels, but the limit is {MAX_CHANNELS:,}.")
    if values > MAX_VALUES:
        raise InputError(
            f"It holds about {values:,} samples in all, but the limit is {MAX_VALUES:,}. Export a part of it."
        )


def check_unpacked(size: int, limit: int | None = None) -> None:
    """Refuse a compressed file that would unpack to more bytes than the largest recording has."""
    limit = limit or 8 * MAX_VALUES
    if size > limit:
        raise InputError(f"It unpacks to {size:,} bytes, but the limit is {limit:,}. Export a part of it.")


def pick(parts: Sequence[tuple[str, T]], wanted: str | int | None, setting: str) -> T:
    """The part that a setting asks for, by name or counted from 1. A lone part needs no setting."""
    names = [name for name, _ in parts]
    if not parts:
        raise InputError("It holds no samples.")
    if wanted is None and len(parts) > 1:
        listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
        raise InputError(f"It has {len(parts)} {setting}s: {listed}. Set `{setting}` to one of them.")
    if isinstance(wanted, str):
        return parts[find(names, wanted, setting)][1]
    if wanted and wanted > len(parts):
        raise InputError(f"`{setting}` is {wanted}, but the last is {len(parts)}.")
    return parts[(wanted or 1) - 1][1]


def find(names: Sequence[str], wanted: str, setting: str) -> int:
    """Where the name that a setting gives is, in the same letter case or failing that in any."""
    matches = [index for index, name in enumerate(names) if name == wanted]
    matches = matches or [index for index, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if not matches:
        raise InputError(f"`{setting}` names {wanted!r}, which is not there. {suggest(wanted, names)}")
    if len(matches) > 1:
        places = " and ".join(str(index + 1) for index in matches)
        raise InputError(f"`{setting}` names {wanted!r}, but numbers {places} both have that name.")
    return matches[0]


@contextmanager
def library_errors(format_name: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file, which none of them documents."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"This {format_name} file is cut short or damaged ({error!s:.100}).") from None
