"""Opening a bench, real or simulated, together with whoever fits its masses."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pumpamp.balancing.procedure.operator import PromptedOperator
from pumpamp.bench.prompt import Ask
from pumpamp.bench.protocol import Bench, Operator
from pumpamp.errors import InputError
from pumpamp.files.schema import validate
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.link import Link
from pumpamp.instruments.rigfile import Rig, load_rig
from pumpamp.instruments.transcript import Transcript
from pumpamp.instruments.virtual_operator import RemoteOperator
from pumpamp.virtual.direct import DirectBench, VirtualOperator
from pumpamp.virtual.flawed import FLAWED_EXAMPLE
from pumpamp.virtual.person import SimulatedPerson, sensor_to_connect
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import RigTruth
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
    truth: RigTruth = FLAWED_EXAMPLE,
    *,
    realtime: bool = False,
    direct: bool = False,
    transcript: str | Path | None = None,
) -> Iterator[Session]:
    """A simulated rig, reached through PyVISA unless `direct`. Leaving the block stops it."""
    if direct or truth.rotor.n_stations > MOST_STATIONS:
        if transcript:
            raise InputError("A transcript needs instruments, and the direct bench has none.")
        with _open_direct(truth) as session:
            yield session
        return
    with VirtualRig(truth, realtime=realtime) as virtual:
        rig = validate(virtual.rig_file(), Rig, "The virtual rig")
        with connected(rig, SimulatedPerson(virtual), virtual, transcript) as bench:
            yield Session(bench, virtual, simulated=True, notes=_found_on(bench), virtual=virtual)


@contextmanager
def open_rig(path: str | Path, ask: Ask, *, transcript: str | Path | None = None) -> Iterator[Session]:
    """The bench of a rig file. `ask` shows an instruction to a person, and returns once they confirm it.

    `transcript` names a new file that gets every line sent to an instrument, with its reply.
    """
    rig = load_rig(path)
    with ExitStack() as stack:
        remote = None
        if rig.operator:
            link = stack.enter_context(closing(Link("operator", rig.operator.resource, rig.visa)))
            remote = RemoteOperator(link)
            ask = partial(_move_cable_or_ask, remote, ask)
        bench = stack.enter_context(connected(rig, ask, remote.clock if remote else None, transcript))
        real = [each.role for each in bench.connections() if "SIMULATED" not in each.identity]
        if remote and real:
            raise InputError(
                f"{path} has an [operator] table, but {real[0]} is not simulated. "
                "Delete the table, so that a person is asked to fit the masses."
            )
        operator = remote or PromptedOperator(rig.planes, ask)
        yield Session(bench, operator, simulated=not real, notes=_found_on(bench))


@contextmanager
def connected(
    rig: Rig, ask: Ask | None, clock: Clock | None, transcript: str | Path | None
) -> Iterator[VisaBench]:
    """A bench whose transcript, if one is wanted, outlasts its last stop."""
    tables = rig.model_dump(mode="json", by_alias=True, exclude_none=True)
    with (
        Transcript(transcript, tables) if transcript else nullcontext() as lines,
        VisaBench(rig, clock=clock, ask=ask, transcript=lines) as bench,
    ):
        yield bench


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


def _move_cable_or_ask(remote: RemoteOperator, ask: Ask, prompt: str) -> None:
    if sensor := sensor_to_connect(prompt):
        remote.plug(sensor)
    else:
        ask(prompt)


def _found_on(bench: VisaBench) -> tuple[str, ...]:
    return (f"Found on, and switched off: {', '.join(bench.found_on)}.",) if bench.found_on else ()
