"""Playing a transcript back: its replies to the drivers, or its commands to the simulators."""

import re
from collections import deque
from contextlib import contextmanager
from itertools import zip_longest
from unittest.mock import patch

import numpy as np

from pumpamp.files.schema import validate
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.link import Link
from pumpamp.instruments.rigfile import Rig
from pumpamp.instruments.transcript import read_transcript
from pumpamp.virtual.generator import Generator
from pumpamp.virtual.models import (
    feedback_unit,
    kepco_bop,
    keysight_33500,
    keysight_infiniivision,
    rigol_dg1000z,
    rigol_ds1000z,
    siglent_sdg,
)
from tests.instruments.simulated import Cable
from tests.instruments.transcript import Stopwatch

MODELS = {
    r",\s*335": keysight_33500.Keysight33500,
    "DG1": rigol_dg1000z.RigolDG1000Z,
    "SDG1": siglent_sdg.SiglentSDG1000X,
    "SDG2": siglent_sdg.SiglentSDG,
    r"1\d\d4Z": rigol_ds1000z.RigolDS1000Z,
    "SO-?X": keysight_infiniivision.KeysightInfiniiVision,
    "KEPCO": kepco_bop.KepcoBOP,
    "PUMPAMP-FEEDBACK": feedback_unit.FeedbackUnit,
}
OF_THE_MOMENT = re.compile(r"\*IDN|\*OPC|:TRIG:STAT|:OPER|:AER|:ACQ:MDEP|:WAV:PRE|:WAV:DATA|ROSC|WDOG:TRIP")
"""Queries whose replies depend on timing, signals, cables or the unit, and not on the settings alone."""


def exchanges(entries, role):
    """Pairs of a line and the entry that answered it, which is None after a command or a timeout."""
    own = [each for each in entries if each.role == role]
    return [
        (line.text, reply if reply and reply.direction == "received" else None)
        for line, reply in zip_longest(own, own[1:])
        if line.direction == "sent"
    ]


class Recorded:
    """An instrument that must be sent the lines of a transcript, and answers as it did then."""

    def __init__(self, entries, role):
        self.lines = deque(exchanges(entries, role))

    def execute(self, line):
        expected, reply = self.lines.popleft() if self.lines else ("nothing more", None)
        assert line == expected, f"the transcript has {expected} here"
        if reply is None:
            return None
        return (
            reply.text.encode("latin-1")
            if reply.block is None
            else b"#9%09d" % len(reply.block) + reply.block
        )


@contextmanager
def replayed(path):
    """A bench whose instruments are the transcript. Ask of it what was asked then. No socket is opened."""
    tables, entries = read_transcript(path)
    rig = validate(tables, Rig, str(path))
    instruments = {role: Recorded(entries, role) for role in rig.resources}

    def plug_in(link):
        link._session = Cable(instruments[link.role])
        return link._session

    with (
        patch.object(Link, "_open", plug_in),
        VisaBench(rig, clock=Stopwatch(), ask=lambda text: None) as bench,
    ):
        yield bench


def disagreements(path):
    """Where a simulator, sent the same lines, answers otherwise than the instrument did."""
    _, entries = read_transcript(path)
    for role in dict.fromkeys(each.role for each in entries):
        lines, clock = exchanges(entries, role), Stopwatch()
        simulator = _simulator(lines, clock)
        taken_over = False  # until then, replies tell what the last user left
        for line, reply in lines if simulator else ():
            clock.sleep(0 if "WDOG" in line or role == "feedback" else 10)  # so that it is never still busy
            simulated = simulator.execute(line)
            taken_over |= "?" not in line
            if taken_over and "?" in line and not OF_THE_MOMENT.match(line):
                texts = reply and reply.text, simulated and simulated.decode("latin-1").strip()
                if not _same(*texts):
                    yield f"{role}: {line} gave {texts[0]!r}, but the simulator gives {texts[1]!r}"


def _simulator(lines, clock):
    replies = {line: reply.text for line, reply in lines if reply}
    model = next((each for name, each in MODELS.items() if re.search(name, replies.get("*IDN?", ""))), None)
    if model is None or model is kepco_bop.KepcoBOP:
        return model and model()
    if model is feedback_unit.FeedbackUnit:
        return model(int(replies.get("SYST:STAT?", 1)), clock.now)
    if issubclass(model, Generator):
        return model(clock.now, 1.0, np.random.default_rng(0))
    return model(clock.now, lambda until: None)


def _same(real, simulated):
    """The same words, and numbers within 0.1 %."""
    if real is None or simulated is None:
        return real is simulated
    number = r"[+-]?\d+\.?\d*(?:[Ee][+-]?\d+)?"
    words = [re.sub(number, "#", text).upper() for text in (real, simulated)]
    values = [[float(each) for each in re.findall(number, text)] for text in (real, simulated)]
    return words[0] == words[1] and np.allclose(*values, rtol=1e-3, atol=1e-9)
