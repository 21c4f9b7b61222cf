"""Talking to the simulators with nothing of the drivers."""

import socket

import numpy as np

from pumpamp.virtual.truth import EXAMPLE, Instruments
from pumpamp.virtual.wiring import Wiring


def truth_with(**models):
    return EXAMPLE.model_copy(update={"instruments": Instruments(**models)})


class Desk:
    """A wired rig with no sockets: `desk.pump("FREQ?")` sends a line and gives the reply."""

    def __init__(self, **models):
        self.wiring = Wiring(truth_with(**models).model_copy(update={"recorder_noise_um": 0}), realtime=False)

    def __getattr__(self, role):
        def send(*lines):
            *_, reply = [self.wiring.instruments[role].execute(line) for line in lines]
            return reply if reply is None or reply.startswith(b"#") else reply.decode()

        return send

    def wait(self, seconds):
        self.wiring.skip(seconds)
        self.wiring.catch_up()

    def record(self, seconds=1.0):
        """The four inputs of the InfiniiVision in volts, and their times, found by the manual's formula."""
        self.scope(*(f"CHAN{n}:DISP ON;PROB 1;SCAL {scale}" for n, scale in enumerate((0.2, 0.2, 2, 2), 1)))
        self.scope("ACQ:TYPE HRES", "WAV:FORM WORD;POIN 5000", "TRIG:SOUR EXT", f"TIM:RANG {seconds}", "SING")
        start = self.wiring.time
        self.wait(seconds / 2 + 0.03)
        self.scope("TRIG:FORC")
        self.wait(seconds / 2 + 0.01)
        volts = []
        for channel in range(1, 5):
            *_, xinc, xorig, _, yinc, yorig, yref = map(
                float, self.scope(f"WAV:SOUR CHAN{channel};PRE?").split(",")
            )
            volts.append((np.frombuffer(self.scope("WAV:DATA?")[10:], ">u2") - yref) * yinc + yorig)
        return start + seconds / 2 + 0.03 + xorig + xinc * np.arange(5000), np.array(volts)

    def spin(self, hz):
        self.motor("OUTP:LOAD INF", "FUNC SQU", f"FREQ {200 * hz}", "VOLT 5", "VOLT:OFFS 2.5", "OUTP ON")

    def drive(self, hz, amplifier=("FUNC:MODE CURR", "VOLT 20", "OUTP ON")):
        """0.1 V peak from the pump to amplifier 1."""
        self.pump("OUTP:LOAD INF", f"FREQ {hz}", "VOLT 0.2", "OUTP ON")
        self.feedback("CLAM 3,3", "COEF:DRIV 1,0;APPL", "WDOG:TIM 600", "MODE DRIV")
        self.amplifier1(*amplifier)
        self.amplifier2("OUTP OFF")


def phasor(time, samples, hz):
    return 2 * np.mean(samples * np.exp(-2j * np.pi * hz * time))


class Line:
    """A plain socket to a resource."""

    def __init__(self, resource, timeout=5.0):
        _, host, port, _ = resource.split("::")
        self.socket = socket.create_connection((host, int(port)), timeout)
        self._file = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._file.close()
        self.socket.close()

    def write(self, line):
        self.socket.sendall(line.encode("latin-1") + b"\n")

    def query(self, line):
        self.write(line)
        return self._file.readline().decode("latin-1").removesuffix("\n")
