"""The SCPI grammar that the simulated instruments share.

A header is declared as the manuals print it: ``[SOURce#]:VOLTage[:LEVel]?``. Capitals are the short form,
brackets mark an optional node, and ``#`` is a channel number, 1 if left out.
"""

import inspect
import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, ClassVar

Handler = Callable[..., object]

_ERROR_QUEUE_LENGTH = 20
_ERRORS = {
    0: "No error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -240: "Hardware error",
    -350: "Queue overflow",
}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_UNITS = {"": 1.0, "V": 1.0, "VPP": 1.0, "MV": 1e-3, "MVPP": 1e-3, "A": 1.0, "S": 1.0, "MS": 1e-3}
_UNITS |= {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6}


class ScpiError(Exception):
    """A command was refused. Its code goes to the error queue."""

    def __init__(self, code: int) -> None:
        super().__init__(_ERRORS[code])
        self.code = code


class Instrument:
    """Parses messages and keeps the error queue. A model declares its commands in `grammar`."""

    identity: ClassVar[str]
    channels: Sequence[Any] = ()

    def __init__(self) -> None:
        self._commands: list[tuple[re.Pattern[str], Handler]] = []
        self._known: dict[str, tuple[Handler, tuple[int, ...]]] = {}
        self._errors: deque[int] = deque()
        self.reset()
        self.on("*IDN?", lambda: self.identity)
        self.on("*RST", self.restart)
        self.on("*CLS", lambda: self._errors.clear())
        self.on("*OPC?", self.operation_complete)
        self.on("*WAI", lambda: None)
        self.on("*TST?", lambda: "0")
        self.on("SYSTem:ERRor[:NEXT]?", self.next_error)
        self.grammar()

    def reset(self) -> None:
        """Take the model's default settings."""

    def restart(self) -> None:
        """Carry out *RST."""
        self.reset()

    def operation_complete(self) -> str:
        return "1"

    def grammar(self) -> None:
        """Declare the model's commands with `on` and `keeps`."""

    def live_outputs(self) -> list[str]:
        """The outputs that are switched on."""
        return []

    def show(self, value: object) -> str:
        """A value as the model prints it."""
        return str(int(value) if isinstance(value, bool) else value)

    def show_error(self, code: int, text: str) -> str:
        return f'{code},"{text}"'

    def on(self, header: str, handler: Handler) -> None:
        """Declare a command. The handler gets the channel, if the header has one, then the parameters."""
        self._commands.append((_compile(header), handler))

    def keeps(self, header: str, name: str, parse: Callable[[str], object]) -> None:
        """Declare a setting and its query, held in the attribute `name` of the channel or the instrument."""
        if "#" in header:
            self.on(header, lambda channel, text: setattr(channel, name, parse(text)))
            self.on(f"{header}?", lambda channel: getattr(channel, name))
        else:
            self.on(header, lambda text: setattr(self, name, parse(text)))
            self.on(f"{header}?", lambda: getattr(self, name))

    def report(self, code: int) -> None:
        """Queue an error."""
        if len(self._errors) < _ERROR_QUEUE_LENGTH:
            self._errors.append(code)
        else:
            self._errors[-1] = -350

    def execute(self, message: str) -> bytes | None:
        """Carry out one line. Returns the replies to its queries, if any, without the terminator."""
        replies = []
        for header, parameters in _commands_of(message):
            try:
                reply = self._dispatch(header, parameters)
            except ScpiError as error:
                self.report(error.code)
                continue
            if reply is not None:
                replies.append(reply if isinstance(reply, bytes) else self.show(reply).encode("ascii"))
        return b";".join(replies) if replies else None

    def _dispatch(self, header: str, parameters: list[str]) -> object:
        if header not in self._known:
            self._known[header] = self._look_up(header)
        handler, numbers = self._known[header]
        arguments = [*(self.channels[number - 1] for number in numbers), *parameters]
        fewest, most = _arity(handler)
        if not fewest <= len(arguments) <= most:
            raise ScpiError(-109 if len(arguments) < fewest else -108)
        return handler(*arguments)

    def _look_up(self, header: str) -> tuple[Handler, tuple[int, ...]]:
        for pattern, handler in self._commands:
            if match := pattern.fullmatch(header):
                numbers = tuple(int(digits or 1) for digits in match.groups())
                if not all(1 <= number <= len(self.channels) for number in numbers):
                    raise ScpiError(-114)
                return handler, numbers
        raise ScpiError(-113)

    def next_error(self) -> str | None:
        code = self._errors.popleft() if self._errors else 0
        return self.show_error(code, _ERRORS[code])


def number(text: str) -> float:
    """A decimal number, with or without a unit."""
    if not (match := _NUMBER.fullmatch(text)):
        raise ScpiError(-104)
    if match[2] not in _UNITS:
        raise ScpiError(-131)
    if not math.isfinite(value := float(match[1]) * _UNITS[match[2]]):
        raise ScpiError(-222)
    return value


def within(low: float, high: float) -> Callable[[str], float]:
    """Parses a number, and refuses one out of range."""

    def parse(text: str) -> float:
        if not low <= (value := number_or_limit(text, low, high)) <= high:
            raise ScpiError(-222)
        return value

    return parse


def number_or_limit(text: str, low: float, high: float) -> float:
    """A number, or the limit that MINimum or MAXimum stands for."""
    limits = {"MIN": low, "MINIMUM": low, "MAX": high, "MAXIMUM": high}
    return float(limits[text]) if text in limits else number(text)


def boolean(text: str) -> bool:
    return choice("ON", "OFF", "1", "0")(text) in ("ON", "1")


@cache
def choice(*words: str) -> Callable[[str], str]:
    """Parses one of some keywords, short or long, and gives its short form."""
    forms = {form: _short(word) for word in words for form in (_short(word), word.upper())}

    def parse(text: str) -> str:
        if text not in forms:
            raise ScpiError(-224)
        return forms[text]

    return parse


def block(payload: bytes, digits: int) -> bytes:
    """A definite-length block of IEEE 488.2."""
    return f"#{digits}{len(payload):0{digits}d}".encode("ascii") + payload


def _commands_of(message: str) -> Iterator[tuple[str, list[str]]]:
    """Each command's full header and its parameters. After a semicolon, a header continues the last path."""
    path = ":"
    for command in message.upper().split(";"):
        if words := command.split(maxsplit=1):
            header = words[0] if words[0][0] in ":*" else path + words[0]
            if header[0] == ":":
                path = header[: header.rindex(":") + 1]
            yield header, [part.strip() for part in words[1].split(",")] if words[1:] else []


def _short(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


@cache
def _compile(header: str) -> re.Pattern[str]:
    if header.startswith("*"):
        return re.compile(re.escape(header))
    pattern = ""
    for optional, word, numbered in re.findall(r"(\[?):?(\w+)(#?)", header):
        node = f":(?:{_short(word)}|{word.upper()})" + (r"(\d{0,3})" if numbered else "")
        pattern += f"(?:{node})?" if optional else node
    return re.compile(pattern + (r"\?" if header.endswith("?") else ""))


def _arity(handler: Handler) -> tuple[int, float]:
    """The fewest and the most arguments that a handler takes."""
    code = handler.__code__
    most = code.co_argcount - inspect.ismethod(handler)
    return most - len(handler.__defaults__ or ()), math.inf if code.co_flags & inspect.CO_VARARGS else most
