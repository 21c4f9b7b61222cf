"""One VISA session, made safe against late replies, dropped connections and other threads."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import chain
from typing import Literal, cast

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource, TCPIPSocket

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.clock import Clock, WallClock
from pumpamp.instruments.log import ScpiLog
from pumpamp.instruments.rigfile import Visa

State = Literal["connected", "broken", "closed"]

_PATIENCE = 4
_LARGEST_BLOCK = 200_000_000
_MOST_ECHOES = 64
_NO_FLOW_CONTROL = str.maketrans("", "", "\x11\x13")  # XON and XOFF
_BUSES = {
    "USB": ("usb", ["usb"], " and install libusb"),
    "ASRL": ("serial", ["serial"], ""),
    "GPIB": ("gpib", ["gpib_ctypes", "gpib"], " and install the adapter's driver"),
}


class Link:
    """Lines and blocks, to and from one instrument. Every failure is a `BenchError` that names it.

    An exchange that fails or is interrupted drops the session, because its reply may still arrive and pass
    for the next one. The next exchange opens a new session.
    """

    def __init__(
        self,
        role: str,
        resource: str,
        visa: Visa,
        log: ScpiLog | None = None,
        gate: Callable[[], None] = lambda: None,
        clock: Clock | None = None,
    ) -> None:
        """`gate` is called before each line is sent, with the link locked, and may raise to hold it back.

        `clock` times the pauses that an instrument needs. A stop waits on it too, so it must keep no watch.
        """
        self.role, self.resource, self.clock = role, resource, clock or WallClock()
        self.identity = ""
        self.pause_s = 0.0
        """The time that the instrument needs after a command, before it can take another line."""
        self._visa, self._log, self._gate = visa, log or ScpiLog(self.clock), gate
        self._lock = threading.RLock()
        self._session: MessageBasedResource | None = None
        self._in_step = self._closed = self._echoes = False

    @property
    def state(self) -> State:
        return "closed" if self._closed else "broken" if self._session is None else "connected"

    def identify(self) -> str:
        """The reply to *IDN?, which from now on every new session must repeat before it is trusted."""
        self.identity = ""
        self.identity, self._in_step = self.query("*IDN?", patient=True), True
        return self.identity

    def write(self, command: str) -> None:
        with self._exchange(command) as session:
            self._send(session, command)
            if self.pause_s:
                with suppress(BenchError):  # a simulated rig's clock can be lost, and a stop must go on
                    self.clock.sleep(self.pause_s)

    def query(self, command: str, *, patient: bool = False) -> str:
        """The reply, stripped. A patient query may take several timeouts, as after a reset."""
        with self._exchange(command) as session:
            self._get_in_step(session)
            if not patient:
                return self._ask(session, command)
            session.timeout *= _PATIENCE
            reply = self._ask(session, command)
            session.timeout = 1000 * self._visa.timeout_s
            return reply

    def query_block(self, command: str) -> bytes:
        """The payload of a definite-length block."""
        with self._exchange(command) as session:
            self._get_in_step(session)
            self._send(session, command)
            payload = _read_block(session)
            self._log.add(self.role, "received", f"<block of {len(payload)} bytes>", payload)
            return payload

    def failure(self, problem: str) -> BenchError:
        """The error to raise for a problem with this instrument."""
        self._log.add(self.role, "failed", problem)
        return BenchError(f"{self.role} ({self.resource}): {problem}.")

    def drop(self) -> None:
        """End the session. The next exchange opens a new one."""
        with self._lock:
            session, self._session, self._in_step = self._session, None, False
            if session is not None:
                with suppress(Exception):
                    session.close()

    def close(self) -> None:
        """End the session for good."""
        self._closed = True
        self.drop()

    @contextmanager
    def _exchange(self, command: str) -> Iterator[MessageBasedResource]:
        if not (command.isascii() and command.isprintable()) or ";" in command:
            raise InputError(f"{command!r} is not one SCPI command in printable ASCII.")
        with self._lock:
            self._gate()
            if self._closed:
                raise self.failure("the connection has been closed")
            try:
                yield self._session or self._open()
            except Exception as error:  # backends raise anything, down to a bare Exception
                self.drop()
                raise self.failure(self._explain(error, command)) from error
            except BaseException:
                self.drop()
                raise

    def _open(self) -> MessageBasedResource:
        _check_installed(self.resource, self._visa.backend)
        milliseconds = round(1000 * self._visa.timeout_s)
        manager = pyvisa.ResourceManager(self._visa.backend)  # shared with other users, so never closed
        opened = manager.open_resource(self.resource, open_timeout=milliseconds)
        self._session = session = cast(MessageBasedResource, opened)
        session.timeout, session.encoding = milliseconds, "latin-1"
        session.read_termination = session.write_termination = "\n"
        if isinstance(session, TCPIPSocket):
            _send_at_once(session)
        else:
            with suppress(pyvisa.Error, NotImplementedError):
                session.clear()  # on a bus, an unread reply outlives the session
        return session

    def _get_in_step(self, session: MessageBasedResource) -> None:
        if self.identity and not self._in_step:
            if (reply := self._ask(session, "*IDN?")) != self.identity:
                raise ValueError(f"on reconnecting it answered *IDN? with {reply!r:.80}")
            self._in_step = True

    def _send(self, session: MessageBasedResource, command: str) -> None:
        self._log.add(self.role, "sent", command)
        session.write(command)

    def _ask(self, session: MessageBasedResource, command: str) -> str:
        self._send(session, command)
        reply = _read_line(session)
        self._echoes |= reply == command == "*IDN?"
        if self._echoes:
            reply = _read_past_echo(session, reply, command)
        self._log.add(self.role, "received", reply)
        return reply

    def _explain(self, error: Exception, command: str) -> str:
        if isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout:
            return f"timeout or lost link: no complete reply to {command} in {self._visa.timeout_s:g} s"
        if isinstance(error, OSError) and error.strerror:
            return f"the link failed at {command}: {error.strerror}"
        return f"{command} failed: {str(error).rstrip('.')}"


def _check_installed(resource: str, backend: str) -> None:
    """pyvisa-py reaches only the network by itself."""
    for bus, (extra, modules, more) in _BUSES.items():
        if backend == "@py" and resource.upper().startswith(bus) and not any(map(find_spec, modules)):
            raise ValueError(
                f"it needs an extra. In pumpamp's folder, run `uv sync --extra {extra}` or "
                f'`pip install ".[{extra}]"`{more}, '
                'or install the maker\'s VISA and set visa.backend = "@ivi"'
            )


def _read_line(session: MessageBasedResource) -> str:
    return session.read().translate(_NO_FLOW_CONTROL).strip()


def _read_past_echo(session: MessageBasedResource, line: str, query: str) -> str:
    """A serial or Telnet port may repeat all that it is sent, so the reply follows the query's own echo."""
    lines = chain([line], (_read_line(session) for _ in range(_MOST_ECHOES)))
    if any(each.endswith(query) for each in lines) and (reply := next(filter(None, lines), None)):
        return reply
    raise ValueError("it sends line after line, and none is the reply")


def _send_at_once(session: MessageBasedResource) -> None:
    """Spare a query the 40 ms that TCP holds it back after a write.

    Vendors' backends do so by default. pyvisa-py refuses VI_ATTR_TCPIP_NODELAY, so set it on its socket.
    """
    backend = getattr(session.visalib, "sessions", {}).get(session.session)
    if isinstance(connection := getattr(backend, "interface", None), socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _read_block(session: MessageBasedResource) -> bytes:
    head = session.read_bytes(2)
    if head[:1] != b"#" or head[1:] not in b"123456789":
        raise ValueError(f"the reply starts with {head!r}, which is not a block")
    digits = session.read_bytes(int(head[1:]))
    if not digits.isdigit() or int(digits) > _LARGEST_BLOCK:
        raise ValueError(f"the block gives its length as {digits!r}")
    session.read_termination = None  # or every LF in the payload would end a read
    block = session.read_bytes(int(digits) + 1)
    session.read_termination = "\n"
    if not block.endswith(b"\n"):
        raise ValueError("the block does not end where its header says")
    return block[:-1]
