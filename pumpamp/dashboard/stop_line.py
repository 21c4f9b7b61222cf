"""Stop's own line: a websocket that a thread of its own serves, however busy the pages' thread is.

It shares the pages' port, so one SSH tunnel or firewall rule serves both, and the same login and origins.
This thread therefore accepts every connection, and passes on those that do not ask for /stop. A browser
opens a new connection for each websocket, so a connection's first bytes tell which it is.
"""

import asyncio
import socket
import threading
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlsplit

from bokeh.server.util import check_allowlist
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.iostream import IOStream
from tornado.netutil import add_accept_handler
from tornado.web import Application, HTTPError
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from pumpamp.dashboard.station import Station
from pumpamp.dashboard.stop import HeaderStop

_REQUEST = b"GET /stop "
_STATUS_MS = 250
_IDLE_S = 300
"""A browser may connect well before it has anything to ask."""

PassOn = Callable[[socket.socket, Any], object]


def open_line(
    sockets: Sequence[socket.socket],
    pass_on: PassOn,
    station: Station,
    origins: Sequence[str],
    cookie_secret: str | None,
) -> None:
    """Serve the listening `sockets` for as long as the process lives. A secret makes the login necessary."""

    async def serve() -> None:
        routes = [("/stop", _Line, {"station": station, "origins": origins})]
        line = HTTPServer(Application(routes, cookie_secret=cookie_secret, websocket_max_message_size=1024))
        for each in sockets:
            add_accept_handler(each, lambda connection, peer: _sort(connection, peer, line, pass_on))
        await asyncio.Event().wait()

    threading.Thread(target=asyncio.run, args=(serve(),), name="pumpamp-stop-line", daemon=True).start()


def _sort(connection: socket.socket, peer: Any, line: HTTPServer, pass_on: PassOn) -> None:
    loop = IOLoop.current()

    def look(*_: object) -> None:
        loop.remove_handler(connection)
        loop.remove_timeout(timeout)
        try:
            start = connection.recv(len(_REQUEST), socket.MSG_PEEK)
        except OSError:  # reset, or still silent
            start = b""
        if start == _REQUEST:
            line.handle_stream(IOStream(connection), peer)
        elif start:
            pass_on(connection, peer)
        else:
            connection.close()

    connection.setblocking(False)
    timeout = loop.call_later(_IDLE_S, look)
    loop.add_handler(connection, look, IOLoop.READ)


class _Line(WebSocketHandler):
    """It takes the one message "stop", and keeps sending the rig's state."""

    def initialize(self, station: Station, origins: Sequence[str]) -> None:
        self._stop, self._origins = HeaderStop(station), origins
        self._teller = PeriodicCallback(self._tell, _STATUS_MS)

    def prepare(self) -> None:
        if self.settings["cookie_secret"] and not self.get_signed_cookie("user"):
            raise HTTPError(403)

    def check_origin(self, origin: str) -> bool:
        return check_allowlist(urlsplit(origin).netloc.lower(), self._origins)

    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        self._teller.start()

    def on_message(self, message: str | bytes) -> None:
        if message == "stop":
            self._stop.press()
            self.write_message("stopping")

    def on_close(self) -> None:
        self._teller.stop()

    async def _tell(self) -> None:
        """Waiting for each write keeps messages to a frozen tab from piling up."""
        try:
            await self.write_message(self._stop.status())
        except WebSocketClosedError:
            self._teller.stop()
