"""Proof that the sensors and the loop are alive. A dead rig and a balanced rotor both read nothing."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.estimate.gliding import Gliding
from pumpamp.balancing.procedure.driven import Driven
from pumpamp.balancing.procedure.identify import modal_drive, probe_um
from pumpamp.balancing.procedure.logbook import Logged
from pumpamp.balancing.procedure.setting import Setting
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.balancing.result import Estimate, Run
from pumpamp.bench.settings import Drive
from pumpamp.errors import BenchError
from pumpamp.model.machine import Machine
from pumpamp.records.phasors import Phasors

_CLEAR_OF_NOISE = 6
_OFF_SHAPE = 0.2
"""Motion with this part outside its mode's shape comes from a faulty sensor."""
_FAINTEST = 0.2
"""Of a kick's predicted response. A mode that has shifted by two half-widths still gives that."""
_KICK = 3.0
"""Times a drive that identifies: much of it has died away before the pumps are up."""
_PUMP_TOLERANCE = 0.5
_VAGUE, _LOUDER = 0.08, 5
"""A circle of this part of the imbalance is looked into. So many times the initial run's noise is a fault."""


def kick(sitting: Sitting, mode: int) -> Drive:
    """A small drive on the resonance, well above the noise of the last capture."""
    machine = sitting.machine
    noise = max((float(capture.noise.max()) for capture in list(sitting.steps)[-1:]), default=0.0)
    return modal_drive(
        machine, mode, float(machine.rotor.frequencies_hz[mode - 1]), probe_um(machine, noise, _KICK)
    )


def prove_sensors(sitting: Sitting, spin_hz: float) -> None:
    """Kick every mode, and raise `BenchError` unless the sensors show it."""
    for mode in range(1, sitting.machine.rotor.n_modes + 1):

        def take(mode: int = mode) -> None:
            with sitting.acquisition.live(kick(sitting, mode)):
                sitting.acquisition.record(1)

        check_sensors(
            sitting, mode, sitting.measure(f"proving the sensors, mode {mode}", 1, spin_hz, {}, take)
        )


def check_if_vague(sitting: Sitting, estimate: Estimate, runs: Sequence[Run]) -> None:
    """Raise `BenchError` if the circles are wide because the rig failed during these runs."""
    trial = max(mass.g_mm for run in runs for mass in run.masses)
    size = max(float(np.linalg.norm(estimate.imbalance)), trial)
    if estimate.u95 is None or np.linalg.norm(estimate.u95) <= _VAGUE * size:
        return
    first, *later = (float(np.median([each.noise for each in run.captures])) for run in runs)
    if max(later) > _LOUDER * first:
        raise BenchError(
            f"Trial run {np.argmax(later) + 1} had {max(later) / first:.0f} times the stray motion of the "
            f"initial run, and {_LOUDER} is the most. The loop's gain has risen, or a part or a sensor is "
            "loose."
        )
    prove_sensors(sitting, sitting.machine.spin_hz)


def check_sensors(sitting: Sitting, mode: int, entries: Sequence[Logged]) -> None:
    """Raise `BenchError` unless the kick among `entries` moved every sensor as its mode should."""
    machine, entry = sitting.machine, next(each for each in entries if "drive_hz" in each.setting)
    driven = Driven.of(entry.record, entry.setting["drive_hz"], machine, sitting.edge)
    decays = -machine.rotor.poles[mode - 1].real * driven.time[-1]
    expected = driven.predicted(machine) * (1 + math.expm1(-decays) / decays)  # it is still building up
    if (share := np.vdot(expected, driven.line).real / np.vdot(expected, expected).real) < _FAINTEST:
        raise BenchError(
            f"A kick on mode {mode} showed as {share:.0%} of what it should, and {_FAINTEST:.0%} is "
            "the least. A sensor, a coil or an amplifier is dead or reversed, so a small reading "
            "would prove nothing."
        )
    _check_against(driven.line, expected, driven.noise, mode)


def check_shape(machine: Machine, mode: int, captures: Sequence[Phasors]) -> None:
    """Raise `BenchError` if the amplified line does not have its mode's shape."""
    resonances = machine.resonances
    shape = resonances.shapes[:, resonances.nearest(mode, machine.rotor.frequencies_hz[mode - 1])]
    for capture in captures:
        if capture.pumped:
            allowance = capture.noise + 0.02 * np.abs(capture.one_x).max()  # other modes feel pump b too
            _check_against(
                capture.pumped.amplified,
                shape,
                allowance,
                mode,
                resonances.shapes[:, resonances.modes == mode],
            )


def is_silent(capture: Phasors) -> bool:
    """Whether no line stands out of the noise."""
    lines = [capture.one_x, *([capture.pumped.amplified] if capture.pumped else [])]
    return bool(np.all(np.abs(lines) <= _CLEAR_OF_NOISE * capture.noise))


def loop_is_alive(setting: Setting, machine: Machine, captures: Sequence[Phasors]) -> bool:
    """Whether the pumps act as they should: pump a on what is left of the kick, or pump b on the 1× line.

    False if there is too little of either to tell. Where they plainly do not act so, this raises
    `BenchError`.
    """
    if not (lines := [capture for capture in captures if capture.pumped]):
        return False
    reading = Gliding(1, [lines], partial(setting.predicted, machine))
    motion, found = reading.motion, reading.motion.envelopes[0]
    expected = reading.models[0].envelope(np.mean([each.one_x for each in reading.unpumped(0)], axis=0))
    strength, error = np.array([found.nearness, motion.nearness_error]) / expected.nearness
    # A mode that settles within a capture shows only g/(λ + iδ), so its fit can trade g against δ.
    settled = strength * found.damping / math.hypot(found.damping, found.detuning)
    if max(settled - 1, 1 - strength) > _PUMP_TOLERANCE + 3 * error:
        raise BenchError(
            f"The pumps act on {setting} with {strength:.0%} of their strength in the trial runs, and must "
            f"be within {_PUMP_TOLERANCE:.0%} of it. Check the cables from the sensors to the multiplier."
        )
    shifted = abs(found.direct) > _CLEAR_OF_NOISE * math.sqrt(motion.variance[0])
    return bool(strength > 3 * error or (shifted and 0.5 < abs(found.direct / expected.direct) < 2))


def _check_against(
    line: Complexes, shape: Complexes, noise: Floats, mode: int, whirls: Complexes | None = None
) -> None:
    """The `whirls` of a pair both count, as far as the sensors tell them apart."""
    allowed = shape[:, None] if whirls is None else whirls
    fitted = allowed @ np.linalg.pinv(allowed, rcond=_OFF_SHAPE) @ line
    if np.linalg.norm(line - fitted) > _OFF_SHAPE * np.linalg.norm(line) + _CLEAR_OF_NOISE * np.linalg.norm(
        noise
    ):
        size = np.abs(shape) / np.abs(shape).max()
        sensor = int(np.argmax(size * np.abs(line).max() - np.abs(line))) + 1
        shown, right = (
            ", ".join(f"{value:.2f}" for value in (each / each[np.abs(each).argmax()]).real)
            for each in (line, shape)
        )
        raise BenchError(
            f"Mode {mode} shows at the sensors as ({shown}), but its shape is ({right}). "
            f"A sensor, most likely x{sensor}, is dead, loose or reversed."
        )
