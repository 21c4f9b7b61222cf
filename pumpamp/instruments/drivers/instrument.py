"""What all drivers share: settings that are read back and followed by the error queue."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.clock import Clock
from pumpamp.instruments.link import Link

_LONGEST_ERROR_QUEUE = 64
_POLL_S, _LONGEST_RESET_S = 0.2, 15.0
_STATES = {"1": True, "ON": True, "0": False, "OFF": False}


class Instrument(ABC):
    """An instrument on a link. A setting is sent only when it differs from the last one confirmed."""

    identity: ClassVar[str]
    """A regular expression, found in the model's reply to *IDN? whatever the letter case."""
    has_error_queue: ClassVar[bool] = True

    def __init__(self, link: Link) -> None:
        self.link = link
        self.settings: dict[str, str] = {}
        """The command that was last confirmed for each setting."""
        self._ramp: list[str] | None = None

    def start_afresh(self) -> None:
        """Presume nothing of the settings, and discard old errors."""
        self.settings = {}
        for _ in range(_LONGEST_ERROR_QUEUE):
            if not self._next_error():
                return
        raise self.link.failure("its error queue does not empty")

    def reset(self) -> None:
        """Undo whatever the last user left: modulation, bursts, averaging."""
        self.link.write("*RST")
        if not self.wait_for(lambda: self.link.query("*OPC?", patient=True) != "0", _LONGEST_RESET_S):
            raise self.link.failure(f"it is still busy {_LONGEST_RESET_S:g} s after *RST")
        self.start_afresh()

    def wait_for(self, done: Callable[[], bool], seconds: float, clock: Clock | None = None) -> bool:
        """Poll for so long. Where coils may be live, pass the bench's clock, which keeps watch."""
        for _ in range(math.ceil(seconds / _POLL_S)):
            if done():
                return True
            (clock or self.link.clock).sleep(_POLL_S)
        return done()

    def set_number(self, header: str, value: float, tolerance: float | None = None) -> None:
        """Set a number. It must read back within `tolerance`, by default to six digits."""
        allowed = 1e-5 * abs(value) if tolerance is None else tolerance
        self.set(header, f"{value:.12g}", lambda reply: abs(self.number(reply) - value) <= allowed)

    def set_word(self, header: str, word: str, reads: str | None = None) -> None:
        """Set a keyword, in its short form. `reads` is the reply, if that is not the keyword."""
        self.set(header, word, lambda reply: reply.upper().startswith(reads or word))

    def set_switch(self, header: str, on: bool) -> None:
        self.set(header, "ON" if on else "OFF", lambda reply: self.state(reply) == on)

    def set(self, header: str, value: str, agrees: Callable[[str], bool]) -> None:
        """Send `header value`, and judge the reply to `header?`."""
        self.confirm(header, f"{header} {value}", f"{header}?", agrees)

    def confirm(self, key: str, command: str, query: str, agrees: Callable[[str], bool]) -> None:
        """Send the command for the setting `key`, read it back, and check the error queue."""
        if self.settings.get(key) == command:
            return
        self.settings.pop(key, None)
        self.link.write(command)
        reply = self.link.query(query)
        if self._ramp is not None and agrees(reply):
            self._ramp.append(command)
        else:
            self.check_errors(command)
        if not agrees(reply):
            raise self.link.failure(f"{command} was sent, but it reads back as {reply!r:.200}")
        self.settings[key] = command

    @contextmanager
    def ramping(self) -> Iterator[None]:
        """Within the block each setting is read back, but the error queue is asked only once, at the end."""
        sent: list[str] = []
        self._ramp = sent
        try:
            yield
        finally:
            self._ramp = None
        if sent:
            self.check_errors(f"the ramp to {sent[-1]}")

    def check_errors(self, after: str) -> None:
        if error := self._next_error():
            raise self.link.failure(f"it reports error {error:.200} after {after}")

    def check_range(self, name: str, value: float, low: float, high: float, unit: str = "") -> None:
        """Refuse a value that the instrument would clip or ignore."""
        if not low <= value <= high:
            raise InputError(
                f"{self.link.role} ({self.link.resource}): {name} is {value:g}{unit and ' '}{unit}, "
                f"but must be from {low:g} to {high:g}{unit and ' '}{unit}."
            )

    def number(self, reply: str) -> float:
        try:
            value = float(reply)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.nonsense(reply, "a number")
        return value

    def numbers(self, reply: str) -> list[float]:
        return [self.number(field) for field in reply.split(",")]

    def state(self, reply: str) -> bool:
        if reply.upper() not in _STATES:
            raise self.nonsense(reply, "on or off")
        return _STATES[reply.upper()]

    def nonsense(self, reply: str, expected: str) -> BenchError:
        """The error for a reply that cannot be understood. It may be another query's, so the session ends."""
        self.link.drop()
        return self.link.failure(f"it replied {reply!r:.80} in place of {expected}")

    def _next_error(self) -> str | None:
        if not self.has_error_queue:
            return None
        reply = self.link.query("SYST:ERR?")
        if not (code := re.match(r"([+-]?\d+)\s*,", reply)):
            raise self.nonsense(reply, "an entry of its error queue")
        return reply if int(code[1]) else None


class Source(Instrument):
    """An instrument with outputs, which Stop must switch off."""

    @abstractmethod
    def outputs_on(self) -> list[str]:
        """Ask which outputs are on, and name them for a person."""

    @abstractmethod
    def send_off(self) -> None:
        """Send the commands that switch every output off, without waiting for a reply."""

    def mute(self) -> None:
        """Switch every output off whatever it is believed to be, and raise unless that is confirmed."""
        self.send_off()
        if still_on := self.outputs_on():
            raise self.link.failure(f"{' and '.join(still_on)} stayed on")
