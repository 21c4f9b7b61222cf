"""The formula for a page that must not wait while its kernels are loaded or compiled."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from pumpamp.solvers.interpreted import interpreted

T = TypeVar("T")

compiled = threading.Event()
"""Set once this process has the formula's kernels. Explore's first map brings them."""


def at_once(solver: Callable[..., T], *args: Any, **options: Any) -> T:
    """Call a solver of the formula: as plain Python until the kernels are there, where that works."""
    if not compiled.is_set():
        with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
            return interpreted(solver)(*args, **options)
    return solver(*args, **options)
