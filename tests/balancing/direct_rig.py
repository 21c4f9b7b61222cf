"""A bench with no instruments, and an operator who checks that the rotor is at rest whenever they work."""

from benchmarks._rigs import Outcome
from pumpamp.balancing.procedure.options import BalanceOptions
from pumpamp.balancing.procedure.stages import balance
from pumpamp.model.feedback import Feedback
from pumpamp.model.machine import ModalData
from pumpamp.virtual.direct import DirectBench, VirtualOperator
from pumpamp.virtual.plant import Plant
from pumpamp.virtual.truth import EXAMPLE, Imbalance, RigTruth

QUICK = BalanceOptions(gain=4, check=False)
CHECKED = BalanceOptions(gain=4)
ONE_PLANE = RigTruth(
    modes=ModalData(frequencies_hz=(18.9,), damping_ratios=(0.01,), shapes=((0.64,),)),
    imbalance=(Imbalance(plane=1, g_mm=150, angle_deg=43),),
)
"""For tests that need no second plane, at a third of the cost."""


class Rig:
    """`at` maps the purpose of a request to something that happens to the rig during it."""

    def __init__(self, truth=EXAMPLE, bench=DirectBench, at=None, **machine):
        self.truth, self.plant, self.requests, self.at = truth, Plant(truth), [], at or {}
        self.bench = bench(self.plant, truth.machine.model_copy(update=machine))

    @property
    def is_off(self):
        return not (self.bench.armed or self.plant.spin_hz or self.plant.tones)

    def fit(self, masses, purpose):
        assert self.is_off
        self.requests.append(purpose)
        VirtualOperator(self.plant).fit(masses, purpose)
        if purpose in self.at:
            self.at[purpose](self)

    def balance(self, options=QUICK, **more):
        return Outcome(self.truth, balance(self.bench, self, options, **more), tuple(self.plant.masses))


def tampering(change):
    """A bench whose feedback unit does not do quite what it is told."""

    class Tampered(DirectBench):
        def apply(self, setting):
            super().apply(setting)
            if isinstance(self._plant.law, Feedback):
                self._plant.law = change(self._plant.law)

    return Tampered
