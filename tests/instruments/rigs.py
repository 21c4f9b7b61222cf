"""Benches on simulated instruments, and settings for them."""

from contextlib import contextmanager

import numpy as np

from pumpamp.bench.settings import Drive, pumping_for
from pumpamp.files.schema import validate
from pumpamp.instruments.bench import VisaBench
from pumpamp.instruments.rigfile import Rig
from pumpamp.virtual.person import SimulatedPerson
from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE, Instruments, RigTruth

PUSH = Drive(15.0, np.array([0.5, 0.0]))


def truth_with(**instruments):
    """The example's imbalance on a rotor that matches its model."""
    return RigTruth(imbalance=EXAMPLE.imbalance, instruments=Instruments(**instruments))


def rig_of(virtual, **changes):
    """Its rig file, with some keys of some tables changed."""
    tables = virtual.rig_file()
    for name, keys in changes.items():
        old = tables.get(name, {})
        tables[name] = [each | keys for each in old] if isinstance(old, list) else old | keys
    return validate(tables, Rig, "rig")


@contextmanager
def bench_on(truth=None, *, ask=None, **changes):
    with (
        VirtualRig(truth or truth_with()) as virtual,
        VisaBench(rig_of(virtual, **changes), clock=virtual, ask=ask) as bench,
    ):
        yield bench, virtual


class Watched(SimulatedPerson):
    """Notes what was on at each prompt."""

    def __init__(self, virtual):
        super().__init__(virtual)
        self.live, self._look = [], virtual.live_outputs

    def __call__(self, prompt):
        self.live.append(self._look())
        super().__call__(prompt)


@contextmanager
def by_hand(*manual, truth=None, **changes):
    """A bench with a simulated person, who also works the devices of the tables named in `manual`."""
    changes |= {table: {"resource": "manual"} for table in manual}
    with VirtualRig(truth or truth_with()) as virtual:
        person = Watched(virtual)
        with VisaBench(rig_of(virtual, **changes), clock=virtual, ask=person) as bench:
            yield bench, virtual, person


def pumping(machine, mode=1, **changes):
    amp = machine.rotor.amplifier(mode, spin_hz=machine.spin_hz)
    return pumping_for(machine, mode, amp.replace(**{"gamma_a": 3, "gamma_b": 6, "sigma": -1, **changes}))


def run_up(bench):
    bench.arm()
    bench.spin(8.0)
    bench.apply(pumping(bench.machine))


@contextmanager
def commands_of(bench):
    """Collects each role and command, queries apart, that is sent within the block."""
    before, commands = {id(entry): entry for entry in bench.log.entries()}, []
    yield commands
    sent = (each for each in bench.log.entries() if id(each) not in before and each.direction == "sent")
    commands += [(each.role, each.text) for each in sent if "?" not in each.text and each.text != "WDOG:FEED"]
