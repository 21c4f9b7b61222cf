"""Taking one run with the pumps on: φb glides, or is stepped and waited for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby

import numpy as np

from pumpamp.acquisition.acquisition import capture_seconds
from pumpamp.acquisition.capture import Capture
from pumpamp.balancing.estimate.gliding import Gliding
from pumpamp.balancing.procedure import proof
from pumpamp.balancing.procedure.logbook import Logged
from pumpamp.balancing.procedure.progress import Point
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.sitting import Sitting, lines_in
from pumpamp.balancing.result import Glide, Run
from pumpamp.bench.settings import Pumping
from pumpamp.errors import BenchError
from pumpamp.model.machine import Machine
from pumpamp.records.phasors import Edge, Phasors

SETTLING = 4.6
"""Time constants before each capture of a stepped sweep: 1 % of the step is left."""
_HALF_TURN_S = (6.0, 40.0)
"""How quickly and how slowly φb may glide. The slowest still outruns a motor that wanders by 0.1 %."""
_LEEWAY, _PATIENCE = 2.0, 2.0
"""A step has settled with twice the planned remainder to go. It is given up after two further waits."""


@dataclass(frozen=True, eq=False)
class Taken:
    """A run, and whether it showed the feedback loop at work."""

    run: Run
    loop_proven: bool


class Pumper:
    """Takes runs in a sitting. With `phases` it steps φb, and otherwise lets it glide."""

    def __init__(self, sitting: Sitting, phases: int | None = None) -> None:
        self._sitting, self._acquisition, self._phases = sitting, sitting.acquisition, phases
        self._last_sensor: int | None = None

    def run(self, settings: Sequence[Setting], spin_hz: float, *, signed: bool = False) -> Taken:
        """Every setting in turn. A `signed` run first kicks each mode, to prove the sensors and the loop."""
        order = list(enumerate(settings, 1))
        if settings[-1].sensor and settings[-1].sensor == self._last_sensor:
            order.reverse()  # the cable stays where it is
        machine, captures, proven, kicked = self._sitting.machine, [], signed, set()
        for done, (number, setting) in enumerate(order):
            entries = self.take(setting, number, spin_hz, (done, len(order)), kick=signed)
            if signed:
                if setting.mode not in kicked:  # later, it may still ring
                    proof.check_sensors(self._sitting, setting.mode, entries)
                proven &= proof.loop_is_alive(setting, machine, self._lines([*chain(*self._holds(entries))]))
                kicked.add(setting.mode)
            captures += self._readings(entries, setting)
        if not signed and proof.is_silent(captures[-1]):
            proof.prove_sensors(self._sitting, spin_hz)
        return Taken(Run(self._sitting.masses, tuple(captures)), proven)

    def take(
        self, setting: Setting, number: int, spin_hz: float, place: tuple[int, int], *, kick: bool = False
    ) -> list[Logged]:
        """All captures of one setting. `place` is how many settings of how many have been done."""

        def work() -> None:
            measured = self._sitting.measured_spin_hz()
            first = self._pumping(setting, measured, -1)
            with self._acquisition.live(proof.kick(self._sitting, setting.mode) if kick else first):
                if kick:
                    self._acquisition.record(1)
                    self._acquisition.apply(first)
                if self._phases:
                    self._sweep(setting, number, measured, place)
                else:
                    self._glide(setting, number, place)

        conditions = {
            "amplifier": setting.amplifier.values(),
            "captures": setting.captures,
            "phases": self._phases,
        }
        detail, self._last_sensor = f"{setting}, γa = {setting.amplifier.gamma_a:.2f}", setting.sensor
        return self._sitting.measure(detail, place[0] / place[1], spin_hz, conditions, work)

    def _readings(self, entries: Sequence[Logged], setting: Setting) -> list[Phasors]:
        """The captures that the estimator gets: of a stepped sweep, only the settled ones."""
        holds = [self._lines(hold) for hold in self._holds(entries)]
        for hold in holds:
            proof.check_shape(self._sitting.machine, setting.mode, hold)
        return (
            [each for hold in holds[1:] for each in hold[-setting.captures :]] if self._phases else holds[0]
        )

    @staticmethod
    def _holds(entries: Sequence[Logged]) -> Iterator[list[Logged]]:
        """The pumped captures, in a list for each φb."""
        pumped = (entry for entry in entries if "mode" in entry.setting)
        return (list(hold) for _, hold in groupby(pumped, lambda entry: entry.setting["b"]["phase"]))

    def _lines(self, entries: Sequence[Logged]) -> list[Phasors]:
        captures = [self._sitting.read(entry) for entry in entries]
        for capture in captures:
            if capture.pumped is None and not self._sitting.machine.loop.multiplier:
                raise BenchError(" ".join(["The pump channel does not show both pumps.", *capture.warnings]))
        return captures

    def _pumping(self, setting: Setting, spin_hz: float, step: int) -> Pumping:
        """A step of φb kicks the mode. So a glide detunes pump b by 1/(2T), for a half turn in T."""
        if self._phases:
            return setting.pumping(self._sitting.machine, spin_hz, math.pi * step / self._phases)
        seconds = setting.captures * capture_seconds(self._sitting.machine.spin_hz)
        (quickest, slowest) = _HALF_TURN_S
        half_turn_s = max(seconds / math.ceil(seconds / slowest), quickest)
        return setting.pumping(self._sitting.machine, spin_hz + 1 / (2 * half_turn_s))

    def _glide(self, setting: Setting, number: int, place: tuple[int, int]) -> None:
        reporter, before = self._sitting.reporter, len(self._acquisition.kept)
        count = math.ceil(
            setting.captures * capture_seconds(self._sitting.machine.spin_hz) / self._acquisition.capture_s
        )

        def report() -> None:
            so_far = self._acquisition.kept[before:]
            fit = partial(
                _fit_so_far,
                self._sitting.machine,
                self._sitting.edge,
                setting,
                so_far,
                number,
                reporter.stage,
            )
            reporter.advance((place[0] + len(so_far) / count) / place[1], glide=fit)

        self._acquisition.record(max(count, 3), report)

    def _sweep(self, setting: Setting, number: int, spin_hz: float, place: tuple[int, int]) -> None:
        """The sweep begins one phase early. Every capture then follows the same step by the same time, so
        what is left of the transients lies on the circle, is linear in the imbalance, and is calibrated away.
        """
        assert self._phases
        acquisition, reporter = self._acquisition, self._sitting.reporter
        predicted = setting.predicted(self._sitting.machine)
        waits = math.ceil(SETTLING * predicted.time_constant_s / acquisition.capture_s)
        allowed = _LEEWAY * math.exp(-SETTLING) * setting.size_um / predicted.time_constant_s
        acquisition.record(max(waits, 3), partial(reporter.advance, place[0] / place[1]))
        for step in range(self._phases):
            tell = partial(reporter.advance, (place[0] + step / self._phases) / place[1])
            acquisition.apply(self._pumping(setting, spin_hz, step))
            acquisition.record(waits, tell)
            for _ in range(round(_PATIENCE * waits)):
                if _rate(self._latest()) <= allowed:
                    break
                acquisition.record(1)
            acquisition.record(setting.captures - 1, tell)
            if line := self._latest().pumped:
                tell(
                    Point(
                        reporter.stage, number, line.delta, line.amplified[np.abs(predicted.shape).argmax()]
                    )
                )

    def _latest(self) -> Phasors:
        return self._sitting.read(Logged.of(self._acquisition.kept[-1]))


def _fit_so_far(
    machine: Machine, edge: Edge | None, setting: Setting, so_far: Sequence[Capture], number: int, label: str
) -> Glide | None:
    """It changes nothing, so any thread may call it at any time."""
    if not (
        lines := [each for capture in so_far if (each := lines_in(capture.record, machine, edge)).pumped]
    ):
        return None
    return next(Gliding(number, [lines], partial(setting.predicted, machine)).glides(0, 0, label))


def _rate(capture: Phasors) -> float:
    """How fast the amplified line changes, in µm/s, beyond what noise and a drift of Δ explain."""
    if (line := capture.pumped) is None or line.rate is None:
        return 0.0
    explained = 3 * math.sqrt(12) * capture.noise / capture.seconds + abs(line.drift) * np.abs(line.amplified)
    return float(np.max(np.abs(line.rate) - explained))
