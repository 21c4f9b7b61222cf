"""Readings from captures in which φb glides."""

from collections.abc import Iterator, Sequence

import numpy as np

from pumpamp.balancing.estimate.grouping import Group, lines_of
from pumpamp.balancing.estimate.influence import Readings
from pumpamp.balancing.estimate.motion_fit import fit_motion
from pumpamp.balancing.estimate.pumped_reading import Model, PumpedReading
from pumpamp.balancing.estimate.slow_motion import Stretch, unbroken
from pumpamp.balancing.result import Glide
from pumpamp.bench.pumped_mode import PumpedMode
from pumpamp.errors import InputError
from pumpamp.model.envelope import Envelope

_SLOWEST_GLIDE = 0.04
"""Of Δ, in rad/s. Slower than this, the response keeps up, and the captures count as steps."""
_MOVED = 0.3
"""In half-widths. A resonance that moves so far with the speed has changed its strength too."""
_SHOWN_NODES = slice(2, None, 4)


class Gliding(PumpedReading):
    """The reading is the forcing F of the fitted motion."""

    def __init__(
        self, number: int, group: Group, model: Model | None = None, later: Sequence[int] = ()
    ) -> None:
        """`later` runs may have another damping. A `model` also guides a fit to few captures."""
        super().__init__(number, group, model)
        for run, captures in zip(self.runs, self.captures, strict=True):
            if len(captures) < 3 and model is None:
                raise InputError(
                    f"Run {run + 1} glides on mode {number} for {sum(c.seconds for c in captures):.1f} s in "
                    f"{len(captures)} piece(s), but a fit needs 3 records, or one of 48 turns."
                )
        z = {
            each: value
            for run, zs in zip(self.captures, self.z, strict=True)
            for each, value in zip(run, zs, strict=True)
        }
        rows = [(place, row) for place, run in enumerate(self.captures) for row in unbroken(run)]
        self._stretches = [
            Stretch.of(place, row, np.array([z[each] for each in row]), self.weights) for place, row in rows
        ]
        places = [place for place, run in enumerate(self.runs) if run in later]
        self.motion = fit_motion(self._stretches, [self._as_measured(each) for each in self.models], places)

    def _as_measured(self, model: PumpedMode) -> Envelope:
        """The model's slow flow for F = 1, in the measured variable c (A + o Ā), which adds o to k."""
        scale = complex(model.shape @ self.weights)
        mirror = (
            model.mirrored @ model.direct / np.vdot(model.direct, model.direct)
            + model.conjugate @ self.weights / scale
        )
        turn = scale / scale.conjugate()
        return Envelope(model.damping, model.detuning, turn * model.pump, 1.0, turn * mirror)

    def readings(self) -> Readings:
        """The amplifier favours one quadrature, so each spare capture gives one degree of freedom."""
        forcing = np.array([[envelope.direct] for envelope in self.motion.envelopes])
        spare = sum(max(len(run) - 2, 1) for run in self.captures)
        return Readings(forcing, self.motion.variance[:, None], np.array([float(spare)]))

    @property
    def peak_per_reading(self) -> float:
        """For small motion. Where only damping that grows keeps the mode stable, it is what was reached."""
        first = self.motion.envelopes[0]
        if first.decay_rate <= 0:
            return float(np.abs(self.z[0]).max() / abs(first.direct))
        return float(Envelope(first.damping, first.detuning, first.pump, 1.0).peak)

    def has_moved(self, run: int) -> bool:
        first, own = self.motion.envelopes[0], self.motion.envelopes[self.runs.index(run)]
        return bool(abs(own.detuning - first.detuning) > _MOVED * first.damping)

    def glides(self, run: int, number: int, label: str) -> Iterator[Glide]:
        """The motion of `run`, counted from 0, under the number and name by which people know it."""
        time, measured, fitted, end = [], [], [], 0.0
        for stretch, path in zip(self._stretches, self.motion.paths, strict=True):
            if self.runs[stretch.run] == run:
                nodes = stretch.windows[:, _SHOWN_NODES]
                time.append(end + stretch.time[nodes].ravel())
                measured.append(stretch.measured(nodes).ravel())
                fitted.append(path[nodes].ravel())
                end += stretch.time[-1]
        if time:
            yield Glide(number, self.number, np.hstack(time), np.hstack(measured), np.hstack(fitted), label)


def glides_in(group: Group) -> bool:
    """Whether Δ turns steadily through the captures, rather than in steps between them."""
    drifts = np.array([line.drift for run in group for line in lines_of(run)])
    return bool(np.quantile(drifts * np.sign(np.median(drifts)), 0.2) > _SLOWEST_GLIDE)
