"""Choosing a driver by an instrument's reply to *IDN?."""

import importlib.util
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from pumpamp.errors import InputError
from pumpamp.instruments.drivers.feedback_unit import FeedbackUnit
from pumpamp.instruments.drivers.instrument import Instrument
from pumpamp.instruments.drivers.kepco_bop import KepcoBOP
from pumpamp.instruments.drivers.keysight_33500 import Keysight33500, Keysight33500Single
from pumpamp.instruments.drivers.keysight_infiniivision import KeysightInfiniiVision
from pumpamp.instruments.drivers.rigol_dg1000z import RigolDG1000Z
from pumpamp.instruments.drivers.rigol_ds1000z import RigolDS1000Z
from pumpamp.instruments.drivers.siglent_sdg import SiglentSDG
from pumpamp.instruments.link import Link

Kind = TypeVar("Kind", bound=Instrument)

BUILT_IN: tuple[type[Instrument], ...] = (
    Keysight33500,
    Keysight33500Single,
    RigolDG1000Z,
    SiglentSDG,
    KepcoBOP,
    RigolDS1000Z,
    KeysightInfiniiVision,
    FeedbackUnit,
)


def catalogue(files: Iterable[str]) -> list[type[Instrument]]:
    """The drivers in a lab's files, which take precedence, and then the built-in ones."""
    return [*(driver for file in files for driver in _drivers_in(Path(file))), *BUILT_IN]


def driver_for(link: Link, kind: type[Kind], drivers: Sequence[type[Instrument]]) -> Kind:
    """Ask the instrument what it is, and return its driver, which must be of this `kind`."""
    identity = link.identify()
    suitable = [driver for driver in drivers if issubclass(driver, kind)]
    for driver in suitable:
        if re.search(driver.identity, identity, re.IGNORECASE):
            return driver(link)
    raise link.failure(
        f"it is {identity!r:.120}, but this role needs one of {', '.join(d.__name__ for d in suitable)}. "
        "Check the resource, or name a driver of your own in visa.drivers"
    )


def _drivers_in(path: Path) -> list[type[Instrument]]:
    spec = importlib.util.spec_from_file_location(f"pumpamp_driver_{path.stem}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise InputError(f"visa.drivers names {path}, which is not a Python file.")
    module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"The driver file {path} fails: {type(error).__name__}: {error}") from error
    own = [each for each in vars(module).values() if getattr(each, "__module__", None) == spec.name]
    classes = [each for each in own if isinstance(each, type) and issubclass(each, Instrument)]
    if not (drivers := [each for each in classes if "identity" in vars(each)]):
        raise InputError(f"The driver file {path} defines no driver with an `identity`.")
    for driver in drivers:
        if missing := sorted(driver.__abstractmethods__):
            raise InputError(f"{driver.__name__} in {path} lacks {', '.join(missing)}.")
    return drivers
