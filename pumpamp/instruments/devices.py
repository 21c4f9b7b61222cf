"""Connecting to the instruments of a rig, and leaving their outputs off."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

from pumpamp.bench.prompt import Ask
from pumpamp.bench.protocol import StopReport
from pumpamp.errors import BenchError
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.amplifier import CurrentAmplifier
from pumpamp.instruments.drivers.catalogue import catalogue, driver_for
from pumpamp.instruments.drivers.feedback_unit import FeedbackUnit
from pumpamp.instruments.drivers.generator import Generator
from pumpamp.instruments.drivers.instrument import Instrument, Source
from pumpamp.instruments.drivers.multiplier import Multiplier
from pumpamp.instruments.drivers.scope import Scope
from pumpamp.instruments.link import Link
from pumpamp.instruments.log import ScpiLog
from pumpamp.instruments.manual import Manual, ManualAmplifier, ManualFeedback, ManualMotor, Person
from pumpamp.instruments.rigfile import MANUAL, Rig

_KINDS: dict[str, type] = {
    "pump": Generator,
    "motor": Generator,
    "feedback": FeedbackUnit,
    "amplifier": CurrentAmplifier,
    "scope": Scope,
}


@dataclass(frozen=True)
class Devices:
    """Everything on the bench."""

    pumps: tuple[Generator, ...]
    motor: Generator | ManualMotor
    feedback: FeedbackUnit | ManualFeedback | None
    amplifiers: tuple[CurrentAmplifier | ManualAmplifier, ...]
    scope: Scope
    person: Person
    found_on: tuple[str, ...]
    """The outputs that were on before connecting switched them off."""

    @property
    def sources(self) -> list[Source | Manual]:
        """All that has outputs, in the order of a stop: generators first, amplifiers last."""
        return [*self.pumps, self.motor, *([self.feedback] if self.feedback else []), *self.amplifiers]

    @property
    def instruments(self) -> list[Instrument]:
        """All that is on a link."""
        return [*(each for each in self.sources if isinstance(each, Instrument)), self.scope]


def connect(rig: Rig, log: ScpiLog, gate: Callable[[], None], ask: Ask | None, clock: Clock) -> Devices:
    """Identify and mute every instrument that can be reached. If any cannot, raise and name them all."""
    drivers = catalogue(rig.visa.drivers)
    remote = {role: name for role, name in rig.resources.items() if name != MANUAL}
    links = [Link(role, name, rig.visa, log, gate, clock) for role, name in remote.items()]
    kinds = _KINDS | ({"pump": Multiplier} if rig.loop.multiplier else {})
    found: dict[str, Instrument] = {}
    found_on: dict[str, None] = {}
    problems = []
    try:
        for link in links:
            try:
                found[link.role] = _take_over(link, kinds[link.role.rstrip("0123456789")], drivers, found_on)
            except BenchError as error:
                problems.append(str(error))
        if problems:
            raise _not_connected(problems, [role for role in remote if role not in found], list(found_on))
    except BaseException:
        for link in links:
            link.close()
        raise
    return _with_manual_devices(rig, found, tuple(found_on), ask)


def _take_over(
    link: Link, kind: type, drivers: Sequence[type[Instrument]], found_on: dict[str, None]
) -> Instrument:
    """Tries twice, so that one lost reply does not leave an output on."""

    def attempt() -> Instrument:
        instrument: Instrument = driver_for(link, kind, drivers)
        if isinstance(instrument, Source):
            found_on.update(dict.fromkeys(f"{link.role} {output}" for output in instrument.outputs_on()))
            instrument.mute()
        return instrument

    try:
        return attempt()
    except BenchError:
        return attempt()


def _not_connected(problems: list[str], missing: list[str], found_on: list[str]) -> BenchError:
    error = BenchError("\n".join(problems))
    if found_on:
        error.add_note(f"Found on: {', '.join(found_on)}.")
    if unconfirmed := tuple(role for role in missing if role != "scope"):
        error.add_note(str(StopReport("connecting failed", unconfirmed)))
    return error


def _with_manual_devices(
    rig: Rig, found: dict[str, Instrument], found_on: tuple[str, ...], ask: Ask | None
) -> Devices:
    amplifiers = tuple(
        cast(CurrentAmplifier | None, found.get(f"amplifier{number}"))
        or ManualAmplifier(number, wiring.amps_per_volt, wiring.voltage_limit_v)
        for number, wiring in enumerate(rig.amplifiers, 1)
    )
    unit: FeedbackUnit | ManualFeedback | None = cast(FeedbackUnit | None, found.get("feedback"))
    if rig.feedback and not unit:
        unit = ManualFeedback(rig.clamp_volts)
    return Devices(
        pumps=tuple(cast(Generator, each) for role, each in found.items() if role.startswith("pump")),
        motor=cast(Generator | None, found.get("motor")) or ManualMotor(),
        feedback=unit,
        amplifiers=amplifiers,
        scope=cast(Scope, found["scope"]),
        person=Person(ask),
        found_on=found_on,
    )
