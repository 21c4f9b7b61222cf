"""Oscilloscopes, taking single records."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from pumpamp.arrays import Floats
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.drivers.instrument import Instrument

_FIRST_POLL_S, _SLOWEST_POLL_S = 0.005, 0.1
_GRACE_S = 3.0
_ARMING_S = 0.045  # with one period of the mains


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel of a record."""

    volts: Floats
    interval: float
    """Seconds between samples."""
    clipped: bool


class Preamble(NamedTuple):
    """The reply to :WAV:PRE?."""

    format: float
    type: float
    points: float
    averages: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float
    y_reference: float


class Scope(Instrument):
    """The course of a single record. A model supplies the commands.

    Every wait is a `clock.sleep`, through which the bench feeds the watchdog and a Stop breaks in.
    """

    channels: ClassVar[int] = 4
    divisions: ClassVar[float] = 4
    """From the centre of the screen to its top."""
    min_volts_per_division: ClassVar[float] = 0.005
    max_volts_per_division: ClassVar[float] = 5.0

    @abstractmethod
    def set_record(self, seconds: float, rate_hz: float) -> float:
        """Choose the shortest record of at least this length, and return its length.

        It should have the sample rate, and must have half of it.
        """

    @abstractmethod
    def start(self) -> None:
        """Ask for a single record."""

    @abstractmethod
    def has_started(self) -> bool:
        """Whether the last record is gone, so that it cannot be read in place of the new one."""

    @abstractmethod
    def trigger(self) -> bool:
        """Force a trigger if the scope is ready for one. Returns whether it needs none any more."""

    @abstractmethod
    def has_finished(self) -> bool:
        """Asked once the record is due. If it still awaits its trigger, force one again."""

    @abstractmethod
    def read(self, channel: int, clock: Clock) -> Trace:
        """One channel of the finished record. Call `clock.sleep(0)` between long transfers."""

    def set_range(self, channel: int, volts: float) -> float:
        """Show at least ±`volts` about zero, and return what is shown."""
        self.check_range("the channel", channel, 1, self.channels)
        self.check_range(f"channel {channel}'s range", volts, 0, self.max_range, "V")
        scale = round_up_125(max(volts / self.divisions, self.min_volts_per_division))
        self.set_switch(f":CHAN{channel}:DISP", True)
        self.set_number(f":CHAN{channel}:PROB", 1)
        self.set_word(f":CHAN{channel}:COUP", "DC")
        self.set_number(f":CHAN{channel}:SCAL", scale)
        self.set_number(f":CHAN{channel}:OFFS", 0, 1e-4)
        return scale * self.divisions

    def park_trigger(self, channel: int, volts: float) -> None:
        """Put the trigger at a level that `channel` never reaches, if `has_started` could miss a record."""

    @property
    def max_range(self) -> float:
        """The most volts that it can show either side of zero."""
        return self.divisions * self.max_volts_per_division

    def acquire(self, seconds: float, clock: Clock) -> None:
        """Take a new record, `seconds` being its length. Half of it comes before the trigger."""
        began = self._begin(clock)
        clock.sleep(max(began + _ARMING_S + seconds / 2 - clock.now(), 0))
        if not self._await(self.trigger, seconds, clock):
            raise self.link.failure("it never became ready for a trigger")
        clock.sleep(max(began + _ARMING_S + seconds - clock.now(), 0))
        if not self._await(self.has_finished, seconds, clock):
            raise self.link.failure("its capture never finished")
        self.check_errors("a capture")

    def select(self, channel: int) -> None:
        """Choose the channel to read. The error queue is left until all have been read."""
        self.link.write(command := f":WAV:SOUR CHAN{channel}")
        if (reply := self.link.query(":WAV:SOUR?")).upper() != f"CHAN{channel}":
            self.check_errors(command)
            raise self.nonsense(reply, f"CHAN{channel}")

    def preamble(self) -> Preamble:
        fields = self.numbers(reply := self.link.query(":WAV:PRE?"))
        if len(fields) != len(Preamble._fields):
            raise self.nonsense(reply, "a preamble")
        preamble = Preamble(*fields)
        if min(preamble.x_increment, preamble.y_increment) <= 0:
            raise self.nonsense(reply, "a preamble")
        return preamble

    def block(self, size: int) -> bytes:
        """The reply to :WAV:DATA?, which must have `size` bytes."""
        data = self.link.query_block(":WAV:DATA?")
        if len(data) != size:
            kind = "short" if len(data) < size else "long"
            raise self.link.failure(f"it sent a {kind} block, of {len(data)} bytes in place of {size}")
        return data

    def _begin(self, clock: Clock) -> float:
        """When a record was asked for. It asks twice, since a short one can come and go between two polls."""
        for _ in range(2):
            began = clock.now()
            self.start()
            if self._await(self.has_started, 0, clock):
                return began
        raise self.link.failure("the record is stale: no new capture began")

    def _await(self, done: Callable[[], bool], slack: float, clock: Clock) -> bool:
        """Poll ever more slowly."""
        pause, deadline = _FIRST_POLL_S, clock.now() + slack + _GRACE_S
        while not done():
            if clock.now() > deadline:
                self.check_errors("asking for a record")
                return False
            clock.sleep(pause)
            pause = min(1.5 * pause, _SLOWEST_POLL_S)
        return True


def round_up_125(value: float) -> float:
    """The next of ..., 0.5, 1, 2, 5, 10, ... that is not below `value`."""
    exponent = math.floor(math.log10(value))
    steps = (float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10))
    return next(step for step in steps if step >= value * (1 - 1e-9))
