"""Serving the dashboard: on loopback, or behind a password."""

import asyncio
import errno
import ipaddress
import secrets
import signal
import socket
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from panel.auth import BasicAuthProvider
from panel.io.application import build_applications
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.websocket import WebSocketClosedError

from pumpamp.dashboard.shell import PAGES, dashboard, page_maker
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.stop_line import open_line
from pumpamp.errors import InputError
from pumpamp.instruments.signals import install_stop_handlers

LOOPBACK = "127.0.0.1"
_SHORTEST_PASSWORD = 8
_HEAD_START_S = 2.0
"""For a browser that is already waiting to get the header, before the first page's libraries are loaded."""
_SWITCH_S = 1e-4
"""How long a busy thread keeps the interpreter from another: a stop waits so at each read and write."""


def check_access(address: str, password: str | None) -> None:
    """Refuse an address that other computers could reach, unless there is a password."""
    if password is not None and len(password) < _SHORTEST_PASSWORD:
        raise InputError(
            f"The password has {len(password)} characters, but needs at least {_SHORTEST_PASSWORD}."
        )
    if password is None and not _is_loopback(address):
        raise InputError(
            f"--address is {address!r}, which other computers could reach, so it needs a password. "
            "Add --password, or set PUMPAMP_PASSWORD."
        )


def listen(
    station: Station, address: str, port: int, password: str | None, hosts: Sequence[str] = ()
) -> tuple[BaseServer, int]:
    """A server, and the port that it holds. `hosts` are further names by which browsers may call us."""
    check_access(address, password)
    sockets = _bind(address, port)
    port = sockets[0].getsockname()[1]
    origins = [f"{host.lower()}:{port}" for host in (*_own_names(address), *hosts)]
    silence(EMPTY_LAYOUT)  # a page is empty until it is opened
    login, loop = _login(password), IOLoop.current()
    application = BokehTornado(
        build_applications(lambda: dashboard(station, stop_line=True), title="pumpamp"),
        extra_websocket_origins=origins,
        check_unused_sessions_milliseconds=2000,
        session_token_expiration=3600,
        **login,
    )
    pages = HTTPServer(application)

    def pass_on(connection: socket.socket, peer: Any) -> None:
        loop.add_callback(lambda: pages.handle_stream(IOStream(connection), peer))

    server = BaseServer(loop, application, pages)
    open_line(sockets, pass_on, station, origins, login.get("cookie_secret"))
    return server, port


def run_until_signal(server: BaseServer) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    loop = server.io_loop
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))  # type: ignore[attr-defined]
    install_stop_handlers()  # they stop the bench at once, however busy the loop is
    sys.setswitchinterval(_SWITCH_S)
    loop.asyncio_loop.set_exception_handler(_unless_a_tab_closed)  # type: ignore[attr-defined]
    server.start()
    loop.call_later(_HEAD_START_S, page_maker, next(iter(PAGES)))
    loop.start()


def _unless_a_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A tab may close while a page is on its way to it. That is no fault."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _bind(address: str, port: int) -> list[socket.socket]:
    try:
        return bind_sockets(port, address)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Close what uses it, or give another --port.") from None
        raise InputError(f"Cannot listen on {address}, port {port}: {error.strerror}.") from None


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _own_names(address: str) -> list[str]:
    names = ["localhost", LOOPBACK, address]
    return names if _is_loopback(address) else [*names, socket.gethostname().lower()]


def _login(password: str | None) -> dict[str, Any]:
    if password is None:
        return {}
    secret = secrets.token_urlsafe(32)
    pn.extension(basic_auth={"operator": password}, cookie_secret=secret)
    template = Path(__file__).with_name("assets") / "login.html"
    return {
        "auth_provider": BasicAuthProvider(login_template=str(template)),
        "cookie_secret": secret,
        # Otherwise a client could make up its own session token, and open a websocket without logging in.
        "sign_sessions": True,
        "secret_key": secrets.token_bytes(32),
    }
