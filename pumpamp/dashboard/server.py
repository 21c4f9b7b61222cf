"""Serving the dashboard: on loopback, or behind a password."""

import errno
import ipaddress
import secrets
import signal
import socket
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from panel.io.server import Server, get_server

from pumpamp.dashboard.shell import dashboard
from pumpamp.dashboard.station import Station
from pumpamp.errors import InputError
from pumpamp.instruments.signals import install_stop_handlers

LOOPBACK = "127.0.0.1"
MAX_UPLOAD_BYTES = 1 << 30
_SHORTEST_PASSWORD = 8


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
) -> Server:
    """A server that holds its port. `hosts` are further names by which browsers may call this computer."""
    check_access(address, password)
    try:
        port = port or _free_port(address)
        server = get_server(
            lambda: dashboard(station),
            address=address,
            port=port,
            websocket_origin=[f"{host}:{port}" for host in (*_own_names(address), *hosts)],
            title="pumpamp",
            websocket_max_message_size=MAX_UPLOAD_BYTES,
            check_unused_sessions_milliseconds=2000,
            session_token_expiration=3600,
            **_login(password),
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Close what uses it, or give another --port.") from None
        raise InputError(f"Cannot listen on {address}, port {port}: {error.strerror}.") from None
    return server


def run_until_signal(server: Server) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    loop = server.io_loop
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))  # type: ignore[attr-defined]
    install_stop_handlers()  # they stop the bench at once, however busy the loop is
    server.start()
    loop.add_callback(_warm_up)
    loop.start()


def _warm_up() -> None:
    """Load the first page's libraries and compiled code while the user is still opening a browser."""
    from pumpamp.dashboard.explore.study import Study
    from pumpamp.dashboard.explore.view import View

    Study(View(amplifier={})).gain_map(2)


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _own_names(address: str) -> list[str]:
    names = ["localhost", LOOPBACK, address]
    return names if _is_loopback(address) else [*names, socket.gethostname().lower()]


def _free_port(address: str) -> int:
    """The allowed origins name the port, so it must be known before the server takes it."""
    with socket.create_server((address, 0)) as probe:
        return int(probe.getsockname()[1])


def _login(password: str | None) -> dict[str, Any]:
    if password is None:
        return {}
    return {
        "basic_auth": {"operator": password},
        "cookie_secret": secrets.token_urlsafe(32),
        "login_template": str(Path(__file__).with_name("assets") / "login.html"),
        # Otherwise a client could make up its own session token, and open a websocket without logging in.
        "sign_sessions": True,
        "secret_key": secrets.token_bytes(32),
    }
