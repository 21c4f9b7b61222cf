import socket
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from pumpamp.errors import BenchError, InputError
from pumpamp.instruments.link import Link
from pumpamp.instruments.log import ScpiLog
from pumpamp.instruments.rigfile import Visa
from tests.instruments.transcript import Stopwatch


class Echo(socketserver.StreamRequestHandler):
    """Answers a query with itself, unless the server has another reply. From LATE? on it is one behind."""

    def handle(self):
        held = b""
        for line in self.rfile:
            if line == b"BYE?\n":
                return
            reply = self.server.replies.get(line.strip().decode(), line)
            if line == b"LATE?\n" or held:
                reply, held = held, reply
            self.wfile.write(reply)


@contextmanager
def linked(replies=None, **options):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Echo) as server:
        server.replies = {"*IDN?": b"mirror\n"} if replies is None else replies
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        name = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        try:
            with closing(Link("scope", name, Visa(timeout_s=0.5), **options)) as link:
                yield link
        finally:
            server.shutdown()


@pytest.mark.parametrize("query", ["LATE?", "BYE?"])
def test_after_a_timeout_the_next_reply_is_the_right_one(query):
    with linked() as link:
        link.identify()
        with pytest.raises(BenchError, match=r"scope \(TCPIP.*timeout or lost link.*0.5 s"):
            link.query(query)
        assert link.state == "broken"
        assert link.query("NEXT?") == "NEXT?"
        assert link.state == "connected"


def test_another_instrument_at_the_same_address_is_not_trusted():
    with linked(replies := {"*IDN?": b"first\n"}) as link:
        link.identify()
        link.drop()
        replies["*IDN?"] = b"second\n"
        with pytest.raises(BenchError, match="second"):
            link.query("A?")


def test_a_block_may_hold_line_feeds():
    with linked({"DATA?": b"#15\n\n\x00\xff\n\n", "CR?": b"1 \r\n"}) as link:
        assert link.query_block("DATA?") == b"\n\n\x00\xff\n"
        assert link.query("CR?") == "1"


@pytest.mark.parametrize("reply", [b"1.5\n", b"#0ab\n", b"#2x1a\n", b"#12abc\n", b"#19ab\n", b"#9999999999"])
def test_a_broken_block_is_a_fault_that_leaves_nothing_behind(reply):
    with linked({"DATA?": reply}) as link:
        with pytest.raises(BenchError, match="DATA"):
            link.query_block("DATA?")
        assert link.query("NEXT?") == "NEXT?"


def test_threads_get_their_own_replies():
    queries = [f"Q{number}?" for number in range(200)]
    with linked() as link, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(link.query, queries)) == queries


def test_tcp_does_not_hold_a_query_back():
    with linked() as link:
        link.query("A?")
        connection = link._session.visalib.sessions[link._session.session].interface
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("command", ["A;B", "A\nB", "µ"])
def test_only_one_plain_command_is_sent(command):
    with linked() as link, pytest.raises(InputError, match="not one SCPI command"):
        link.write(command)


def test_a_refused_connection_names_the_instrument():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        link = Link("pump", f"TCPIP::127.0.0.1::{unlistening.getsockname()[1]}::SOCKET", Visa(timeout_s=0.5))
        with pytest.raises(BenchError, match=r"pump \(TCPIP::127.0.0.1"):
            link.identify()


def test_the_log_keeps_only_the_last_lines():
    with linked(log=(log := ScpiLog(Stopwatch(), length=3))) as link:
        link.query("A?")
        link.query("B?")
    assert [(each.direction, each.text) for each in log.entries()] == [
        ("received", "A?"),
        ("sent", "B?"),
        ("received", "B?"),
    ]


def test_echoes_and_flow_control_are_not_taken_for_replies():
    replies = {"*IDN?": b"*IDN?\x13\r\n\x11Box\r\n", "OUTP?": b">OUTP?\r\n\r\n0\r\n", "BAD?": b"x\n" * 99}
    with linked(replies) as link:
        assert link.identify() == "Box"
        link.write("OUTP OFF")
        assert link.query("OUTP?") == "0"
        with pytest.raises(BenchError, match="none is the reply"):
            link.query("BAD?")


@pytest.mark.parametrize(
    ("resource", "extra"), [("USB0::1::2::3::INSTR", "usb"), ("ASRL9::INSTR", "serial"), ("gpib0::6", "gpib")]
)
def test_a_bus_whose_library_is_missing_names_the_extra(resource, extra, monkeypatch):
    monkeypatch.setattr("pumpamp.instruments.link.find_spec", lambda name: None)
    monkeypatch.setattr("pyvisa.ResourceManager", pytest.fail)
    with pytest.raises(BenchError, match=f"uv sync --extra {extra}"):
        Link("amplifier1", resource, Visa()).identify()
