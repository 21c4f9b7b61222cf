"""One driver on one simulator, in this thread, on a clock that only waiting moves."""

import numpy as np
import pyvisa
from pyvisa.constants import StatusCode

from pumpamp.instruments.link import Link
from pumpamp.instruments.rigfile import Visa
from tests.instruments.transcript import Stopwatch


class Cable:
    """What a link asks of a VISA session. A reply that is not there at once times out."""

    timeout, read_termination = 1000, "\n"

    def __init__(self, instrument):
        self.instrument, self.sent, self._unread = instrument, [], bytearray()

    def write(self, line):
        self.sent.append(line)
        if (reply := self.instrument.execute(line)) is not None:
            self._unread.extend(reply + b"\n")

    def read_bytes(self, count):
        if not 0 < count <= len(self._unread):
            raise pyvisa.VisaIOError(StatusCode.error_timeout)
        data, self._unread = bytes(self._unread[:count]), self._unread[count:]
        return data

    def read(self):
        return self.read_bytes(self._unread.find(b"\n") + 1).decode("latin-1")

    def close(self):
        self._unread.clear()


class Plugged(Link):
    def __init__(self, instrument, clock):
        super().__init__("device", "cable", Visa(), clock=clock)
        self.cable = Cable(instrument)

    def _open(self):
        self._session = self.cable
        return self.cable


def plug(driver, instrument, clock):
    """The driver, once it has identified the instrument."""
    link = Plugged(instrument, clock)
    link.identify()
    return driver(link)


def generator_pair(driver, model):
    """The driver after its reset, and the simulator."""
    clock = Stopwatch()
    simulator = model(clock.now, 1.0, np.random.default_rng(0))
    generator = plug(driver, simulator, clock)
    generator.reset()
    return generator, simulator


class Sampler(Stopwatch):
    """A clock that gives a simulated scope its samples as time passes: (t - 10 s)/10 on every input."""

    scope = None

    def sleep(self, seconds):
        self.time += seconds
        if self.scope.acquisition and (due := self.scope.acquisition.due(self.time)).size:
            self.scope.take(np.tile((due - 10) / 10, (4, 1)))


def scope_pair(driver, model):
    """Only the driver's own waits let time pass."""
    clock = Sampler()
    clock.scope = model(clock.now, lambda until: None)
    scope = plug(driver, clock.scope, clock)
    scope.reset()
    return scope, clock.scope
