"""Opening a bench, real or simulated, together with whoever fits its masses."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pumpamp.balancing.procedure.operator import PromptedOperator
from pumpamp.bench.protocol import Bench, Operator
from pumpamp.errors import InputError
from pumpamp.files.schema import validate
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.link import Link
from pumpamp.instruments.rigfile import Rig, load_rig
from pumpamp.instruments.virtual_operator import RemoteOperator
from pumpamp.virtual.direct import DirectBench, VirtualOperator
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, RigTruth
from pumpamp.virtual.wiring import MOST_STATIONS


@dataclass(frozen=True)
class Session:
    """A connected bench, not yet armed."""

    bench: Bench
    operator: Operator
    simulated: bool
    notes: tuple[str, ...] = ()
    """What the user should be told about the connection."""
    virtual: VirtualRig | None = None
    """The simulated instruments, if they run in this process: to inject a fault, or see what is on."""


@contextmanager
def open_virtual(
    truth: RigTruth = EXAMPLE, *, realtime: bool = False, direct: bool = False
) -> Iterator[Session]:
    """A simulated rig, reached through PyVISA unless `direct`. Leaving the block stops it."""
    if direct or truth.rotor.n_stations > MOST_STATIONS:
        with _open_direct(truth) as session:
            yield session
        return
    with VirtualRig(truth, realtime=realtime) as virtual:
        rig = validate(virtual.rig_file(), Rig, "The virtual rig")
        with VisaBench(rig, clock=virtual) as bench:
            yield Session(bench, virtual, simulated=True, notes=_found_on(bench), virtual=virtual)


@contextmanager
def open_rig(path: str | Path, ask: Callable[[str], None]) -> Iterator[Session]:
    """The bench of a rig file. `ask` shows an instruction to a person, and returns once they confirm it."""
    rig = load_rig(path)
    with ExitStack() as stack:
        remote = None
        if rig.operator:
            link = stack.enter_context(closing(Link("operator", rig.operator.resource, rig.visa)))
            remote = RemoteOperator(link)
        bench = stack.enter_context(VisaBench(rig, clock=remote.clock if remote else None, ask=ask))
        real = [each.role for each in bench.connections() if "SIMULATED" not in each.identity]
        if remote and real:
            raise InputError(
                f"{path} has an [operator] table, but {real[0]} is not simulated. "
                "Delete the table, so that a person is asked to fit the masses."
            )
        operator = remote or PromptedOperator(rig.planes, ask)
        yield Session(bench, operator, simulated=not real, notes=_found_on(bench))


@contextmanager
def _open_direct(truth: RigTruth) -> Iterator[Session]:
    if truth.fault:
        raise InputError(
            f"A [[fault]] needs simulated instruments, which take a rotor of up to {MOST_STATIONS} stations. "
            "The direct bench has none."
        )
    plant, stations = Plant(truth), truth.rotor.n_stations
    bench = DirectBench(plant, truth.machine)
    note = (
        f"The rotor has {stations} stations and a four-channel scope takes {MOST_STATIONS}, "
        "so it is simulated with ideal instruments and no PyVISA."
    )
    try:
        yield Session(bench, VirtualOperator(plant), True, notes=(note,) if stations > MOST_STATIONS else ())
    finally:
        bench.stop("the bench was closed")


def _found_on(bench: VisaBench) -> tuple[str, ...]:
    return (f"Found on, and switched off: {', '.join(bench.found_on)}.",) if bench.found_on else ()
