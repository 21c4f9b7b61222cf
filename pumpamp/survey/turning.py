"""What the turning rotor shows: its runout, the steadiness of its speed, and what a known mass does to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumpamp.arrays import Complexes, Floats
from pumpamp.balancing.correct.corrections import DEFAULTS
from pumpamp.balancing.correct.rounds import practical
from pumpamp.balancing.estimate.evidence import ModalScaling
from pumpamp.balancing.procedure.prediction import influence_by_model
from pumpamp.balancing.procedure.sitting import Sitting
from pumpamp.balancing.procedure.speed import second_speed
from pumpamp.errors import BenchError
from pumpamp.model.machine import Machine, ModalData
from pumpamp.model.masses import KG_M_PER_G_MM, Mass
from pumpamp.records.phasors import Phasors

_CAPTURES, _FEW_CAPTURES = 6, 2
_MASS_IN_NOISE, _CLEAR_OF_NOISE = 500, 8
_MASS_SHARE = 0.04
"""Of the displacement limit. A force constant five times lower than was assumed still leaves room."""


@dataclass(frozen=True, eq=False)
class Turning:
    """Lines are in µm, one for each sensor, at the balancing speed."""

    spin_hz: float
    """By the tacho."""
    wander: float
    """Rms of the speed from one capture to the next, as a fraction of it."""
    one_x: Complexes
    runout: Complexes | None
    """It takes in any bow. None if the rig has no second speed."""
    noise: Floats
    """The rms error of one capture's lines."""

    @property
    def response(self) -> Complexes:
        """The part of the lines that imbalance makes."""
        return self.one_x if self.runout is None else self.one_x - self.runout


def watch_turning(sitting: Sitting) -> Turning:
    """With the coils off, at the speed that tells runout and then at the balancing speed."""
    machine, runout = sitting.machine, None
    other = sitting.unpumped(hz, _FEW_CAPTURES, "slow roll") if (hz := second_speed(machine)) else []
    captures = sitting.unpumped(machine.spin_hz, _CAPTURES)
    if other:
        runout = ModalScaling.of(machine.rotor).runout(*_mean(captures), *_mean(other))
    one_x, spin_hz = _mean(captures)
    wander = float(np.std([each.spin_hz for each in captures], ddof=1) / spin_hz)
    return Turning(spin_hz, wander, one_x, runout, np.mean([each.noise for each in captures], axis=0))


def weighed(sitting: Sitting, turning: Turning) -> Machine:
    """The machine with the scale that only a known mass can show.

    A drive gives the shapes times √g, where g is the error of the coils' force constant. A mass in plane 1,
    which is taken to be at sensor 1, then moves the rotor 1/g times as far as they predict.
    """
    machine, rotor = sitting.machine, sitting.machine.rotor
    gain = float(np.linalg.norm(rotor.plane_shapes[0]) / np.linalg.norm(_plane_shape(sitting, turning, 1)))
    scaled = rotor.replace(
        **{name: each / gain**0.5 for name, each in rotor.values().items() if "shapes" in name}
    )
    loop = machine.loop.model_copy(update={"gain": machine.loop.gain * gain})
    return machine.model_copy(update={"modes": ModalData.of(scaled), "loop": loop})


def with_planes(sitting: Sitting, turning: Turning) -> Machine:
    """The machine with its planes' shapes, from a mass in each. What turns them all is the tacho's zero."""
    machine = sitting.machine
    shapes = np.array([_plane_shape(sitting, turning, plane) for plane in range(1, len(machine.planes) + 1)])
    real = (shapes * np.exp(-0.5j * np.angle(np.sum(shapes**2)))).real
    return machine.model_copy(update={"modes": ModalData.of(machine.rotor.replace(plane_shapes=real))})


def _plane_shape(sitting: Sitting, turning: Turning, plane: int) -> Complexes:
    """Each mode at one plane, from Δx = Φ diag(Ω² / (ωk² − Ω²)) φᵀ m."""
    machine, rotor = sitting.machine, sitting.machine.rotor
    um = max(np.abs(turning.response).max(), _MASS_IN_NOISE * turning.noise.max())
    g_mm = min(um, _MASS_SHARE * machine.limits.displacement_um) / np.abs(influence_by_model(machine)).max()
    place = machine.planes[plane - 1]
    cap = place.max_grams * place.radius_mm if place.max_grams and place.radius_mm else np.inf
    g_mm = min(float(f"{g_mm:.2g}"), cap)
    masses = practical([Mass(plane, g_mm, place.first_hole_deg)], machine.planes, DEFAULTS)
    sitting.begin("Weigh", masses, f"Weighing plane {plane}")
    line, spin_hz = _mean(sitting.unpumped(machine.spin_hz, _FEW_CAPTURES))
    if np.linalg.norm(change := line - turning.one_x) < _CLEAR_OF_NOISE * np.linalg.norm(turning.noise):
        raise BenchError(
            f"{g_mm:g} g·mm in plane {plane} moved the rotor under {_CLEAR_OF_NOISE} times the noise. "
            "Check that it was fitted, or give the coils' loop.newtons_per_amp in the rig file."
        )
    force = 1e6 * KG_M_PER_G_MM * sum(map(complex, masses)) * (2 * np.pi * spin_hz) ** 2
    return np.asarray(rotor.modal_filter @ change / (rotor.receptances(spin_hz) * force))


def _mean(captures: Sequence[Phasors]) -> tuple[Complexes, float]:
    spin_hz = float(np.mean([each.spin_hz for each in captures]))
    return np.mean([each.one_x for each in captures], axis=0), spin_hz
