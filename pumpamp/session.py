"""Opening a bench, real or simulated, together with whoever fits its masses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pumpamp.bench.protocol import Bench, Operator
from pumpamp.virtual.direct import DirectBench, VirtualOperator
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import EXAMPLE, Truth


@dataclass(frozen=True)
class Session:
    """A connected bench, not yet armed."""

    bench: Bench
    operator: Operator
    simulated: bool
    notes: tuple[str, ...] = ()
    """What the user should be told about the connection."""


@contextmanager
def open_virtual(
    truth: Truth = EXAMPLE, *, realtime: bool = False, direct: bool = False
) -> Iterator[Session]:
    """A simulated rig. Leaving the block stops it."""
    plant = Plant(truth)
    bench = DirectBench(plant, truth.machine)
    try:
        yield Session(bench, VirtualOperator(plant), simulated=True)
    finally:
        bench.stop("the bench was closed")
