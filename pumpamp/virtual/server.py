"""Line-by-line servers on loopback sockets."""

import selectors
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

Conversation = Callable[[str], bytes]
"""Answers each line of one connection. Raising `ConnectionError` hangs up."""

_HOST = "127.0.0.1"
_TICK_S = 0.05
_LONGEST_LINE = 65_536


class Servers:
    """A listening socket for each role, on a free port. `tick` is called often, whatever the clients do."""

    def __init__(self, roles: Mapping[str, Callable[[], Conversation]], tick: Callable[[], None]) -> None:
        self._tick = tick
        self._closing = threading.Event()
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._selector = selectors.DefaultSelector()
        self._listeners = {role: socket.create_server((_HOST, 0)) for role in roles}
        for role, listener in self._listeners.items():
            listener.setblocking(False)
            self._selector.register(listener, selectors.EVENT_READ, (listener, roles[role]))
        self.resources = {
            role: f"TCPIP::{_HOST}::{listener.getsockname()[1]}::SOCKET"
            for role, listener in self._listeners.items()
        }
        self._acceptor = threading.Thread(target=self._accept, name="virtual rig", daemon=True)
        self._acceptor.start()

    def close(self) -> None:
        """Hang up on every client and free the ports."""
        self._closing.set()
        self._acceptor.join()
        self._selector.close()
        for listener in self._listeners.values():
            listener.close()
        for client, thread in self._clients.copy().items():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
            thread.join()

    def _accept(self) -> None:
        while not self._closing.is_set():
            for key, _ in self._selector.select(_TICK_S):
                listener, begin = key.data
                with suppress(OSError):  # the client has already gone
                    client, _ = listener.accept()
                    thread = threading.Thread(target=self._serve, args=(client, begin()), daemon=True)
                    self._clients[client] = thread
                    thread.start()
            self._tick()

    def _serve(self, client: socket.socket, answer: Conversation) -> None:
        with client, suppress(OSError):
            client.setblocking(True)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            unfinished = b""
            while len(unfinished) <= _LONGEST_LINE and (data := client.recv(_LONGEST_LINE)):
                *lines, unfinished = (unfinished + data).split(b"\n")
                if reply := b"".join(answer(line.decode("latin-1").strip()) for line in lines):
                    client.sendall(reply)
                else:
                    _acknowledge(client)
        del self._clients[client]


def _acknowledge(client: socket.socket) -> None:
    """A client with Nagle's algorithm on holds its next line back until this one is acknowledged.

    With no reply to carry the acknowledgement, that would take 40 to 200 ms.
    """
    if (quick_ack := getattr(socket, "TCP_QUICKACK", None)) is not None:
        client.setsockopt(socket.IPPROTO_TCP, quick_ack, 1)
