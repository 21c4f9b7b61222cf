"""A link that follows a script, for tests of exact commands and replies."""

from collections import deque
from contextlib import contextmanager

from pumpamp.instruments.link import Link
from pumpamp.instruments.rigfile import Visa

NO_ERROR = ("SYST:ERR?", '+0,"No error"')


class Scripted(Link):
    """A line is a command, or a pair of a query and its reply."""

    def __init__(self, lines, identity):
        super().__init__("device", "script", Visa(), clock=Stopwatch())
        self.lines, self.identity = deque(lines), identity

    def write(self, command):
        assert command == self.lines.popleft()

    def query(self, command, *, patient=False):
        expected, reply = self.lines.popleft()
        assert command == expected
        return reply

    query_block = query


class Stopwatch:
    """A clock on which only sleeping takes time."""

    time = 0.0

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds


@contextmanager
def expecting(driver, *lines, identity=""):
    """A driver that must send these lines, all of them, and no other."""
    link = Scripted(lines, identity)
    yield driver(link)
    assert not link.lines


def setting(command, reply, query=None):
    """A command, its read-back and the look at the error queue."""
    return command, (query or command.split()[0] + "?", reply), NO_ERROR
