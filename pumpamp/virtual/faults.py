"""Faults that strike at a chosen command."""

from collections import Counter
from dataclasses import dataclass

from pumpamp.virtual.scpi import block
from pumpamp.virtual.truth import Fault, FaultKind
from pumpamp.virtual.wiring import Wiring


@dataclass(frozen=True)
class Strike:
    """A fault that has happened, and the line that it struck."""

    fault: Fault
    role: str
    message: str


class Faults:
    """Counts the lines that reach the instruments, and says which of them go wrong."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        """Lines so far, by role."""
        self.waiting: list[Fault] = []
        self.struck: list[Strike] = []

    def at(self, role: str, message: str) -> Fault | None:
        """The fault that this line suffers, if any."""
        self.counts[role] += 1
        for fault in self.waiting:
            count = self.counts[role] if fault.role else self.counts.total()
            if fault.role in (role, None) and count >= fault.at_command and _can_spoil(fault.kind, message):
                self.waiting.remove(fault)
                self.struck.append(Strike(fault, role, message))
                return fault
        for strike in self.struck:
            kind = strike.fault.kind
            if (
                strike.fault.lasting
                and strike.role == role
                and (kind == "timeout" or _can_spoil(kind, message))
            ):
                return strike.fault
        return None


class Connection:
    """One client's link to one instrument, with whatever goes wrong on it."""

    def __init__(self, wiring: Wiring, role: str, faults: Faults) -> None:
        self._wiring, self._role, self._faults = wiring, role, faults
        self._instrument = wiring.instruments[role]
        self._late = b""

    def answer(self, message: str) -> bytes:
        """The bytes that go back. A late reply answers the next query, and so on from there."""
        if fault := self._faults.at(self._role, message):
            self._wiring.suffer(fault)
        kind = fault.kind if fault else None
        reply = self._execute(message, kind)
        if reply and (kind == "late_reply" or self._late):
            reply, self._late = self._late, reply
        return reply

    def _execute(self, message: str, kind: FaultKind | None) -> bytes:
        match kind:
            case "timeout":
                return b""
            case "dropped_link":
                raise ConnectionAbortedError
            case "error_reply":
                self._instrument.report(-240)
                return b""
        if (reply := self._instrument.execute(message)) is None:
            return b""
        if kind == "cut_block":
            return reply[: len(reply) // 2]
        if kind == "short_block" and reply.startswith(b"#"):
            digits = int(reply[1:2])
            payload = reply[2 + digits :]
            reply = block(payload[: len(payload) // 4 * 2], digits)
        return reply + b"\n"


def _can_spoil(kind: FaultKind, message: str) -> bool:
    match kind:
        case "timeout" | "late_reply":
            return "?" in message
        case "error_reply":
            return "?" not in message and not message.startswith("*")
        case "short_block" | "cut_block":
            return "DATA?" in message.upper()
    return True
