"""Every server here listens on loopback. Wider addresses go only to the check that refuses them."""

import socket
from http.cookiejar import CookieJar
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import pytest
from click.testing import CliRunner
from tornado.httpclient import HTTPClientError

from pumpamp.cli import main
from pumpamp.dashboard import server
from pumpamp.dashboard.station import DEMONSTRATION
from pumpamp.errors import InputError
from tests.browser.driving import serving
from tests.dashboard.lab import press_stop


def refusal(*options):
    result = CliRunner().invoke(main, ["serve", *map(str, options)], env={"PUMPAMP_PASSWORD": None})
    assert result.exit_code == 1
    assert isinstance(result.exception, SystemExit)
    return result.output


@pytest.mark.parametrize("address", ["0.0.0.0", "", "::", "192.0.2.1", "lab-pc", "localhost.example"])
def test_an_address_beyond_loopback_needs_a_password(address, monkeypatch):
    monkeypatch.setattr(server, "bind_sockets", lambda *_, **__: pytest.fail("It tried to listen."))
    assert "needs a password" in refusal("--address", address)
    server.check_access(address, "long enough")


@pytest.mark.parametrize("password", ["", "short"])
def test_a_short_password_is_refused(password):
    with pytest.raises(InputError, match=f"has {len(password)} characters, but needs at least 8"):
        server.check_access("127.0.0.1", password)


def test_a_busy_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert f"Port {port} is in use" in refusal("--port", port)


@pytest.mark.parametrize("option", ["--rig", "--virtual"])
def test_a_bad_file_is_refused_before_serving(option, tmp_path):
    path = tmp_path / "rig.toml"
    assert f"Cannot read {path}" in refusal(option, path)
    path.write_text("sead = ", encoding="utf-8")
    assert "is not valid TOML" in refusal(option, path)


def test_two_rigs_are_refused():
    assert "not both" in refusal("--rig", "a.toml", "--virtual", "b.toml")


def test_panel_serve_gets_no_hardware():
    assert DEMONSTRATION.simulated


def test_only_the_right_password_opens_the_dashboard_and_its_stop():
    cookies = CookieJar()
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(cookies))

    def visit(url, password=None):
        form = password and urlencode({"username": "operator", "password": password}).encode()
        with browser.open(url, form) as reply:
            return reply.read().decode()

    with serving(env={"PUMPAMP_PASSWORD": "spinning slowly"}) as url:
        login = visit(url)
        assert 'type="password"' in login
        assert "http" not in login
        assert "not the password" in visit(f"{url}login", "spinning fast")
        assert 'type="password"' in visit(url)
        assert "Bokeh" in visit(f"{url}login", "spinning slowly")
        cookie = "; ".join(f"{each.name}={each.value}" for each in cookies)
        press_stop(url, Cookie=cookie)
        for headers in ({}, {"Cookie": "user=operator"}, {"Cookie": cookie, "Origin": "http://localhost:1"}):
            with pytest.raises(HTTPClientError, match="403"):
                press_stop(url, **headers)
